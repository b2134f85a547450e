// A copy of a very wide sparse matrix, for many sweeps over all of its rows.
//
// By rows, a sweep reads and writes all over vectors that no cache holds. Here the entries are grouped in
// strips of columns, each of which keeps its part of a vector near, and belongs to one thread. A strip is cut
// into tiles of so few rows that an index takes 16 bits.
#pragma once

#include <cstdint>

#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {

class ColumnTiles {
 public:
  // False where the rows are the faster form: the matrix is narrow, or each row keeps to a few strips.
  static bool suit(const SparseMatrix& matrix);

  explicit ColumnTiles(const SparseMatrix& matrix);

  // Matrix::sweep over `every_row`.
  void sweep(const Indices& every_row, const Vector& x, RowRule rule, Vector& sum);

 private:
  struct Place {
    std::uint16_t row, column;  // within the tile
  };

  // Calls visit(by_row[i], column within the strip, value) for each entry of the strip.
  template <class Visit>
  void for_each_entry(int strip, double* by_row, Visit visit) const;
  Range strips_of(int shard, int shards) const;

  int cols_, strips_, tiles_per_strip_;
  Indices starts_;  // of each tile's entries
  LongArray<Place> places_;
  LongArray<double> values_;
  std::vector<Vector> row_sums_;  // one for each thread
};

}  // namespace fejer
