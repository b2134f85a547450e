#include "linalg/matrix/column_tiles.hpp"

#include "linalg/kernels/kernels.hpp"

namespace fejer {
namespace {

constexpr int kTileColumns = 1 << 14, kTileRows = 1 << 16;
constexpr int kFewestColumns = 300'000;
constexpr int kSampledRows = 200;
constexpr double kLongestRun = 3;  // of a row's entries in a strip, on average: each waits for the one before

}  // namespace

bool ColumnTiles::suit(const SparseMatrix& matrix) {
  if (matrix.cols() < std::max(kFewestColumns, matrix.rows()) || matrix.entries() < matrix.cols())
    return false;
  double entries = 0, runs = 0;
  for (int i = 0; i < matrix.rows(); i += 1 + matrix.rows() / kSampledRows) {
    entries += matrix.row_length(i);
    for (int p = matrix.starts()[i], last = -1; p < matrix.starts()[i + 1]; ++p) {
      const int strip = matrix.columns()[p] / kTileColumns;
      runs += std::exchange(last, strip) != strip;
    }
  }
  return entries < kLongestRun * runs;
}

ColumnTiles::ColumnTiles(const SparseMatrix& matrix)
    : cols_(matrix.cols()),
      strips_((cols_ - 1) / kTileColumns + 1),
      tiles_per_strip_((matrix.rows() - 1) / kTileRows + 1),
      starts_(strips_ * tiles_per_strip_ + 1),
      places_(long_array<Place>(matrix.values().size())),
      values_(long_array<double>(matrix.values().size())) {
  const int tiles = strips_ * tiles_per_strip_, shards = shards_for(matrix.entries());
  // A shard's count in each tile, and then its place there.
  std::vector<Indices> next(shards, Indices(tiles));
  const auto deal = [&](auto visit) {
    for_each_shard(shards, [&](int shard) {
      const Range rows = share(matrix.rows(), shard, shards);
      const int *columns = matrix.columns().data(), height = tiles_per_strip_;
      Indices own = next[shard];
      for (int i = rows.begin; i < rows.end; ++i) {
        for (int p = matrix.starts()[i], end = matrix.starts()[i + 1]; p < end; ++p)
          visit(own[columns[p] / kTileColumns * height + i / kTileRows]++, i, p);
      }
      next[shard] = std::move(own);
    });
  };
  deal([](int, int, int) {});
  for (int tile = 0, placed = 0; tile < tiles; ++tile) {
    for (Indices& own : next) placed += std::exchange(own[tile], placed);
    starts_[tile + 1] = placed;
  }
  deal([&](int place, int i, int p) {
    places_[place] = {std::uint16_t(i % kTileRows), std::uint16_t(matrix.columns()[p] % kTileColumns)};
    values_[place] = matrix.values()[p];
  });
}

template <class Visit>
void ColumnTiles::for_each_entry(int strip, double* by_row, Visit visit) const {
  const Place* places = places_.get();
  const double* values = values_.get();
  const int* starts = &starts_[strip * tiles_per_strip_];
  for (int tile = 0; tile < tiles_per_strip_; ++tile) {
    double* const own = by_row + tile * kTileRows;
#pragma GCC unroll 4
    for (std::ptrdiff_t p = starts[tile], end = starts[tile + 1]; p < end; ++p)
      visit(own[places[p].row], places[p].column, values[p]);
  }
}

// The shards have about as many entries each.
Range ColumnTiles::strips_of(int shard, int shards) const {
  const auto strip_at = [&](int entry) {
    return static_cast<int>(std::lower_bound(starts_.begin(), starts_.end(), entry) - starts_.begin()) /
           tiles_per_strip_;
  };
  const Range entries = share(starts_.back(), shard, shards);
  return {strip_at(entries.begin), shard + 1 == shards ? strips_ : strip_at(entries.end)};
}

void ColumnTiles::sweep(const Indices& every_row, const Vector& x, RowRule rule, Vector& sum) {
  const int rows = length(every_row), shards = shards_for(starts_.back());
  row_sums_.resize(shards);
  sum.resize(cols_);
  for_each_shard(shards, [&](int shard) {
    row_sums_[shard].assign(rows, 0);
    for (auto [strip, end] = strips_of(shard, shards); strip < end; ++strip) {
      const double* part = &x[strip * kTileColumns];
      for_each_entry(strip, row_sums_[shard].data(),
                     [part](double& row_sum, int j, double value) { row_sum += value * part[j]; });
    }
  });
  double* const weights = row_sums_[0].data();
  for_each_shard(shards, [&](int shard) {
    const Range part = share(rows, shard, shards);
    for (int other = 1; other < shards; ++other)
      kernels().axpy(1, row_sums_[other].data() + part.begin, weights + part.begin, part.size());
    rule(every_row.data() + part.begin, part.size(), weights + part.begin);
  });
  for_each_shard(shards, [&](int shard) {
    for (auto [strip, end] = strips_of(shard, shards); strip < end; ++strip) {
      double* part = &sum[strip * kTileColumns];
      std::fill_n(part, std::min(kTileColumns, cols_ - strip * kTileColumns), 0.0);
      for_each_entry(strip, weights,
                     [part](double weight, int j, double value) { part[j] += value * weight; });
    }
  });
}

}  // namespace fejer
