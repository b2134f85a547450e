// A plan over time repeats one block of rows and columns. When its horizon recedes, each line is about to
// play the part that its copy in the next period has now. A wrong guess only costs time.
#pragma once

#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {

// For each column and then each row, its copy in the next period, or itself if it has none. Empty unless most
// rows have one.
Indices next_period(const SparseMatrix& matrix);

}  // namespace fejer
