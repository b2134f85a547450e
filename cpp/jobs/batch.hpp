// Many points onto one polyhedron.
#pragma once

#include "proof/run.hpp"

namespace fejer {

// Row-major arrays with a row for each point, owned by the caller.
struct Batch {
  int count;
  const double* points;
  double *x, *multipliers, *bound_multipliers, *errors;  // errors: primal, dual, gap
  int* statuses;
};

struct BatchOutcome {
  Vector certificate;  // if any point found the set empty
  const char* stage = "sweep";
};

// The points are dealt to threads. The monitor's step limit holds for each point, and its observer is called
// between rounds of points; until its turn a point has the status `stopped`.
BatchOutcome project_batch(const Polyhedron& set, const Batch& batch, Method method, double tol,
                           Monitor& monitor);

}  // namespace fejer
