#include "model/presolve/rules.hpp"

namespace fejer::presolve {
namespace {

constexpr double kRoundingShare = 2e-14;                      // of a row's terms
constexpr double kMostTouching = 1e-10, kLeastBroken = 1e-9;  // of its unit

// By how much the extreme toward `end` lies beyond the limit on `side`. Requires a finite limit.
struct Excess {
  double value;
  Resolution resolution;

  Excess(const Row& row, int end, int side)
      : value(row.extreme(end).infinite > 0 ? end * side * kInfinity
                                            : side * (row.extreme(end).sum - row.limit(side))),
        resolution(row, row.extreme(end).size + std::abs(row.limit(side))) {}

  double doubt() const { return resolution.noise + resolution.touching; }
};

bool is_idle(const Row& row, int side) {
  if (std::isinf(row.limit(side))) return true;
  const Excess excess(row, side, side);
  return excess.value + excess.resolution.noise <= excess.resolution.touching;
}

// False if no rule could apply, whatever the rounding. It takes no pass over the row.
bool deserves_a_look(const Row& row) {
  bool may_be_idle = true;
  for (const int side : {1, -1}) {
    if (std::isinf(row.limit(side))) continue;
    const Excess near(row, -side, side), far(row, side, side);
    if (near.value >= -near.doubt()) return true;
    may_be_idle &= far.value <= far.doubt();
  }
  return may_be_idle || row.count <= 1;
}

// Returns true if the row was removed.
bool force(Workspace& work, int i, int side) {
  const Row& row = work.row(i);
  if (std::isinf(row.limit(side))) return false;
  const auto [excess, resolution] = Excess(row, -side, side);
  if (!(excess - resolution.noise >= -resolution.touching)) return false;
  if (excess > resolution.broken) work.suspect({{i, double(side)}}, excess / resolution.broken);
  work.force_row(i, side);
  return true;
}

void simplify_row(Workspace& work, int i) {
  const Row& row = work.row(i);
  if (!deserves_a_look(row)) return;
  if (row.drifted && (row.count <= 1 || work.has_budget())) work.measure(i);
  if (force(work, i, 1) || force(work, i, -1)) return;
  if (row.count == 0 || (is_idle(row, 1) && is_idle(row, -1))) return work.drop_row(i);
  if (row.count == 1) work.absorb_singleton(i);
}

}  // namespace

Resolution::Resolution(const Row& row, double size)
    : noise(2 * kEpsilon * size),
      touching(std::min(kRoundingShare * (size + row.folded), kMostTouching * row.unit)),
      broken(kRoundingShare * (size + row.folded) + kLeastBroken * row.unit) {}

void take_plain_bounds(Workspace& work) {
  for (int j = 0; j < work.cols(); ++j) {
    const Interval bounds = work.column(j).bounds;
    if (bounds.lo >= bounds.hi) work.fix_column(j, bounds.lo, Place::basic);
  }
  for (int i = 0; i < work.rows(); ++i) {
    if (work.row(i).hard && work.row(i).count == 1) work.measure(i), simplify_row(work, i);
  }
  work.measure_rows();
}

void simplify_rows(Workspace& work) {
  for (int i; (i = work.take_changed_row()) >= 0;) {
    // Tightening one long column again and again would cost without end.
    if (work.row(i).count == 0 || work.has_budget()) simplify_row(work, i);
  }
}

void drop_idle_limits(Workspace& work) {
  for (int i = 0; i < work.rows(); ++i) {
    const Row& row = work.row(i);
    if (!row.kept || !row.hard || row.is_equation() || std::isinf(row.limit(1) - row.limit(-1))) continue;
    if (is_idle(row, 1)) {
      work.drop_limit(i, 1);
    } else if (is_idle(row, -1)) {
      work.drop_limit(i, -1);
    }
  }
}

bool implies_bound(const Workspace& work, const Entry& entry, int side) {
  const Row& row = work.row(entry.row);
  const int row_side = side * sign_of(entry.value);
  const Extreme& extreme = row.extreme(-row_side);
  const double limit = row.limit(row_side);
  if (!row.hard || extreme.infinite > 1 || std::isinf(limit)) return false;
  const Interval bounds = work.column(entry.column).bounds;
  Extreme others = extreme;
  others.change(entry.value * bounds.end(-side), -1);
  if (others.infinite > 0) return false;
  const double at_bound = entry.value * bounds.end(side);
  const Resolution resolution(row, extreme.size + std::abs(limit) + std::abs(at_bound));
  return row_side * (limit - others.sum - at_bound) + resolution.noise <= resolution.touching;
}

bool is_implied(Workspace& work, int j, int side) {
  if (std::isinf(work.column(j).bounds.end(side))) return true;
  for (const Entry& entry : work.in_column(j)) {
    if (implies_bound(work, entry, side)) return true;
  }
  return false;
}

}  // namespace fejer::presolve
