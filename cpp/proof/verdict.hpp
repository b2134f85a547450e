// Whether a point proves what it claims. Pure functions of the user's own numbers; fejer.check states the
// same rules in NumPy, and docs/proofs.md in words.
#pragma once

#include "proof/emptiness.hpp"

namespace fejer {

// A sum in a certificate counts as zero below this share of its terms: the proof is then exact for a matrix
// whose entries differ by no more. fejer.check allows twice as much.
inline constexpr double kCancellation = 5e-13;

struct Tolerance {
  Tolerance(double value) : tol(value) {}

  double tol;
  // A violation counts in the gap, so that it cannot buy a better objective, unless the set has no point
  // without one.
  bool excuses_violations = false;
};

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
  Vector given_multipliers{};  // of the rows, if those of the slack ones were dropped
  double gap = 0;              // no feasible point has an objective lower than that of x by more than this
  double noise = 0;            // the part of that which may be the rounding of the rows
  // Some row holds only by grace of its large terms. Far enough out, an empty set has such points too.
  bool leans_on_size = false;
};

// A convex objective at one point, which is its optimum if it is that of the gradient as a cost.
struct Slope {
  const Vector &gradient, &terms;  // the terms of each entry of the gradient; their signs are ignored
  const Vector& own_costs;         // of the columns in which the objective is straight, and zero elsewhere
  double unit;                     // the floor under the tolerances: 1, or less for a small objective
  double value, magnitude;         // the objective, and the size of its terms
};

// The largest violation of a row, over its row_unit. Infinite if a bound is broken.
double primal_error(const Polyhedron& set, const Vector& x);

// These take an admissible point, and zero the multipliers of its slack rows.
Evidence weigh_projection(const Polyhedron& set, const Vector& y, Iterate& point, Tolerance tolerance);
Evidence weigh_program(const Polyhedron& set, const Vector& cost, Iterate& point, Tolerance tolerance);
Evidence weigh_slope(const Polyhedron& set, const Slope& slope, Iterate& point, Tolerance tolerance);
// For a face of a slab: a program whose costs were computed, so that the smallest of them are noise.
Evidence weigh_face(const Polyhedron& set, const Vector& cost, Iterate& point, Tolerance tolerance);
// The same by weak duality alone. Slack limits keep their multipliers and pay for them in the gap, so that
// even a rough point gives a true bound. `is_tight` tells whether there were none.
Evidence bound_face(const Polyhedron& set, const Vector& cost, const Iterate& point, Tolerance tolerance,
                    bool& is_tight);

bool proves_unbounded(const Polyhedron& set, const Vector& cost, const Vector& ray);

}  // namespace fejer
