// The feasible permutations found so far of which none dominates another.
#pragma once

#include "permutations/problem.hpp"

namespace fejer::permutations {

class Archive {
 public:
  struct Entry {
    Order order;
    Vector scores;
    bool dominated = false;
  };
  using EntryPtr = std::shared_ptr<Entry>;

  explicit Archive(const Problem& problem) : criteria_(problem.criteria) {}

  // True if these scores gain a step on no criterion over some entry.
  bool covers(const double* scores) const;

  // The new entry, or null if it was covered. Entries that it dominates are marked, and leave.
  EntryPtr add(const Order& order, const Vector& scores);

  // In rising order of the first criterion.
  const std::vector<EntryPtr>& entries() const { return entries_; }

 private:
  int first_past(double reach) const;

  const std::vector<Criterion>& criteria_;
  std::vector<EntryPtr> entries_;
  Vector reaches_;  // score + step, a row for each entry
};

}  // namespace fejer::permutations
