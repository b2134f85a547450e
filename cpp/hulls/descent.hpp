// Dual coordinate descent with shrinking, for the nearest points of two hulls of sparse points. A step moves
// one weight and touches only that point's entries. Each side's weights must sum to 1, which the method of
// multipliers enforces, so the function that is lowered is
//
//     ½‖r‖² − Σₛ levelₛ·surplusₛ + ½ penalty·Σₛ surplusₛ²,    r = x − y,    surplusₛ = Σ wᵢ − 1 on side s.
//
// It is quick where points are nearly orthogonal, as texts are, and gives up where it is not.
#pragma once

#include <array>

#include "hulls/cloud.hpp"
#include "parallel/monitor.hpp"

namespace fejer {

struct Descended {
  // `optimal` if distance and width agree to `tol` of the distance, on all the points.
  // `intersecting` if the distance is below `least_distance`, which proves no more than that.
  Status status;
  std::array<Vector, 2> weights;  // within their caps, and summing to 1 on each side
  Vector normal;                  // from the first hull to the second
  double distance;
};

// Both hulls must hold a SparseMatrix. The start is any weights, one for each point, and a normal along which
// to complete them.
Descended descend(const std::array<Hull, 2>& hulls, std::array<Vector, 2> weights, const Vector& normal,
                  double tol, double least_distance, Monitor& monitor);

}  // namespace fejer
