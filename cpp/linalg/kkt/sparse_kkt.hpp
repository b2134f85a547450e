#pragma once

#include "linalg/kkt/kkt.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {

// Picks the cheapest of the row form and the column form, each with or without a border.
std::unique_ptr<Kkt> make_sparse_kkt(const SparseMatrixPtr& matrix, bool has_equalities,
                                     const SparseMatrixPtr& coupling = nullptr);

double sparse_analysis_cost(const SparseMatrix& matrix, bool has_equalities);
// The same from the shape alone, as if the entries were spread evenly.
double even_analysis_cost(const Matrix& matrix);

}  // namespace fejer
