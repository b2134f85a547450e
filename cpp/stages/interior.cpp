// When the interior stage stops, and why.
#include "stages/interior.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "stages/tuning.hpp"

namespace fejer {

using namespace tuning::interior;

// Tapia's indicator: at an active limit the slack shrinks faster than the multiplier.
Sides Interior::likely_sides() const {
  Sides sides(n_ + m_);
  for (int k = 0; k < count_; ++k) {
    const bool shrinks = direction_.slack[k] * dual_[k] < direction_.dual[k] * slack_[k];
    const bool nearer =
        k == 0 || place_[k - 1] != place_[k] || !sides[place_[k]] || slack_[k] < slack_[k - 1];
    if (shrinks && nearer) sides[place_[k]] = static_cast<signed char>(sign_[k]);
  }
  return sides;
}

double Interior::relative_gap() const { return count_ * mean_product_ / std::max(1.0, std::abs(objective_)); }

// True if any of the three errors is at a new low, or the iterates are still growing to their size.
bool Interior::has_progressed(double tol) {
  const double errors[] = {primal_error_ / primal_size_, dual_error_ / dual_size_,
                           relative_gap() / tol * 1e-8};
  bool progressed = false;
  for (int k = 0; k < 3; ++k) {
    if (errors[k] < kProgress * lowest_errors_[k] && lowest_errors_[k] > kRoundingError)
      lowest_errors_[k] = errors[k], progressed = true;
  }
  least_infeasibility_ =
      std::min(least_infeasibility_, primal_error_ / std::min(primal_size_, first_primal_size_));
  const double size = primal_size_ * dual_size_;
  if (size > 4 * largest_size_ && size < 1e60) largest_size_ = size, progressed = true;
  return progressed;
}

bool Interior::was_nearly_feasible() const { return least_infeasibility_ < kNearlyFeasible; }

// The multipliers rule out every point that is not very much larger than the present one.
bool Interior::seems_empty() {
  const double size = primal_size_;
  const auto [row_margin, row_doubt] = totals_of(m_, [&, size, n = n_](int i) {
    const double multiplier = point_.multipliers[i], limit = set_.upper[i];
    return Terms<2>{
        -multiplier * (set_.lower[i] == limit ? limit : 0),
        std::abs(multiplier) * (std::abs(value_[n + i]) + size) * (problem_.softness[i] > 0 ? 1 : 0.0)};
  });
  const auto [column_margin, column_doubt] = totals_of(n_, [&, size](int j) {
    const double fixed = set_.lo[j] == set_.hi[j] ? 1 : 0.0, pull = pull_[j], x = point_.x[j];
    return Terms<2>{fixed * pull * x, (1 - fixed) * std::abs(pull) * (std::abs(x) + size)};
  });
  const double limits = sum_of(count_, [&](int k) { return sign_[k] * limit_[k] * dual_[k]; });
  const double margin = row_margin + column_margin - limits, doubt = row_doubt + column_doubt;
  if (!(doubt < empty_threshold_ * margin)) return false;
  empty_threshold_ = 1e-2 * doubt / margin;
  return true;
}

// The objective has fallen further than limits of this size could explain.
bool Interior::seems_unbounded() {
  if (!has_flat_columns_) return false;
  const double fall = problem_.constant - objective_;
  if (!(fall > kSuspectFall * dual_size_ && dual_error_ > kNearlyFeasible * dual_size_)) return false;
  double explained = 0;
  for (int k = 0; k < count_; ++k) explained += std::abs(limit_[k]) * dual_[k];
  for (int i = 0; i < m_; ++i) {
    if (set_.lower[i] == set_.upper[i]) explained += std::abs(set_.upper[i] * point_.multipliers[i]);
  }
  if (!(explained < unbounded_threshold_ * fall)) return false;
  unbounded_threshold_ = 0;
  return true;
}

// Near the end, a Newton step on the active limits is exact. After a proof it only sharpens the point.
Ending Interior::try_to_end(Run& run) {
  const double gap = relative_gap();
  if (gap > std::max(3 * run.tol, linear_ ? kNearGap : kWatchedGap)) return Ending::stuck;
  const Sides before = std::exchange(sides_, likely_sides());
  const bool settled = !linear_ && sides_ == before && gap < kSettledGap;
  const bool near = gap < 3 * run.tol || (gap < kNearGap && idle_steps_ > 0);
  const auto [excess, calls_off] = near ? run.judge.consider(point_) : Appraisal();
  if (calls_off) return Ending::called_off;
  if (excess < kJudgedProgress * best_excess_)
    best_excess_ = excess, best_ = point_, best_sides_ = sides_, idle_steps_ = 0;
  if (has_flat_columns_ && gap < 1e-6 * run.tol && idle_steps_ > 0)
    idle_steps_ += 2;  // only rounding is left
  const bool ripe = gap < next_polish_ && (settled || gap < (linear_ ? kRipeLinearGap : kRipeQuadraticGap));
  if (excess > 1 && !ripe) return Ending::stuck;
  // A closest pair is seldom unique, so there is little to sharpen once the gap is far inside the tolerance.
  if (excess < 1e-2 && has_flat_columns_ && !linear_) return Ending::proven;
  next_polish_ = kRepolishShare * gap;
  const Ending ending = polish(problem_, kkt_, sides_, point_, linear_ ? 1 : excess > 1 ? 2 : 3, run);
  return excess <= 1 ? Ending::proven : ending;
}

double Interior::work() const { return steps_ * (kkt_.cost() + kSolvesPerStep * kkt_.solve_cost()); }

Ending Interior::run(Run& run, double until) {
  if (!std::exchange(has_started_, true)) start();
  const int most_short_steps = cautious_           ? kMostSteps
                               : has_flat_columns_ ? kMostShortSteps
                                                   : kMostShortConvexSteps;
  while (steps_ < kMostSteps && idle_steps_ < kMostIdleSteps && short_steps_ < most_short_steps) {
    if (work() > until) return Ending::paused;
    find_residuals();
    if (!std::isfinite(mean_product_ + primal_size_ + dual_size_)) break;
    if (steps_ == 0) first_primal_size_ = primal_size_;
    idle_steps_ = has_progressed(run.tol) ? 0 : idle_steps_ + 1;
    if (steps_ > 0) {
      const bool is_near = relative_gap() < kCrossoverGap &&
                           std::max(primal_error_ / primal_size_, dual_error_ / dual_size_) < kCrossoverError;
      if ((is_near || (relative_gap() < kNearGap && idle_steps_ > 1)) &&
          std::exchange(stops_near_optimum_, false))
        return Ending::near_optimum;
      const Ending ending = try_to_end(run);
      if (ending != Ending::stuck) return ending;
      if (seems_empty()) return Ending::seems_empty;
      if (seems_unbounded()) return Ending::seems_unbounded;
    }
    run.monitor.log().show({{{"objective", objective_},
                             {"primal", primal_error_ / primal_size_},
                             {"dual", dual_error_ / dual_size_},
                             {"gap", relative_gap()}}});
    if (!step(run.tol)) break;
    if (!run.proceed([&] { return point_; })) return Ending::halted;
  }
  const Ending ending = ending_of(run.judge.consider(point_));
  if (ending != Ending::stuck || best_sides_.empty()) return ending;
  // Where multipliers are not unique they may have grown until their rounding spoils the proof. Newton steps
  // from zero find small ones.
  return polish(problem_, kkt_, best_sides_, {best_.x, Vector(m_)}, 4, run);
}

}  // namespace fejer
