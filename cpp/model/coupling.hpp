// What becomes of a Hessian's entries off the diagonal when columns are fixed, or when a ray is sought.
#pragma once

#include "model/problem.hpp"

namespace fejer {

// The rows and the columns `kept`, which ascend. Null if no entry is left.
MatrixPtr restricted(const MatrixPtr& coupling, const Indices& kept);

// Adds to the costs and the constant of `reduced`, whose columns are `kept`, what a coupling makes of the
// other columns being held at `offsets` from their targets. The offsets of the kept ones are zero.
void fold_fixed_columns(const Matrix& coupling, const Vector& offsets, const Indices& kept, Problem& reduced);

// The directions in which neither the set has an end nor the objective any curvature.
Polyhedron flat_cone(const Problem& problem);

}  // namespace fejer
