#include "model/presolve/rules.hpp"

namespace fejer::presolve {
namespace {

// A column that gains nothing from a bound beyond this is not sent there, where it would swamp its rows.
constexpr double kFarBound = 1e7;

// What a row's multiplier can be at an optimum, and the singleton columns that say so.
struct MultiplierRange {
  Interval range;
  int lo_source = -1, hi_source = -1;
};

// A column without a bound on one side has a reduced cost, cost + entry · λ, that cannot favour that side.
Array<MultiplierRange> multiplier_ranges(Workspace& work) {
  Array<MultiplierRange> ranges(work.rows());
  for (int i = 0; i < work.rows(); ++i) {
    const Row& row = work.row(i);
    ranges[i].range = {std::isinf(row.limit(-1)) ? 0 : -kInfinity, std::isinf(row.limit(1)) ? 0 : kInfinity};
  }
  for (int j = 0; j < work.cols(); ++j) {
    const Column& column = work.column(j);
    if (column.count != 1 || column.price.weight > 0) continue;
    const Entry& entry = *work.in_column(j);
    auto& [range, lo_source, hi_source] = ranges[entry.row];
    const double even = -column.price.cost / entry.value;
    const int up = sign_of(entry.value);
    if (std::isinf(column.bounds.end(up)) && even > range.lo) range.lo = even, lo_source = j;
    if (std::isinf(column.bounds.end(-up)) && even < range.hi) range.hi = even, hi_source = j;
  }
  return ranges;
}

Interval reduced_cost_range(Workspace& work, int j, const Array<MultiplierRange>& ranges) {
  constexpr Interval kUnknown{-kInfinity, kInfinity};
  Interval sum{work.column(j).price.cost, work.column(j).price.cost};
  for (const Entry& entry : work.in_column(j)) {
    const auto& [range, lo_source, hi_source] = ranges[entry.row];
    const double one = entry.value * range.lo, other = entry.value * range.hi;
    sum.lo += std::min(one, other), sum.hi += std::max(one, other);
    if (lo_source == j || hi_source == j || (sum.lo == -kInfinity && sum.hi == kInfinity)) return kUnknown;
  }
  return sum;
}

void fix_if_dominated(Workspace& work, int j, Interval reduced_cost) {
  const Interval bounds = work.column(j).bounds;
  Place place = reduced_cost.lo >= 0 ? Place::lower : Place::upper;
  const bool is_indifferent = reduced_cost.lo >= 0 && reduced_cost.hi <= 0;
  if (is_indifferent) place = bounds.resting_place();
  const bool gains = reduced_cost.lo > 0 || reduced_cost.hi < 0;
  const bool may_rest = reduced_cost.lo >= 0 || reduced_cost.hi <= 0;
  const double value = bounds.at(place);
  if (may_rest && std::abs(value) < (gains ? kInfinity : kFarBound)) work.fix_column(j, value, place);
}

}  // namespace

void fix_dominated_columns(Workspace& work) {
  const Array<MultiplierRange> ranges = multiplier_ranges(work);
  for (int j = 0; j < work.cols(); ++j) {
    const auto& [bounds, price, first, count, kept] = work.column(j);
    if (!kept) continue;
    if (price.weight == 0) {
      fix_if_dominated(work, j, reduced_cost_range(work, j, ranges));
    } else if (count == 0) {
      work.fix_column(j, clip(price.target - price.cost / price.weight, bounds.lo, bounds.hi), Place::basic);
    }
  }
}

}  // namespace fejer::presolve
