// Eremin's Fejér map, as published. Each finite side of a row and each finite bound is a half-space aⱼ·x ≤
// bⱼ:
//
//     φ(x) = x − Σⱼ αⱼ λⱼ max(aⱼ·x − bⱼ, 0) / ‖aⱼ‖² · aⱼ        Σαⱼ = 1
#pragma once

#include "model/problem.hpp"

namespace fejer {

// Each vector is empty for all ones, or has one entry for all, or one for each row and then each variable.
// The two sides of a row share theirs.
struct Weighting {
  Vector weights;      // α, before it is scaled to sum to 1
  Vector relaxations;  // λ

  void require_fit(const Polyhedron& set) const;
};

// How far a point is from the set.
struct Violation {
  double sum = 0;     // the papers' residual d(x) = Σⱼ max(aⱼ·x − bⱼ, 0)
  double worst = 0;   // the greatest distance to a half-space
  double square = 0;  // the weighted sum of the squared distances, which the map lowers

  // Inside an OwnedScope, takes in what the other ranks have found.
  void complete();
};

class FejerMap {
 public:
  explicit FejerMap(Polyhedron set, Weighting weighting = {});

  const Polyhedron& set() const { return set_; }
  // The data may change between steps. A weighting by row must still fit.
  void replace(Polyhedron set);
  void replace_bounds(const Vector& lo, const Vector& hi);

  // Overwrites x with φ(x), in one pass over the matrix. Returns the violation of x before the step.
  Violation step(Vector& x);
  // ‖φ(x) − x‖ of the last step.
  double step_length() const { return step_length_; }

  Violation violation(const Vector& x);

  // A x for the point that was last given.
  const Vector& activity() const { return activity_; }
  // αλ/‖a‖² of each row and then of each variable; zero for a row of zeros.
  const Vector& gains() const { return gains_; }

 private:
  void set_gains();
  Violation sum_violations(const Vector& x) const;

  Polyhedron set_;
  Weighting weighting_;
  Indices every_row_;
  Vector gains_, activity_, pull_;
  double step_length_ = 0;
};

// Positive above the upper limit and negative below the lower one. Crossed limits both pull.
inline double overshoot(double value, double low, double high) {
  return std::max(value - high, 0.0) - std::max(low - value, 0.0);
}

// The sum of the two sides' violations.
inline double shortfall(double value, double low, double high) {
  return std::max(value - high, 0.0) + std::max(low - value, 0.0);
}

}  // namespace fejer
