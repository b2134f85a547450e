#include "model/presolve/trail.hpp"

#include <cmath>

namespace fejer::presolve {
namespace {

constexpr double kRounding = 4 * kEpsilon;  // of the terms of a short sum
constexpr double kOnBound = 1e-7;           // of max(1, |x|): looser than any proof asks

int side_of(Place place) { return static_cast<int>(place); }

Place place_on(double side) { return side > 0 ? Place::upper : Place::lower; }

double product(Trail::Span terms, const Vector& values) {
  double sum = 0;
  for (const auto& [index, value] : terms) sum += value * values[index];
  return sum;
}

// Each step turns a solution of the problem after it into one of the problem before it. Where the two limits
// of a nonbasic variable are equal, its place follows the sign of its multiplier.
class Undo {
 public:
  Undo(const Trail& trail, Solution& solution)
      : trail_(trail),
        x_(solution.x),
        multipliers_(solution.multipliers),
        reduced_costs_(solution.reduced_costs),
        coupled_gradient_(solution.coupled_gradient),
        basis_(solution.basis),
        negligible_(solution.negligible),
        has_x_(!x_.empty()),
        has_duals_(!reduced_costs_.empty()),
        has_basis_(!basis_.empty()) {}

  void operator()(const FixedColumn& step) {
    const int j = step.column;
    if (has_x_) x_[j] = constant(step.value);
    if (!has_duals_) return;
    reduced_costs_[j] = (has_x_ ? step.gradient : 0) + product(trail_.terms(step.column_terms), multipliers_);
    if (!coupled_gradient_.empty()) reduced_costs_[j] += coupled_gradient_[j];
    if (has_basis_) basis_[j] = step.place == Place::basic ? place_on(-reduced_costs_[j]) : step.place;
  }

  // The row takes over the multiplier of a bound that it gave.
  void operator()(const SingletonRow& step) {
    const int j = step.column;
    if (!has_duals_) return;
    const Place place = has_basis_ ? basis_[j] : place_on(-reduced_costs_[j]);
    if (place == Place::basic || !leans_on(j, step.given.end(side_of(place)))) return;
    multipliers_[step.row] = -std::exchange(reduced_costs_[j], 0) / step.entry;
    exchange(j, step.row, side_of(place) * step.entry);
  }

  // The least multiplier that presses every column of the row against its bound.
  void operator()(const ForcingRow& step) {
    if (!has_duals_) return;
    double multiplier = 0;
    int entering = -1;
    for (const auto& [j, entry] : trail_.terms(step.row_terms)) {
      const double needed = -reduced_costs_[j] / entry;
      if (step.side * needed > step.side * multiplier) multiplier = needed, entering = j;
    }
    if (entering < 0) return;
    multipliers_[step.row] = multiplier;
    for (const auto& [j, entry] : trail_.terms(step.row_terms)) reduced_costs_[j] += multiplier * entry;
    reduced_costs_[entering] = 0;
    exchange(entering, step.row, step.side);
  }

  // The column takes the place and the multiplier of the row that stood for its bounds. No other reduced
  // cost changes.
  void operator()(const Substitution& step) {
    const int i = step.row, j = step.column;
    if (has_x_) x_[j] = substituted_value(step);
    if (!has_duals_) return;
    const double pull = product(trail_.terms(step.column_terms), multipliers_);
    reduced_costs_[j] = step.pivot * multipliers_[i];
    multipliers_[i] -= ((has_x_ ? step.cost : 0) + pull) / step.pivot;
    if (!has_basis_) return;
    Place& place = row_place(i);
    basis_[j] = place == Place::basic ? place : place_on(-side_of(place) * step.pivot);
    place = step.row_place == Place::basic ? place_on(multipliers_[i]) : step.row_place;
  }

  void operator()(const MergedRows& step) {
    if (!has_duals_) return;
    const Place place = has_basis_ ? row_place(step.kept) : place_on(multipliers_[step.kept]);
    if (place == Place::basic || !(place == Place::upper ? step.gave_upper : step.gave_lower)) return;
    multipliers_[step.dropped] = std::exchange(multipliers_[step.kept], 0) / step.ratio;
    if (!has_basis_) return;
    row_place(step.dropped) = place_on(side_of(place) * step.ratio);
    row_place(step.kept) = Place::basic;
  }

  void operator()(const MergedColumns& step) {
    const int j = step.kept, k = step.dropped;
    if (has_duals_) reduced_costs_[k] = step.ratio * reduced_costs_[j];
    if (!has_x_) return;
    const Interval kept = limits(step.kept_bounds), dropped = limits(step.dropped_bounds);
    const auto [kept_place, dropped_place] = split(step, kept, dropped);
    const double sum = x_[j];
    if (kept_place == Place::basic) {
      x_[k] = dropped.at(dropped_place);
      x_[j] = clip(sum - step.ratio * x_[k], kept.lo, kept.hi);
    } else {
      x_[j] = kept.at(kept_place);
      x_[k] = dropped_place == Place::basic ? clip((sum - x_[j]) / step.ratio, dropped.lo, dropped.hi)
                                            : dropped.at(dropped_place);
    }
    if (has_basis_) basis_[j] = kept_place, basis_[k] = dropped_place;
  }

  void operator()(const FreedBound& step) {
    const Interval bounds = limits(step.bounds);
    if (has_x_) x_[step.column] = clip(x_[step.column], bounds.lo, bounds.hi);
  }

 private:
  // A ray sees every finite number of the set as zero.
  double constant(double value) const { return has_duals_ || std::isinf(value) ? value : 0; }
  Interval limits(Interval interval) const { return {constant(interval.lo), constant(interval.hi)}; }

  Place& row_place(int i) { return basis_[x_.size() + i]; }

  void exchange(int entering_column, int leaving_row, double side) {
    if (has_basis_) basis_[entering_column] = Place::basic, row_place(leaving_row) = place_on(side);
  }

  // Away from the bound, what is left of the gradient is only noise, which a slack row must not be given.
  bool leans_on(int j, double bound) const {
    if (!has_x_ || has_basis_) return std::isfinite(bound);
    const double share = std::abs(reduced_costs_[j]) > negligible_ ? 1 : kOnBound;
    return std::abs(x_[j] - bound) <= share * std::max(1.0, std::abs(x_[j]));
  }

  double substituted_value(const Substitution& step) const {
    double rest = constant(step.right_side), size = std::abs(rest);
    for (const auto& [j, entry] : trail_.terms(step.row_terms)) {
      rest -= entry * x_[j], size += std::abs(entry * x_[j]);
    }
    const Interval bounds = limits(step.bounds);
    for (const double exact : {bounds.lo, bounds.hi}) {
      if (std::abs(rest - step.pivot * exact) <= kRounding * size) return exact;
    }
    return clip(std::abs(rest) <= kRounding * size ? 0 : rest / step.pivot, bounds.lo, bounds.hi);
  }

  // The places of the kept and the dropped column, of which at most one is basic.
  std::pair<Place, Place> split(const MergedColumns& step, Interval kept, Interval dropped) const {
    const double sum = x_[step.kept];
    const Interval added = dropped.times(step.ratio);
    Place place = Place::basic;
    if (has_basis_) {
      place = basis_[step.kept];
    } else if (sum <= kept.lo + added.lo || sum >= kept.hi + added.hi) {
      place = sum <= kept.lo + added.lo ? Place::lower : Place::upper;
    }
    const Place resting = dropped.resting_place();
    if (place == Place::free) return {kept.resting_place(), resting};
    if (place != Place::basic) return {place, place_on(side_of(place) * step.ratio)};
    const double rest = sum - step.ratio * dropped.at(resting);
    if (rest < kept.lo || rest > kept.hi) return {place_on(rest - kept.hi), Place::basic};
    return {Place::basic, resting};
  }

  const Trail& trail_;
  Vector &x_, &multipliers_, &reduced_costs_, &coupled_gradient_;
  Basis& basis_;
  double negligible_;
  bool has_x_, has_duals_, has_basis_;
};

}  // namespace

void Trail::undo(Solution& solution, int count) const {
  Undo undo(*this, solution);
  for (int k = count - 1; k >= 0; --k) std::visit(undo, steps_[k]);
}

void Trail::redo(Iterate& point) const {
  auto& [x, multipliers] = point;
  for (const Step& step : steps_) {
    if (const auto* done = std::get_if<Substitution>(&step)) {
      const double pull = product(terms(done->column_terms), multipliers);
      multipliers[done->row] += (done->cost + pull) / done->pivot;
    } else if (const auto* rows = std::get_if<MergedRows>(&step)) {
      multipliers[rows->kept] += rows->ratio * multipliers[rows->dropped];
    } else if (const auto* columns = std::get_if<MergedColumns>(&step)) {
      x[columns->kept] += columns->ratio * x[columns->dropped];
    }
  }
}

}  // namespace fejer::presolve
