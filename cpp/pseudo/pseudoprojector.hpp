// Some near point of a polyhedron.
#pragma once

#include "engine/engine.hpp"
#include "parallel/batch.hpp"
#include "pseudo/blocks.hpp"
#include "pseudo/own_path.hpp"
#include "pseudo/walk.hpp"

namespace fejer {

struct Recipe {
  bool published = false;  // the published steps alone, however they crawl
  bool anchored = false;
  bool may_overshoot = true;
  int blocks = 1, local_steps = 1;
  Weighting weighting;

  bool has_subspaces() const { return blocks > 1 || local_steps > 1; }
};

class Pseudoprojector {
 public:
  // Any change is allowed. Keeping the same matrix object keeps the work that was done on it.
  void set_polyhedron(Polyhedron set);
  const Polyhedron& polyhedron() const { return set_; }

  // `feasible`, `infeasible` or no verdict. The answer does not depend on earlier ones.
  Status project(Vector y, const Recipe& recipe, double tol, Monitor& monitor);
  // The answers are x, and the error beside the rounds.
  BatchOutcome project(const Batch& batch, const Recipe& recipe, double tol, Monitor& monitor);

  // During a run, the latest point of the path.
  const Vector& point() const { return x_; }
  // Its relative violation once a run has ended, and infinite before.
  double error() const { return error_; }
  const Vector& certificate() const { return certificate_; }
  std::int64_t rounds() const { return rounds_; }
  const char* stage() const { return stage_; }

 private:
  Status follow(Walk& walk, OwnPath& path, double tol, Monitor& monitor);
  // Gives nothing if it stopped for the work to be dealt again.
  std::optional<Status> follow(Walk& walk, OwnPath& path, Pace& pace, double tol, Monitor& monitor);
  Status sweep_subspaces(const Recipe& recipe, double tol, Monitor& monitor);
  Status hand_over(double tol, Monitor& monitor);
  bool lands(double tol);

  Polyhedron set_;
  Vector x_, certificate_;
  double error_ = kInfinity;
  std::int64_t rounds_ = 0;
  const char* stage_ = "extrapolated";

  Dealing dealt_;
  CommunicatorPtr dealt_on_;
  Engine engine_;
};

}  // namespace fejer
