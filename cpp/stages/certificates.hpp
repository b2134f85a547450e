// Turns a rough certificate into one whose sums cancel to rounding, by the least relative change of its
// entries, and offers it to the judge. Entries that were only noise go to zero on the way.
#pragma once

#include "linalg/kkt/kkt.hpp"
#include "proof/run.hpp"

namespace fejer {

bool prove_empty(const Problem& problem, Kkt& kkt, Vector multipliers, Judge& judge);
bool prove_unbounded(const Problem& problem, Kkt& kkt, Vector ray, Judge& judge);

// The system of the problem's flat cone, or null if that has no rows beyond the problem's own.
std::unique_ptr<Kkt> kkt_of_cone(const Problem& problem, Polyhedron& cone);

}  // namespace fejer
