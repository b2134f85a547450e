#include "linalg/kernels/vectors.hpp"

#include "linalg/kernels/loops.hpp"

namespace fejer {

void add_scaled(double a, const Vector& x, Vector& y) {
  for_each_range(length(x), length(x), [&](Range part) {
    kernels().axpy(a, x.data() + part.begin, y.data() + part.begin, part.size());
  });
}

void scale(double a, Vector& x) {
  each(length(x), [&, a](int k) { x[k] *= a; });
}

double largest_magnitude(const Vector& x) {
  return largest_of(length(x), [&](int k) { return std::abs(x[k]); });
}

bool all_finite(const Vector& x) {
  return sum_of(length(x), [&](int k) { return 0 * x[k]; }) == 0;
}

Vector picked(const Vector& values, const Indices& places) {
  Vector result(places.size());
  each(length(places), [&](int k) { result[k] = values[places[k]]; });
  return result;
}

Vector scattered(const Vector& values, const Indices& places, Vector whole) {
  for (int k = 0; k < length(places); ++k) whole[places[k]] = values[k];
  return whole;
}

}  // namespace fejer
