// The bounded simplex method, dual and primal, for
//
//     minimise c·x   subject to   lower ≤ (x, A x) ≤ upper.
//
// Dual steps mend violated limits, under costs that are perturbed or shifted as they need; primal steps then
// mend the reduced costs of the true ones. It judges by its own absolute tolerances: scale the program
// beforehand, and prove the outcome afterwards. It runs on one thread. A copy is a full snapshot, factors
// included.
#pragma once

#include <cstdint>

#include "parallel/monitor.hpp"
#include "simplex/basis_form.hpp"
#include "simplex/shortlist.hpp"

namespace fejer {

class Simplex {
 public:
  enum class Outcome {
    optimal,
    infeasible,  // see farkas()
    unbounded,   // see ray()
    cut_off,     // the multipliers show that the least objective is above the cut-off
    paused,      // by the limit on pivots or work; solve() goes on from here, as it does after `halted`
    halted,      // by `proceed`
    stalled,     // rounding defeated the steps
  };

  enum class Care {
    updated,     // values and reduced costs are as the pivots left them
    recomputed,  // from the factors, before any outcome
    refined,     // from new factors, with iterative refinement; tiny pivots are taken
  };

  struct Settings {
    double primal_tolerance = 1e-9, dual_tolerance = 1e-9;
    double cut_off = kInfinity;
    double until = kInfinity;                                            // of work()
    std::int64_t max_pivots = std::numeric_limits<std::int64_t>::max();  // in one solve
    Care care = Care::recomputed;
    std::function<bool()> proceed;  // after each pivot; false halts
    // Once `until` is passed, gives the next. Unlike a pause, this leaves the perturbations in place.
    std::function<double()> review;
  };

  struct Tally {
    std::int64_t dual_pivots = 0, primal_pivots = 0, pushes = 0, factorisations = 0;
    std::int64_t pivots() const { return dual_pivots + primal_pivots + pushes; }
  };

  struct Interval {
    double low, high;
  };

  // No costs, free variables, and a cold start.
  explicit Simplex(std::unique_ptr<BasisForm> form);

  int cols() const { return n_; }
  int rows() const { return m_; }
  BasisForm& form() { return *form_.held; }
  const BasisForm& form() const { return *form_.held; }

  // Limits may be infinite; nothing may be NaN.
  void set_cost(int j, double cost);
  void set_limits(int variable, double lower, double upper);
  // After the form's matrix has changed. `origin` gives each variable's former number, or −1 for a new one.
  // With the `same_entries`, only whole rows have come or gone.
  void follow(const Indices& origin, bool same_entries);

  // Exchanges a variable into the basis, as a row must be that is to go without spoiling the factors.
  void make_basic(int variable);

  // The next solve starts from the rows and the free columns.
  void start_cold();
  // Any number of the variables may be basic.
  void start_from(const Basis& basis);
  // The next solve crosses over to a vertex from a nearly optimal point, and ends with ordinary steps.
  void start_at(const Iterate& point);

  Outcome solve(const Settings& settings);
  // Violated limits and wrong reduced costs at the present basis: a guess at how far it is from the optimum.
  int count_infeasibilities();

  // What follows describes the last step, until the data change.
  const Basis& basis() const { return places_; }
  const double* values();  // of all variables; a basic one may pass a limit by the tolerance
  double objective() const { return objective_; }
  // −c = Aᵀλ + μ; a multiplier is positive at an upper limit and negative at a lower one.
  double multiplier(int variable) const;
  // By variable, signed likewise: Aᵀλ + μ = 0, and the limits that they pick sum to less than zero. All are
  // zero if the cause is a lower limit above its own upper limit.
  const Vector& farkas() const { return certificate_; }
  const Vector& ray() const { return certificate_; }  // by variable
  int violations() const { return violations_; }      // when they were last counted
  const Tally& tally() const { return tally_; }
  double work() const { return work_ + form().work(); }

  // ranging.cpp: at an optimum, how far a cost, or the limit that holds a nonbasic variable, may change
  // before the basis does.
  Interval cost_range(int j);
  Interval limit_range(int variable);

 private:
  struct FormHolder {
    explicit FormHolder(std::unique_ptr<BasisForm> form) : held(std::move(form)) {}
    FormHolder(const FormHolder& other) : held(other.held->clone()) {}
    FormHolder(FormHolder&&) = default;
    FormHolder& operator=(FormHolder other) { return held = std::move(other.held), *this; }

    std::unique_ptr<BasisForm> held;
  };

  struct Breakpoint {
    double ratio, pivot, room;
    int at;  // in the pivot row
  };

  struct Block {
    int slot = -1;
    double step = kInfinity;
  };

  // simplex.cpp: the basis, and what is computed from it
  int variables() const { return n_ + m_; }
  bool is_fixed(int k) const { return lower_[k] == upper_[k]; }
  bool is_boxed(int k) const { return upper_[k] - lower_[k] < kInfinity; }
  bool is_unlimited(int k) const { return lower_[k] == -kInfinity && upper_[k] == kInfinity; }
  // Positive where moving a nonbasic variable off its limit would lower the objective.
  double dual_infeasibility(int k) const {
    return places_[k] == Place::free ? std::abs(reduced_[k]) : -direction_[k] * reduced_[k];
  }
  double violation(int slot) const {
    return std::max(floor_[slot] - level_[slot], level_[slot] - ceiling_[slot]);
  }
  void resize();
  void place(int k, Place where);
  void settle(int k);
  void fill_slot(int slot, int k, double value);
  void factor(double least_pivot);
  void refresh();
  void compute_values();
  void compute_reduced_costs();
  void restore_costs();
  void restore_limits();
  void add_variable(int k, double factor, SparseVector& sum);
  void compute_column(int k);
  void compute_rho(int slot);
  void compute_pivot_row();
  double pivot_by_row(int k) const;
  bool is_reliable(double by_row, double by_column);
  void move_along_column(int entering, double step);
  void move_along_row(double step);
  void exchange(int slot, int entering, Place where);
  double least_pivot() const;
  double random_share();
  bool is_out_of_work();
  Outcome after_pivot();
  Outcome run();

  // dual_steps.cpp
  void rate_slot(int slot) {
    const double excess = violation(slot);
    shortlist_.set(slot, excess > primal_tolerance_ ? excess * excess / slot_weight_[slot] : 0);
  }
  int count_violations();
  Outcome dual_phase_one();
  void flip_boxed(int fewest);
  void shift_cost(int k);
  void make_dual_feasible(bool is_warm = false);
  void perturb_costs();
  int choose_row();
  int dual_ratio_test(double sign, double excess, bool may_flip);
  int long_step(double excess);
  void flip_passed();
  bool confirms_conflict(int slot, double sign);
  void reset_reference();
  void update_row_weights(int slot);
  void review_pricing();
  Outcome dual_steps();

  // primal_steps.cpp
  void rate_variable(int k) {
    const double gain = dual_infeasibility(k);
    shortlist_.set(k, gain > dual_tolerance_ ? gain * gain / column_weight_[k] : 0);
  }
  void perturb_limits();
  Block primal_ratio_test(double direction, double most);
  void reset_column_weights();
  void update_column_weights(int entering, int slot);
  void find_ray(int entering, double direction);
  Outcome primal_steps();
  Outcome ease_released();

  // crossover.cpp
  void choose_first_basis();
  void push_dual(int k);
  bool swap_in(int k);
  void push_primal(int k);
  Outcome cross_over();

  FormHolder form_;
  int n_ = 0, m_ = 0;

  // By variable. value_ is current for the nonbasic ones. cost_ is true_cost_ with its perturbation and
  // shifts.
  Vector lower_, upper_, true_cost_, cost_, value_, reduced_, weight_, column_weight_;
  Vector forgiven_;  // what rounding may account for beyond a limit; empty if nothing is
  Basis places_;
  Array<std::int8_t> direction_;  // in which a variable may leave its limit; zero if basic, fixed or free
  Array<std::uint8_t> in_reference_;
  Indices slot_of_;

  // By slot. The floor and the ceiling are the limits, with their perturbation.
  Indices basic_;
  Vector level_, floor_, ceiling_, slot_weight_;

  SparseVector column_, rho_, tau_, whole_;
  PivotRow row_;
  Array<Breakpoint> breakpoints_;
  int passed_ = 0;  // the first breakpoints, whose variables go to their other limits
  Shortlist shortlist_;
  Indices dual_pushes_, primal_pushes_;
  Indices released_;  // nonbasic variables whose limits have moved far away since the last solve
  Vector certificate_, scratch_;

  bool is_cold_ = true, crosses_over_ = false, has_factors_ = false, has_values_ = false,
       has_reduced_costs_ = false;
  bool costs_are_true_ = true, limits_are_true_ = true, uses_devex_ = false, is_troubled_ = false;
  bool is_near_ = false;  // whether the basis was given, or has been optimal for earlier data
  int updates_ = 0, stale_pivots_ = 0, repairs_ = 0, round_ = 0, devex_errors_ = 0, violations_ = 0;
  double objective_ = 0, cost_size_ = 0, primal_tolerance_ = 0, dual_tolerance_ = 0;
  double work_ = 0, until_ = 0, tau_work_ = 0, reviewed_work_ = 0;
  std::uint32_t random_state_ = 1;
  const Settings* settings_ = nullptr;  // during a solve
  std::int64_t pivots_left_ = 0;
  Tally tally_;
};

}  // namespace fejer
