// Quest, the first phase of Sokolinskaya and Sokolinsky's NSLP: x ← φ(x) until x is in the polyhedron.
#pragma once

#include "parallel/monitor.hpp"
#include "proof/judge.hpp"
#include "pseudo/fejer_map.hpp"

namespace fejer {

// Takes x towards the map's set, at one step of the monitor for each application. Gives `feasible`, the
// monitor's reason, `stalled`, or `infeasible` with a certificate.
Status quest(FejerMap& map, Vector& x, double tol, Monitor& monitor, Vector& certificate);

}  // namespace fejer
