// The exact line search on a dual that is concave and piecewise quadratic.
#pragma once

#include "linalg/kernels/loops.hpp"

namespace fejer {

// A value that moves with the step, and adds to the curvature while it is between its limits.
struct Motion {
  double value, speed, low, high, curvature;
};

class LineSearch {
 public:
  // Starts from this slope and curvature. Up to `values` may be added, and no step is to exceed `longest`.
  void begin(double slope, double curvature, int values, double longest);

  // Adds the Motion that motion_of(k) returns, for each k below `count`.
  template <class Body>
  void add(int count, Body motion_of) {
    double block[3][kBlock];
    double *const enters = block[0], *const leaves = block[1], *const curvatures = block[2];
    for (int first = 0; first < count; first += kBlock) {
      const int size = std::min(kBlock, count - first);
      curvature_ += own_totals_of(size, [=](int k) {
        const auto [value, speed, low, high, curvature] = motion_of(first + k);
        const double inverse = 1 / speed, to_low = (low - value) * inverse,
                     to_high = (high - value) * inverse;
        const double from = to_low < to_high ? to_low : to_high, to = to_low < to_high ? to_high : to_low;
        const double start = from > 0 ? from : 0, stay = speed != 0 ? to - start : 0;  // between the limits
        // Sums, since GCC turns a choice among stored values into branches. A NaN is no kink either.
        const double never = stay > 0 ? 0 : kInfinity, entry = start + never;
        enters[k] = entry + (entry > 0 ? 0 : kInfinity);
        leaves[k] = to + never;
        curvatures[k] = curvature;
        return Terms<1>{entry > 0 ? 0 : curvature};
      })[0];
      keep_kinks(size, enters, curvatures, 1);
      keep_kinks(size, leaves, curvatures, -1);
    }
  }

  // The step at which the slope falls to zero, in a time that is linear in the number of values.
  double root();

 private:
  static constexpr int kBlock = 512;

  void keep_kinks(int count, const double* places, const double* curvatures, double sign);

  double slope_ = 0, curvature_ = 0, longest_ = 0;
  // The kinks: the steps at which the curvature changes, and by how much.
  LongArray<double> places_{nullptr, free_long}, changes_{nullptr, free_long};
  std::ptrdiff_t count_ = 0, room_ = 0;
};

}  // namespace fejer
