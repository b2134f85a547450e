// For dense rows. Only k = (tight rows) = (basic columns) of the basis is more than the identity, so this
// keeps the inverse of that k × k kernel, and a pivot costs k² and one product with the other rows.
#pragma once

#include "linalg/kernels/kernels.hpp"
#include "simplex/basis_form.hpp"

namespace fejer {

class DenseForm final : public BasisForm {
 public:
  explicit DenseForm(int cols) : n_(cols), spread_(cols) {}

  // After any of these edits, the simplex must follow().
  const double* row(int i) const { return entries_.data() + std::size_t(i) * n_; }
  void append_rows(const double* row_major, int count);
  void set_row(int i, const double* entries);
  // `kept` ascends.
  void keep_rows(const Indices& kept);

  std::unique_ptr<BasisForm> clone() const override { return std::make_unique<DenseForm>(*this); }
  int rows() const override { return m_; }
  int cols() const override { return n_; }
  bool is_dense() const override { return true; }
  double work() const override;
  void multiply(const double* x, double* out, bool by_size) override;
  void multiply_transposed(const double* y, double* out, bool by_size) override;
  void add_column(int j, double factor, SparseVector& sum) override;
  void price(const SparseVector& rho, const Basis& places, PivotRow& row) override;
  void factor(const Indices& candidates, double least_pivot, bool careful, Indices& basic) override;
  bool keep_factors(const Indices& basic) override;
  bool is_worn() const override;
  void solve(SparseVector& v, bool for_update) override;
  void solve_transposed(SparseVector& v, bool for_update) override;
  void update(int slot, int entering, int leaving, const SparseVector& column,
              const SparseVector& rho) override;

 private:
  int order() const { return length(tight_); }
  // Edge r is how the basic columns move when tight row r rises by one and the others stay.
  double* edge(int r) { return edges_.data() + std::size_t(r) * stride_; }
  RowList<double> all_edges() const {
    return {edges_.data(), std::size_t(stride_), order(), counting_.data(), order()};
  }
  RowList<double> some_rows(const int* which, int count) const {
    return {entries_.data(), std::size_t(n_), n_, which, count};
  }
  void make_room(int order);
  void assign_slots(const Indices& basic);

  const Kernels* kernels_ = &kernels();
  int n_, m_ = 0, stride_ = 0, updates_ = 0, edits_ = 0;
  bool has_factors_ = false;
  Vector entries_, edges_;
  Indices tight_, columns_, column_slots_;  // the kernel's rows and columns
  Indices slack_, slack_slots_;             // the rows that are basic
  Indices index_in_list_;                   // of each slot, in columns_ or ~ in slack_
  Indices counting_;
  Vector spread_, by_row_, by_column_;  // scratch
  double multiply_adds_ = 0;
};

}  // namespace fejer
