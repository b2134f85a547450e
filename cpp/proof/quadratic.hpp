// Whether a point proves itself the optimum of a quadratic objective. Since that is convex, it does if it is
// the optimum of the linear program whose costs are the gradient there.
#pragma once

#include "proof/verdict.hpp"

namespace fejer {

// For a problem without soft rows, and an admissible point.
Evidence weigh_quadratic(const Problem& problem, Iterate& point, Tolerance tolerance);

// True if x is so far out that the rounding of a coupled gradient could hide a good part of the costs. The
// program may then be unbounded, however optimal the point looks.
bool drowns_its_costs(const Problem& problem, const Vector& x, double tol);

}  // namespace fejer
