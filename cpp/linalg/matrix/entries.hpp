#pragma once

#include "linalg/matrix/dense_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {

// Calls visit(row, column, value) for each entry of a dense or sparse matrix, in order. Zeros may be left
// out.
template <class Visit>
void visit_entries(const LocalMatrix& matrix, Visit visit) {
  if (const auto* dense = dynamic_cast<const DenseMatrix*>(&matrix)) {
    for (int i = 0; i < dense->rows(); ++i) {
      for (int j = 0; j < dense->cols(); ++j) {
        if (dense->row(i)[j] != 0) visit(i, j, dense->row(i)[j]);
      }
    }
    return;
  }
  const auto& sparse = dynamic_cast<const SparseMatrix&>(matrix);
  for (int i = 0; i < sparse.rows(); ++i) {
    for (int p = sparse.starts()[i]; p < sparse.starts()[i + 1]; ++p)
      visit(i, sparse.columns()[p], sparse.values()[p]);
  }
}

}  // namespace fejer
