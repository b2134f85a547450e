// A node of the search: for each place, the run of ranks whose values it may still get.
#pragma once

#include "permutations/problem.hpp"

namespace fejer::permutations {

struct Domain {
  std::vector<std::int16_t> low, high;

  static Domain whole(int n);
};

// Narrows domains by the rule that each value is used once. A run never ends among equal values.
class Propagator {
 public:
  explicit Propagator(const Problem& problem);

  int first_equal(int rank) const { return first_equal_[rank]; }
  int last_equal(int rank) const { return last_equal_[rank]; }
  bool is_fixed(const Domain& domain, int place) const {
    return last_equal_[domain.low[place]] >= domain.high[place];
  }

  // False if the domain holds no permutation.
  bool narrow(Domain& domain);

 private:
  bool raise_lows(Domain& domain);
  bool order_twins(Domain& domain) const;
  static void mirror(Domain& domain);

  const Problem& problem_;
  Indices first_equal_, last_equal_;
  Indices head_, next_, past_full_;
  std::vector<char> taken_;
};

}  // namespace fejer::permutations
