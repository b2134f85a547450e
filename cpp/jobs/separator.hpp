// The widest slab between two polyhedra, each time started from the last one.
#pragma once

#include "engine/engine.hpp"
#include "proof/slab.hpp"

namespace fejer {

class Separator {
 public:
  // Any change is allowed. Keeping the same matrix objects keeps the work that was done on them.
  void set_polyhedra(Polyhedron M, Polyhedron N);

  // Replaces the start of the next solve, by a point of the joint_problem.
  void start_from(Iterate hint) { last_ = std::move(hint); }

  Status solve(Method method, double tol, Monitor& monitor);

  // During a solve, the best so far.
  const Slab& slab() const { return slab_; }
  const Engine& engine() const { return engine_; }

 private:
  bool find_common_point(double tol, Monitor& monitor);

  std::array<Polyhedron, 2> sets_;
  Problem joint_;
  Engine engine_;
  Iterate last_;
  Slab slab_;
};

}  // namespace fejer
