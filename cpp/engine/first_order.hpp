// PDHG as the engine runs it: on owned vectors if the matrix is spread, and with its suspicions put to the
// test.
#pragma once

#include "linalg/kkt/kkt.hpp"
#include "stages/stage.hpp"

namespace fejer {

// The work that PDHG may have before the stages that factorise with `kkt`. Mostly none.
double pdhg_allowance(const Problem& problem, const Kkt& kkt);

// Gives a verdict, or `stalled`. It factorises nothing. Sets `called_off` if the judge has. `point` is
// the start, and becomes the optimum.
Status solve_by_pdhg(const Problem& problem, Iterate& point, double most_work, Run& run, bool& called_off);

}  // namespace fejer
