// The basis, what is computed from it, and the rounds of dual and primal steps.
#include "simplex/simplex.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {

using namespace tuning::simplex;

Simplex::Simplex(std::unique_ptr<BasisForm> form) : form_(std::move(form)) {
  follow(Indices(form_.held->cols() + form_.held->rows(), -1), false);
  uses_devex_ = form_.held->is_dense();
}

void Simplex::resize() {
  for (Vector* by_slot : {&level_, &floor_, &ceiling_, &slot_weight_}) by_slot->resize(m_);
  for (SparseVector* v : {&column_, &rho_, &tau_, &whole_}) v->resize(m_);
  whole_.negligible = 0;
  whole_.density = 1;
  for (Vector* by_variable : {&column_weight_, &scratch_}) by_variable->resize(variables());
  row_.variables.resize(variables() + 1);
  row_.values.resize(variables() + 1);
  direction_.assign(variables(), 0);
  slot_of_.assign(variables(), -1);
  in_reference_.clear();
}

void Simplex::follow(const Indices& origin, bool same_entries) {
  if (has_factors_) values();
  for (int slot = 0; has_factors_ && slot < m_; ++slot) weight_[basic_[slot]] = slot_weight_[slot];
  const int old_n = std::exchange(n_, form().cols()), old_m = std::exchange(m_, form().rows());
  // Rows that are appended or dropped, as cuts are, need no second copy.
  bool in_place = true;
  for (int k = 0; k < variables(); ++k) in_place &= origin[k] < 0 || origin[k] >= k;
  const auto carry = [&](auto& field, auto of_column, auto of_row) {
    const auto copy = in_place ? std::decay_t<decltype(field)>() : field;
    const auto& old = in_place ? field : copy;
    field.resize(std::max(length(field), variables()));
    for (int k = 0; k < variables(); ++k)
      field[k] = origin[k] >= 0 ? old[origin[k]] : k < n_ ? of_column : of_row;
    field.resize(variables());
  };
  carry(lower_, -kInfinity, -kInfinity);
  carry(upper_, kInfinity, kInfinity);
  for (Vector* field : {&true_cost_, &cost_, &value_, &reduced_}) carry(*field, 0.0, 0.0);
  carry(weight_, 1.0, 1.0);
  carry(places_, Place::free, Place::basic);

  // The basic variables keep the order of their slots, and new rows come last.
  Indices successor(old_n + old_m, -1), basic;
  for (int k = 0; k < variables(); ++k) {
    if (origin[k] >= 0) successor[origin[k]] = k;
  }
  for (int slot = 0; has_factors_ && slot < old_m; ++slot) {
    const int k = basic_[slot];
    if (successor[k] >= 0) basic.push_back(successor[k]);
    has_factors_ = successor[k] >= 0 || k >= old_n;
  }
  for (int k = n_; k < variables(); ++k) {
    if (origin[k] < 0) basic.push_back(k);
  }
  basic_ = std::move(basic);
  resize();
  has_factors_ = has_factors_ && length(basic_) == m_ && form().keep_factors(basic_);
  for (int slot = 0; has_factors_ && slot < m_; ++slot) fill_slot(slot, basic_[slot], value_[basic_[slot]]);
  has_values_ = crosses_over_ = limits_are_true_ = false;
  has_reduced_costs_ &= has_factors_ && same_entries;
  forgiven_.clear();
  released_.clear();
}

void Simplex::set_cost(int j, double cost) {
  if (cost == true_cost_[j]) return;
  cost_[j] = true_cost_[j] = cost;
  has_reduced_costs_ = false;
}

void Simplex::set_limits(int k, double lower, double upper) {
  if (lower == lower_[k] && upper == upper_[k]) return;
  const double value = value_[k];
  if (places_[k] != Place::basic && lower < upper) {
    const double jump = places_[k] == Place::upper ? upper - value : value - lower;
    if (lower <= value && value <= upper && (is_fixed(k) || jump > std::max(1.0, std::abs(value))))
      released_.push_back(k);
    // A fixed variable may have any reduced cost, so when its limits part it takes the side that suits.
    if (is_fixed(k))
      places_[k] = value == upper || (value != lower && reduced_[k] < 0) ? Place::upper : Place::lower;
  }
  lower_[k] = lower;
  upper_[k] = upper;
  limits_are_true_ = false;
}

void Simplex::start_cold() {
  Basis basis(variables(), Place::free);
  std::fill(basis.begin() + n_, basis.end(), Place::basic);
  std::fill(value_.begin(), value_.end(), 0.0);
  start_from(basis);
  is_cold_ = true;
  is_near_ = false;
}

void Simplex::start_from(const Basis& basis) {
  places_ = basis;
  std::fill(weight_.begin(), weight_.end(), 1.0);
  restore_costs();
  released_.clear();
  is_near_ = true;
  is_cold_ = crosses_over_ = has_factors_ = limits_are_true_ = false;
  std::fill(slot_of_.begin(), slot_of_.end(), -1);
  basic_.clear();
}

void Simplex::place(int k, Place where) {
  places_[k] = where;
  value_[k] = where == Place::lower ? lower_[k] : where == Place::upper ? upper_[k] : 0;
  direction_[k] = is_fixed(k) ? 0 : (where == Place::lower) - (where == Place::upper);
}

// Puts a nonbasic variable on the limit that it had, or else on the nearest.
void Simplex::settle(int k) {
  const double before = value_[k], lower = lower_[k], upper = upper_[k];
  Place where = places_[k];
  if (!(where == Place::lower && lower > -kInfinity) && !(where == Place::upper && upper < kInfinity))
    where = upper - before < before - lower ? Place::upper : lower > -kInfinity ? Place::lower : Place::free;
  place(k, where);
  has_values_ &= value_[k] == before;
}

void Simplex::fill_slot(int slot, int k, double value) {
  const double margin = forgiven_.empty() ? 0 : forgiven_[k];
  basic_[slot] = k;
  slot_of_[k] = slot;
  places_[k] = Place::basic;
  direction_[k] = 0;
  level_[slot] = value;
  floor_[slot] = lower_[k] - margin;
  ceiling_[slot] = upper_[k] + margin;
  slot_weight_[slot] = weight_[k];
}

const double* Simplex::values() {
  for (int slot = 0; has_factors_ && slot < m_; ++slot) value_[basic_[slot]] = level_[slot];
  return value_.data();
}

double Simplex::multiplier(int k) const {
  return places_[k] != Place::basic && (is_fixed(k) || dual_infeasibility(k) < 0) ? -reduced_[k] : 0;
}

// Keeps the values. A variable that the factors leave out is `free` until it is settled.
void Simplex::factor(double least_pivot) {
  values();
  for (int slot = 0; has_factors_ && slot < m_; ++slot) weight_[basic_[slot]] = slot_weight_[slot];
  // Perturbed limits must outlast new factors, or the values would break them.
  const bool keeps_limits = has_factors_ && !limits_are_true_;
  for (int slot = 0; keeps_limits && slot < m_; ++slot) {
    scratch_[basic_[slot]] = floor_[slot];
    reduced_[basic_[slot]] = ceiling_[slot];
  }
  has_factors_ = false;
  Indices candidates;
  for (int k = variables() - 1; k >= 0; --k) {
    if (places_[k] == Place::basic) candidates.push_back(k);
  }
  for (const int k : candidates) slot_of_[k] = -1;
  const Phase phase("factorisation");
  form().factor(candidates, least_pivot, is_troubled_ || settings_->care == Care::refined, basic_);
  for (int slot = 0; slot < m_; ++slot) {
    const int k = basic_[slot];
    const bool stays = keeps_limits && places_[k] == Place::basic;
    fill_slot(slot, k, value_[k]);
    if (!stays) continue;
    floor_[slot] = scratch_[k];
    ceiling_[slot] = std::exchange(reduced_[k], 0);
  }
  bool repaired = false;
  for (const int k : candidates) {
    if (slot_of_[k] >= 0) continue;
    repaired = true;
    places_[k] = Place::free;
    reduced_[k] = 0;
    if (!crosses_over_) settle(k);
  }
  repairs_ += repaired;
  is_troubled_ |= repaired && updates_ > 0;
  has_factors_ = true;
  has_values_ = has_reduced_costs_ = false;
  updates_ = 0;
  in_reference_.resize(repaired ? 0 : in_reference_.size());
  ++tally_.factorisations;
  ++current_log().counts.factorisations;
}

// B x_B = −N x_N, as a correction from zero, and then from the result.
void Simplex::compute_values() {
  for (const int k : basic_) value_[k] = 0;
  for (int pass = 0; pass <= (settings_->care == Care::refined ? 2 : 0); ++pass) {
    form().multiply(value_.data(), whole_.values.data(), false);
    for (int i = 0; i < m_; ++i) whole_.values[i] = value_[n_ + i] - whole_.values[i];
    whole_.relist();
    form().solve(whole_, false);
    for (int slot = 0; slot < m_; ++slot) level_[slot] = value_[basic_[slot]] += whole_[slot];
  }
  has_values_ = true;
  work_ += kRefreshWork / 2 * m_;
}

// Bᵀy = c_B and d = c − [A −I]ᵀy, likewise.
void Simplex::compute_reduced_costs() {
  reduced_ = cost_;
  for (int pass = 0; pass <= (settings_->care == Care::refined ? 2 : 0); ++pass) {
    for (int slot = 0; slot < m_; ++slot) whole_.values[slot] = reduced_[basic_[slot]];
    whole_.relist();
    form().solve_transposed(whole_, false);
    Vector& y = whole_.values;
    for (int i = 0; i < m_; ++i) {
      y[i] += reduced_[n_ + i] - cost_[n_ + i];
      reduced_[n_ + i] = cost_[n_ + i] + y[i];
    }
    form().multiply_transposed(y.data(), scratch_.data(), false);
    for (int j = 0; j < n_; ++j) reduced_[j] = cost_[j] - scratch_[j];
  }
  for (const int k : basic_) reduced_[k] = 0;
  // Beside large multipliers, what is only rounding must not ask for steps.
  if (kRounding * largest_magnitude(whole_.values) > dual_tolerance_) {
    form().multiply_transposed(whole_.values.data(), scratch_.data(), true);
    for (int j = 0; j < n_; ++j)
      reduced_[j] = std::abs(reduced_[j]) > kRounding * scratch_[j] ? reduced_[j] : 0;
  }
  has_reduced_costs_ = true;
  work_ += kRefreshWork / 2 * variables();
}

void Simplex::refresh() {
  if (!has_factors_ || form().is_worn()) factor(kDependent);
  if (!has_values_ && !has_reduced_costs_) stale_pivots_ = 0;
  if (!has_values_) compute_values();
  if (!has_reduced_costs_) compute_reduced_costs();
  objective_ = kernels().dot(true_cost_.data(), values(), n_);
}

void Simplex::restore_costs() {
  if (std::exchange(costs_are_true_, true)) return;
  cost_ = true_cost_;
  has_reduced_costs_ = false;
}

void Simplex::restore_limits() {
  if (std::exchange(limits_are_true_, true)) return;
  for (int k = 0; k < variables(); ++k) {
    if (places_[k] != Place::basic) settle(k);
  }
  for (int slot = 0; has_factors_ && slot < m_; ++slot) {
    weight_[basic_[slot]] = slot_weight_[slot];
    fill_slot(slot, basic_[slot], level_[slot]);
  }
  work_ += 2 * variables();
}

void Simplex::add_variable(int k, double factor, SparseVector& sum) {
  k < n_ ? form().add_column(k, factor, sum) : sum.add(k - n_, -factor);
}

void Simplex::compute_column(int k) {
  column_.clear();
  add_variable(k, 1, column_);
  form().solve(column_, true);
}

void Simplex::compute_rho(int slot) {
  rho_.clear();
  rho_.add(slot, 1);
  form().solve_transposed(rho_, true);
}

void Simplex::compute_pivot_row() {
  row_.count = 0;
  form().price(rho_, places_, row_);
  for (const int i : rho_) {
    if (places_[n_ + i] != Place::basic) row_.append(n_ + i, -rho_[i]);
  }
}

double Simplex::pivot_by_row(int k) const {
  const int at =
      static_cast<int>(std::find(&row_.variables[0], &row_.variables[row_.count], k) - &row_.variables[0]);
  return at < row_.count ? row_.values[at] : 0;
}

// If not, there are new factors, and the step is to be chosen again.
bool Simplex::is_reliable(double by_row, double by_column) {
  const double disagreement = std::abs(by_row - by_column) / std::abs(by_column);
  if (disagreement <= kDisagreement || (updates_ == 0 && disagreement < 1)) return true;
  is_troubled_ |= updates_ < kFreshUpdates;
  repairs_ += updates_ == 0;
  factor(kDependent);
  return false;
}

void Simplex::move_along_column(int entering, double step) {
  for (const int slot : column_) level_[slot] -= step * column_[slot];
  value_[entering] += step;
  objective_ += step * reduced_[entering];
}

void Simplex::move_along_row(double step) {
  for (int at = 0; step != 0 && at < row_.count; ++at) reduced_[row_.variables[at]] -= step * row_.values[at];
}

// After both moves. The leaving variable keeps its value, which is its limit unless that was perturbed.
void Simplex::exchange(int slot, int entering, Place where) {
  const int leaving = basic_[slot];
  form().update(slot, entering, leaving, column_, rho_);
  place(leaving, where);
  value_[leaving] = level_[slot];
  slot_of_[leaving] = -1;
  reduced_[entering] = 0;
  weight_[entering] = slot_weight_[slot];
  fill_slot(slot, entering, value_[entering]);
  ++updates_;
  ++current_log().counts.pivots;
}

double Simplex::least_pivot() const {
  if (crosses_over_) return kLeastPushPivot;
  if (updates_ >= kFreshUpdates) return kLeastWornPivot;
  return settings_->care == Care::refined && updates_ == 0 ? kLeastCarefulPivot : kLeastPivot;
}

// In [1, 2), and the same sequence on every machine.
double Simplex::random_share() {
  random_state_ = random_state_ * 1664525u + 1013904223u;
  return 1 + (random_state_ >> 8) / 16777216.0;
}

bool Simplex::is_out_of_work() {
  if (work() > until_ && settings_->review) until_ = settings_->review();
  return work() > until_;
}

// `optimal` if the steps may go on.
Simplex::Outcome Simplex::after_pivot() {
  ++stale_pivots_;
  --pivots_left_;
  work_ += kPivotWork + kWorkPerEntry * (column_.count + row_.count) + shortlist_.listed();
  if (settings_->proceed && !settings_->proceed()) return Outcome::halted;
  return is_out_of_work() ? Outcome::paused : Outcome::optimal;
}

int Simplex::count_infeasibilities() {
  const Settings settings;
  settings_ = &settings;
  primal_tolerance_ = settings.primal_tolerance;
  dual_tolerance_ = settings.dual_tolerance;
  released_.clear();
  restore_costs();
  restore_limits();
  refresh();
  int count = count_violations();
  for (int k = 0; k < variables(); ++k) count += dual_infeasibility(k) > dual_tolerance_;
  return count;
}

Simplex::Outcome Simplex::solve(const Settings& settings) {
  settings_ = &settings;
  pivots_left_ = settings.max_pivots;
  until_ = settings.until;
  primal_tolerance_ = settings.primal_tolerance;
  dual_tolerance_ = settings.dual_tolerance;
  repairs_ = 0;
  if (!forgiven_.empty()) forgiven_.clear(), limits_are_true_ = false;
  bool crossed = false;
  for (int k = 0; k < variables(); ++k)
    crossed |= (lower_[k] > upper_[k]) | (lower_[k] == kInfinity) | (upper_[k] == -kInfinity);
  if (crossed) {
    certificate_.assign(variables(), 0);
    return Outcome::infeasible;
  }
  return run();
}

// The steps of either kind say `optimal` when they have nothing left to do, or want a new round.
Simplex::Outcome Simplex::run() {
  if (crosses_over_) {
    if (const Outcome outcome = cross_over(); outcome != Outcome::optimal) return outcome;
  }
  if (!released_.empty()) {
    if (const Outcome outcome = ease_released(); outcome != Outcome::optimal) return outcome;
  }
  if (is_cold_ && !has_factors_ && !form().is_dense()) {
    // A free column never leaves the basis, and an equation never comes back to it.
    for (int k = 0; k < variables(); ++k) {
      places_[k] = is_unlimited(k) || (k >= n_ && !is_fixed(k)) ? Place::basic : Place::free;
    }
    limits_are_true_ = false;
    restore_limits();
    factor(kCrossoverDependent);
  }
  cost_size_ = 0;
  const bool was_cold = is_cold_;
  for (round_ = 0; round_ < kMostRounds && repairs_ < kMostRepairs; ++round_) {
    if (round_ % kRoundsPerLoosening == kRoundsPerLoosening - 1)
      primal_tolerance_ *= 10, dual_tolerance_ *= 10;
    restore_limits();
    if (settings_->care == Care::refined && (updates_ > 0 || round_ == 0)) factor(kDependent);
    if (settings_->care != Care::updated && stale_pivots_ > 0) has_values_ = has_reduced_costs_ = false;
    refresh();
    if (!std::isfinite(objective_ + kernels().dot(level_.data(), level_.data(), m_))) break;
    if (round_ <= was_cold && count_violations() == 0) flip_boxed(was_cold ? 0 : m_);
    Outcome outcome;
    if (count_violations() > 0) {
      outcome = is_cold_ ? dual_phase_one() : dual_steps();
      if (outcome == Outcome::optimal) restore_costs();
    } else {
      is_cold_ = false;
      restore_costs();
      if (!has_reduced_costs_) compute_reduced_costs();
      bool is_optimal = true;
      for (int k = 0; k < variables(); ++k) is_optimal &= !(dual_infeasibility(k) > dual_tolerance_);
      is_near_ |= is_optimal;
      if (is_optimal) return Outcome::optimal;
      outcome = primal_steps();
    }
    if (outcome != Outcome::optimal) return outcome;
  }
  return Outcome::stalled;
}

}  // namespace fejer
