#include <cstdint>
#include <cstring>

#include "model/presolve/rules.hpp"

namespace fejer::presolve {
namespace {

constexpr double kProportional = 4 * kEpsilon;

bool are_equal(double a, double b) { return std::abs(a - b) <= kProportional * std::abs(a); }

std::uint64_t scrambled(std::uint64_t key) {
  key = (key + 1) * 0x9e3779b97f4a7c15;
  return (key ^ (key >> 29)) * 0xbf58476d1ce4e5b9;
}

// The same for lines that are multiples of each other, in whatever order their entries come.
class Fingerprint {
 public:
  void add(int index, double value) {
    const std::uint64_t hash = scrambled(index);
    pattern_ += hash;
    weighted_ += std::abs(value) * static_cast<int>(hash >> 40), plain_ += std::abs(value);
  }

  std::uint64_t key() const {
    const float mean = static_cast<float>(weighted_ / plain_);  // rounds the noise away
    std::uint32_t bits;
    std::memcpy(&bits, &mean, sizeof bits);
    return scrambled(pattern_ + bits);
  }

  bool empty() const { return plain_ == 0; }

 private:
  std::uint64_t pattern_ = 0;
  double weighted_ = 0, plain_ = 0;
};

// Finds rows, or columns, that are multiples of each other.
template <int Entry::* Line, int Entry::* Across>
class Duplicates {
 public:
  explicit Duplicates(Workspace& work)
      : work_(work),
        values_(kOfRows ? work.cols() : work.rows()),
        prints_(kOfRows ? work.rows() : work.cols()) {
    for (const Entry& entry : work.entries()) {
      if (entry.value != 0) prints_[entry.*Line].add(entry.*Across, entry.value);
    }
  }

  // Calls merge(earlier, later, ratio) for lines that `counts` admits, where later = ratio · earlier. It
  // returns the one with which further lines are to be compared.
  template <class Counts, class Merge>
  void for_each_pair(Counts counts, Merge merge) {
    int bits = 1;
    while ((std::size_t{1} << bits) < 2 * prints_.size()) ++bits;
    Array<Slot> slots(std::size_t{1} << bits);
    for (int line = 0; line < length(prints_); ++line) {
      if (prints_[line].empty() || !counts(line)) continue;
      const std::uint64_t key = prints_[line].key();
      const auto tag = static_cast<std::uint32_t>(key >> 8);
      std::size_t at = key >> (64 - bits);
      for (int tries = 0;; at = (at + 1) & (slots.size() - 1)) {
        Slot& slot = slots[at];
        if (slot.line >= 0 && slot.tag != tag) continue;
        const double ratio = slot.line < 0 ? 0 : ratio_of(line, slot.line);
        if (slot.line >= 0 && ratio == 0 && ++tries < kMostTries) continue;
        slot = {tag, ratio == 0 ? line : merge(slot.line, line, ratio)};
        break;
      }
    }
  }

 private:
  static constexpr bool kOfRows = Line == &Entry::row;
  static constexpr int kMostTries = 4;  // lines that differ only in their signs share a key

  struct Slot {
    std::uint32_t tag = 0;
    int line = -1;
  };

  auto entries(int line) {
    if constexpr (kOfRows) {
      return work_.in_row(line);
    } else {
      return work_.in_column(line);
    }
  }

  // Zero unless `line` is a multiple of `base`.
  double ratio_of(int line, int base) {
    int unmatched = 0;
    for (const Entry& entry : entries(base)) values_[entry.*Across] = entry.value, ++unmatched;
    double ratio = 0;
    bool matches = true;
    for (const Entry& entry : entries(line)) {
      if (ratio == 0) ratio = entry.value / values_[entry.*Across];
      matches = are_equal(entry.value, ratio * values_[entry.*Across]);
      if (!matches) break;
      --unmatched;
    }
    for (const Entry& entry : entries(base)) values_[entry.*Across] = 0;
    return matches && unmatched == 0 && std::isnormal(ratio) ? ratio : 0;
  }

  Workspace& work_;
  Vector values_;
  Array<Fingerprint> prints_;
};

void merge_rows(Workspace& work, int kept, int dropped, double ratio) {
  const Row &row = work.row(kept), &other = work.row(dropped);
  Interval limits = Interval{other.limit(-1), other.limit(1)}.over(ratio);
  for (const int side : {1, -1}) {
    double& opposite = side > 0 ? limits.lo : limits.hi;
    const double excess = side * (opposite - row.limit(side));
    if (std::isinf(excess)) continue;
    const Resolution resolution(row, std::abs(opposite) + other.folded / std::abs(ratio));
    if (excess > resolution.broken) {
      work.suspect({{kept, double(side)}, {dropped, -side / ratio}}, excess / resolution.broken);
    }
    // Two inequalities that meet are an equation, and would leave a sliver without an interior.
    const double touching = resolution.touching * std::min(1.0, 1 / std::abs(ratio));
    if (excess < 0 && excess >= -touching) opposite = clip(row.limit(side), limits.lo, limits.hi);
  }
  work.merge_rows(kept, dropped, ratio, limits);
}

// A merged column without bounds may be nonbasic at zero, and then both of its parts must rest there.
bool may_merge(const Column& kept, const Column& dropped, double ratio) {
  const Interval own = kept.bounds, added = dropped.bounds.times(ratio);
  if (std::isfinite(own.lo + added.lo) || std::isfinite(own.hi + added.hi))
    return own.lo + added.lo < own.hi + added.hi;
  return own.at(own.resting_place()) + ratio * dropped.bounds.at(dropped.bounds.resting_place()) == 0;
}

// Column `victim` is `ratio` times column `heir`, and each unit of it costs `extra` more. It goes to the
// bound that saves that cost, if the heir can take over without end.
bool hand_over(Workspace& work, int victim, int heir, double ratio, double extra) {
  const int side = -sign_of(extra), heir_side = -side * sign_of(ratio);
  const double value = work.column(victim).bounds.end(side);
  const Interval bounds = work.column(heir).bounds;
  if (std::isinf(value)) return false;
  if (std::isfinite(bounds.end(heir_side))) {
    // The heir keeps one bound, so that it cannot be nonbasic away from both.
    if (std::isinf(bounds.end(-heir_side)) || !is_implied(work, heir, heir_side)) return false;
    work.free_bound(heir, heir_side);
  }
  work.fix_column(victim, value, Place(side));
  return true;
}

// Returns the one that is left, or the first if both are.
int merge_columns(Workspace& work, int first, int second, double ratio) {
  const Column &one = work.column(first), &other = work.column(second);
  if (are_equal(other.price.cost, ratio * one.price.cost)) {
    if (may_merge(one, other, ratio)) work.merge_columns(first, second, ratio);
    return first;
  }
  const double extra = other.price.cost - ratio * one.price.cost;
  if (hand_over(work, second, first, ratio, extra)) return first;
  return hand_over(work, first, second, 1 / ratio, -extra / ratio) ? second : first;
}

}  // namespace

void merge_duplicate_rows(Workspace& work) {
  Duplicates<&Entry::row, &Entry::column>(work).for_each_pair([&](int i) { return work.row(i).hard; },
                                                              [&](int kept, int dropped, double ratio) {
                                                                merge_rows(work, kept, dropped, ratio);
                                                                return kept;
                                                              });
}

void merge_duplicate_columns(Workspace& work) {
  Duplicates<&Entry::column, &Entry::row>(work).for_each_pair(
      [&](int j) { return work.column(j).price.weight == 0; },
      [&](int first, int second, double ratio) { return merge_columns(work, first, second, ratio); });
}

}  // namespace fejer::presolve
