#include "permutations/domain.hpp"

namespace fejer::permutations {

Domain Domain::whole(int n) { return {Order(n, 0), Order(n, static_cast<std::int16_t>(n - 1))}; }

Propagator::Propagator(const Problem& problem) : problem_(problem) {
  const Vector& values = problem.values;
  for (double value : values) {
    const auto [first, past] = std::equal_range(values.begin(), values.end(), value);
    first_equal_.push_back(static_cast<int>(first - values.begin()));
    last_equal_.push_back(static_cast<int>(past - values.begin()) - 1);
  }
  const int n = problem.size();
  earlier_ = {problem.below, std::vector<Order>(n)};
  for (std::int16_t place = 0; place < n; ++place)
    for (int other : problem.below[place]) earlier_[1][other].push_back(place);
  for (int side = 0; side < 2; ++side) {
    const std::vector<Order>& earlier = earlier_[side];
    for (std::int16_t place = 0; place < n; ++place)
      if (!earlier[place].empty()) followers_[side].push_back(place);
    std::stable_sort(followers_[side].begin(), followers_[side].end(),
                     [&](int a, int b) { return earlier[a].size() < earlier[b].size(); });
  }
}

bool Propagator::narrow(Domain& domain) {
  for (int round = 0;; ++round) {
    bool changed = false;
    for (int side = 0; side < 2; ++side, mirror(domain))
      if (!follow_order(domain, side, changed)) return false;
    if (round > 0 && !changed) return true;
    for (int side = 0; side < 2; ++side, mirror(domain))
      if (!raise_lows(domain)) return false;
  }
}

// Places take the first free rank of their runs, the earliest end first. When that fills a place's last rank,
// the taken ranks up to it are a Hall interval: they are needed by places that have no other, so later places
// begin past them.
bool Propagator::raise_lows(Domain& domain) {
  const int n = problem_.size();
  head_.assign(n, -1), next_.resize(n), taken_.assign(n + 1, false), past_full_.assign(n, 0);
  for (int place = 0; place < n; ++place) next_[place] = std::exchange(head_[domain.high[place]], place);
  int full_below = 0;  // all ranks below this are in Hall intervals
  for (int high = 0; high < n; ++high) {
    for (int place = head_[high]; place >= 0; place = next_[place]) {
      int rank = std::max<int>({domain.low[place], past_full_[domain.low[place]], full_below});
      domain.low[place] = static_cast<std::int16_t>(rank);
      while (taken_[rank]) ++rank;
      if (rank > high) return false;
      taken_[rank] = true;
    }
    int rank = high;
    for (; rank >= full_below && taken_[rank]; --rank) past_full_[rank] = high + 1;
    if (rank < full_below) full_below = high + 1;
  }
  return true;
}

// If k of the earlier places begin at rank r or above, a place begins at r + k or above.
bool Propagator::follow_order(Domain& domain, int side, bool& changed) {
  const int n = problem_.size();
  for (int place : followers_[side]) {
    starts_.clear();
    for (int other : earlier_[side][place]) starts_.push_back(domain.low[other]);
    if (*std::max_element(starts_.begin(), starts_.end()) + length(starts_) <= domain.low[place]) continue;
    std::sort(starts_.begin(), starts_.end());
    int low = 0;
    for (int start : starts_) low = std::max(low, start) + 1;
    if (low > domain.high[place]) return false;
    low = side == 0 ? first_equal_[low] : n - 1 - last_equal_[n - 1 - low];
    if (low > domain.low[place]) domain.low[place] = static_cast<std::int16_t>(low), changed = true;
  }
  return true;
}

void Propagator::mirror(Domain& domain) {
  const int last = length(domain.low) - 1;
  std::swap(domain.low, domain.high);
  for (auto& rank : domain.low) rank = static_cast<std::int16_t>(last - rank);
  for (auto& rank : domain.high) rank = static_cast<std::int16_t>(last - rank);
}

}  // namespace fejer::permutations
