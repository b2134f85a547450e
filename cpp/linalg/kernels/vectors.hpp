#pragma once

#include <cmath>

#include "linalg/kernels/kernels.hpp"
#include "parallel/basics.hpp"
#include "parallel/owned_scope.hpp"

namespace fejer {

inline double dot(const Vector& x, const Vector& y) {
  return sum_over_owners(kernels().dot(x.data(), y.data(), length(x)));
}

inline double norm(const Vector& x) { return std::sqrt(dot(x, x)); }

// y += a·x
void add_scaled(double a, const Vector& x, Vector& y);

void scale(double a, Vector& x);

double largest_magnitude(const Vector& x);

bool all_finite(const Vector& x);

// values[places], and `whole` with whole[places] = values.
Vector picked(const Vector& values, const Indices& places);
Vector scattered(const Vector& values, const Indices& places, Vector whole);

inline Vector difference(const Vector& x, const Vector& y) {
  Vector result = x;
  add_scaled(-1, y, result);
  return result;
}

inline Vector joined(Vector first, const Vector& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

inline Vector slice(const Vector& x, int begin, int count) {
  return Vector(x.begin() + begin, x.begin() + begin + count);
}

inline Indices first_indices(int count) {
  Indices indices(count);
  for (int i = 0; i < count; ++i) indices[i] = i;
  return indices;
}

}  // namespace fejer
