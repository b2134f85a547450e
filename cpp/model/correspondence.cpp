#include "model/correspondence.hpp"

#include <cstdint>

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

// An arbitrary number in [1, 2) for each place, so that a sum with these weights marks its terms.
double probe(int place) {
  std::uint64_t bits = (place + 1) * 0x9E3779B97F4A7C15ull;
  bits = (bits ^ bits >> 31) * 0xBF58476D1CE4E5B9ull;
  return 1 + (bits >> 12) * 0x1p-52;
}

class Matching {
 public:
  Matching(int before, int now) : origin(now, -1), taken_(before) {}

  // Lines that follow each other are likely to go on doing so; the others are found by sorting. Empty
  // lines are all alike, and are left to their neighbours.
  void by_marks(const Vector& before, const Vector& now) {
    std::vector<std::pair<double, int>> left, wanted;
    for (int k = 0, next = 0; k < length(now); ++k, ++next) {
      if (origin[k] >= 0) {
        next = origin[k];
      } else if (is_open(next) && before[next] == now[k]) {
        pair(k, next);
      } else if (std::isnormal(now[k]) && is_open(next + 1) && before[next + 1] == now[k]) {
        pair(k, ++next);
      } else if (std::isnormal(now[k])) {
        wanted.emplace_back(now[k], k);
      }
    }
    for (int old = 0; !wanted.empty() && old < length(before); ++old) {
      if (is_open(old) && std::isfinite(before[old])) left.emplace_back(before[old], old);
    }
    std::sort(left.begin(), left.end());
    std::sort(wanted.begin(), wanted.end());
    auto candidate = left.begin();
    for (const auto& [mark, k] : wanted) {
      while (candidate != left.end() && candidate->first < mark) ++candidate;
      if (candidate != left.end() && candidate->first == mark) pair(k, candidate++->second);
    }
  }

  void by_neighbours() {
    for (int k = 0, next = 0; k < length(origin); ++k) {
      if (origin[k] < 0 && is_open(next)) pair(k, next);
      if (origin[k] >= 0) next = origin[k] + 1;
    }
  }

  bool is_whole() const { return pairs_ == std::min(length(origin), length(taken_)); }

  Indices origin;

 private:
  bool is_open(int old) const { return old < length(taken_) && !taken_[old]; }
  void pair(int k, int old) {
    origin[k] = old;
    taken_[old] = true;
    ++pairs_;
  }

  std::vector<char> taken_;
  int pairs_ = 0;
};

// Weights for the lines that both matrices have, equal for those that correspond.
std::pair<Vector, Vector> shared_probes(const Indices& origin, int before) {
  std::pair<Vector, Vector> probes{Vector(before), Vector(origin.size())};
  for (int k = 0; k < length(origin); ++k) {
    if (origin[k] >= 0) probes.first[origin[k]] = probes.second[k] = probe(origin[k]);
  }
  return probes;
}

Indices match_rows(const Matrix& before, const Matrix& now, Indices columns) {
  if (columns.empty()) {
    columns = first_indices(now.cols());
    std::fill(columns.begin() + std::min(before.cols(), now.cols()), columns.end(), -1);
  }
  const auto [old_probe, new_probe] = shared_probes(columns, before.cols());
  Vector old_marks, new_marks;
  before.multiply(old_probe, old_marks);
  now.multiply(new_probe, new_marks);
  Matching rows(before.rows(), now.rows());
  rows.by_marks(old_marks, new_marks);
  // A norm stays when the columns move.
  if (!rows.is_whole()) rows.by_marks(before.row_norms(), now.row_norms());
  rows.by_neighbours();
  return std::move(rows.origin);
}

}  // namespace

Correspondence correspond(const Matrix& before, const Matrix& now, Correspondence known) {
  if (length(known.columns) != now.cols()) known.columns.clear();
  if (length(known.rows) != now.rows()) known.rows = match_rows(before, now, known.columns);
  const auto [old_probe, new_probe] = shared_probes(known.rows, before.rows());
  Vector old_marks, new_marks;
  before.multiply_transposed(old_probe, old_marks);
  now.multiply_transposed(new_probe, new_marks);
  if (known.columns.empty()) {
    Matching columns(before.cols(), now.cols());
    columns.by_marks(old_marks, new_marks);
    columns.by_neighbours();
    known.columns = std::move(columns.origin);
  }
  known.changed_columns.resize(now.cols());
  for (int j = 0; j < now.cols(); ++j)
    known.changed_columns[j] = known.columns[j] < 0 || old_marks[known.columns[j]] != new_marks[j];
  return known;
}

}  // namespace fejer
