// An infeasible primal-dual interior point method, with Mehrotra's predictor and Gondzio's correctors.
//
// Let v be x followed by A x − softness∘λ. Each finite limit b of some vᵢ, on side σ = ±1, has a slack
// t = σ(b − vᵢ) and a multiplier z, both kept positive. Eliminating them leaves the Kkt system, with
// H = weight + Σ z/t on the columns and E = softness + 1/Σ z/t on the rows. A coupling adds to H.
#pragma once

#include "stages/polish.hpp"

namespace fejer {

class Interior final : public Stage {
 public:
  // A cautious run takes shorter steps and regularises more. It is the second try.
  Interior(const Problem& problem, Kkt& kkt, bool cautious);

  // From a rough estimate of the optimum. It is ignored unless every column has a weight.
  void start_near(Iterate estimate);

  // After a suspicion that came to nothing it can be resumed, and then needs more to suspect again.
  Ending run(Run& run, double until) override;
  Iterate point() const override { return point_; }
  double work() const override;

  // The point that the judge liked best, or else the last.
  const Iterate& best() const { return best_.x.empty() ? point_ : best_; }
  bool was_nearly_feasible() const;
  // Makes run() end once as `near_optimum`, before it spends steps on a proof.
  void stop_near_optimum() { stops_near_optimum_ = true; }

 private:
  struct Direction {
    KktVector kkt;  // dx and dλ
    Vector slack, dual;
    double error = 0;                       // of the linear solve, as a multiple of what does no harm
    double primal_step = 0, dual_step = 0;  // the longest that keep t and z positive
    // Σ (t + α·dt)(z + β·dz) has these factors of α, β and αβ.
    double by_primal = 0, by_dual = 0, by_both = 0;
  };

  // interior_start.cpp
  void start();
  bool start_at_apex(double estimated_worth);
  void push_inside(const Vector& activity, const KktVector& dual);

  // interior_steps.cpp
  // Σ σ·terms over the limits of vᵢ.
  double net(const Vector& terms, int i) const { return terms[upper_limit_[i]] - terms[lower_limit_[i]]; }
  void find_residuals();
  void factor();
  template <class Wanted>
  void aim(Wanted wanted);
  void solve(bool precise, Direction& out);
  double mean_product_after(const Direction& direction, double primal_step, double dual_step) const;
  void choose_direction(double tol);
  void correct_centrality(double goal);
  void keep_row_multipliers();
  void take_step();
  void limit_regularisation();
  bool adapt_divisor();
  bool step(double tol);

  // interior.cpp
  Ending try_to_end(Run& run);
  Sides likely_sides() const;
  double relative_gap() const;
  bool has_progressed(double tol);
  bool seems_empty();
  bool seems_unbounded();

  const Problem& problem_;
  const Polyhedron& set_;
  Kkt& kkt_;
  bool cautious_, linear_, has_flat_columns_;
  bool is_semidefinite_;  // the Hessian is not zero, and may be singular
  double
      primal_regularisation_;  // the proximal weight of columns that have no weight, in units of the balance
  double most_regularisation_, last_dual_error_ = kInfinity;
  double divisor_, least_divisor_;  // the least E that the factors divide by, in units of the balance
  bool stops_near_optimum_ = false, has_started_ = false;
  bool only_mends_ = false;  // whether this step leaves the products t·z as they are
  int n_, m_, count_ = 0, correctors_;

  Indices place_;                      // of each limit, in v
  Indices lower_limit_, upper_limit_;  // of each entry of v; an absent one is count_
  Vector sign_, limit_, slack_, inverse_slack_;
  Vector dual_, stiffness_, terms_;  // z, z/t and scratch: one for each limit, and then a zero
  Iterate point_, best_;
  Sides best_sides_, sides_;  // as the last step suggests

  Vector compliance_;  // of each row, 1/Σ z/t; zero without limits
  Vector local_cost_, value_, pull_, slack_residual_, wanted_, shift_, H_, E_;
  KktVector residual_, rhs_;
  Direction direction_, trial_;
  double objective_ = 0, mean_product_ = 0, primal_error_ = 0, dual_error_ = 0, primal_size_ = 1,
         dual_size_ = 1;
  double empty_threshold_ = 1e-3, unbounded_threshold_ = 1e-4;
  double best_excess_ = kInfinity, next_polish_ = kInfinity;
  double lowest_errors_[3] = {kInfinity, kInfinity, kInfinity}, largest_size_ = 0;
  double first_primal_size_ = 1, least_infeasibility_ = kInfinity;
  int steps_ = 0, idle_steps_ = 0, trusted_steps_ = 0, short_steps_ = 0, boosts_ = 0;
};

}  // namespace fejer
