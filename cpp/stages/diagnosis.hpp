// When a stage fails, these ask whether the problem has an answer at all. Each solves an auxiliary problem
// that always has one, and whose solution is a certificate if there is any.
#pragma once

#include "linalg/kkt/kkt.hpp"
#include "proof/run.hpp"

namespace fejer {

// Softens every row and minimises the misses; the multipliers are then the misses themselves.
bool search_for_farkas(const Problem& problem, Kkt& kkt, Run& run);

// Projects −cost onto the flat cone.
bool search_for_ray(const Problem& problem, Kkt& kkt, Run& run);

}  // namespace fejer
