#pragma once

#include "linalg/matrix/matrix.hpp"

namespace fejer {

// lower ≤ A x ≤ upper, lo ≤ x ≤ hi
struct Polyhedron {
  MatrixPtr A;
  Vector lower, upper, lo, hi;

  int rows() const { return length(lower); }
  int cols() const { return length(lo); }
};

// The one problem that the engine solves:
//
//     minimise ½ (x − target)ᵀW(x − target) + cost·x + ½ Σ softnessᵢ λᵢ² + constant
//     subject to lower ≤ A x − softness ∘ λ ≤ upper, lo ≤ x ≤ hi
//
// W = diag(weight) + coupling is semidefinite, so a column without weight has no coupling either.
// A row of softness e > 0 may be missed by r at a price of r²/2e, and λ = r/e is then its multiplier.
struct Problem {
  Polyhedron set;
  Vector weight, target, cost;
  Vector softness;
  MatrixPtr coupling;  // symmetric, with zeros on its diagonal; usually null
  double constant = 0;

  // All of the objective's vectors zero.
  explicit Problem(Polyhedron polyhedron = {})
      : set(std::move(polyhedron)), weight(set.cols()), target(weight), cost(weight), softness(set.rows()) {}

  // Column j's part of the objective, and its derivative, both without the coupling.
  double price(int j, double x) const {
    return weight[j] * (x - target[j]) * (x - target[j]) / 2 + cost[j] * x;
  }
  double gradient(int j, double x) const { return weight[j] * (x - target[j]) + cost[j]; }
  // cost + coupling·(x − target): the costs that give the true gradient at x to a problem without coupling.
  // Those are made in `scratch`, unless they are the problem's own.
  const Vector& local_cost(const Vector& x, Vector& scratch) const;
  Vector gradient(const Vector& x) const;
  bool is_linear() const;
  bool has_unit_weights() const;  // W is the identity
  bool has_equalities() const;    // hard ones
};

// A multiplier is positive at an upper limit and negative at a lower one.
struct Iterate {
  Vector x, multipliers;

  bool fits(const Polyhedron& set) const {
    return length(x) == set.cols() && length(multipliers) == set.rows();
  }
};

// Where a column, or the activity of a row, stands in a basic solution. `free` is a nonbasic one that has no
// limits, at zero.
enum class Place : signed char { lower = -1, basic = 0, upper = 1, free = 2 };
// The columns' places and then the rows'. As many are basic as there are rows.
using Basis = std::vector<Place>;

Problem projection_problem(Polyhedron set, Vector y);
Problem linear_problem(Polyhedron set, Vector cost);

// Moves x inside its bounds, and zeroes each multiplier that leans on an infinite limit.
void make_admissible(const Polyhedron& set, Iterate& point);

// `hint` cut or padded to fit the set, and made admissible. What is not finite is forgotten.
Iterate fitted(const Polyhedron& set, Iterate hint);

// The directions in which the set has no end: every finite limit becomes zero.
Polyhedron recession_cone(Polyhedron set);

}  // namespace fejer
