// From a point in the middle of the optimal face to one of its vertices (Megiddo, 1991). Dual pushes take the
// reduced costs of the basic variables to zero, and primal pushes take the nonbasic ones to their limits.
// Each keeps the point optimal, and exchanges where something blocks it.
#include "linalg/kernels/vectors.hpp"
#include "simplex/simplex.hpp"

namespace fejer {

using namespace tuning::simplex;

void Simplex::start_at(const Iterate& point) {
  start_from(places_);
  std::copy(point.x.begin(), point.x.end(), value_.begin());
  form().multiply(value_.data(), value_.data() + n_, false);
  form().multiply_transposed(point.multipliers.data(), reduced_.data(), false);
  for (int j = 0; j < n_; ++j) reduced_[j] += cost_[j];
  for (int i = 0; i < m_; ++i) reduced_[n_ + i] = -point.multipliers[i];

  // Of a variable's distance from its limit and its reduced cost, the smaller is on its way to zero.
  const auto distance = [&](int k) {
    return reduced_[k] > 0 ? value_[k] - lower_[k] : upper_[k] - value_[k];
  };
  double log_ratio[2] = {}, counts[2] = {};
  for (int k = 0; k < variables(); ++k) {
    const double ratio = distance(k) / std::abs(reduced_[k]);
    if (is_fixed(k) || !std::isnormal(ratio) || ratio < 0) continue;
    log_ratio[ratio > 1] += std::log(ratio);
    ++counts[ratio > 1];
  }
  const double balance =
      counts[0] * counts[1] > 0 ? std::exp((log_ratio[0] / counts[0] + log_ratio[1] / counts[1]) / 2) : 1;
  for (int k = 0; k < variables(); ++k) {
    const double nearest = std::min(value_[k] - lower_[k], upper_[k] - value_[k]);
    if (is_fixed(k) || distance(k) <= balance * std::abs(reduced_[k])) {
      place(k, reduced_[k] > 0 ? Place::lower : Place::upper);
      continue;
    }
    reduced_[k] = 0;
    places_[k] = Place::basic;
    direction_[k] = 0;
    if (nearest <= 0) place(k, value_[k] <= lower_[k] ? Place::lower : Place::upper);
  }
  crosses_over_ = limits_are_true_ = true;
  dual_pushes_.assign(1, -1);
}

void Simplex::choose_first_basis() {
  factor(kCrossoverDependent);
  dual_pushes_.clear();
  primal_pushes_.clear();
  for (int k = 0; k < variables(); ++k) {
    if (places_[k] == Place::basic && reduced_[k] != 0) dual_pushes_.push_back(k);
    if (places_[k] == Place::free) primal_pushes_.push_back(k);
  }
  std::stable_partition(primal_pushes_.begin(), primal_pushes_.end(),
                        [&](int k) { return !is_unlimited(k); });
  current_log().say("crossover: %d dual and %d primal pushes", length(dual_pushes_), length(primal_pushes_));
}

// The basic variable is on a limit. Its multiplier shrinks, so where there is a choice the smaller one wins.
void Simplex::push_dual(int k) {
  const int slot = slot_of_[k];
  compute_rho(slot);
  compute_pivot_row();
  const double sign = reduced_[k] > 0 ? 1 : -1;
  const int at = dual_ratio_test(sign, 0, false);
  const int entering = at < 0 ? -1 : row_.variables[at];
  const double blocked = at < 0 ? kInfinity : std::max(0.0, sign * reduced_[entering] / row_.values[at]);
  column_.clear();
  if (blocked >= std::abs(reduced_[k])) return move_along_row(std::exchange(reduced_[k], 0));
  compute_column(entering);
  if (!is_reliable(row_.values[at], column_[slot])) return;
  move_along_row(sign * blocked);
  reduced_[k] -= sign * blocked;
  exchange(slot, entering,
           level_[slot] - lower_[k] <= upper_[k] - level_[slot] ? Place::lower : Place::upper);
}

// A variable that has no limit to go to, or a huge pivot, takes the slot of its largest pivot. That can only
// improve the basis. The variable that was there is pushed in its stead.
bool Simplex::swap_in(int k) {
  int best = -1;
  double largest = is_unlimited(k) ? kLeastReplacingPivot : kSwappedPivot;
  for (const int slot : column_) {
    if (is_unlimited(basic_[slot]) || !(std::abs(column_[slot]) > largest)) continue;
    best = slot;
    largest = std::abs(column_[slot]);
  }
  if (best < 0) return false;
  const int ousted = basic_[best];
  compute_rho(best);
  exchange(best, k, Place::free);
  const auto is_limited = [&](int other) { return !is_unlimited(other); };
  primal_pushes_.insert(std::partition_point(primal_pushes_.begin(), primal_pushes_.end(), is_limited),
                        ousted);
  return true;
}

void Simplex::push_primal(int k) {
  const double start = value_[k];
  const Place goal = upper_[k] - start < start - lower_[k] ? Place::upper
                     : lower_[k] > -kInfinity              ? Place::lower
                                                           : Place::free;
  const double way = (goal == Place::upper ? upper_[k] : goal == Place::lower ? lower_[k] : 0) - start;
  const double direction = way > 0 ? 1 : -1;
  compute_column(k);
  row_.count = 0;
  if (crosses_over_ && swap_in(k)) return;
  const auto [slot, step] = primal_ratio_test(direction, std::abs(way));
  move_along_column(k, direction * step);
  if (slot < 0) return place(k, goal);
  compute_rho(slot);
  exchange(slot, k, direction * column_[slot] > 0 ? Place::lower : Place::upper);
}

Simplex::Outcome Simplex::cross_over() {
  if (!dual_pushes_.empty() && dual_pushes_[0] < 0) choose_first_basis();
  while (!dual_pushes_.empty() || !primal_pushes_.empty()) {
    if (!has_factors_ || form().is_worn()) factor(kDependent);
    if (pivots_left_ <= 0) return Outcome::paused;
    const bool is_dual =
        !dual_pushes_.empty() && (primal_pushes_.empty() || !is_unlimited(primal_pushes_.back()));
    Indices& pushes = is_dual ? dual_pushes_ : primal_pushes_;
    const int k = pushes.back();
    pushes.pop_back();
    if (is_dual ? places_[k] != Place::basic || std::abs(reduced_[k]) <= dual_tolerance_
                : places_[k] != Place::free)
      continue;
    is_dual ? push_dual(k) : push_primal(k);
    ++tally_.pushes;
    if (const Outcome outcome = after_pivot(); outcome != Outcome::optimal) return outcome;
  }
  crosses_over_ = limits_are_true_ = has_values_ = has_reduced_costs_ = false;
  repairs_ = 0;
  return Outcome::optimal;
}

}  // namespace fejer
