#include <tuple>

#include "model/presolve/rules.hpp"

namespace fejer::presolve {
namespace {

constexpr double kPivotThreshold = 0.1;  // of the largest entry of its row
// A sum this far below its terms has lost too many digits to be trusted, and too few to be zero.
constexpr double kLeastSurvivor = 1e-6;
constexpr int kLongestColumn = 12;
constexpr int kMostUpdates = 64;  // of entries in one substitution, unless the column is a pair
// A column's cost is spread over its row, and cancels again while the column is on a bound. Beyond this size
// the rounding of that would drown the other costs.
constexpr double kMostSpreadCost = 1e5;

bool is_stable(const Workspace& work, const Entry& pivot) {
  return std::abs(pivot.value) >= kPivotThreshold * work.row(pivot.row).largest;
}

// True if eliminating by this pivot adds no more entries than it removes, and leaves none in doubt.
bool is_clean(Workspace& work, const Entry& pivot) {
  int fill = 1 - work.row(pivot.row).count - work.column(pivot.column).count;
  TermList others;
  for (const Entry& entry : work.in_column(pivot.column)) {
    if (entry.row != pivot.row) others.push_back({entry.row, entry.value / pivot.value});
  }
  for (const Entry& entry : work.in_row(pivot.row)) {
    if (entry.column == pivot.column) continue;
    for (const auto& [i, factor] : others) {
      const Entry* old = work.find(i, entry.column);
      const double sum = old ? sum_or_zero(old->value, -factor * entry.value) : 0;
      if (sum != 0 && std::abs(sum) < kLeastSurvivor * std::abs(old->value)) return false;
      fill += !old ? 1 : sum == 0 ? -1 : 0;
    }
  }
  return fill <= 0;
}

bool spreads_little_cost(const Workspace& work, const Entry& pivot) {
  const double cost = work.column(pivot.column).price.cost;
  return std::abs(cost / pivot.value) * work.row(pivot.row).largest <= kMostSpreadCost;
}

void eliminate_doubleton(Workspace& work, int i) {
  work.measure(i);
  auto chain = work.in_row(i);
  Entry pivot = *chain;
  ++chain;
  Entry other = *chain;
  // The shorter column is less work, and the larger entry is more stable.
  const auto rank = [&](const Entry& entry) {
    const Column& column = work.column(entry.column);
    return std::tuple(!is_stable(work, entry), column.price.weight > 0, column.count, -std::abs(entry.value));
  };
  if (rank(other) < rank(pivot)) std::swap(pivot, other);
  const Column& column = work.column(pivot.column);
  if (column.price.weight > 0 || !spreads_little_cost(work, pivot) || !is_clean(work, pivot)) return;
  work.substitute(i, pivot.column, 1, column.bounds);
}

// The only entry whose row stops column j from moving toward `side`, if the objective does not resist that
// move. With no bound in the way, some optimum has that row at its limit.
const Entry* sole_blocker(Workspace& work, int j, int side) {
  if (side * work.column(j).price.cost > 0) return nullptr;
  const Entry* blocker = nullptr;
  for (const Entry& entry : work.in_column(j)) {
    if (std::isinf(work.row(entry.row).limit(side * sign_of(entry.value)))) continue;
    if (blocker || !work.row(entry.row).hard) return nullptr;
    blocker = &entry;
  }
  return blocker;
}

// A singleton in an equation is that row's slack. One with a cost goes only if the row can go with it:
// otherwise little is gained, and the objective becomes a difference of large terms.
void eliminate_singleton(Workspace& work, int j) {
  const Entry pivot = *work.in_column(j);
  const Row& row = work.row(pivot.row);
  const bool free_below = is_implied(work, j, -1), free_above = is_implied(work, j, 1);
  int side = row.is_equation() ? 1 : 0;
  if (side == 0 && free_below && sole_blocker(work, j, -1)) side = -sign_of(pivot.value);
  if (side == 0 && free_above && sole_blocker(work, j, 1)) side = sign_of(pivot.value);
  if (side == 0 || !((free_below && free_above) || work.column(j).price.cost == 0)) return;
  const Interval bounds = work.column(j).bounds;
  work.substitute(pivot.row, j, side,
                  {free_below ? -kInfinity : bounds.lo, free_above ? kInfinity : bounds.hi});
}

void eliminate_if_free(Workspace& work, int j) {
  if (!is_implied(work, j, -1) || !is_implied(work, j, 1)) return;
  const Entry *below = sole_blocker(work, j, -1), *above = sole_blocker(work, j, 1), *best = nullptr;
  for (const Entry& entry : work.in_column(j)) {
    const Row& row = work.row(entry.row);
    const bool is_tight = row.is_equation() || &entry == below || &entry == above;
    if (is_tight && is_stable(work, entry) && (!best || row.count < work.row(best->row).count)) best = &entry;
  }
  if (!best) return;
  const int others = work.column(j).count - 1, side = (best == below ? -1 : 1) * sign_of(best->value);
  const bool is_small = others == 1 || others * (work.row(best->row).count - 1) <= kMostUpdates;
  if (is_small && is_clean(work, *best)) work.substitute(best->row, j, side, {-kInfinity, kInfinity});
}

}  // namespace

void eliminate_doubleton_equations(Workspace& work) {
  for (int i = 0; i < work.rows() && work.has_budget(); ++i) {
    if (work.row(i).count != 2 || !work.row(i).is_equation()) continue;
    eliminate_doubleton(work, i);
    simplify_rows(work);
  }
}

void eliminate_free_columns(Workspace& work) {
  // Longer columns go first, since an equation that has taken in a slack can eliminate no other column.
  for (const bool singletons : {false, true}) {
    for (int j = 0; j < work.cols() && work.has_budget(); ++j) {
      const Column& column = work.column(j);
      if (column.count == 0 || column.price.weight > 0 || singletons != (column.count == 1)) continue;
      if (singletons) {
        eliminate_singleton(work, j);
      } else if (column.count <= kLongestColumn) {
        eliminate_if_free(work, j);
      }
      simplify_rows(work);
    }
  }
}

}  // namespace fejer::presolve
