// The primal simplex method, with Harris's (1973) Devex pricing and ratio test, and perturbed limits against
// stalling.
#include "simplex/simplex.hpp"

namespace fejer {

using namespace tuning::simplex;

// The limits of each basic variable that is on one move outward a little.
void Simplex::perturb_limits() {
  const double share = kPerturbation / (1 + round_ * round_);
  for (int slot = 0; slot < m_; ++slot) {
    const double size = std::max(share * (1 + std::abs(level_[slot])), primal_tolerance_);
    if (is_fixed(basic_[slot])) continue;
    if (level_[slot] - floor_[slot] < size) floor_[slot] -= size * random_share();
    if (ceiling_[slot] - level_[slot] < size) ceiling_[slot] += size * random_share();
  }
  limits_are_true_ = false;
  work_ += 4 * m_;
}

// Of the basic variables that reach a limit before any passes one by the tolerance, that with the largest
// pivot. None if the entering variable can go the whole of `most`.
Simplex::Block Simplex::primal_ratio_test(double direction, double most) {
  const double least = least_pivot();
  const auto room = [&](int slot) {
    return direction * column_[slot] > 0 ? level_[slot] - floor_[slot] : ceiling_[slot] - level_[slot];
  };
  double reach = kInfinity;
  for (const int slot : column_) {
    const double pivot = std::abs(column_[slot]), allowed = std::max(room(slot), 0.0) + primal_tolerance_;
    if (pivot > least && allowed < reach * pivot) reach = allowed / pivot;
  }
  if (reach >= most) return {-1, most};
  reach *= 1 + kRounding;
  Block block;
  double largest = least;
  for (const int slot : column_) {
    const double pivot = std::abs(column_[slot]);
    if (!(pivot > largest && room(slot) <= reach * pivot)) continue;
    block = {slot, std::max(room(slot), 0.0) / pivot};
    largest = pivot;
  }
  return block;
}

void Simplex::reset_column_weights() {
  in_reference_.resize(variables());
  shortlist_.reset(variables());
  for (int k = 0; k < variables(); ++k) {
    in_reference_[k] = places_[k] != Place::basic;
    column_weight_[k] = 1;
    rate_variable(k);
  }
  devex_errors_ = 0;
  work_ += 3 * variables();
}

// wⱼ ← max(wⱼ, (αⱼ/α_q)² w_q)
void Simplex::update_column_weights(int entering, int leaving_slot) {
  double own = in_reference_[entering];
  for (const int slot : column_) own += in_reference_[basic_[slot]] * column_[slot] * column_[slot];
  own = std::max(own, 1.0);
  devex_errors_ += column_weight_[entering] > kDevexError * own;
  const double scale = own / (column_[leaving_slot] * column_[leaving_slot]);
  for (int at = 0; at < row_.count; ++at) {
    double& weight = column_weight_[row_.variables[at]];
    weight = std::max(weight, scale * row_.values[at] * row_.values[at]);
  }
  column_weight_[basic_[leaving_slot]] = std::max(1.0, scale);
}

void Simplex::find_ray(int entering, double direction) {
  certificate_.assign(variables(), 0);
  certificate_[entering] = direction;
  for (const int slot : column_) certificate_[basic_[slot]] = -direction * column_[slot];
  if (settings_->care == Care::refined) {
    form().multiply(certificate_.data(), whole_.values.data(), false);
    for (int i = 0; i < m_; ++i) whole_.values[i] = certificate_[n_ + i] - whole_.values[i];
    whole_.relist();
    form().solve(whole_, false);
    for (const int slot : column_) certificate_[basic_[slot]] += whole_[slot];
  }
  for (const int slot : column_) {
    double& rate = certificate_[basic_[slot]];
    if (std::isfinite(rate > 0 ? ceiling_[slot] : floor_[slot])) rate = 0;
  }
}

// It moves the way that lowers the objective, if anything blocks that, and so keeps the point feasible.
void Simplex::make_basic(int k) {
  if (!has_factors_ || places_[k] == Place::basic || form().is_worn()) return;
  const Settings settings;
  settings_ = &settings;
  compute_column(k);
  double direction = reduced_[k] < 0 ? 1 : -1;
  Block block = primal_ratio_test(direction, kInfinity);
  if (block.slot < 0) block = primal_ratio_test(direction = -direction, kInfinity);
  if (block.slot < 0) return;
  compute_rho(block.slot);
  move_along_column(k, direction * block.step);
  exchange(block.slot, k, direction * column_[block.slot] > 0 ? Place::lower : Place::upper);
  has_values_ = has_reduced_costs_ = limits_are_true_ = false;
}

Simplex::Outcome Simplex::primal_steps() {
  reset_column_weights();
  for (int idle = 0, patience = 4 * kIdleSteps;;) {
    if (!has_values_ || form().is_worn()) {
      const int repairs = repairs_;
      refresh();
      if (repairs_ > repairs || in_reference_.empty() || repairs_ >= kMostRepairs) return Outcome::optimal;
      for (int k = 0; k < variables(); ++k) rate_variable(k);
    }
    const int entering = shortlist_.best();
    if (entering < 0) return Outcome::optimal;
    if (pivots_left_ <= 0) return Outcome::paused;
    const double direction = reduced_[entering] < 0 ? 1 : -1;
    compute_column(entering);
    const double way =
        direction > 0 ? upper_[entering] - value_[entering] : value_[entering] - lower_[entering];
    const auto [slot, step] = primal_ratio_test(direction, std::max(0.0, way));
    if (step == kInfinity) {
      if (updates_ >= (settings_->care == Care::refined ? 1 : kFreshUpdates)) {
        factor(kDependent);
        continue;
      }
      find_ray(entering, direction);
      return Outcome::unbounded;
    }
    if (slot < 0) {
      move_along_column(entering, direction * step);
      place(entering, direction > 0 ? Place::upper : Place::lower);
      rate_variable(entering);
      row_.count = 0;
    } else {
      compute_rho(slot);
      compute_pivot_row();
      const double pivot = pivot_by_row(entering);
      if (!is_reliable(pivot, column_[slot])) continue;
      const int leaving = basic_[slot];
      const bool falls = direction * column_[slot] > 0;
      const double dual_step = reduced_[entering] / pivot;
      update_column_weights(entering, slot);
      move_along_column(entering, direction * step);
      if (step > 0) level_[slot] = falls ? floor_[slot] : ceiling_[slot];
      limits_are_true_ &= level_[slot] == (falls ? lower_[leaving] : upper_[leaving]);
      move_along_row(dual_step);
      reduced_[leaving] = -dual_step;
      slot_weight_[slot] = 1;
      exchange(slot, entering, falls ? Place::lower : Place::upper);
      for (int at = 0; at < row_.count; ++at) rate_variable(row_.variables[at]);
      rate_variable(leaving);
      if (devex_errors_ > kMostDevexErrors) reset_column_weights();
    }
    ++tally_.primal_pivots;
    idle = step > primal_tolerance_ ? 0 : idle + 1;
    if (idle > patience) {
      perturb_limits();
      idle = 0;
    }
    if (const Outcome outcome = after_pivot(); outcome != Outcome::optimal) return outcome;
  }
}

// To follow a limit that has moved far away would throw the point far out. So primal steps take such
// variables from where they are, while the basic ones still have their old limits.
Simplex::Outcome Simplex::ease_released() {
  const Indices released = std::exchange(released_, {});
  if (length(released) > kMostReleased || !is_near_ || !has_factors_ || !has_values_ ||
      count_violations() > 0)
    return Outcome::optimal;
  restore_costs();
  if (!has_reduced_costs_) compute_reduced_costs();
  for (const int k : released) {
    const double value = value_[k];
    place(k, value == lower_[k] ? Place::lower : value == upper_[k] ? Place::upper : Place::free);
    value_[k] = value;
  }
  const Outcome outcome = primal_steps();
  for (const int k : released) {
    if (places_[k] == Place::free && has_factors_ && !form().is_worn()) push_primal(k);
  }
  has_values_ = has_reduced_costs_ = limits_are_true_ = false;
  return outcome == Outcome::unbounded ? Outcome::optimal : outcome;
}

}  // namespace fejer
