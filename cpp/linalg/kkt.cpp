#include "linalg/kkt.hpp"

#include "linalg/dense_kkt.hpp"
#include "linalg/iterative_kkt.hpp"
#include "linalg/sparse_kkt.hpp"
#include "linalg/vectors.hpp"
#include "parallel/flush.hpp"

namespace fejer {
namespace {

void add_scaled(double a, const KktVector& x, KktVector& y) {
  fejer::add_scaled(a, x.columns, y.columns);
  fejer::add_scaled(a, x.rows, y.rows);
}

}  // namespace

void Kkt::factor(const Vector& H, const Vector& E, double least_e) {
  H_ = H;
  E_ = E;
  ++factorisations_;
  const FlushToZero flush;
  factor_now(least_e);
}

// The two blocks of the product with `point`, each in units of its allowed error. Needs `products_`.
void Kkt::weigh_image(const KktVector& point, double column_error, double row_error, Vector& image) const {
  const int n = A_->cols(), m = A_->rows();
  const double per_column = 1 / column_error, per_row = 1 / row_error;
  image.resize(n + m);
  for (int j = 0; j < n; ++j) image[j] = per_column * (H_[j] * point.columns[j] + products_.columns[j]);
  for (int i = 0; i < m; ++i) image[n + i] = per_row * (products_.rows[i] - E_[i] * point.rows[i]);
}

void Kkt::apply_and_multiply(const KktVector& rhs, KktVector& out) {
  const bool by_rows = apply(rhs, out);
  by_rows ? A_->multiply(out.columns, products_.rows) : A_->multiply_transposed(out.rows, products_.columns);
}

// Conjugate residuals, with the factors as the preconditioner. Unlike plain refinement, this recovers the few
// directions that regularisation or rounding has taken from the factors.
double Kkt::solve(const KktVector& rhs, KktVector& out, double column_error, double row_error) {
  const FlushToZero flush;
  if (row_error == kInfinity) return apply(rhs, out), 0;
  const int n = A_->cols(), m = A_->rows();
  const auto mask = [&](Vector& values) {
    for (int j = 0; j < n; ++j) values[j] = H_[j] < kRigid ? values[j] : 0;
    for (int i = 0; i < m; ++i) values[n + i] = E_[i] < kRigid ? values[n + i] : 0;
  };
  apply_and_multiply(rhs, out);
  weigh_image(out, column_error, row_error, residual_);
  const double per_column = 1 / column_error, per_row = 1 / row_error;
  for (int j = 0; j < n; ++j) residual_[j] = per_column * rhs.columns[j] - residual_[j];
  for (int i = 0; i < m; ++i) residual_[n + i] = per_row * rhs.rows[i] - residual_[n + i];
  mask(residual_);
  double error = largest_magnitude(residual_);
  std::vector<KktVector> directions;
  std::vector<Vector> images;
  for (int round = 0, slow = 0; round < 8 && error > 1 && slow < 2; ++round) {
    KktVector wanted{slice(residual_, 0, n), slice(residual_, n, m)}, direction;
    scale(column_error, wanted.columns);
    scale(row_error, wanted.rows);
    apply_and_multiply(wanted, direction);
    Vector image;
    weigh_image(direction, column_error, row_error, image);
    mask(image);
    const double before = dot(image, image);
    for (int k = 0; k < round; ++k) {
      const double overlap = dot(image, images[k]) / dot(images[k], images[k]);
      add_scaled(-overlap, images[k], image);
      add_scaled(-overlap, directions[k], direction);
    }
    const double square = dot(image, image), step = dot(image, residual_) / square;
    if (!(square > 1e-16 * before && std::isfinite(step))) break;
    add_scaled(step, direction, out);
    add_scaled(-step, image, residual_);
    slow = largest_magnitude(residual_) < 0.6 * error ? 0 : slow + 1;
    error = largest_magnitude(residual_);
    directions.push_back(std::move(direction));
    images.push_back(std::move(image));
  }
  return error;
}

std::unique_ptr<Kkt> make_kkt(const MatrixPtr& matrix, bool has_equalities) {
  if (auto sparse = std::dynamic_pointer_cast<const SparseMatrix>(matrix)) {
    return make_sparse_kkt(sparse, has_equalities);
  }
  if (needs_iterative_kkt(*matrix)) return make_iterative_kkt(matrix);
  return make_dense_kkt(matrix);
}

double least_kkt_cost(const Matrix& matrix) {
  const auto* sparse = dynamic_cast<const SparseMatrix*>(&matrix);
  return sparse ? sparse_analysis_cost(*sparse) : std::min(dense_kkt_cost(matrix), 30 * matrix.entries());
}

}  // namespace fejer
