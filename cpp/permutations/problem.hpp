// A choice of permutation, in the user's own numbers. All criteria are maximised.
#pragma once

#include <cstdint>

#include "parallel/basics.hpp"

namespace fejer::permutations {

// A permutation, as the places in rising order of the value that they get: x[order[r]] = values[r].
using Order = std::vector<std::int16_t>;

// Σⱼ aⱼxⱼ, where aⱼ may depend on the sign of xⱼ, as it does at the worst or best end of an interval.
struct Form {
  Vector if_positive, if_negative;
  double noise = 0;  // well above the rounding of any way to compute it
  double scale = 1;  // positive, and at least the range over all permutations

  double term(int place, double value) const {
    return value * (value > 0 ? if_positive : if_negative)[place];
  }
};

// The form, less xᵀQx if there is a covariance Q.
struct Criterion : Form {
  Vector covariance;
  double curvature = 0;  // eᵀQe ≥ curvature·‖e‖² whenever Σe = 0
  double least = 0;      // no permutation scores less
  double step = 0;       // the least gain that counts; well above the noise

  double ceiling() const { return least + scale; }  // no permutation scores more
};

// The form must reach the limit.
struct Requirement : Form {
  double limit = 0;
};

using Scenario = std::vector<Requirement>;

struct Problem {
  Vector values;  // rising
  std::vector<Criterion> criteria;
  std::vector<Scenario> scenarios;  // a permutation must meet all the requirements of one of them
  // For each place, all those that are to get a lower rank: by a row that says so, or because nothing is
  // gained the other way round. It is a strict partial order.
  std::vector<Order> below;
  bool has_precedences = false;  // if not, the linear programs keep that order of their own accord

  int size() const { return length(values); }
  void arrange(const Order& order, Vector& x) const;
  // These two decide what is true of a permutation, and give the same bits on every thread and rank.
  void score(const Vector& x, Vector& scores) const;
  bool meets(const Scenario& scenario, const Vector& x) const;
};

}  // namespace fejer::permutations
