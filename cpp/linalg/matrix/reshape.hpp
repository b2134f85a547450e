// New matrices from the rows and columns of others. Their entries are taken as valid.
#pragma once

#include "linalg/matrix/local_matrix.hpp"

namespace fejer {

// These are dense if `dense` is asked for, and otherwise sparse.
std::shared_ptr<LocalMatrix> rows_joined(const LocalMatrix& top, const LocalMatrix& bottom, bool dense);
std::shared_ptr<LocalMatrix> columns_joined(const LocalMatrix& left, const LocalMatrix& right, bool dense);

// The listed rows or columns, in the order of the list and in the form of the matrix. None may be listed
// twice.
std::shared_ptr<LocalMatrix> rows_taken(const LocalMatrix& matrix, const Indices& rows);
std::shared_ptr<LocalMatrix> columns_taken(const LocalMatrix& matrix, const Indices& columns);

}  // namespace fejer
