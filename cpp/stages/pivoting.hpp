// Runs the vertex stage from cold on a linear problem. It ends on an exact vertex, and does not mind limits
// of wildly different sizes, but it holds the matrix and an inverse dense.
#pragma once

#include "proof/run.hpp"

namespace fejer {

// The expected work, as in Kkt::cost; infinite if the problem is too large or not linear.
double pivoting_cost(const Problem& problem);

// Gives `stalled` unless the judge accepts the outcome.
Status solve_by_pivoting(const Problem& problem, Run& run);

}  // namespace fejer
