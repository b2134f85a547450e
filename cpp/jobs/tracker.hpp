// The optimum of a linear program that keeps changing. Exchanges on a kept inverse follow it where they are
// cheap; the engine starts it off, and takes whatever they cannot prove.
#pragma once

#include "jobs/kept_vertex.hpp"
#include "jobs/solver.hpp"

namespace fejer {

class Tracker {
 public:
  // Any change is allowed. The cost is minimised.
  void set_program(Polyhedron set, Vector cost);

  // A method other than `automatic` uses the engine alone.
  Status solve(Method method, double tol, Monitor& monitor);

  // From within an observer, the best point so far.
  const Record& record();
  const char* stage() const { return on_vertex_ ? "vertex" : solver_.engine().stage(); }
  std::int64_t factorisations() const { return inversions_ + solver_.engine().factorisations(); }

 private:
  double engine_step_work() const;
  std::int64_t pivots_worth_trying() const;
  Status exchange(std::int64_t most_pivots, double tol, Monitor& monitor);
  Status run_engine(Method method, double tol, Monitor& monitor);

  Problem problem_;
  Solver solver_;
  KeptVertex vertex_;
  Record record_;           // of the exchanges
  Judge* judge_ = nullptr;  // while they run
  bool on_vertex_ = false;
  double factor_work_ = 0;       // a guess at one factorisation by the engine
  double engine_steps_ = 0;      // in a solve, of late
  int failures_ = 0, rest_ = 0;  // of the exchanges in a row, and the solves that they still sit out
  std::int64_t inversions_ = 0;
};

}  // namespace fejer
