#include "hulls/gather.hpp"

#include <cstdint>

namespace fejer {
namespace {

constexpr int kWordBits = 64;

using Clouds = std::array<CompressedRows, 2>;

// A column's new number is the count of marks before its own.
Indices renumber_by_marks(Clouds& clouds, int cols) {
  std::vector<std::uint64_t> marks(cols / kWordBits + 1);
  const auto bit = [](unsigned j) { return std::uint64_t(1) << j % kWordBits; };
  for (const CompressedRows& cloud : clouds) {
    for (const unsigned j : cloud.columns) marks[j / kWordBits] |= bit(j);
  }
  Indices features, before(marks.size());
  for (int word = 0; word < length(marks); ++word) {
    before[word] = length(features);
    for (std::uint64_t left = marks[word]; left != 0; left &= left - 1)
      features.push_back(word * kWordBits + __builtin_ctzll(left));
  }
  for (CompressedRows& cloud : clouds) {
    for (int& j : cloud.columns)
      j = before[j / kWordBits] + __builtin_popcountll(marks[j / kWordBits] & (bit(j) - 1));
  }
  return features;
}

Indices renumber_by_sorting(Clouds& clouds) {
  Indices features = clouds[0].columns;
  features.insert(features.end(), clouds[1].columns.begin(), clouds[1].columns.end());
  std::sort(features.begin(), features.end());
  features.erase(std::unique(features.begin(), features.end()), features.end());
  for (CompressedRows& cloud : clouds) {
    for (int& j : cloud.columns) j = std::lower_bound(features.begin(), features.end(), j) - features.begin();
  }
  return features;
}

}  // namespace

Gathered gather(const SparseRows& rows, const std::array<Indices, 2>& listed) {
  Clouds clouds;
  for (int side = 0; side < 2; ++side) {
    CompressedRows& cloud = clouds[side];
    for (const int i : listed[side])
      cloud.starts.push_back(cloud.starts.back() + (rows.starts[i + 1] - rows.starts[i]));
    cloud.columns.resize(cloud.starts.back()), cloud.values.resize(cloud.starts.back());
    for (int k = 0; k < cloud.rows(); ++k) {
      const int from = rows.starts[listed[side][k]];
      std::copy_n(rows.columns + from, cloud.row_length(k), cloud.columns.data() + cloud.starts[k]);
      std::copy_n(rows.values + from, cloud.row_length(k), cloud.values.data() + cloud.starts[k]);
    }
  }
  const bool few_marks = rows.cols / kWordBits <= length(clouds[0].columns) + length(clouds[1].columns);
  Gathered gathered{{}, few_marks ? renumber_by_marks(clouds, rows.cols) : renumber_by_sorting(clouds)};
  if (gathered.features.empty()) gathered.features.push_back(0);
  for (int side = 0; side < 2; ++side)
    gathered.clouds[side] =
        std::make_shared<SparseMatrix>(length(gathered.features), std::move(clouds[side]));
  return gathered;
}

}  // namespace fejer
