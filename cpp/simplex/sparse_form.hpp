#pragma once

#include "linalg/lu/sparse_lu.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "simplex/basis_form.hpp"

namespace fejer {

class SparseForm final : public BasisForm {
 public:
  explicit SparseForm(SparseMatrixPtr A);

  // With the `same_rows` in the same places, the factors can be kept: `changed` marks the columns that
  // differ.
  void set_matrix(SparseMatrixPtr A, bool same_rows, std::vector<char> changed);

  std::unique_ptr<BasisForm> clone() const override { return std::make_unique<SparseForm>(*this); }
  int rows() const override { return rows_->rows(); }
  int cols() const override { return rows_->cols(); }
  bool is_dense() const override { return false; }
  double work() const override { return work_ + lu_.work(); }
  void multiply(const double* x, double* out, bool by_size) override;
  void multiply_transposed(const double* y, double* out, bool by_size) override;
  void add_column(int j, double factor, SparseVector& sum) override;
  void price(const SparseVector& rho, const Basis& places, PivotRow& row) override;
  void factor(const Indices& candidates, double least_pivot, bool careful, Indices& basic) override;
  bool keep_factors(const Indices& basic) override;
  bool is_worn() const override;
  void solve(SparseVector& v, bool for_update) override { lu_.solve(v, for_update); }
  void solve_transposed(SparseVector& v, bool for_update) override { lu_.solve_transposed(v, for_update); }
  void update(int slot, int, int, const SparseVector& column, const SparseVector&) override {
    lu_.update(slot, column[slot]);
  }

 private:
  void combine(const SparseMatrix& lines, const double* weights, double* out, bool by_size);

  SparseMatrixPtr rows_, columns_;
  SparseLu lu_;
  SparseVector sum_;
  std::vector<char> changed_;
  bool has_factors_ = false;
  double work_ = 0;
};

}  // namespace fejer
