// Sparse clouds, without the features that none of their points has.
#pragma once

#include <array>

#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {

// Borrowed rows, such as check_rows accepts.
struct SparseRows {
  const int *starts, *columns;
  const double* values;
  int cols;
};

struct Gathered {
  std::array<std::shared_ptr<SparseMatrix>, 2> clouds;
  Indices features;  // the old number of each of their columns, ascending; there is at least one
};

// Copies the listed rows. Time and memory go with their entries, however many columns there are.
Gathered gather(const SparseRows& rows, const std::array<Indices, 2>& listed);

}  // namespace fejer
