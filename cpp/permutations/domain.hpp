// A node of the search: for each place, the run of ranks whose values it may still get.
#pragma once

#include <array>

#include "permutations/problem.hpp"

namespace fejer::permutations {

struct Domain {
  std::vector<std::int16_t> low, high;

  static Domain whole(int n);
};

// Narrows domains by the rule that each value is used once, and by the order among the places.
// A run never ends among equal values.
class Propagator {
 public:
  explicit Propagator(const Problem& problem);

  int first_equal(int rank) const { return first_equal_[rank]; }
  int last_equal(int rank) const { return last_equal_[rank]; }
  bool is_fixed(const Domain& domain, int place) const {
    return last_equal_[domain.low[place]] >= domain.high[place];
  }

  // The places that are to lie below this one, or for side 1 above it.
  const Order& earlier(int side, int place) const { return earlier_[side][place]; }

  // False if the domain holds no permutation.
  bool narrow(Domain& domain);

 private:
  bool raise_lows(Domain& domain);
  bool follow_order(Domain& domain, int side, bool& changed);
  static void mirror(Domain& domain);

  const Problem& problem_;
  Indices first_equal_, last_equal_;
  // Each is held as it is, and for the mirrored domain.
  std::array<std::vector<Order>, 2> earlier_;  // by place
  std::array<Order, 2> followers_;             // the places that have earlier ones, each after them
  Indices head_, next_, past_full_, starts_;
  std::vector<char> taken_;
};

}  // namespace fejer::permutations
