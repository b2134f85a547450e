// Separation after Ershova and Sokolinskaya. From some w, repeat
//
//     x = π_M(w),   y = π_N(w),   w = (x + y)/2
//
// With exact projections this nears the closest pair. Their algorithm F uses pseudoprojections, and in
// general ends at another pair, so the offsets come from a linear program on each set.
#pragma once

#include <optional>

#include "engine/solver.hpp"
#include "proof/slab.hpp"
#include "pseudo/pseudoprojector.hpp"

namespace fejer {

class Alternation {
 public:
  void set_polyhedra(Polyhedron M, Polyhedron N);

  // Without a recipe the projections are exact. A step of the monitor is one new w. Across ranks each set
  // gets half of them, unless no rank holds all of its matrix. An empty w is the origin.
  Status solve(Vector w, std::optional<Recipe> recipe, double tol, Monitor& monitor);

  // During a solve, the latest pair.
  const Slab& slab() const { return slab_; }

 private:
  struct Side {
    Solver exact, extreme;
    Pseudoprojector pseudo;
    Status status = Status::stalled;
    Iterate found;
    Vector certificate;
  };

  void form_groups(const CommunicatorPtr& comm);
  // Runs the job for both sets, and leaves the outcomes on every rank. Gives the worse status.
  Status on_both_sides(Monitor& monitor, FunctionRef<void(int, Side&, Monitor&)> job);
  Status project(const Vector& w, const std::optional<Recipe>& recipe, double tol, Monitor& monitor);
  void weigh_pair(double tol);
  void prove_offsets(double tol, Monitor& monitor);

  std::array<Polyhedron, 2> sets_;
  std::array<Side, 2> sides_;
  bool grouped_ = false;
  CommunicatorPtr comm_, group_;  // group_ is null if the ranks work on both sets together
  Slab slab_;
};

}  // namespace fejer
