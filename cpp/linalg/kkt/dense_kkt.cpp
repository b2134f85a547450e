#include "linalg/kkt/dense_kkt.hpp"

#include "linalg/cholesky/dense_factor.hpp"
#include "parallel/log.hpp"

namespace fejer {
namespace {

constexpr double kBlasSpeedUp = 10;  // a multiply-add inside the BLAS, against one in a product with A
constexpr double kPivotFloor = 1e-17;
constexpr double kDiagonalBoost = 1 + 1e-14;  // outweighs the rounding in a dependent row

class DenseKkt final : public Kkt {
 public:
  explicit DenseKkt(MatrixPtr matrix) : Kkt(std::move(matrix)) {}

  double cost() const override { return dense_kkt_cost(*A_); }

  double factor_bytes() const override {
    const double order = std::min(A_->rows(), A_->cols());
    return sizeof(double) * order * order;
  }
  double solve_cost() const override { return 4 * A_->entries() + 10.0 * (A_->rows() + A_->cols()); }

 private:
  void factor_now(double least_e) override {
    kept_.clear();
    for (int i = 0; i < A_->rows(); ++i) {
      if (E_[i] < kRigid) kept_.push_back(i);
    }
    row_form_ = length(kept_) <= A_->cols();
    const std::size_t order = row_form_ ? kept_.size() : A_->cols();
    inverse_ = row_form_ ? H_ : E_;
    for (double& value : inverse_) value = value < kRigid ? 1 / std::max(value, row_form_ ? 0 : least_e) : 0;
    factor_.assign(order * order, 0);
    if (const Phase phase("gram matrix"); row_form_) {
      A_->add_row_gram(kept_, inverse_, factor_.data());
    } else {
      A_->add_column_gram(inverse_, factor_.data());
    }
    for (std::size_t k = 0; k < order; ++k) {
      double& diagonal = factor_[k * (order + 1)];
      diagonal = kDiagonalBoost * diagonal + (row_form_ ? E_[kept_[k]] : H_[k]);
    }
    factor_cholesky(factor_.data(), static_cast<int>(order), kPivotFloor);
  }

  bool apply(const KktVector& rhs, KktVector& out) override {
    row_form_ ? apply_row_form(rhs, out) : apply_column_form(rhs, out);
    return row_form_;
  }

  // (A H⁻¹Aᵀ + E) dλ = A H⁻¹r − s,  dx = H⁻¹(r − Aᵀdλ)
  void apply_row_form(const KktVector& rhs, KktVector& out) {
    out.columns.resize(A_->cols());
    for (int j = 0; j < A_->cols(); ++j) out.columns[j] = inverse_[j] * rhs.columns[j];
    A_->multiply(out.columns, products_.rows);
    Vector packed(kept_.size());
    for (int k = 0; k < length(kept_); ++k) packed[k] = products_.rows[kept_[k]] - rhs.rows[kept_[k]];
    solve_cholesky(factor_.data(), length(kept_), packed.data());
    out.rows.assign(A_->rows(), 0);
    for (int k = 0; k < length(kept_); ++k) out.rows[kept_[k]] = packed[k];
    A_->multiply_transposed(out.rows, products_.columns);
    for (int j = 0; j < A_->cols(); ++j)
      out.columns[j] = inverse_[j] * (rhs.columns[j] - products_.columns[j]);
  }

  // (Aᵀ E⁻¹A + H) dx = r + Aᵀ E⁻¹s,  dλ = E⁻¹(A dx − s)
  void apply_column_form(const KktVector& rhs, KktVector& out) {
    out.rows.resize(A_->rows());
    for (int i = 0; i < A_->rows(); ++i) out.rows[i] = inverse_[i] * rhs.rows[i];
    A_->multiply_transposed(out.rows, out.columns);
    for (int j = 0; j < A_->cols(); ++j)
      out.columns[j] = H_[j] < kRigid ? out.columns[j] + rhs.columns[j] : 0;
    solve_cholesky(factor_.data(), A_->cols(), out.columns.data());
    A_->multiply(out.columns, products_.rows);
    for (int i = 0; i < A_->rows(); ++i) out.rows[i] = inverse_[i] * (products_.rows[i] - rhs.rows[i]);
  }

  bool row_form_ = true;
  Indices kept_;
  Vector inverse_, factor_;
};

}  // namespace

std::unique_ptr<Kkt> make_dense_kkt(const MatrixPtr& matrix) { return std::make_unique<DenseKkt>(matrix); }

double dense_kkt_cost(const Matrix& matrix) {
  const double order = std::min(matrix.rows(), matrix.cols());
  return 2 * matrix.entries() + (matrix.entries() * order / 2 + order * order * order / 4) / kBlasSpeedUp;
}

}  // namespace fejer
