// Exchanges on the sparse factors of a basis, for programs whose dense inverse would be too large:
//
//     minimise c·x   subject to   Ax + s = 0,  lo ≤ x ≤ hi,  −upper ≤ s ≤ −lower.
//
// Variable k < n is x[k], and variable n + i is s[i]. The m basic ones follow from the others.
#pragma once

#include <random>

#include "linalg/lu/basis_factors.hpp"
#include "simplex/exchanges.hpp"

namespace fejer {

class KeptBasis final : public Exchanges {
 public:
  const char* name() const override { return "basis"; }
  double pivot_work(const Matrix& matrix) const override;
  bool is_warm(const Matrix& matrix) const override { return matrix_ && n_ == matrix.cols(); }
  void forget() override;
  void seed(const Problem& problem, const Record& answer) override;
  Status solve(const Problem& problem, std::int64_t most_pivots, Run run) override;
  Iterate point() const override;

 private:
  enum class Outcome { optimal, infeasible, failed };
  // A variable that is `held` stays between its limits, where it is.
  enum State : signed char { at_lower = -1, held = 0, at_upper = 1, basic = 2 };

  // kept_basis.cpp: the data, and the point and multipliers of a basis
  void choose_scales();
  void load_matrix(const MatrixPtr& matrix);
  void follow_matrix(const MatrixPtr& matrix);
  void set_tolerances(const Problem& problem, double tol);
  void load_limits(const Polyhedron& set);
  void load_costs(const Vector& cost);
  void factor();
  void compute_values();
  void compute_duals();
  Vector farkas(const Polyhedron& set) const;

  // kept_basis_steps.cpp: the exchanges
  double wrongness(int k) const;
  double violation(int k) const { return std::max(value_[k] - upper_[k], lower_[k] - value_[k]); }
  double random_share() { return 1 + double(random_()) / double(random_.max()); }
  Outcome optimise(const Problem& problem, Monitor& monitor);
  void compute_row(int place);
  void compute_column(int k);
  bool pivots_agree(int place, int k) const;
  void refresh();
  void exchange(int place, int k, double step, State leaving);
  void shift_cost(int k, double reduced);
  void shift_costs(bool all);
  int price_rows() const;
  int dual_ratio_test(int side) const;
  Outcome dual_steps(Monitor& monitor);
  int price_columns() const;
  int primal_ratio_test(double sign, double& step) const;
  Outcome primal_steps(Monitor& monitor);

  MatrixPtr matrix_;
  Vector marks_;
  int n_ = 0, m_ = 0;
  CompressedRows rows_, columns_;  // of the scaled [A I]

  // By variable, scaled. The steps may shift costs and limits for a while.
  Vector scale_;  // the user's variable is this power of two times ours
  Vector lower_, upper_, cost_, value_, reduced_, weight_, primal_tolerance_, dual_tolerance_;
  std::vector<State> state_;
  double cost_size_ = 1;

  Indices basic_;                // the variable in each place
  std::vector<Indices> wanted_;  // if not empty, the next basis is to be picked from these
  BasisFactors factors_;
  Vector duals_;                 // y, with Bᵀy = the basic costs
  Vector inverse_row_, column_;  // eₚᵀB⁻¹ and B⁻¹aₖ of the exchange at hand
  Vector row_;                   // eₚᵀB⁻¹[A I], which is zero off the pattern
  Indices pattern_;
  int conflict_side_ = 0;
  std::int64_t pivots_left_ = 0;
  std::minstd_rand random_;
};

}  // namespace fejer
