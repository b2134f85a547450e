// The optimum of a linear program that keeps changing. The simplex method follows it from the last basis; the
// engine starts it off, and takes over before the pivots have cost more than it would.
#pragma once

#include "engine/solver.hpp"
#include "stages/pivoting.hpp"

namespace fejer {

class Tracker {
 public:
  // Any change is allowed. The cost is minimised. `known` may give the former places of the rows or the
  // columns.
  void set_program(Polyhedron set, Vector cost, Correspondence known = {});

  // A method other than `automatic` and `simplex` uses the engine alone.
  Status solve(Method method, double tol, Monitor& monitor);

  // From within an observer, the best point so far.
  const Record& record() const { return pivoted_ ? record_ : solver_.record(); }
  const Basis& basis() const { return basis_; }  // empty unless the last solve ended on an optimal vertex
  const char* stage() const {
    return !pivoted_ ? solver_.engine().stage() : pivoting_->is_dense() ? "vertex" : "basis";
  }
  std::int64_t factorisations() const { return factorisations_; }

 private:
  // Something that fails again and again sits out 0, 1, 3, 7, … turns.
  class BackOff {
   public:
    bool takes_turn() { return rest_ == 0 || !rest_--; }
    void note(bool has_worked) {
      rest_ = has_worked ? 0 : (1 << std::min(failures_, kMostFailures)) - 1;
      failures_ = has_worked ? 0 : failures_ + 1;
    }

   private:
    static constexpr int kMostFailures = 6;
    int failures_ = 0, rest_ = 0;
  };

  void follow();
  bool consider_next_period();
  Status pivot(double budget, double tol, Monitor& monitor);
  Status run_engine(Method method, double tol, Monitor& monitor);
  Status follow_optimum(Method method, double tol, Monitor& monitor);
  void offer_feasible_point(double tol);

  Problem problem_;
  Correspondence known_;
  Solver solver_;
  std::optional<Pivoting> pivoting_;
  Record record_;  // of the pivots
  Basis basis_;
  Basis earlier_basis_;  // from before a step that went far or had no optimum, which the data may well come
                         // back to
  Vector feasible_x_;    // the last that there was
  bool pivoted_ = false, is_followed_ = false;
  double engine_work_ = 0, usual_pivots_ = 0, spent_ = 0;  // spent_ is the pivots' work on the present data
  double last_pivots_ = 0;
  BackOff pivots_turn_, shift_turn_;
  std::optional<Indices> next_period_;               // of this matrix, once it has been asked for
  bool has_shifted_ = false, keeps_matrix_ = false;  // in the last solve, and since then
  std::int64_t factorisations_ = 0;
};

}  // namespace fejer
