// The closest pair of two small hulls in the plane or in space, after Gilbert, Johnson and Keerthi: Wolfe's
// method on the set of differences q − p, whose lowest point along a direction takes one scan of each cloud.
#pragma once

#include "hulls/pair.hpp"
#include "parallel/status.hpp"

namespace fejer {

struct SmallSlab {
  Status status =
      Status::stalled;  // `optimal` or `intersecting` with a proof; else the general method must run
  int steps = 0;
  Slab slab;
};

// Gives up at once unless both are dense hulls without caps, of few points, in two or three dimensions.
SmallSlab separate_small_hulls(const Bodies& bodies, double tol);

}  // namespace fejer
