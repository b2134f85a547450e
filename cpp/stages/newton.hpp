// The generalised Newton method of Golikov, Evtushenko and Mangasarian, for two-sided rows and bounds.
//
// Each row's value s, and each column without weight, is tied by a proximal term to where it last was. The
// dual of that problem is a concave piecewise quadratic, with x(λ) and s(λ) given by clipping. Newton steps
// with the matrix δI + A D Aᵀ and an exact line search reach its top; then the ties move up and loosen.
// A row takes part only from the time when it is violated until it is found slack.
#pragma once

#include "linalg/kkt/kkt.hpp"
#include "stages/stage.hpp"

namespace fejer {

std::unique_ptr<Stage> make_newton(const Problem& problem, Kkt& kkt, Iterate start, int most_steps);

}  // namespace fejer
