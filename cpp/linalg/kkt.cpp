#include "linalg/kkt.hpp"

#include "linalg/dense_kkt.hpp"
#include "linalg/sparse_kkt.hpp"
#include "linalg/vectors.hpp"

namespace fejer {
namespace {

constexpr int kMostRefinements = 8;

}  // namespace

void Kkt::factor(const Vector& H, const Vector& E, double least_e) {
  H_ = H;
  E_ = E;
  ++factorisations_;
  factor_now(least_e);
}

double Kkt::find_residual(const KktVector& rhs, const KktVector& point, double column_error,
                          double row_error) {
  const int n = A_->cols(), m = A_->rows();
  residual_.columns.resize(n);
  residual_.rows.resize(m);
  for (int j = 0; j < n; ++j) {
    const double value = rhs.columns[j] - H_[j] * point.columns[j] - products_.columns[j];
    residual_.columns[j] = H_[j] < kRigid ? value : 0;
  }
  for (int i = 0; i < m; ++i) {
    const double value = rhs.rows[i] + E_[i] * point.rows[i] - products_.rows[i];
    residual_.rows[i] = E_[i] < kRigid ? value : 0;
  }
  return std::max(largest_magnitude(residual_.columns) / column_error,
                  largest_magnitude(residual_.rows) / row_error);
}

double Kkt::solve(const KktVector& rhs, KktVector& out, double column_error, double row_error) {
  if (apply(rhs, out)) {
    if (row_error == kInfinity) return 0;
    A_->multiply(out.columns, products_.rows);
  } else {
    if (column_error == kInfinity) return 0;
    A_->multiply_transposed(out.rows, products_.columns);
  }
  double error = find_residual(rhs, out, column_error, row_error);
  for (int round = 0; round < kMostRefinements && error > 1; ++round) {
    apply(residual_, trial_);
    add_scaled(1, out.columns, trial_.columns);
    add_scaled(1, out.rows, trial_.rows);
    A_->multiply(trial_.columns, products_.rows);
    A_->multiply_transposed(trial_.rows, products_.columns);
    const double before = error, after = find_residual(rhs, trial_, column_error, row_error);
    if (after < before) std::swap(out, trial_), error = after;
    if (!(after < 0.5 * before)) break;
  }
  return error;
}

std::unique_ptr<Kkt> make_kkt(const MatrixPtr& matrix, bool has_equalities) {
  if (auto sparse = std::dynamic_pointer_cast<const SparseMatrix>(matrix)) {
    return make_sparse_kkt(sparse, has_equalities);
  }
  return make_dense_kkt(matrix);
}

double least_kkt_cost(const Matrix& matrix) {
  const auto* sparse = dynamic_cast<const SparseMatrix*>(&matrix);
  return sparse ? sparse_analysis_cost(*sparse) : std::min(dense_kkt_cost(matrix), 30 * matrix.entries());
}

}  // namespace fejer
