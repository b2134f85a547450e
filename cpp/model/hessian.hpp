// The matrix of a quadratic objective or of a metric, and the tests that it must pass.
#pragma once

#include "linalg/matrix/local_matrix.hpp"

namespace fejer {

// diag(diagonal) + coupling
struct Hessian {
  Vector diagonal;
  LocalMatrixPtr coupling;  // symmetric, with zeros on its diagonal; null if it would be all zero

  double square(const Vector& x) const;  // xᵀWx
};

struct SplitMatrix {
  Hessian hessian;
  bool is_exact = true;       // no rounding had to be cleaned away
  int row = -1, column = -1;  // an entry that is too far from its mirror image, if there is one
};

// The symmetric part of sign·Q. Mirror images may differ by `asymmetry` times the root of their diagonal
// entries' product. A diagonal entry that only rounding has made negative becomes zero.
SplitMatrix split_matrix(const LocalMatrix& Q, double sign, double asymmetry);

// A direction of negative curvature, or nothing if the matrix is semidefinite up to rounding.
Vector negative_direction(const Hessian& hessian);

}  // namespace fejer
