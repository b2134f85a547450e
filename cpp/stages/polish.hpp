// Full Newton steps from a guess of the active limits. A right guess gives the exact optimum at once, with
// multipliers that are exactly zero elsewhere; a nearly right one is corrected.
#pragma once

#include "linalg/kkt/kkt.hpp"
#include "proof/run.hpp"

namespace fejer {

// For each column and then each row: +1 at its upper limit, −1 at its lower one, 0 if free.
using Sides = std::vector<signed char>;

// The columns that lie on a bound, and the rows that have a multiplier or are violated.
Sides guess_sides(const Problem& problem, const Iterate& point);

// Tries up to `attempts` guesses, at one factorisation each, and gives up early if they get worse.
Ending finish(const Problem& problem, Kkt& kkt, Sides sides, Iterate point, int attempts, Run& run);

// The ratio of the size of multipliers to that of points: the unit of an entry of H, and of one of 1/E.
double balance(const Problem& problem, const Iterate& point);

}  // namespace fejer
