// Whether a point proves what it claims. Pure functions of the user's own numbers; fejer.check states the
// same rules in NumPy, and docs/proofs.md in words.
#pragma once

#include <optional>

#include "model/problem.hpp"

namespace fejer {

// Relative errors, each to be compared with the tolerance.
struct Errors {
  double primal = kInfinity, dual = kInfinity, gap = kInfinity;

  // As a multiple of what a proof may have. Half of the tolerance is left for the rounding of whoever
  // checks the proof.
  double excess(double tol) const {
    const double sum = primal + dual + gap;
    return sum == sum ? 2 * std::max({primal, dual, gap}) / tol : kInfinity;
  }
};

struct Evidence {
  Errors errors;
  Vector bound_multipliers;
  double gap = 0;  // no feasible point has an objective lower than that of x by more than this
};

// The largest violation of a row, over max(‖aᵢ‖, Σ|aᵢⱼxⱼ|). Infinite if a bound is broken.
double primal_error(const Polyhedron& set, const Vector& x);

// These take an admissible point.
Evidence weigh_projection(const Polyhedron& set, const Vector& y, const Iterate& point, double tol);
Evidence weigh_program(const Polyhedron& set, const Vector& cost, const Iterate& point, double tol);

// A rounding error of a few units in the last place of a sum whose terms have this size.
inline double rounding(double magnitude) { return 16 * kEpsilon * magnitude; }

// True if x keeps some row only because its own size widens the tolerance. Far enough out, that would
// excuse a point of an empty set.
bool leans_on_its_size(const Polyhedron& set, const Vector& x, double tol);

bool proves_empty(const Polyhedron& set, const Vector& multipliers);
bool proves_unbounded(const Polyhedron& set, const Vector& cost, const Vector& ray);

// A certificate for crossed limits, or for a row of zeros that cannot hold. The engine assumes neither.
std::optional<Vector> plain_conflict(const Polyhedron& set);

}  // namespace fejer
