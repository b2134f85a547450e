// The dual and primal exchanges of the vertex stage. Both ratio tests are Harris's (1973), as are the dual
// reference weights; primal pricing is by steepest edge. Random shifts end runs of steps that gain nothing.
#include <cmath>

#include "simplex/vertex.hpp"

namespace fejer {
namespace {

constexpr double kLeastPivot = 1e-11;  // relative to the vector that it is an entry of
constexpr double kSmallPivot = 1e-7;   // below this the inverse is checked at once
constexpr double kShift = 1e-7;
constexpr double kHeaviest = 100;  // reference weights past this mislead, and begin again
constexpr int kIdleSteps = 30;
constexpr int kIdleRounds = 40;
constexpr int kDoubtful = -2;  // from the dual ratio test: the pivot is so small that it may be mere rounding

}  // namespace

Vertex::Outcome Vertex::solve(const Settings& settings, Monitor* monitor) {
  settings_ = settings;
  monitor_ = monitor;
  pivots_left_ = settings.max_pivots;
  conflict_.constraint = -1;
  ray_.clear();
  bool crossed = false;
  for (int k = 0; k < length(lower_); ++k) {
    const double lower = lower_[k], upper = upper_[k];
    crossed |= (lower > upper) | (lower == kInfinity) | (upper == -kInfinity);
  }
  if (crossed) return Outcome::infeasible;
  try {
    const Outcome outcome = run();
    if (outcome == Outcome::stalled) start_cold();
    return outcome;
  } catch (const OutOfTime&) {
    if (monitor) monitor->halt(Status::time_limit);
    return Outcome::halted;
  }
}

// Each round makes x feasible under costs that suit the active set, and then optimal under the true costs.
// The steps of either kind say `optimal` when they have nothing left to do, or want an inversion.
Vertex::Outcome Vertex::run() {
  for (int round = 0, idle_rounds = 0; idle_rounds < kIdleRounds; ++round) {
    const std::int64_t pivots_before = work_.pivots();
    const std::size_t listed_before = list_.size();
    const bool inverted = start_ != Start::warm;
    if (inverted) invert();
    if (duals_stale_) compute_duals();
    if (round == 0 || inverted) {
      follow_limits();
      if (inverted) refine_point();
      if (round == 0) ++unchecked_updates_, choose_list();
      evaluate_list();
    }

    shift_costs(false);
    Outcome outcome = dual_steps();
    if (outcome != Outcome::optimal) return outcome;
    if (start_ == Start::warm && duals_stale_ && ray_.empty()) {
      compute_duals();
      outcome = primal_steps();
      if (outcome != Outcome::optimal) return outcome;
      if (follow_limits() && !settings_.refine) evaluate_list();
    }
    if (start_ == Start::warm) {
      if (settings_.refine) {
        refine_point();
        evaluate_list();
        if (!duals_stale_) refine_duals();
      }
      if (!std::isfinite(kernels_->dot(x(), x(), n_) + kernels_->dot(dual_.data(), dual_.data(), n_)))
        return Outcome::stalled;
      if (price_constraints() < 0 && !scan()) {
        if (!ray_.empty()) return Outcome::unbounded;
        if (price_edges() < 0) return Outcome::optimal;
      }
    }
    const bool worked = list_.size() > listed_before || work_.pivots() - pivots_before > kIdleSteps + n_;
    idle_rounds += !worked || round > 1000 + rows();
  }
  return Outcome::stalled;
}

// By how much the multiplier of a slot has the wrong sign.
double Vertex::wrongness(int slot) const {
  const auto [k, side] = active_[slot];
  if (lower_[k] == upper_[k]) return 0;
  return (side == held ? std::abs(dual_[slot]) : -side * dual_[slot]) * norm_[k];
}

// No tolerance can be finer than the rounding of a·x.
double Vertex::primal_tolerance() const {
  return std::max(settings_.primal_tolerance, 16 * kEpsilon * std::sqrt(kernels_->dot(x(), x(), n_)));
}

bool Vertex::may_pivot() {
  return pivots_left_-- > 0 && (settings_.proceed ? settings_.proceed() : !monitor_ || monitor_->step());
}

// Changes the costs, for the dual steps alone, so that the wrong multipliers, or all, are safely right.
void Vertex::shift_costs(bool all) {
  const double size = cost_size_ > 0 ? cost_size_ : 1;
  for (int slot = 0; slot < n_; ++slot) {
    const double wrong = wrongness(slot);
    if (!all && wrong <= settings_.dual_tolerance * cost_size_) continue;
    const auto [k, side] = active_[slot];
    if (lower_[k] == upper_[k]) continue;
    dual_[slot] = side * (std::abs(wrong) + kShift * size * random_share()) / norm_[k];
    duals_stale_ = true;
  }
}

// The watched constraint with the greatest (violation / ‖a‖)² / weight, or −1 if none is violated.
int Vertex::price_constraints() const {
  const double tolerance = primal_tolerance();
  int best = -1;
  double best_score = -1;
  const auto consider = [&](int k) {
    const double excess = violation(k);
    if (!(excess > tolerance * norm_[k]) || is_active(k)) return;
    const double score = excess * excess / (norm_[k] * norm_[k] * weight_[k]);
    if (score > best_score) best = k, best_score = score;
  };
  for (int j = 0; j < n_; ++j) consider(j);
  for (int i : list_) consider(n_ + i);
  return best;
}

// As constraint k takes the multiplier side·θ, λₛ falls by side·θ·αₛ. Of the slots whose multipliers reach
// zero before any passes it by the tolerance, this picks the one with the largest pivot; −1 if there is none.
int Vertex::dual_ratio_test(int k, int side) {
  const double slack = 0.5 * settings_.dual_tolerance * cost_size_;
  double largest = norm_[k];
  picked_.resize(n_);
  int count = 0;
  for (int slot = 0; slot < n_; ++slot) {
    const auto [j, own_side] = active_[slot];
    const double pivot = scratch_[slot] = std::abs(alpha_[slot]) * norm_[j];
    largest = std::max(largest, pivot);
    picked_[count] = slot;
    const bool may_leave = lower_[j] != upper_[j];
    count += (own_side * side * alpha_[slot] >= 0) & (pivot > 0) & may_leave;
  }
  const auto room = [&](int slot) {
    return std::max(0.0, active_[slot].side * dual_[slot]) * norm_[active_[slot].constraint];
  };
  double reach = kInfinity, best_pivot = kLeastPivot * largest;
  for (int at = 0; at < count; ++at) {
    const int slot = picked_[at];
    if (scratch_[slot] > best_pivot) reach = std::min(reach, (room(slot) + slack) / scratch_[slot]);
  }
  int best = -1;
  for (int at = 0; at < count; ++at) {
    const int slot = picked_[at];
    if (room(slot) <= reach * (1 + 4 * kEpsilon) * scratch_[slot] && scratch_[slot] > best_pivot)
      best_pivot = scratch_[best = slot];
  }
  if (best >= 0 && best_pivot < kSmallPivot * largest && updates_ > 0) return kDoubtful;
  return best;
}

Vertex::Outcome Vertex::dual_steps() {
  std::fill_n(weight_.begin(), n_, 1.0);
  for (int idle = 0, false_conflicts = 0;;) {
    refresh_if_drifted();
    if (start_ != Start::warm) return Outcome::optimal;
    if (settings_.cut_off < kInfinity && !duals_stale_ && objective() > settings_.cut_off)
      return Outcome::cut_off;
    const int k = price_constraints();
    if (k < 0) return Outcome::optimal;
    const Side side = value_[k] > upper_[k] ? at_upper : at_lower;
    express(k);
    const int slot = dual_ratio_test(k, side);
    if (slot < 0) {
      if (slot == kDoubtful || (settings_.refine && updates_ > 0 && inverse_error() > 1e-12)) {
        start_from(active_set());
        return Outcome::optimal;
      }
      // A far excursion leaves rounding in the values, which must not pass for a conflict.
      value_[k] = kernels_->dot(alpha_.data(), level_.data(), n_);
      if (!(side * (value_[k] - limit(k, side)) > primal_tolerance() * norm_[k])) {
        if (++false_conflicts > kIdleSteps + n_) return Outcome::stalled;
        continue;
      }
      conflict_ = {k, side};
      return Outcome::infeasible;
    }
    if (!may_pivot()) return pivots_left_ < 0 ? Outcome::pivot_limit : Outcome::halted;

    const int leaving = active_[slot].constraint;
    const double pivot = alpha_[slot];
    const double entering_dual = active_[slot].side * dual_[slot] > 0 ? dual_[slot] / pivot : 0;
    kernels_->axpy(-entering_dual, alpha_.data(), dual_.data(), n_);
    dual_[slot] = entering_dual;

    const double step = (limit(k, side) - value_[k]) / pivot;
    compute_rates(edge(slot));
    advance(step);
    level_[slot] += step;
    value_[k] = limit(k, side);
    update_weights(k, leaving, pivot);
    exchange(slot, k, side);
    ++work_.dual_pivots;

    idle = std::abs(entering_dual) * norm_[k] > settings_.dual_tolerance * cost_size_ ? 0 : idle + 1;
    if (idle > kIdleSteps) shift_costs(true), idle = 0;
  }
}

// wᵢ ← max(wᵢ, (rateᵢ / pivot)² wₖ), with the rows made unit.
void Vertex::update_weights(int entering, int leaving, double pivot) {
  if (weight_[entering] > kHeaviest) std::fill(weight_.begin(), weight_.end(), 1.0);
  const double scale = weight_[entering] * norm_[entering] * norm_[entering] / (pivot * pivot);
  for (int j = 0; j < n_; ++j) weight_[j] = std::max(weight_[j], scale * bound_rates_[j] * bound_rates_[j]);
  for (int at = 0; at < length(list_); ++at) {
    const int k = n_ + list_[at];
    const double rate = list_rates_[at] / norm_[k];
    weight_[k] = std::max(weight_[k], scale * rate * rate);
  }
  weight_[leaving] = std::max(1.0, scale / (norm_[leaving] * norm_[leaving]));
}

// The slot along whose edge the objective falls most steeply, or −1 if all multipliers are right.
int Vertex::price_edges() {
  int best = -1;
  double best_score = -1;
  for (int slot = 0; slot < n_; ++slot) {
    if (!(wrongness(slot) > settings_.dual_tolerance * cost_size_)) continue;
    const double score = dual_[slot] * dual_[slot] / kernels_->dot(edge(slot), edge(slot), n_);
    if (score > best_score) best = slot, best_score = score;
  }
  return best;
}

// The constraint that ends the move along sign·edge, and the length of the move; −1 if no watched one does.
Vertex::Active Vertex::primal_ratio_test(int slot, double sign, double& step) {
  const double slack = 0.5 * primal_tolerance();
  const double least_rate =
      kLeastPivot * std::sqrt(kernels_->dot(bound_rates_.data(), bound_rates_.data(), n_));
  const int leaving = active_[slot].constraint;
  const auto for_each_blocker = [&](auto&& visit) {
    const auto consider = [&](int k, double rate) {
      const double room = rate * sign > 0 ? upper_[k] - value_[k] : value_[k] - lower_[k];
      const double margin = margin_.empty() ? 0 : margin_[k];
      if (std::abs(rate) > least_rate * norm_[k]) visit(k, rate * sign, room + margin);
    };
    for (int j = 0; j < n_; ++j)
      if (!is_active(j)) consider(j, bound_rates_[j]);
    for (int at = 0; at < length(list_); ++at) consider(n_ + list_[at], list_rates_[at]);
    consider(leaving, 1);
  };
  value_[leaving] = level_[slot];
  double reach = kInfinity;
  for_each_blocker([&](int k, double rate, double room) {
    reach = std::min(reach, std::max(0.0, room + slack * norm_[k]) / std::abs(rate));
  });
  Active best{-1, held};
  if (reach == kInfinity) return best;
  double best_pivot = 0;
  for_each_blocker([&](int k, double rate, double room) {
    const double speed = std::abs(rate);
    if (room > reach * (1 + 4 * kEpsilon) * speed || speed <= best_pivot * norm_[k]) return;
    best = {k, rate > 0 ? at_upper : at_lower};
    best_pivot = speed / norm_[k];
    step = std::max(0.0, room) / speed;
  });
  return best;
}

Vertex::Outcome Vertex::primal_steps() {
  margin_.clear();
  for (int idle = 0;;) {
    refresh_if_drifted();
    const int slot = start_ == Start::warm ? price_edges() : -1;
    if (slot < 0) return Outcome::optimal;
    const double sign = dual_[slot] > 0 ? 1 : -1;
    compute_rates(edge(slot));
    double step = 0;
    const auto [k, side] = primal_ratio_test(slot, sign, step);
    if (k < 0) {
      for (double& rate : bound_rates_) rate *= sign;
      if (enlist_blockers(bound_rates_.data())) continue;
      if (updates_ > 0 && inverse_error() > 1e-12)
        start_from(active_set());
      else
        ray_ = bound_rates_;
      return Outcome::optimal;
    }
    if (!may_pivot()) return pivots_left_ < 0 ? Outcome::pivot_limit : Outcome::halted;

    advance(sign * step);
    value_[active_[slot].constraint] = level_[slot] += sign * step;
    express(k);
    const double entering_dual = dual_[slot] / alpha_[slot];
    kernels_->axpy(-entering_dual, alpha_.data(), dual_.data(), n_);
    dual_[slot] = entering_dual;
    const double size = std::sqrt(kernels_->dot(bound_rates_.data(), bound_rates_.data(), n_));
    if (std::abs(alpha_[slot]) < kSmallPivot * size * norm_[k]) unchecked_updates_ += 1 << 16;
    exchange(slot, k, side);
    ++work_.primal_pivots;

    const double tolerance = primal_tolerance();
    idle = step * size > tolerance ? 0 : idle + 1;
    if (idle > kIdleSteps) {
      // Every limit moves outwards a little, until follow_limits() brings x back.
      margin_.resize(lower_.size());
      for (int j = 0; j < length(margin_); ++j) margin_[j] += 100 * tolerance * norm_[j] * random_share();
      idle = 0;
    }
  }
}

}  // namespace fejer
