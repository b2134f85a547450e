// Chooses among the stages and hands over between them, by counting work and never by the clock.
#pragma once

#include "engine/prepared.hpp"
#include "engine/reweighted.hpp"
#include "linalg/kkt/updated_kkt.hpp"
#include "stages/goldfarb_idnani.hpp"

namespace fejer {

// Keeps the presolve, the scaling and the ordering for as long as the matrix stays the same object.
class Engine {
 public:
  // The judge holds the answer. `start` is only a hint, and may be empty or of another size. The set must
  // have no plain_conflict. `unbounded` means that the judge accepted a ray; a feasible point is still owed.
  Status solve(const Problem& problem, const Iterate& start, Method method, Run run);

  // Whether the optimum of a linear program is to be a vertex.
  void want_vertex(bool wanted) { wants_vertex_ = wanted; }
  // For the next solve alone. Like `start` it is only a hint.
  void start_from(Basis basis) { first_basis_ = std::move(basis); }

  // Of the last solve. It is empty unless that ended on an optimal vertex.
  const Basis& basis() const { return basis_; }
  double work() const { return work_; }  // in entries of a sparse product, for a linear program
  // The stage that ran last.
  const char* stage() const { return stage_; }
  int factorisations() const { return prepared_.factorisations(); }

 private:
  class Attempt;

  Prepared prepared_;
  Reweighted reweighted_;
  GoldfarbIdnani active_set_;
  UpdatedKkt kept_factors_;
  bool needed_factors_ = false;  // in the last solve
  bool wants_vertex_ = false;
  Basis first_basis_, basis_;
  double work_ = 0;
  const char* stage_ = "sweep";
};

}  // namespace fejer
