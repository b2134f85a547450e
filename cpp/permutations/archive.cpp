#include "permutations/archive.hpp"

#include <functional>

namespace fejer::permutations {

// The first entry whose reach on the first criterion is above this.
int Archive::first_past(double reach) const {
  int begin = 0;
  for (int end = length(entries_); begin < end;) {
    const int middle = (begin + end) / 2;
    if (reaches_[middle * criteria_.size()] > reach)
      end = middle;
    else
      begin = middle + 1;
  }
  return begin;
}

bool Archive::covers(const double* scores) const {
  const int count = length(criteria_);
  for (int at = first_past(scores[0]); at < length(entries_); ++at) {
    const double* reach = &reaches_[std::size_t(at) * count];
    bool covered = true;
    for (int k = 1; k < count; ++k) covered &= scores[k] < reach[k];
    if (covered || count == 2) return covered;  // with two criteria, the second only falls from here
  }
  return false;
}

Archive::EntryPtr Archive::add(const Order& order, const Vector& scores) {
  const std::size_t count = criteria_.size();
  // With one criterion a dive prunes against its own best, so no gain, however small, may be refused.
  if (count == 1 && !entries_.empty() ? scores <= entries_[0]->scores : covers(scores.data())) return nullptr;
  Vector reach(count), tied(count);
  for (std::size_t k = 0; k < count; ++k) {
    reach[k] = scores[k] + criteria_[k].step;
    tied[k] = reach[k] + criteria_[k].noise;
  }
  const auto is_dominated = [&](int at) {
    return std::equal(tied.begin(), tied.end(), &reaches_[at * count], std::greater_equal<>());
  };
  const int end = first_past(tied[0]);
  int kept = count == 2 ? end : 0;
  if (count == 2)
    while (kept > 0 && is_dominated(kept - 1)) --kept;
  for (int at = kept; at < end; ++at) {
    if (is_dominated(at)) {
      entries_[at]->dominated = true;
    } else if (kept++ < at) {
      entries_[kept - 1] = std::move(entries_[at]);
      std::copy_n(&reaches_[at * count], count, &reaches_[(kept - 1) * count]);
    }
  }
  entries_.erase(entries_.begin() + kept, entries_.begin() + end);
  reaches_.erase(reaches_.begin() + kept * count, reaches_.begin() + end * count);

  const int at = first_past(reach[0]);
  reaches_.insert(reaches_.begin() + at * count, reach.begin(), reach.end());
  return *entries_.insert(entries_.begin() + at, std::make_shared<Entry>(Entry{order, scores}));
}

}  // namespace fejer::permutations
