// The warm-start stage for linear programs with few columns and dense rows:
//
//     minimise c·x   subject to   lower ≤ Ax ≤ upper,  lo ≤ x ≤ hi.
//
// It holds n constraints active and keeps the inverse of their matrix, so that an exchange costs O(n²) and a
// product with a short list of nearly active rows. Dual steps mend violated limits, and primal steps mend
// multipliers of the wrong sign. Constraint k < n is the bound on x[k], and constraint n + i is row i.
//
// The stage judges by its own tolerances, on the numbers that it is given: scale the columns beforehand and
// prove the outcome afterwards. It runs on one thread. A copy is a full snapshot, inverse included.
#pragma once

#include <cstdint>

#include "linalg/kernels/kernels.hpp"
#include "parallel/monitor.hpp"

namespace fejer {

class Vertex {
 public:
  enum class Outcome {
    optimal,
    infeasible,   // see farkas()
    unbounded,    // x is feasible; see ray()
    cut_off,      // the multipliers show that the least objective is above the cut-off
    pivot_limit,  // solve() goes on from here if called again, as it does after `halted`
    halted,       // the monitor says why
    stalled,      // rounding defeated the steps
  };

  // A constraint that is `held` stays at its present value, which is no limit. It fills the active set where
  // the limits do not, as for a free variable, and its multiplier is zero at an optimum.
  enum Side : int { at_lower = -1, held = 0, at_upper = 1 };

  struct Active {
    int constraint;
    Side side;
  };
  using ActiveSet = std::vector<Active>;

  struct Settings {
    double primal_tolerance = 1e-9;  // a constraint a may be violated by this times ‖a‖₂
    double dual_tolerance = 1e-10;   // |multiplier|·‖a‖₂ may have the wrong sign by this times ‖c‖∞
    double cut_off = kInfinity;
    std::int64_t max_pivots = std::numeric_limits<std::int64_t>::max();  // in one solve
    // End with a step of iterative refinement on x and on the multipliers. It is half the cost of a solve
    // that needs no pivot, so a caller that proves its answers may ask for it only when a proof has failed.
    bool refine = true;
    std::function<bool()> proceed;  // if given, it takes the monitor's step
  };

  struct Work {
    std::int64_t dual_pivots = 0, primal_pivots = 0, inversions = 0, scans = 0, rows_scanned = 0;
    std::int64_t pivots() const { return dual_pivots + primal_pivots; }
  };

  // No rows, no costs, and free variables.
  explicit Vertex(int columns);

  int columns() const { return n_; }
  int rows() const { return length(lower_) - n_; }
  const double* row(int i) const { return entries_.data() + std::size_t(i) * n_; }

  // Data are copied. Limits may be infinite; nothing may be NaN.
  void set_costs(const double* costs);
  void set_bounds(int column, double lo, double hi) { lower_[column] = lo, upper_[column] = hi; }
  void set_bounds(const double* lo, const double* hi);
  void set_row_limits(int i, double lower, double upper) { set_bounds(n_ + i, lower, upper); }
  void set_row_limits(const double* lower, const double* upper);
  void add_rows(const double* row_major, int count, const double* lower, const double* upper);
  // O(n²) if the row is active. After changing many active rows, start_from(active_set()) is more accurate.
  void set_row(int i, const double* entries);
  // The other rows keep their order. A dropped row may be active.
  void drop_rows(FunctionRef<bool(int)> is_dropped);

  // The next solve starts at the bounds that the costs favour. The first one does so unasked.
  void start_cold();
  // The next solve inverts these constraints, in O(n³). Any number may be given, the likeliest first; those
  // that depend on earlier ones are left out. If too few remain, variables are held at `point`, or at x.
  void start_from(const ActiveSet& guess, const double* point = nullptr);
  ActiveSet active_set() const;

  // Each pivot is one step of the monitor, if there is one.
  Outcome solve(const Settings& settings, Monitor* monitor = nullptr);

  // What follows describes the last solve, until the data change. Adding rows may move x() in memory.
  const double* x() const { return value_.data(); }  // may pass a bound by the primal tolerance
  double objective() const;
  bool is_active(int constraint) const { return slot_of_[constraint] >= 0; }
  // −c = Aᵀλ + μ; a multiplier is positive at an upper limit and negative at a lower one. They mean this when
  // the outcome is `optimal` or `cut_off`.
  double multiplier(int constraint) const;
  void multipliers(double* of_rows, double* of_bounds) const;
  // Aᵀλ + μ = 0, signed likewise, and the limits that they pick sum to less than zero. All are zero if the
  // cause is a lower limit above its own upper limit.
  void farkas(double* of_rows, double* of_bounds) const;
  const Vector& ray() const { return ray_; }
  const Work& work() const { return work_; }  // since construction

 private:
  enum class Start { cold, guessed, warm };
  static constexpr int kOldList = 8;
  using Ranking = std::vector<std::pair<double, int>>;

  // vertex.cpp: the active set and its inverse
  double* edge(int slot) { return edges_.data() + std::size_t(slot) * n_; }
  RowList<double> all_edges() const { return {edges_.data(), std::size_t(n_), n_, slots_.data(), n_}; }
  RowList<double> some_rows(const Indices& which) const {
    return {entries_.data(), std::size_t(n_), n_, which.data(), length(which)};
  }
  double limit(int k, int side) const { return side > 0 ? upper_[k] : lower_[k]; }
  bool has_limit(int k, int side) const { return side != held && side * limit(k, side) < kInfinity; }
  double product(int k, const double* vector) const;
  void express(int k);
  void exchange(int slot, int k, Side side);
  void release(int slot);
  void invert();
  double inverse_error();
  void refresh_if_drifted();
  bool follow_limits();
  void refine_point();
  void compute_duals();
  void refine_duals();
  double random_share();

  // vertex_list.cpp: the short list
  double violation(int k) const { return std::max(value_[k] - upper_[k], lower_[k] - value_[k]); }
  int batch() const { return n_ / 2 + 16; }
  void enlist(int i);
  void delist(int i);
  void enlist_first(int count);
  void choose_list();
  void evaluate_list();
  void compute_rates(const double* direction);
  void advance(double step);
  bool scan();
  bool enlist_blockers(const double* direction);

  // vertex_steps.cpp: the exchanges
  double wrongness(int slot) const;
  double primal_tolerance() const;
  bool may_pivot();
  Outcome run();
  void shift_costs(bool all);
  int price_constraints() const;
  int dual_ratio_test(int k, int side);
  void update_weights(int entering, int leaving, double pivot);
  Outcome dual_steps();
  int price_edges();
  Active primal_ratio_test(int slot, double sign, double& step);
  Outcome primal_steps();

  const Kernels* kernels_;
  int n_;
  Vector entries_, cost_;
  double cost_size_ = 0;

  // By constraint. value_ begins with x. It is current for bounds and listed rows; for another row it is
  // what it was when the odometer read seen_at_.
  Vector lower_, upper_, norm_, value_, seen_at_, weight_;
  Indices slot_of_;  // −1 if inactive
  std::vector<char> is_listed_;

  // By slot. Edge s is column s of the inverse: it raises active constraint s by one and keeps the others.
  ActiveSet active_;
  Vector edges_, level_, dual_;
  Vector alpha_;  // the entering constraint as a combination of the active ones

  Indices list_;      // inactive rows that the steps watch
  int list_age_ = 0;  // solves since it was chosen
  Vector bound_rates_, list_rates_;
  Vector scanned_x_;
  double odometer_ = 0;  // length of the path through the points that were scanned

  Start start_ = Start::cold;
  ActiveSet guess_;
  bool duals_stale_ = true;  // dual_ answers other costs than cost_
  int updates_ = 0, unchecked_updates_ = 0;
  double fresh_error_ = 0;
  std::uint32_t random_state_ = 1;

  Settings settings_;
  Monitor* monitor_ = nullptr;
  std::int64_t pivots_left_ = 0;
  Active conflict_{-1, held};
  Vector ray_, scratch_, margin_;
  Ranking ranking_;
  Indices picked_, slots_;
  Work work_;
};

}  // namespace fejer
