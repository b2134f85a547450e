#include "linalg/kkt/coupled_kkt.hpp"

#include "linalg/cholesky/dense_factor.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/kkt/sparse_kkt.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {
namespace {

constexpr double kBlockedSpeedUp =
    10;  // a multiply-add of a blocked product, against one in a product with A
constexpr double kPivotFloor = 1e-17;
constexpr double kDiagonalBoost = 1 + 1e-14;  // outweighs the rounding in a dependent column
constexpr double kDenseShare = 0.25;          // of n², from which the entries of both matrices fill a factor

// (H + C + AᵀE⁻¹A) dx = r + AᵀE⁻¹s on the columns that are not held, and dλ = E⁻¹(A dx − s).
class DenseCoupledKkt final : public Kkt {
 public:
  DenseCoupledKkt(MatrixPtr matrix, MatrixPtr coupling)
      : Kkt(std::move(matrix), std::move(coupling)),
        free_(first_indices(A_->cols())),
        kept_(first_indices(A_->rows())) {}

  double cost() const override {
    const double order = length(free_), rows = length(kept_);
    return (order + rows) * A_->cols() + order * order * (rows / 2 + order / 4) / kBlockedSpeedUp;
  }

  double solve_cost() const override {
    return 3 * A_->entries() + 1.0 * length(free_) * length(free_) + 10.0 * (A_->rows() + A_->cols());
  }

 private:
  static Indices below_rigid(const Vector& diagonal) {
    Indices places;
    for (int k = 0; k < length(diagonal); ++k) {
      if (diagonal[k] < kRigid) places.push_back(k);
    }
    return places;
  }

  // out = factor · row i of the matrix, on the free columns.
  void pack_row(const Matrix& matrix, int i, double factor, double* out) {
    row_.assign(matrix.cols(), 0);
    static_cast<const LocalMatrix&>(matrix).add_rows(&i, 1, &factor, row_.data());
    for (const int j : free_) *out++ = row_[j];
  }

  void factor_now(double least_e) override {
    free_ = below_rigid(H_);
    kept_ = below_rigid(E_);
    const std::size_t order = free_.size();
    inverse_.assign(E_.size(), 0);
    for (const int i : kept_) inverse_[i] = 1 / std::max(E_[i], least_e);
    factor_.assign(order * order, 0);
    for (std::size_t k = 0; is_coupled_ && k < order; ++k)
      pack_row(*coupling_, free_[k], 1, &factor_[k * order]);
    if (length(free_) == A_->cols()) {
      A_->add_column_gram(inverse_, factor_.data());
    } else {
      Vector rows(kept_.size() * order);
      for (std::size_t k = 0; k < kept_.size(); ++k)
        pack_row(*A_, kept_[k], std::sqrt(inverse_[kept_[k]]), rows.data() + k * order);
      add_outer_products(rows.data(), length(kept_), length(free_), length(free_), 1, factor_.data());
    }
    for (std::size_t k = 0; k < order; ++k) {
      double& diagonal = factor_[k * (order + 1)];
      diagonal = kDiagonalBoost * (diagonal + H_[free_[k]]);
    }
    factor_cholesky(factor_.data(), length(free_), kPivotFloor);
  }

  bool apply(const KktVector& rhs, KktVector& out) override {
    out.rows.resize(A_->rows());
    for (int i = 0; i < A_->rows(); ++i) out.rows[i] = inverse_[i] * rhs.rows[i];
    A_->multiply_transposed(out.rows, out.columns);
    add_scaled(1, rhs.columns, out.columns);
    Vector packed = picked(out.columns, free_);
    solve_cholesky(factor_.data(), length(free_), packed.data());
    out.columns = scattered(packed, free_, Vector(A_->cols()));
    A_->multiply(out.columns, products_.rows);
    for (int i = 0; i < A_->rows(); ++i) out.rows[i] = inverse_[i] * (products_.rows[i] - rhs.rows[i]);
    return false;
  }

  Indices free_, kept_;
  Vector inverse_, factor_, row_;
};

SparseMatrixPtr compressed(const MatrixPtr& matrix) {
  if (auto sparse = std::dynamic_pointer_cast<const SparseMatrix>(matrix)) return sparse;
  CompressedRows rows;
  static_cast<const LocalMatrix&>(*matrix).append_to(rows, 0);
  return std::make_shared<SparseMatrix>(matrix->cols(), std::move(rows));
}

}  // namespace

std::unique_ptr<Kkt> make_coupled_kkt(const MatrixPtr& matrix, const MatrixPtr& coupling,
                                      bool has_equalities) {
  const bool is_sparse = dynamic_cast<const SparseMatrix*>(matrix.get()) != nullptr;
  const double n = matrix->cols(), filled = coupling->entries() + (is_sparse ? 0 : matrix->entries());
  if (filled >= kDenseShare * n * n) return std::make_unique<DenseCoupledKkt>(matrix, coupling);
  return make_sparse_kkt(compressed(matrix), has_equalities, compressed(coupling));
}

}  // namespace fejer
