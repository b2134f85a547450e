// Solves [P Bᵀ; B −Q] [u; v] = [f; g] for a sparse B, through Q + B P⁻¹Bᵀ. Columns of B that are too long
// for that product stay outside it, as a border. B = A gives the row form, and B = Aᵀ the column form.
#pragma once

#include "linalg/cholesky/sparse_ldl.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {

class Schur {
 public:
  // Columns with more than `longest` entries make the border. P or Q may have entries off the diagonal, which
  // are given here; a column that has some in P joins the border too.
  Schur(SparseMatrixPtr B, SparseMatrixPtr B_transposed, int longest, const SparseMatrix* off_p,
        const SparseMatrix* off_q);

  double cost() const;  // as Kkt::cost
  double entries() const { return ldl_->entries(); }
  bool has_border() const { return !border_.empty(); }

  // P is raised to `least_p`. With a border, where a row may have no other support, Q is raised to `least_q`.
  void factor(const Vector& P, const Vector& Q, double least_p, double least_q, bool off_diagonal);

  // Both g and u are taken times `sign`. Also gives Bᵀv.
  void solve(double sign, const Vector& f, const Vector& g, Vector& u, Vector& v, Vector& pull);

 private:
  template <class Visit>
  void for_each_term(int i, Visit visit) const;
  void tabulate_product();
  void form_product(int begin, int end);

  SparseMatrixPtr B_, Bt_;
  Indices border_;
  Indices tails_;  // for each entry of B, its place in Bᵀ
  SymmetricPattern pattern_;
  std::vector<std::pair<int, double>> off_diagonal_;  // places in the pattern, and what they add
  double product_work_ = 0;
  std::unique_ptr<SparseLdl> ldl_;
  bool committed_ = false;
  Vector inverse_, values_;
  CompressedRows table_;  // where columns are short, the matrix that takes inverse_ to values_
  RowGroups table_groups_;
};

}  // namespace fejer
