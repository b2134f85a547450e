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
  void follow();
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
  Basis earlier_basis_;  // from before a step that went far, which the data may well come back to
  Vector feasible_x_;    // the last that there was
  bool pivoted_ = false, is_followed_ = false;
  double engine_work_ = 0, usual_pivots_ = 0, spent_ = 0;  // spent_ is the pivots' work on the present data
  int failures_ = 0, rest_ = 0;  // of the pivots in a row, and the solves that they still sit out
  std::int64_t factorisations_ = 0;
};

}  // namespace fejer
