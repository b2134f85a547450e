// When the interior stage stops, and why.
#include "engine/interior.hpp"

#include "linalg/vectors.hpp"

namespace fejer {
namespace {

constexpr int kMostSteps = 300, kMostIdleSteps = 12, kMostShortSteps = 5;
// Relative gaps below which the judge is asked, and below which the active limits are likely to be clear.
constexpr double kNearGap = 1e-6, kRipeQuadraticGap = 1e-7, kRipeLinearGap = 1e-10;

}  // namespace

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
    if (errors[k] < 0.8 * lowest_errors_[k] && lowest_errors_[k] > 1e-13)
      lowest_errors_[k] = errors[k], progressed = true;
  }
  least_infeasibility_ =
      std::min(least_infeasibility_, primal_error_ / std::min(primal_size_, first_primal_size_));
  const double size = primal_size_ * dual_size_;
  if (size > 4 * largest_size_ && size < 1e60) largest_size_ = size, progressed = true;
  return progressed;
}

bool Interior::was_nearly_feasible() const { return least_infeasibility_ < 1e-9; }

// The multipliers rule out every point that is not very much larger than the present one.
bool Interior::seems_empty() {
  double margin = 0, doubt = 0;
  for (int k = 0; k < count_; ++k) margin -= sign_[k] * limit_[k] * dual_[k];
  for (int i = 0; i < m_; ++i) {
    if (problem_.softness[i] > 0)
      doubt += std::abs(point_.multipliers[i]) * (std::abs(value_[n_ + i]) + primal_size_);
    if (set_.lower[i] == set_.upper[i]) margin -= set_.upper[i] * point_.multipliers[i];
  }
  for (int j = 0; j < n_; ++j) {
    if (set_.lo[j] == set_.hi[j]) margin += pull_[j] * point_.x[j];
    if (set_.lo[j] < set_.hi[j]) doubt += std::abs(pull_[j]) * (std::abs(point_.x[j]) + primal_size_);
  }
  if (!(doubt < empty_threshold_ * margin)) return false;
  empty_threshold_ = 1e-2 * doubt / margin;
  return true;
}

// The objective has fallen further than limits of this size could explain.
bool Interior::seems_unbounded() {
  if (!linear_) return false;
  double explained = 0;
  for (int k = 0; k < count_; ++k) explained += std::abs(limit_[k]) * dual_[k];
  for (int i = 0; i < m_; ++i) {
    if (set_.lower[i] == set_.upper[i]) explained += std::abs(set_.upper[i] * point_.multipliers[i]);
  }
  const double fall = -dot(problem_.cost, point_.x);
  if (!(explained < unbounded_threshold_ * fall && fall > 1e6 * dual_size_ &&
        dual_error_ > 1e-9 * dual_size_))
    return false;
  unbounded_threshold_ = 0;
  return true;
}

// Near the end, a Newton step on the active limits is exact. After a proof it only sharpens the point.
Ending Interior::try_to_end(Run& run) {
  const double excess = run.judge.consider(point_);
  if (excess < 0.7 * best_excess_) best_excess_ = excess, best_ = point_, idle_steps_ = 0;
  if (relative_gap() < 1e-6 * run.tol && idle_steps_ > 0) idle_steps_ += 2;  // only rounding is left
  const bool ripe = relative_gap() < std::min(next_finish_, linear_ ? kRipeLinearGap : kRipeQuadraticGap);
  if (excess > 1 && !ripe) return Ending::stuck;
  // A closest pair is seldom unique, so there is little to sharpen once the gap is far inside the tolerance.
  if (excess < 1e-2 && has_flat_columns_ && !linear_) return Ending::proven;
  next_finish_ = 1e-3 * relative_gap();
  const Ending ending = finish(problem_, kkt_, likely_sides(), point_, linear_ ? 1 : excess > 1 ? 2 : 3, run);
  return excess <= 1 ? Ending::proven : ending;
}

Ending Interior::run(Run& run) {
  if (steps_ == 0) start();
  while (steps_ < kMostSteps && idle_steps_ < kMostIdleSteps &&
         (cautious_ || short_steps_ < kMostShortSteps)) {
    find_residuals();
    if (!std::isfinite(mean_product_ + primal_size_ + dual_size_)) break;
    if (steps_ == 0) first_primal_size_ = primal_size_;
    idle_steps_ = has_progressed(run.tol) ? 0 : idle_steps_ + 1;
    if (steps_ > 0) {
      const Ending ending = relative_gap() < std::max(kNearGap, run.tol) ? try_to_end(run) : Ending::stuck;
      if (ending != Ending::stuck) return ending;
      if (seems_empty()) return Ending::seems_empty;
      if (seems_unbounded()) return Ending::seems_unbounded;
    }
    if (!step(run.tol)) break;
    if (!run.proceed([&] { return point_; })) return Ending::halted;
  }
  return run.judge.consider(point_) <= 1 ? Ending::proven : Ending::stuck;
}

}  // namespace fejer
