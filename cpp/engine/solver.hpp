// One projection or linear program after another, each started from the last answer.
#pragma once

#include "engine/engine.hpp"
#include "model/hessian.hpp"

namespace fejer {

class Solver {
 public:
  // Any change is allowed. Keeping the same matrix object keeps the work that was done on it.
  void set_polyhedron(Polyhedron set);
  const Polyhedron& polyhedron() const { return problem_.set; }

  Status project(Vector y, Method method, double tol, Monitor& monitor);
  Status minimise(Vector cost, Method method, double tol, Monitor& monitor);
  // The least ½ (x − target)ᵀW(x − target) + cost·x.
  Status minimise_quadratic(const Hessian& W, Vector target, Vector cost, Method method, double tol,
                            Monitor& monitor);

  // Replaces the start of the next solve. An empty one makes it cold.
  void start_from(Iterate hint) { record_.point = std::move(hint); }

  void start_from_basis(Basis basis) { engine_.start_from(std::move(basis)); }
  void want_vertex(bool wanted) { engine_.want_vertex(wanted); }

  // During a solve, the best point so far. It always fits the polyhedron of that solve.
  const Record& record() const { return record_; }
  const Engine& engine() const { return engine_; }

 private:
  Status confirm_unbounded(double tol, Monitor& monitor);
  Status solve(Method method, double tol, Monitor& monitor);

  Problem problem_;
  Engine engine_;
  Record record_;
};

// A run that reached a limit may have had a proof in hand all the same.
inline Status settled(Status status, double excess) {
  return !is_verdict(status) && status != Status::stopped && excess <= 1 ? Status::optimal : status;
}

}  // namespace fejer
