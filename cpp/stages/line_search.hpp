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
    double enters[kBlock], leaves[kBlock], curvatures[kBlock];
    for (int first = 0; first < count; first += kBlock) {
      const int size = std::min(kBlock, count - first);
      curvature_ += own_totals_of(size, [&, first, motion_of](int k) {
        const Motion motion = motion_of(first + k);
        const double inverse = 1 / motion.speed, to_low = (motion.low - motion.value) * inverse,
                     to_high = (motion.high - motion.value) * inverse;
        const double from = std::min(to_low, to_high), to = std::max(to_low, to_high);
        const bool counts = (motion.speed != 0) & (from < to) & (to > 0);
        enters[k] = (counts & (from > 0)) ? from : kInfinity;
        leaves[k] = counts ? to : kInfinity;
        curvatures[k] = motion.curvature;
        return Terms<1>{(counts & (from <= 0)) ? motion.curvature : 0};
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
