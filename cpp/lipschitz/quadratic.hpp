// Quadratic models of a function near a point: fitting one, and minimising one under others.
#pragma once

#include "parallel/basics.hpp"

namespace fejer::lipschitz {

// q(s) = constant + gradient·s + ½ sᵀ·hessian·s
struct Quadratic {
  explicit Quadratic(int dimensions) : gradient(dimensions), hessian(dimensions * dimensions) {}

  double operator()(const Vector& step) const;

  // Adds weight·‖s‖².
  void bend(double weight);

  double constant = 0;
  Vector gradient, hessian;
};

// A model with q(0) = 0 and q(stepᵢ) ≈ riseᵢ, for the rows of `steps`, none of them zero. Its error is
// expected to be about roughness·‖s‖³, so far points count little. Too few points give the flattest model.
Quadratic fit_quadratic(int dimensions, const Vector& steps, const Vector& rises, double roughness);

// A local minimiser of the objective over lower ≤ s ≤ upper and ‖s‖ ≤ 1 with every limit ≤ 0, from s = 0.
Vector minimise_quadratic(Quadratic objective, std::vector<Quadratic> limits, const Vector& lower,
                          const Vector& upper);

}  // namespace fejer::lipschitz
