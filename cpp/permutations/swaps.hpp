// A permutation, and what swaps of nearby values do to its scores and rows. The sums are updated, not
// recomputed, so they only propose: Problem::score and Problem::meets decide.
#pragma once

#include "permutations/archive.hpp"
#include "permutations/domain.hpp"

namespace fejer::permutations {

// How many distinct values apart the two of a swap may be. One gives the edges of the permutohedron; a few
// more step over neighbours that a row forbids.
inline constexpr int kDescentReach = 2, kFrontReach = 4;

class Swaps {
 public:
  explicit Swaps(const Problem& problem) : problem_(problem), ranks_(problem) {}

  void reset(const Order& order, const Scenario& scenario);
  const Order& order() const { return order_; }

  // Makes the swap that most reduces the shortfall from the rows and the corner. False if none reduces it.
  bool descend(const double* corner);
  // The sum of what each row and criterion lacks, as shares of their ranges.
  double shortfall(const double* corner) const;

  // Visits the neighbours that seem to meet the rows and that the archive does not cover.
  void for_each_promising(const Archive& archive, FunctionRef<void(const Order&)> visit);

 private:
  template <class Visit>
  void for_each_pair(int reach, Visit&& visit) const;
  double change(const Form& form, int low, int high) const;
  double score_after(int k, int low, int high) const;
  void swap(int low, int high);

  const Problem& problem_;
  const Propagator ranks_;
  const Scenario* scenario_ = nullptr;
  Order order_;
  Vector x_, scores_, slacks_, trial_;
  std::vector<Vector> products_;  // Qx for each criterion that has a covariance
};

}  // namespace fejer::permutations
