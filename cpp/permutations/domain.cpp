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
}

bool Propagator::narrow(Domain& domain) {
  order_twins(domain);
  do {
    for (int side = 0; side < 2; ++side) {
      if (!raise_lows(domain)) return false;
      mirror(domain);
    }
  } while (order_twins(domain));
  return true;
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

// Twins may trade values freely, so the earlier one is given no more than the later. True if a run changed.
bool Propagator::order_twins(Domain& domain) const {
  bool changed = false;
  const int n = problem_.size();
  for (int place = 0; place < n; ++place) {
    const int twin = problem_.twin[place];
    if (twin >= 0 && domain.low[place] < domain.low[twin])
      domain.low[place] = domain.low[twin], changed = true;
  }
  for (int place = n - 1; place >= 0; --place) {
    const int twin = problem_.twin[place];
    if (twin >= 0 && domain.high[twin] > domain.high[place])
      domain.high[twin] = domain.high[place], changed = true;
  }
  return changed;
}

void Propagator::mirror(Domain& domain) {
  const int last = length(domain.low) - 1;
  std::swap(domain.low, domain.high);
  for (auto& rank : domain.low) rank = static_cast<std::int16_t>(last - rank);
  for (auto& rank : domain.high) rank = static_cast<std::int16_t>(last - rank);
}

}  // namespace fejer::permutations
