// The dual simplex method: steepest-edge or Devex pricing (Forrest and Goldfarb, 1992), a ratio test with
// Harris's tolerances that flips boxed variables (Fourer, 1994), and perturbed costs against stalling.
#include "linalg/kernels/vectors.hpp"
#include "simplex/simplex.hpp"

namespace fejer {

using namespace tuning::simplex;

int Simplex::count_violations() {
  violations_ = 0;
  for (int slot = 0; slot < m_; ++slot) violations_ += violation(slot) > primal_tolerance_;
  return violations_;
}

// Each nonbasic cost moves so that its variable is held at its limit a little more firmly.
void Simplex::perturb_costs() {
  if (cost_size_ == 0) {
    int count = 0;
    for (int j = 0; j < n_; ++j) {
      if (true_cost_[j] != 0) cost_size_ += std::log(std::abs(true_cost_[j])), ++count;
    }
    cost_size_ = count > 0 ? std::exp(cost_size_ / count) : 1;
  }
  const double share = kPerturbation / (1 + round_ * round_);
  for (int k = 0; k < variables(); ++k) {
    if (direction_[k] == 0) continue;
    const double size = std::max(share * (cost_size_ + std::abs(true_cost_[k])), dual_tolerance_);
    if (direction_[k] * reduced_[k] > size) continue;
    const double change = direction_[k] * size * random_share();
    cost_[k] += change;
    reduced_[k] += change;
  }
  costs_are_true_ = false;
  work_ += 4 * variables();
}

// Primal steps would flip them one at a time, so if there are more than a few, the dual steps are to take
// over.
void Simplex::flip_boxed(int fewest) {
  const auto gains = [&](int k) {
    return dual_infeasibility(k) > dual_tolerance_ && upper_[k] - lower_[k] < kFarLimit;
  };
  int count = 0;
  for (int k = 0; k < variables(); ++k) count += gains(k);
  if (count <= fewest) return;
  for (int k = 0; k < variables(); ++k) {
    if (gains(k)) place(k, places_[k] == Place::lower ? Place::upper : Place::lower);
  }
  has_values_ = false;
  refresh();
}

void Simplex::shift_cost(int k) {
  const double wanted =
      direction_[k] * (dual_tolerance_ + kPerturbation * std::abs(reduced_[k])) * random_share();
  cost_[k] += wanted - std::exchange(reduced_[k], wanted);
  costs_are_true_ = false;
}

// A boxed variable goes to its other limit. Another has its cost shifted, until the primal steps. Near an
// optimum so has a boxed one, if the flips would break many more limits than there are of them.
void Simplex::make_dual_feasible(bool is_warm) {
  Indices flipped;
  for (int k = 0; k < variables(); ++k) {
    if (!(dual_infeasibility(k) > dual_tolerance_)) continue;
    upper_[k] - lower_[k] < kFarLimit ? flipped.push_back(k) : shift_cost(k);
  }
  const auto flip = [&] {
    for (const int k : flipped) place(k, places_[k] == Place::lower ? Place::upper : Place::lower);
    has_values_ &= flipped.empty();
    if (!has_values_) refresh();
  };
  const int before = violations_;
  flip();
  if (is_warm && !flipped.empty() && count_violations() > before + kViolationsPerFlip * length(flipped)) {
    flip();
    for (const int k : flipped) shift_cost(k);
    violations_ = before;
  }
  shortlist_.reset(m_);
  for (int slot = 0; slot < m_; ++slot) rate_slot(slot);
  work_ += variables() + 2 * m_;
}

// The least sum of dual infeasibilities is itself the dual of a program, in which every variable is boxed.
Simplex::Outcome Simplex::dual_phase_one() {
  bool is_needed = false;
  for (int k = 0; k < variables(); ++k) is_needed |= dual_infeasibility(k) > dual_tolerance_ && !is_boxed(k);
  if (!is_needed || form().is_dense()) {
    is_cold_ = false;
    return Outcome::optimal;
  }
  Vector lower(variables()), upper(variables());
  for (int k = 0; k < variables(); ++k) {
    const double reach = is_unlimited(k) ? kFreeBox : 1;
    lower[k] = lower_[k] == -kInfinity ? -reach : 0;
    upper[k] = upper_[k] == kInfinity ? reach : 0;
  }
  const auto swap_limits = [&] {
    lower_.swap(lower);
    upper_.swap(upper);
    forgiven_.clear();
    limits_are_true_ = false;
    restore_limits();
  };
  swap_limits();
  Outcome outcome;
  try {
    refresh();
    outcome = dual_steps();
  } catch (...) {
    swap_limits();
    throw;
  }
  swap_limits();
  is_cold_ = outcome == Outcome::paused || outcome == Outcome::halted;
  return is_cold_ ? outcome : Outcome::optimal;
}

// The greatest violation² / weight. The weight of the chosen row is made exact, and if it misled, it is
// chosen again.
int Simplex::choose_row() {
  for (int choices = 1;; ++choices) {
    const int slot = shortlist_.best();
    if (slot < 0) return slot;
    compute_rho(slot);
    if (uses_devex_) return slot;
    double weight = 0;
    for (const int i : rho_) weight += rho_[i] * rho_[i];
    weight = std::max(weight, kLeastWeight);
    const bool misled = std::exchange(slot_weight_[slot], weight) < kMisleadingWeight * weight;
    if (!misled || choices == kMostChoices) return slot;
    rate_slot(slot);
  }
}

// As the leaving variable takes a multiplier, the reduced cost of each breakpoint falls toward zero. Returns
// the place in the pivot row of the one to enter, or −1 if nothing can mend the violation.
int Simplex::dual_ratio_test(double sign, double excess, bool may_flip) {
  const double least = least_pivot();
  double reach = kInfinity;
  passed_ = 0;
  breakpoints_.clear();
  for (int at = 0; at < row_.count; ++at) {
    const int k = row_.variables[at];
    const double entry = sign * row_.values[at];
    const double direction = places_[k] == Place::free ? (entry > 0 ? 1 : -1) : direction_[k];
    const double pivot = direction * entry;
    if (!(pivot > least)) continue;
    const double room = direction * reduced_[k];
    breakpoints_.push_back({0, pivot, room, at});
    if (room + dual_tolerance_ < reach * pivot) reach = (room + dual_tolerance_) / pivot;
  }
  reach = std::max(reach, 0.0) * (1 + kRounding);
  const Breakpoint* best = nullptr;
  double gain = 0;
  for (const Breakpoint& point : breakpoints_) {
    if (point.room > reach * point.pivot) continue;
    const int k = row_.variables[point.at];
    gain += point.pivot * (upper_[k] - lower_[k]);
    if (!best || point.pivot > best->pivot) best = &point;
  }
  if (!best) return -1;
  return gain >= excess || !may_flip ? best->at : long_step(excess);
}

// Passes breakpoints for as long as flipping their variables leaves some of the violation.
int Simplex::long_step(double excess) {
  const auto gain = [&](const Breakpoint& point) {
    const int k = row_.variables[point.at];
    return point.pivot * (upper_[k] - lower_[k]);
  };
  const auto is_earlier = [](const Breakpoint& a, const Breakpoint& b) { return a.ratio < b.ratio; };
  double wall = kInfinity;
  for (Breakpoint& point : breakpoints_) {
    point.ratio = std::max(point.room, 0.0) / point.pivot;
    if (gain(point) >= excess) wall = std::min(wall, point.ratio + dual_tolerance_ / point.pivot);
  }
  const auto first = breakpoints_.begin();
  const auto last =
      std::partition(first, breakpoints_.end(), [&](const Breakpoint& point) { return point.ratio <= wall; });
  work_ += 4.0 * length(breakpoints_) + 10.0 * (last - first);
  // Only as many are sorted as are passed.
  auto stop = first, sorted = first;
  double left = excess, largest = 0;
  for (; stop != last; ++stop) {
    if (stop == sorted) {
      sorted += std::min<std::ptrdiff_t>(last - sorted, kLeastShortlist + 3 * (sorted - first));
      std::nth_element(stop, sorted - 1, last, is_earlier);
      std::sort(stop, sorted, is_earlier);
    }
    largest = std::max(largest, stop->pivot);
    if ((left -= gain(*stop)) <= primal_tolerance_) break;
  }
  if (stop == last) return -1;
  double reach = kInfinity;
  for (auto point = stop; point != last; ++point)
    reach = std::min(reach, point->ratio + dual_tolerance_ / point->pivot);
  auto best = stop;
  for (auto point = stop; point != last; ++point) {
    if (point->ratio <= reach && point->pivot > best->pivot) best = point;
  }
  if (best->pivot < kStableShare * std::min(1.0, largest)) {
    while (stop->pivot < kStableShare * std::min(1.0, largest)) --stop;
    best = stop;
  }
  passed_ = static_cast<int>(stop - first);
  return best->at;
}

void Simplex::flip_passed() {
  tau_.clear();
  for (int b = 0; b < passed_; ++b) {
    const int k = row_.variables[breakpoints_[b].at];
    const double before = value_[k];
    place(k, places_[k] == Place::lower ? Place::upper : Place::lower);
    add_variable(k, value_[k] - before, tau_);
    objective_ += reduced_[k] * (value_[k] - before);
  }
  form().solve(tau_, false);
  for (const int slot : tau_) {
    level_[slot] -= tau_[slot];
    rate_slot(slot);
  }
}

// The row of the tableau is a certificate, unless rounding can account for the violation. That is then
// forgiven.
bool Simplex::confirms_conflict(int slot, double sign) {
  const int k = basic_[slot];
  certificate_.assign(variables(), 0);
  if (settings_->care == Care::refined) {
    form().multiply_transposed(rho_.values.data(), scratch_.data(), false);
    for (int s = 0; s < m_; ++s)
      whole_.values[s] = (s == slot) - (basic_[s] < n_ ? scratch_[basic_[s]] : -rho_[basic_[s] - n_]);
    whole_.relist();
    form().solve_transposed(whole_, false);
    for (const int i : rho_) rho_.values[i] += whole_[i];
    compute_pivot_row();
  }
  const double limit = sign > 0 ? upper_[k] : lower_[k];
  double excess = -sign * limit, terms = std::abs(limit);
  certificate_[k] = sign;
  for (int at = 0; at < row_.count; ++at) {
    const int j = row_.variables[at];
    const double weight = sign * row_.values[at], bound = weight > 0 ? upper_[j] : lower_[j];
    const double term = weight * (std::isfinite(bound) ? bound : value_[j]);
    certificate_[j] = std::isfinite(bound) ? weight : 0;
    excess -= term;
    terms += std::abs(term);
  }
  if (excess > primal_tolerance_ + kRounding * terms) return true;
  forgiven_.resize(variables());
  forgiven_[k] += 2 * violation(slot);
  weight_[k] = slot_weight_[slot];
  fill_slot(slot, k, level_[slot]);
  rate_slot(slot);
  return false;
}

void Simplex::reset_reference() {
  in_reference_.assign(variables(), false);
  for (const int k : basic_) in_reference_[k] = true;
  std::fill(slot_weight_.begin(), slot_weight_.end(), 1.0);
  devex_errors_ = 0;
  work_ += variables();
}

// With κ = αᵢ/αₚ, steepest edge has wᵢ ← wᵢ − 2κτᵢ + κ²wₚ where τ = B⁻¹ρ, and Devex has wᵢ ← max(wᵢ, κ²wₚ).
void Simplex::update_row_weights(int leaving_slot) {
  const double inverse = 1 / column_[leaving_slot];
  double own = slot_weight_[leaving_slot];
  if (uses_devex_) {
    double exact = in_reference_[basic_[leaving_slot]];
    for (int at = 0; at < row_.count; ++at)
      exact += in_reference_[row_.variables[at]] * row_.values[at] * row_.values[at];
    exact = std::max(exact, 1.0);
    devex_errors_ += own > kDevexError * kDevexError * exact;
    own = exact;
    for (const int slot : column_) {
      const double ratio = column_[slot] * inverse;
      slot_weight_[slot] = std::max(slot_weight_[slot], ratio * ratio * own);
    }
  } else {
    const double before = form().work();
    tau_.clear();
    for (const int i : rho_) tau_.values[tau_.listed[tau_.count++] = i] = rho_[i];
    form().solve(tau_, false);
    tau_work_ += form().work() - before;
    for (const int slot : column_) {
      const double ratio = column_[slot] * inverse;
      slot_weight_[slot] =
          std::max(kLeastWeight, slot_weight_[slot] + ratio * (ratio * own - 2 * tau_[slot]));
    }
  }
  slot_weight_[leaving_slot] = std::max(uses_devex_ ? 1 : kLeastWeight, own * inverse * inverse);
}

void Simplex::review_pricing() {
  if (!uses_devex_ && tally_.dual_pivots % kPivotsPerReview == 0) {
    uses_devex_ = std::exchange(tau_work_, 0) > kCostlySteepestEdge * (work() - reviewed_work_);
    reviewed_work_ = work();
    in_reference_.clear();
  }
  if (uses_devex_ && (in_reference_.empty() || devex_errors_ > kMostDevexErrors)) reset_reference();
}

Simplex::Outcome Simplex::dual_steps() {
  if (uses_devex_) reset_reference();
  make_dual_feasible(is_near_);
  for (int idle = 0, patience = kIdleSteps;;) {
    if (!has_values_ || form().is_worn()) {
      refresh();
      if (repairs_ >= kMostRepairs) return Outcome::stalled;
      make_dual_feasible();
      count_violations();
      if (uses_devex_ && in_reference_.empty()) reset_reference();
    }
    if (objective_ > settings_->cut_off && costs_are_true_ && !is_cold_) return Outcome::cut_off;
    const int slot = choose_row();
    if (slot < 0) return Outcome::optimal;
    if (pivots_left_ <= 0) return Outcome::paused;
    const double sign = level_[slot] > ceiling_[slot] ? 1 : -1;
    compute_pivot_row();
    const int at = dual_ratio_test(sign, violation(slot), true);
    if (at < 0) {
      const bool is_fresh = settings_->care == Care::refined
                                ? updates_ == 0
                                : settings_->care == Care::updated || updates_ < kFreshUpdates;
      if (!is_fresh) {
        factor(kDependent);
      } else if (confirms_conflict(slot, sign)) {
        return Outcome::infeasible;
      }
      checkpoint();
      if (is_out_of_work()) return Outcome::paused;
      continue;
    }
    const int entering = row_.variables[at], leaving = basic_[slot];
    compute_column(entering);
    if (!is_reliable(row_.values[at], column_[slot])) continue;
    update_row_weights(slot);
    if (passed_ > 0) flip_passed();

    // A reduced cost that the tolerance let pass zero is shifted back to it.
    if (sign * row_.values[at] * reduced_[entering] < 0) {
      cost_[entering] -= std::exchange(reduced_[entering], 0);
      costs_are_true_ &= std::abs(cost_[entering] - true_cost_[entering]) < dual_tolerance_ / kFreeBox;
      if (costs_are_true_) cost_[entering] = true_cost_[entering];
    }
    idle = std::abs(reduced_[entering]) > dual_tolerance_ ? std::max(0, idle - 1) : idle + 1;
    const double dual_step = reduced_[entering] / row_.values[at],
                 target = sign > 0 ? upper_[leaving] : lower_[leaving];
    move_along_column(entering, (level_[slot] - target) / column_[slot]);
    level_[slot] = target;
    move_along_row(dual_step);
    reduced_[leaving] = -dual_step;
    exchange(slot, entering, sign > 0 ? Place::upper : Place::lower);
    for (const int moved : column_) rate_slot(moved);
    ++tally_.dual_pivots;
    review_pricing();
    if (idle > patience) {
      perturb_costs();
      idle = 0;
      patience *= 4;
    }
    if (const Outcome outcome = after_pivot(); outcome != Outcome::optimal) return outcome;
  }
}

}  // namespace fejer
