// By how much a row may miss its limits. fejer.check states the same rules in NumPy, and docs/proofs.md in
// words.
#pragma once

#include "model/problem.hpp"

namespace fejer {

// Of the tolerance: the share of a sum's terms that is put down to rounding.
inline constexpr double kTermShare = 1e-5;

// A row's allowance is the tolerance times this. `terms` is Σ|aᵢⱼxⱼ|.
inline double row_unit(double norm, double terms) {
  return (((norm > 0) & (norm < 1)) ? norm : 1) + kTermShare * terms;
}

// A rounding error of a few units in the last place of a sum whose terms have this size.
inline double rounding(double magnitude) { return 16 * kEpsilon * magnitude; }

// The point within the bounds that is nearest to the origin. No other has a smaller coordinate.
inline Vector least_point(const Polyhedron& set) {
  Vector x(set.cols());
  for (int j = 0; j < set.cols(); ++j) x[j] = clip(0, set.lo[j], set.hi[j]);
  return x;
}

}  // namespace fejer
