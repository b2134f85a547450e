#include "linalg/kkt/iterative_kkt.hpp"

#include <random>

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/owned_matrix.hpp"
#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr double kLargestFreeOrder = 3000;  // two such factors take 144 MB
constexpr int kMostSteps = 2000, kTypicalSteps = 500, kProbes = 16, kSolvesPerFactor = 3;
constexpr double kAccuracy = 1e-11;

// Both forms of dense_kkt.cpp are (B C⁻¹Bᵀ + D) u = b, with B = A for the rows and B = Aᵀ for the columns.
class IterativeKkt final : public Kkt {
 public:
  explicit IterativeKkt(MatrixPtr matrix) : Kkt(std::move(matrix)) {}

  double cost() const override { return iterative_kkt_cost(*A_); }
  double solve_cost() const override { return cost() / kSolvesPerFactor; }
  bool iterates() const override { return true; }

 private:
  void across(const Matrix& A, const Vector& u, Vector& out) const {
    row_form_ ? A.multiply_transposed(u, out) : A.multiply(u, out);
  }

  void back(const Matrix& A, const Vector& v, Vector& out) const {
    row_form_ ? A.multiply(v, out) : A.multiply_transposed(v, out);
  }

  // The preconditioner is the diagonal, estimated as the mean of (B C^−½ z)² over random signs z.
  void factor_now(double least_e) override {
    row_form_ = std::count_if(E_.begin(), E_.end(), [](double e) { return e < kRigid; }) <= A_->cols();
    inverse_ = row_form_ ? H_ : E_;
    for (double& value : inverse_) value = value < kRigid ? 1 / std::max(value, row_form_ ? 0 : least_e) : 0;
    const Vector& own = row_form_ ? E_ : H_;
    preconditioner_ = own;
    std::mt19937 signs;
    Vector probe(inverse_.size()), image;
    for (int round = 0; round < kProbes; ++round) {
      for (int k = 0; k < length(probe); ++k) probe[k] = (signs() & 1 ? 1 : -1) * std::sqrt(inverse_[k]);
      back(*A_, probe, image);
      for (int k = 0; k < length(own); ++k) preconditioner_[k] += image[k] * image[k] / kProbes;
    }
    for (double& value : preconditioner_) value = value > 0 && value < kRigid ? 1 / value : 0;
  }

  // Across ranks the many steps are taken on owned vectors, and only their answer is gathered.
  void solve_reduced(Vector rhs, Vector& u) const {
    const Vector& diagonal = row_form_ ? E_ : H_;
    const OwnedMatrixPtr owned = owned_form(*A_);
    if (!owned) return conjugate_gradients(*A_, diagonal, inverse_, preconditioner_, std::move(rhs), u);
    const Halo &kept = row_form_ ? owned->row_halo() : owned->column_halo(),
               &other = row_form_ ? owned->column_halo() : owned->row_halo();
    const OwnedScope scope(owned->comm().get());
    conjugate_gradients(*owned, kept.own_of(diagonal), other.own_of(inverse_), kept.own_of(preconditioner_),
                        kept.own_of(rhs), u);
    u = kept.gathered(u);
  }

  void conjugate_gradients(const Matrix& A, const Vector& own, const Vector& inverse,
                           const Vector& preconditioner, Vector residual, Vector& u) const {
    const int order = length(own);
    u.assign(order, 0);
    Vector direction(order), scaled(order), image, between;
    double first = 0, previous = kInfinity;
    for (int step = 0; step < kMostSteps; ++step) {
      checkpoint();
      for (int k = 0; k < order; ++k) scaled[k] = preconditioner[k] * residual[k];
      const double square = dot(scaled, residual);
      if (step == 0) first = square;
      if (!(square > kAccuracy * kAccuracy * first)) return;
      scale(square / std::exchange(previous, square), direction);
      add_scaled(1, scaled, direction);
      across(A, direction, between);
      for (int k = 0; k < length(between); ++k) between[k] *= inverse[k];
      back(A, between, image);
      for (int k = 0; k < order; ++k) image[k] += own[k] < kRigid ? own[k] * direction[k] : 0;
      const double curvature = dot(direction, image);
      if (!(curvature > 0)) return;
      add_scaled(square / curvature, direction, u);
      add_scaled(-square / curvature, image, residual);
    }
  }

  bool apply(const KktVector& rhs, KktVector& out) override {
    // In the column form the rows are eliminated, and their block of the system has the opposite sign.
    const double sign = row_form_ ? 1 : -1;
    const Vector &kept_rhs = row_form_ ? rhs.rows : rhs.columns,
                 &other_rhs = row_form_ ? rhs.columns : rhs.rows;
    Vector &kept = row_form_ ? out.rows : out.columns, &other = row_form_ ? out.columns : out.rows;
    Vector& product = row_form_ ? products_.columns : products_.rows;
    other.resize(inverse_.size());
    for (int k = 0; k < length(other); ++k) other[k] = inverse_[k] * other_rhs[k];
    Vector reduced;
    back(*A_, other, reduced);
    add_scaled(-sign, kept_rhs, reduced);
    solve_reduced(std::move(reduced), kept);
    across(*A_, kept, product);
    for (int k = 0; k < length(other); ++k) other[k] = sign * inverse_[k] * (other_rhs[k] - product[k]);
    return row_form_;
  }

  bool row_form_ = true;
  Vector inverse_, preconditioner_;
};

}  // namespace

bool needs_iterative_kkt(const Matrix& matrix) {
  const auto* cells = dynamic_cast<const SpreadMatrix*>(&matrix);
  if (!cells || cells->whole()) return false;
  const double order = std::min(matrix.rows(), matrix.cols());
  return order > kLargestFreeOrder && order * order > matrix.entries() / cells->comm()->size();
}

double iterative_kkt_cost(const Matrix& matrix) {
  return 2 * kSolvesPerFactor * kTypicalSteps * (matrix.entries() + matrix.rows() + matrix.cols());
}

std::unique_ptr<Kkt> make_iterative_kkt(const MatrixPtr& matrix) {
  return std::make_unique<IterativeKkt>(matrix);
}

}  // namespace fejer
