#include "model/coupling.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/dense_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "linalg/matrix/stacked_matrix.hpp"

namespace fejer {

MatrixPtr restricted(const MatrixPtr& coupling, const Indices& kept) {
  const int count = length(kept);
  if (count == coupling->cols()) return coupling;
  if (const auto* dense = dynamic_cast<const DenseMatrix*>(coupling.get()); dense && count > 1) {
    return std::make_shared<DenseMatrix>(count, count, [&](int k, double* out) {
      for (const int j : kept) *out++ = dense->row(kept[k])[j];
    });
  }
  if (count <= 1) return nullptr;
  const auto& sparse = static_cast<const SparseMatrix&>(*coupling);
  Indices renumbered(sparse.cols(), -1);
  for (int k = 0; k < count; ++k) renumbered[kept[k]] = k;
  CompressedRows rows;
  for (const int i : kept) {
    for (int p = sparse.starts()[i]; p < sparse.starts()[i + 1]; ++p) {
      if (renumbered[sparse.columns()[p]] < 0) continue;
      rows.columns.push_back(renumbered[sparse.columns()[p]]);
      rows.values.push_back(sparse.values()[p]);
    }
    rows.starts.push_back(length(rows.columns));
  }
  return rows.values.empty() ? nullptr : std::make_shared<SparseMatrix>(count, std::move(rows));
}

void fold_fixed_columns(const Matrix& coupling, const Vector& offsets, const Indices& kept,
                        Problem& reduced) {
  Vector pull;
  coupling.multiply(offsets, pull);
  const Vector on_kept = picked(pull, kept);
  add_scaled(1, on_kept, reduced.cost);
  reduced.constant += dot(offsets, pull) / 2 - dot(on_kept, reduced.target);
}

Polyhedron flat_cone(const Problem& problem) {
  Polyhedron cone = recession_cone(problem.set);
  CompressedRows coupled, hessian;
  if (problem.coupling) static_cast<const LocalMatrix&>(*problem.coupling).append_to(coupled, 0);
  for (int j = 0; j < cone.cols(); ++j) {
    if (!problem.coupling || coupled.row_length(j) == 0) {
      if (problem.weight[j] > 0) cone.lo[j] = cone.hi[j] = 0;
      continue;
    }
    const auto first = coupled.columns.begin();
    const int begin = coupled.starts[j], end = coupled.starts[j + 1];
    const int middle = static_cast<int>(std::lower_bound(first + begin, first + end, j) - first);
    for (int p = begin; p <= end; ++p) {
      const int source = p < middle ? p : p - 1;
      hessian.columns.push_back(p == middle ? j : coupled.columns[source]);
      hessian.values.push_back(p == middle ? problem.weight[j] : coupled.values[source]);
    }
    hessian.starts.push_back(length(hessian.columns));
  }
  if (hessian.rows() == 0) return cone;
  for (Vector* limits : {&cone.lower, &cone.upper}) limits->resize(limits->size() + hessian.rows());
  cone.A =
      stack({{cone.A, 0}, {std::make_shared<SparseMatrix>(cone.cols(), std::move(hessian)), 0}}, cone.cols());
  return cone;
}

}  // namespace fejer
