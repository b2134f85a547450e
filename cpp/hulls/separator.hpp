// The widest slab between a hull and another set. The engine solves on a working set of points, and a scan of
// all the points then proves the answer or shows which to bring in.
#pragma once

#include "engine/engine.hpp"
#include "hulls/pair.hpp"

namespace fejer {

class HullSeparator {
 public:
  struct Work {
    int rounds = 0, largest_set = 0, factorisations = 0;
  };

  // Any change is allowed. At least one of the two is a hull.
  void set_bodies(Body M, Body N);

  // Replaces the start of the next solve. Any part of it may be empty, or of another size.
  void start_from(Pairing hint) { last_ = std::move(hint); }

  Status solve(Method method, double tol, Monitor& monitor);

  // During a solve, the best so far.
  const Slab& slab() const { return slab_; }
  const char* stage() const { return stage_; }
  const Work& work() const { return work_; }  // of the last solve

 private:
  class Search;

  Bodies bodies_;
  Pairing last_;
  Slab slab_;
  const char* stage_ = "sweep";
  Work work_;
};

}  // namespace fejer
