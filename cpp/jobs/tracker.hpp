// The optimum of a linear program that keeps changing. Exchanges on kept factors follow it where they are
// cheap; the engine starts them off, and takes whatever they cannot prove.
#pragma once

#include "engine/solver.hpp"
#include "simplex/kept_basis.hpp"
#include "simplex/kept_vertex.hpp"

namespace fejer {

class Tracker {
 public:
  // Any change is allowed. The cost is minimised.
  void set_program(Polyhedron set, Vector cost);

  // A method other than `automatic` uses the engine alone.
  Status solve(Method method, double tol, Monitor& monitor);

  // From within an observer, the best point so far.
  const Record& record();
  const char* stage() const { return last_ ? last_->name() : solver_.engine().stage(); }
  std::int64_t factorisations() const {
    return vertex_.factorisations() + basis_.factorisations() + solver_.engine().factorisations();
  }

 private:
  Exchanges* cheapest_exchanges();
  std::int64_t pivots_worth_trying(const Exchanges& exchanges);
  Status exchange(Exchanges& exchanges, std::int64_t most_pivots, double tol, Monitor& monitor);
  Status run_engine(Method method, double tol, Monitor& monitor);

  Problem problem_;
  Solver solver_;
  KeptVertex vertex_;
  KeptBasis basis_;
  Exchanges* last_ = nullptr;  // null if the engine ran last
  Record record_;              // of the exchanges
  Judge* judge_ = nullptr;     // while they run
  double nonzeros_ = 0;
  double engine_step_work_ = 0;  // a guess, for a matrix of this shape
  double engine_steps_ = 0;      // in its longest solve
  int failures_ = 0, rest_ = 0;  // of the exchanges in a row, and the solves that they still sit out
};

}  // namespace fejer
