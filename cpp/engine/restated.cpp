#include "engine/restated.hpp"

#include "linalg/kernels/compensated.hpp"
#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {
namespace {

constexpr double kLarge = 1e4;        // smaller coordinates cost no digits that matter
constexpr double kNearTarget = 1e-3;  // of its size: a target that misses the rows by less is a good origin
// The least part of its allowance by which a limit moves, in each round. The last lies between what a
// certificate must survive and what the judge allows a point.
constexpr double kWidenings[] = {0.02, 0.2, (kSurvivedPart + 0.5) / 2};
constexpr int kMostWidenings = std::size(kWidenings);
constexpr double kBeyondDepth = 1.25;  // so that the widened set has some room

// Empty if the data are near the origin anyway.
Vector origin_near_data(const Problem& problem) {
  const Polyhedron& set = problem.set;
  const auto [least, target] = totals_of<2>(set.cols(), [&](int j) {
    const double lo = set.lo[j], hi = set.hi[j];
    return Terms<2>{std::max(lo, -hi), std::abs(clip(problem.target[j], lo, hi))};
  });
  if (target >= kLarge) {
    Vector x = fitted(set, {problem.target, {}}).x, activity;
    set.A->multiply(x, activity);
    const double miss = largest_of(set.rows(), [&, &norms = set.A->row_norms()](int i) {
      return norms[i] > 0 ? std::max(activity[i] - set.upper[i], set.lower[i] - activity[i]) / norms[i] : 0;
    });
    if (miss < kNearTarget * target) return x;
  }
  return least >= kLarge ? least_point(set) : Vector();
}

// Takes A·origin from the limits, with no more rounding than that of the results.
void shift_limits(const Vector& origin, Polyhedron& set) {
  const bool is_local = dynamic_cast<const LocalMatrix*>(set.A.get());
  const SparseMatrixPtr sparse = is_local ? set.A->sparse_form() : nullptr;
  Vector activity, row;
  if (!is_local) set.A->multiply(origin, activity);
  for (int i = 0; i < set.rows(); ++i) {
    Compensated sum;
    if (sparse) {
      for (int p = sparse->starts()[i]; p < sparse->starts()[i + 1]; ++p)
        sum.add_product(-sparse->values()[p], origin[sparse->columns()[p]]);
    } else if (is_local) {
      row.assign(set.cols(), 0);
      set.A->add_listed({i}, {-1.0}, row);
      for (int j = 0; j < set.cols(); ++j) sum.add_product(row[j], origin[j]);
    } else {
      sum = -activity[i];
    }
    for (double* limit : {&set.lower[i], &set.upper[i]}) {
      Compensated shifted = sum;
      shifted.add_product(1, *limit);
      if (std::isfinite(*limit)) *limit = shifted.value();
    }
  }
}

bool has_failing_row(const Problem& problem) {
  const Polyhedron& set = problem.set;
  return sum_of(set.rows(), [&, &norms = set.A->row_norms()](int i) {
           const double lower = set.lower[i], upper = set.upper[i];
           const bool is_void = (norms[i] == 0) & (problem.softness[i] == 0);
           return ((lower > upper) | (is_void & ((lower > 0) | (upper < 0)))) ? 1 : 0.0;
         }) > 0;
}

// The stages assume that each row can hold by itself, as a soft one always can.
void mend_rows(Problem& problem) {
  Polyhedron& set = problem.set;
  for (int i = 0; i < set.rows(); ++i) {
    double &lower = set.lower[i], &upper = set.upper[i];
    if (lower > upper) lower = upper = lower / 2 + upper / 2;
    if (set.A->row_norms()[i] == 0 && problem.softness[i] == 0)
      lower = std::min(lower, 0.0), upper = std::max(upper, 0.0);
  }
}

}  // namespace

Restated::Restated(const Problem& original, Judge& judge, double tol)
    : original_(original), judge_(judge), tol_(tol), origin_(origin_near_data(original)) {
  const bool fails = has_failing_row(original);
  if (fails) judge_.excuse_violations();
  if (fails || !origin_.empty()) restate();
}

// The objective's constant is left out, so that the stages measure their gap against what still varies.
void Restated::restate() {
  Problem& problem = restated_.emplace(original_);
  Polyhedron& set = problem.set;
  if (!origin_.empty()) {
    shift_limits(origin_, set);
    for (Vector* bounds : {&set.lo, &set.hi}) add_scaled(-1, origin_, *bounds);
    each(set.cols(), [&](int j) { problem.target[j] -= problem.weight[j] > 0 ? origin_[j] : 0; });
  }
  if (!widths_.empty()) add_scaled(-1, widths_, set.lower), add_scaled(1, widths_, set.upper);
  mend_rows(problem);
}

void Restated::widen() {
  const Polyhedron& set = original_.set;
  const Vector certificate = std::exchange(weak_certificate_, {});
  const double tol = tol_ / judge_.length_unit();
  const double shown = kBeyondDepth * std::max(0.0, emptiness(set, certificate)) / tol;
  const double part = std::min(kWidenings[widenings_] + shown, kWidenings[kMostWidenings - 1]);
  Products least;
  set.A->measure(least_point(set), {}, least);
  widths_.resize(set.rows());
  for (int i = 0; i < set.rows(); ++i) {
    if (original_.softness[i] > 0 || (widenings_ == 0 && certificate[i] == 0)) continue;
    const double limit = std::min(std::abs(set.lower[i]), std::abs(set.upper[i]));
    const double terms = std::max(least.activity_magnitude[i], limit < kInfinity ? limit : 0);
    widths_[i] = std::max(widths_[i], part * tol * row_unit(set.A->row_norms()[i], terms));
  }
  ++widenings_;
  judge_.excuse_violations();
  restate();
}

bool Restated::recentre() {
  if (has_called_off_ || std::exchange(has_recentred_, true)) return false;
  Vector best = judge_.best_point().x;
  if (length(best) != original_.set.cols() || !std::isfinite(dot(best, best))) return false;
  if (largest_magnitude(origin_.empty() ? best : difference(best, origin_)) < kLarge) return false;
  origin_ = std::move(best);
  restate();
  return true;
}

Iterate Restated::reduce(Iterate original) const {
  if (!origin_.empty() && original.x.size() == origin_.size()) add_scaled(-1, origin_, original.x);
  return original;
}

// Shifting rounds, so a coordinate at a bound is given that very number.
Iterate Restated::in_original_numbers(Iterate point) const {
  if (origin_.empty()) return point;
  const Polyhedron &shifted = restated_->set, &set = original_.set;
  each(set.cols(), [&](int j) {
    const double x = point.x[j], lo = set.lo[j], hi = set.hi[j], inside = x + origin_[j];
    point.x[j] = x <= shifted.lo[j] ? lo : x >= shifted.hi[j] ? hi : inside;
  });
  return point;
}

Appraisal Restated::consider(Iterate point) {
  const Appraisal appraisal = judge_.consider(in_original_numbers(std::move(point)));
  has_called_off_ |= appraisal.calls_off;
  return appraisal;
}

void Restated::preview(Iterate point, FunctionRef<void()> observe) {
  judge_.preview(in_original_numbers(std::move(point)), observe);
}

bool Restated::accept_farkas(Vector multipliers) {
  if (judge_.accept_farkas(multipliers)) return true;
  if (widenings_ == kMostWidenings) return false;
  each(length(multipliers), [&](int i) { multipliers[i] = original_.softness[i] > 0 ? 0 : multipliers[i]; });
  multipliers = normalised(std::move(multipliers));
  if (!proves_empty(problem().set, multipliers, 0)) return false;
  weak_certificate_ = std::move(multipliers);
  return true;
}

}  // namespace fejer
