// Many points onto one polyhedron, or each onto its own.
#pragma once

#include "model/hessian.hpp"
#include "parallel/batch.hpp"
#include "proof/run.hpp"

namespace fejer {

// The answers of a batch of projections are x, the multipliers, those of the bounds, and the three errors.
void store(const Record& record, const Batch& batch, int k);
Iterate stored_point(const Batch& batch, int k);

// What each point has of its own, in the caller's row-major arrays. A null one is shared.
struct Stack {
  const double *dense = nullptr, *lower = nullptr, *upper = nullptr, *lo = nullptr, *hi = nullptr;
  std::vector<MatrixPtr> matrices;  // instead of `dense`, or empty
};

// With a stack, `set` gives what is shared, and a fifth table of answers takes the certificates of the empty
// members. The stack and the metric may be null. With `warm`, each point starts from what its rows of the
// answers hold.
BatchOutcome project_batch(const Polyhedron& set, const Stack* stack, const Hessian* metric,
                           const Batch& batch, bool warm, Method method, double tol, Monitor& monitor);

}  // namespace fejer
