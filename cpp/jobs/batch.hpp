// Many points onto one polyhedron.
#pragma once

#include "parallel/batch.hpp"
#include "proof/run.hpp"

namespace fejer {

// The answers of a batch of projections are x, the multipliers, those of the bounds, and the three errors.
void store(const Record& record, const Batch& batch, int k);
Iterate stored_point(const Batch& batch, int k);

// With `warm`, each point starts from what its rows of the answers hold.
BatchOutcome project_batch(const Polyhedron& set, const Batch& batch, bool warm, Method method, double tol,
                           Monitor& monitor);

}  // namespace fejer
