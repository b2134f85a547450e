#include "linalg/kkt/kkt.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/kkt/dense_kkt.hpp"
#include "linalg/kkt/iterative_kkt.hpp"
#include "linalg/kkt/sparse_kkt.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "parallel/flush.hpp"
#include "parallel/memory.hpp"
#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr double kFactorShare = 0.6;       // of the memory
constexpr double kSmallFactorBytes = 1e5;  // not worth a call to the system

void add_scaled(double a, const KktVector& x, KktVector& y) {
  fejer::add_scaled(a, x.columns, y.columns);
  fejer::add_scaled(a, x.rows, y.rows);
}

}  // namespace

void Kkt::factor(const Vector& H, const Vector& E, double least_e, bool coupled) {
  H_ = H;
  E_ = E;
  is_coupled_ = coupled && coupling_;
  factorisations_ += counts_factorisations();
  current_log().counts.factorisations += counts_factorisations();
  const Phase phase("factorisation");
  const FlushToZero flush;
  factor_now(least_e);
}

// Sets `out` to share·rhs less the product with `point`, each block in units of its allowed error. Needs
// `products_`.
Kkt::Errors Kkt::weigh_residual(double share, const KktVector& rhs, const KktVector& point,
                                double column_error, double row_error, Vector& out) const {
  out.resize(A_->cols() + A_->rows());
  const auto block = [share](double unit, double sign, const Vector& diagonal, const Vector& wanted,
                             const Vector& own, const Vector& product, double* residual) {
    return largest_of(length(diagonal), [&, share, unit, sign, residual](int k) {
      const double left = share * wanted[k] - (sign * diagonal[k] * own[k] + product[k]);
      residual[k] = diagonal[k] < kRigid ? unit * left : 0;
      return std::abs(residual[k]);
    });
  };
  return {block(1 / column_error, 1, H_, rhs.columns, point.columns, products_.columns, out.data()),
          block(1 / row_error, -1, E_, rhs.rows, point.rows, products_.rows, out.data() + A_->cols())};
}

void Kkt::apply_and_multiply(const KktVector& rhs, KktVector& out) {
  by_rows_ = apply(rhs, out);
  by_rows_ ? A_->multiply(out.columns, products_.rows) : pull(out.rows, products_.columns);
  if (!is_coupled_) return;
  Vector coupled;
  coupling_->multiply(out.columns, coupled);
  fejer::add_scaled(1, coupled, products_.columns);
}

// Conjugate residuals, with the factors as the preconditioner. Unlike plain refinement, this recovers the few
// directions that regularisation or rounding has taken from the factors.
double Kkt::solve(const KktVector& rhs, KktVector& out, double column_error, double row_error) {
  const FlushToZero flush;
  if (row_error == kInfinity) return apply(rhs, out), 0;
  const int n = A_->cols(), m = A_->rows();
  apply_and_multiply(rhs, out);
  bare_errors_ = weigh_residual(1, rhs, out, column_error, row_error, residual_);
  double error = std::max(bare_errors_.columns, bare_errors_.rows);
  std::vector<KktVector> directions;
  std::vector<Vector> images;
  for (int round = 0, slow = 0; round < 8 && error > 1 && slow < 2; ++round) {
    KktVector wanted{slice(residual_, 0, n), slice(residual_, n, m)}, direction;
    scale(column_error, wanted.columns);
    scale(row_error, wanted.rows);
    checkpoint();
    apply_and_multiply(wanted, direction);
    Vector image;  // what a step along the direction adds to the residual
    weigh_residual(0, rhs, direction, column_error, row_error, image);
    const double before = dot(image, image);
    for (int k = 0; k < round; ++k) {
      const double overlap = dot(image, images[k]) / dot(images[k], images[k]);
      add_scaled(-overlap, images[k], image);
      add_scaled(-overlap, directions[k], direction);
    }
    const double square = dot(image, image), step = -dot(image, residual_) / square;
    if (!(square > 1e-16 * before && std::isfinite(step))) break;
    add_scaled(step, direction, out);
    add_scaled(step, image, residual_);
    const double previous = std::exchange(error, largest_magnitude(residual_));
    slow = error < 0.6 * previous ? 0 : slow + 1;
    directions.push_back(std::move(direction));
    images.push_back(std::move(image));
  }
  return error;
}

std::unique_ptr<Kkt> make_kkt(const MatrixPtr& matrix, bool has_equalities) {
  if (needs_iterative_kkt(*matrix)) return make_iterative_kkt(matrix);
  const auto sparse = std::dynamic_pointer_cast<const SparseMatrix>(matrix);
  std::unique_ptr<Kkt> kkt = sparse ? make_sparse_kkt(sparse, has_equalities) : make_dense_kkt(matrix);
  const double bytes = kkt->factor_bytes();
  const bool fits = bytes < kSmallFactorBytes || bytes < kFactorShare * memory_allowance();
  return fits ? std::move(kkt) : make_iterative_kkt(matrix);
}

double least_kkt_cost(const Matrix& matrix, bool has_equalities) {
  if (const auto* cells = dynamic_cast<const SpreadMatrix*>(&matrix)) {
    if (cells->whole()) return least_kkt_cost(*cells->whole(), has_equalities);
    if (cells->can_be_copied()) return even_analysis_cost(matrix);
    if (needs_iterative_kkt(matrix)) return iterative_kkt_cost(matrix);
  }
  const auto* sparse = dynamic_cast<const SparseMatrix*>(&matrix);
  return sparse ? sparse_analysis_cost(*sparse, has_equalities)
                : std::min(dense_kkt_cost(matrix), 30 * matrix.entries());
}

}  // namespace fejer
