// For a set that is barely empty, the tolerance at which it would be solved.
#pragma once

#include "model/problem.hpp"
#include "parallel/monitor.hpp"

namespace fejer {

struct Emptiness {
  double depth;              // the most that any certificate on the way has shown
  double accepting_tol = 0;  // a power of ten; zero if the set is plainly empty, or none was found
};

// One certificate need not be the deepest, so each guess is put to the test by a solve. Those solves keep to
// the monitor's deadline, but are not its steps. Unless it `may_solve`, there is only the depth.
Emptiness measure_emptiness(const Polyhedron& set, const Vector& certificate, bool may_solve,
                            Monitor& monitor);

}  // namespace fejer
