// Whether a certificate proves that a set is empty, and by how much.
#pragma once

#include <optional>

#include "proof/allowance.hpp"

namespace fejer {

// A set is called empty only if it stays so when each limit moves outward by this part of its allowance. A
// point may miss by half of that allowance, so few sets could get either verdict.
inline constexpr double kSurvivedPart = 0.45;

// The multipliers show that some row misses its limit by this much: in the user's units, or as a distance if
// that is less. It is not positive if they show nothing beyond rounding, and infinite for crossed bounds.
double emptiness(const Polyhedron& set, const Vector& multipliers);

inline bool proves_empty(const Polyhedron& set, const Vector& multipliers, double tol) {
  return emptiness(set, multipliers) > kSurvivedPart * tol;
}

// The same measure for a row that fails by itself: its limits are crossed, or it is a row of zeros.
double own_emptiness(const Polyhedron& set, int row);

// A certificate for crossed bounds, or for a row that fails by itself and by more than `tol` excuses.
std::optional<Vector> plain_conflict(const Polyhedron& set, double tol);

}  // namespace fejer
