// The data of the vertex stage, its active set, and the inverse of that set.
#include "simplex/vertex.hpp"

#include <cmath>
#include <numeric>

namespace fejer {
namespace {

constexpr double kIndependent = 1e-11;   // least pivot of an inversion, relative to the row
constexpr double kDriftAllowed = 1e-10;  // in the inverse, unless a fresh one is nearly as bad
constexpr int kUpdatesPerCheck = 64;

double row_norm(const double* entries, int n) {
  const double norm = std::sqrt(kernels().dot(entries, entries, n));
  return norm > 0 ? norm : 1;
}

}  // namespace

Vertex::Vertex(int columns)
    : kernels_(&kernels()),
      n_(columns),
      cost_(n_),
      lower_(n_, -kInfinity),
      upper_(n_, kInfinity),
      norm_(n_, 1),
      value_(n_),
      seen_at_(n_),
      weight_(n_, 1),
      slot_of_(n_, -1),
      is_listed_(n_),
      active_(n_),
      edges_(std::size_t(n_) * n_),
      level_(n_),
      dual_(n_),
      alpha_(n_),
      bound_rates_(n_),
      scanned_x_(n_),
      scratch_(n_),
      slots_(n_) {
  std::iota(slots_.begin(), slots_.end(), 0);
}

void Vertex::set_costs(const double* costs) {
  if (std::equal(cost_.begin(), cost_.end(), costs)) return;
  cost_.assign(costs, costs + n_);
  cost_size_ = 0;
  for (double cost : cost_) cost_size_ = std::max(cost_size_, std::abs(cost));
  duals_stale_ = true;
}

void Vertex::set_bounds(const double* lo, const double* hi) {
  std::copy_n(lo, n_, lower_.begin());
  std::copy_n(hi, n_, upper_.begin());
}

void Vertex::set_row_limits(const double* lower, const double* upper) {
  std::copy_n(lower, rows(), lower_.begin() + n_);
  std::copy_n(upper, rows(), upper_.begin() + n_);
}

void Vertex::add_rows(const double* row_major, int count, const double* lower, const double* upper) {
  entries_.insert(entries_.end(), row_major, row_major + std::size_t(count) * n_);
  for (int added = 0; added < count; ++added) {
    const double* entries = row(rows());
    lower_.push_back(lower[added]);
    upper_.push_back(upper[added]);
    norm_.push_back(row_norm(entries, n_));
    value_.push_back(kernels_->dot(entries, scanned_x_.data(), n_));
    seen_at_.push_back(odometer_);
    weight_.push_back(1);
    slot_of_.push_back(-1);
    is_listed_.push_back(false);
    if (count <= batch()) enlist(rows() - 1);
  }
}

void Vertex::set_row(int i, const double* entries) {
  if (std::equal(entries, entries + n_, row(i))) return;
  const int k = n_ + i, slot = start_ == Start::warm ? slot_of_[k] : -1;
  std::copy_n(entries, n_, entries_.begin() + std::size_t(i) * n_);
  const double old_norm = std::exchange(norm_[k], row_norm(entries, n_));
  if (slot >= 0) {
    express(k);
    if (std::abs(alpha_[slot]) * old_norm > 1e-3 * norm_[k]) {
      value_[k] = product(k, x());
      exchange(slot, k, active_[slot].side);
      duals_stale_ = true;
    } else {
      release(slot);
    }
  }
  value_[k] = product(k, scanned_x_.data());
  seen_at_[k] = odometer_;
}

void Vertex::drop_rows(FunctionRef<bool(int)> is_dropped) {
  const int total = length(lower_);
  Indices& moved_to = picked_;
  moved_to.resize(total);
  int kept = 0;
  for (int k = 0; k < total; ++k) moved_to[k] = k >= n_ && is_dropped(k - n_) ? -1 : kept++;
  if (kept == total) return;
  for (int k = n_; k < total; ++k)
    if (start_ == Start::warm && moved_to[k] < 0 && is_active(k)) release(slot_of_[k]);

  list_.clear();
  for (int k = n_; k < total; ++k) {
    const int to = moved_to[k];
    if (to < 0) continue;
    if (is_listed_[k]) list_.push_back(to - n_);
    if (to == k) continue;
    std::copy_n(row(k - n_), n_, entries_.begin() + std::size_t(to - n_) * n_);
    for (Vector* field : {&lower_, &upper_, &norm_, &value_, &seen_at_, &weight_}) (*field)[to] = (*field)[k];
    slot_of_[to] = slot_of_[k];
    is_listed_[to] = is_listed_[k];
    if (is_active(to)) active_[slot_of_[to]].constraint = to;
  }
  entries_.resize(std::size_t(kept - n_) * n_);
  for (Vector* field : {&lower_, &upper_, &norm_, &value_, &seen_at_, &weight_}) field->resize(kept);
  slot_of_.resize(kept);
  is_listed_.resize(kept);
  for (Active& wanted : guess_) wanted.constraint = moved_to[wanted.constraint];
  const auto is_gone = [](const Active& wanted) { return wanted.constraint < 0; };
  guess_.erase(std::remove_if(guess_.begin(), guess_.end(), is_gone), guess_.end());
  conflict_.constraint = -1;
}

void Vertex::start_cold() {
  start_ = Start::cold;
  guess_.clear();
}

void Vertex::start_from(const ActiveSet& guess, const double* point) {
  guess_.clear();
  for (const Active& wanted : guess)
    if (wanted.constraint >= 0 && wanted.constraint < length(lower_)) guess_.push_back(wanted);
  if (point && point != x()) std::copy_n(point, n_, value_.begin());
  start_ = Start::guessed;
}

Vertex::ActiveSet Vertex::active_set() const {
  if (start_ != Start::warm) return guess_;
  ActiveSet bounds_first = active_;  // which makes their inversion free
  std::partition(bounds_first.begin(), bounds_first.end(),
                 [&](const Active& a) { return a.constraint < n_; });
  return bounds_first;
}

double Vertex::objective() const { return kernels_->dot(cost_.data(), x(), n_); }

double Vertex::multiplier(int k) const {
  const int slot = slot_of_[k];
  if (slot < 0) return 0;
  const double dual = dual_[slot];
  return lower_[k] == upper_[k] || active_[slot].side * dual > 0 ? dual : 0;
}

void Vertex::multipliers(double* of_rows, double* of_bounds) const {
  for (int j = 0; j < n_; ++j) of_bounds[j] = multiplier(j);
  for (int i = 0; i < rows(); ++i) of_rows[i] = multiplier(n_ + i);
}

// The violated constraint a = Σ αₛaₛ, less that sum, is zero.
void Vertex::farkas(double* of_rows, double* of_bounds) const {
  std::fill_n(of_rows, rows(), 0.0);
  std::fill_n(of_bounds, n_, 0.0);
  if (conflict_.constraint < 0) return;
  const auto entry = [&](int k) -> double& { return k < n_ ? of_bounds[k] : of_rows[k - n_]; };
  entry(conflict_.constraint) = conflict_.side;
  for (int slot = 0; slot < n_; ++slot) {
    const auto [k, side] = active_[slot];
    const double weight = -conflict_.side * alpha_[slot];
    if (lower_[k] == upper_[k] || side * weight > 0) entry(k) = weight;
  }
}

double Vertex::product(int k, const double* vector) const {
  return k < n_ ? vector[k] : kernels_->dot(row(k - n_), vector, n_);
}

// αₛ = aₖ·edgeₛ
void Vertex::express(int k) {
  if (k >= n_) return kernels_->dot_rows(all_edges(), row(k - n_), alpha_.data());
  for (int slot = 0; slot < n_; ++slot) alpha_[slot] = edge(slot)[k];
}

// After express(k): edge_q ← edge_q / α_q, and edgeₛ ← edgeₛ − αₛ·edge_q for the others. x does not move.
void Vertex::exchange(int slot, int k, Side side) {
  double* pivot_edge = edge(slot);
  const double scale = 1 / alpha_[slot];
  for (int j = 0; j < n_; ++j) pivot_edge[j] *= scale;
  if (k < n_) pivot_edge[k] = 1;  // so that the other edges get an exact zero
  for (int other = 0; other < n_; ++other)
    if (other != slot && alpha_[other] != 0) kernels_->axpy(-alpha_[other], pivot_edge, edge(other), n_);

  const int leaving = active_[slot].constraint;
  if (leaving != k) {
    slot_of_[leaving] = -1;
    if (leaving >= n_) value_[leaving] = level_[slot], enlist(leaving - n_);
    if (is_listed_[k]) delist(k - n_);
  }
  slot_of_[k] = slot;
  active_[slot] = {k, side};
  level_[slot] = value_[k];
  ++updates_, ++unchecked_updates_;
}

// Gives the slot to the variable that moves most along its edge.
void Vertex::release(int slot) {
  const double* direction = edge(slot);
  const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
  const int column = static_cast<int>(std::max_element(direction, direction + n_, smaller) - direction);
  if (is_active(column)) return start_from(active_set());  // only a ruined inverse moves an active variable
  express(column);
  exchange(slot, column, held);
  duals_stale_ = true;
}

// Gauss–Jordan elimination with partial pivoting: all variables are held, and the guess is exchanged in.
void Vertex::invert() {
  std::fill(edges_.begin(), edges_.end(), 0.0);
  std::fill(slot_of_.begin(), slot_of_.end(), -1);
  for (int j = 0; j < n_; ++j) {
    if (start_ == Start::cold || !std::isfinite(value_[j])) value_[j] = 0;
    const Side favoured = cost_[j] > 0 ? at_lower : cost_[j] < 0 ? at_upper : held;
    active_[j] = {j, start_ == Start::cold ? favoured : held};
    edge(j)[j] = 1, slot_of_[j] = j, level_[j] = value_[j];
  }
  std::vector<char> taken(n_);
  int vacant = n_;
  for (const auto& [k, side] : guess_) {
    if (vacant == 0) break;
    if (is_active(k)) {
      if (!std::exchange(taken[slot_of_[k]], true)) active_[slot_of_[k]].side = side, --vacant;
      continue;
    }
    checkpoint();
    express(k);
    int best = -1;
    double largest = kIndependent * norm_[k];
    for (int slot = 0; slot < n_; ++slot)
      if (taken[slot])
        largest = std::max(largest, kIndependent * std::abs(alpha_[slot]) * norm_[active_[slot].constraint]);
    for (int slot = 0; slot < n_; ++slot)
      if (!taken[slot] && std::abs(alpha_[slot]) > largest) largest = std::abs(alpha_[best = slot]);
    if (best < 0) continue;
    value_[k] = product(k, x());
    exchange(best, k, side);
    taken[best] = true, --vacant;
  }
  std::fill(seen_at_.begin(), seen_at_.end(), -kInfinity);
  std::fill(weight_.begin(), weight_.end(), 1.0);
  guess_.clear();
  start_ = Start::warm;
  duals_stale_ = true;
  updates_ = unchecked_updates_ = 0;
  list_age_ = kOldList;
  fresh_error_ = inverse_error();
  ++work_.inversions;
}

// The largest residual of one solve with the active rows, made unit, and a right-hand side near one.
double Vertex::inverse_error() {
  const auto probe = [&](int slot) { return 1 + (slot * 37 % 64) / 64.0; };
  std::fill(scratch_.begin(), scratch_.end(), 0.0);
  for (int slot = 0; slot < n_; ++slot)
    kernels_->axpy(probe(slot) * norm_[active_[slot].constraint], edge(slot), scratch_.data(), n_);
  double error = 0;
  for (int slot = 0; slot < n_; ++slot) {
    const int k = active_[slot].constraint;
    const double residual = std::abs(product(k, scratch_.data()) / norm_[k] - probe(slot));
    error = std::isnan(residual) ? kInfinity : std::max(error, residual);
  }
  return error;
}

// Asks for an inversion if the updates have spoilt the inverse, and otherwise clears what they left in x.
void Vertex::refresh_if_drifted() {
  if (unchecked_updates_ < kUpdatesPerCheck) return;
  unchecked_updates_ = 0;
  if (inverse_error() > std::max(kDriftAllowed, 30 * fresh_error_)) return start_from(active_set());
  refine_point();
  evaluate_list();
  if (!duals_stale_) refine_duals();
}

// Moves x so that each active constraint is at its limit. One whose limit has gone is held. False if x stays.
bool Vertex::follow_limits() {
  bool moved = false;
  for (int slot = 0; slot < n_; ++slot) {
    auto& [k, side] = active_[slot];
    if (!has_limit(k, side))
      side = level_[slot] <= lower_[k] ? at_lower : level_[slot] >= upper_[k] ? at_upper : held;
    // An equality may have any multiplier, so when its limits part it takes the side that suits.
    if (side * dual_[slot] < 0 && !duals_stale_ && level_[slot] == limit(k, -side)) side = Side(-side);
    const double target = side == held ? level_[slot] : limit(k, side);
    scratch_[slot] = target - std::exchange(level_[slot], target);
    moved |= scratch_[slot] != 0;
  }
  if (moved) kernels_->add_rows(all_edges(), scratch_.data(), value_.data());
  for (int slot = 0; slot < n_; ++slot) value_[active_[slot].constraint] = level_[slot];
  return moved;
}

// x ← x + Σ (levelₛ − aₛ·x) edgeₛ
void Vertex::refine_point() {
  for (int slot = 0; slot < n_; ++slot)
    scratch_[slot] = level_[slot] - product(active_[slot].constraint, x());
  kernels_->add_rows(all_edges(), scratch_.data(), value_.data());
  for (int slot = 0; slot < n_; ++slot) value_[active_[slot].constraint] = level_[slot];
}

// λₛ = −c·edgeₛ
void Vertex::compute_duals() {
  kernels_->dot_rows(all_edges(), cost_.data(), dual_.data());
  for (double& dual : dual_) dual = -dual;
  duals_stale_ = false;
}

// λₛ ← λₛ − (c + Σ λₜaₜ)·edgeₛ
void Vertex::refine_duals() {
  scratch_ = cost_;
  picked_.clear();
  for (int slot = 0; slot < n_; ++slot) {
    const int k = active_[slot].constraint;
    if (k < n_)
      scratch_[k] += dual_[slot];
    else
      alpha_[picked_.size()] = dual_[slot], picked_.push_back(k - n_);
  }
  kernels_->add_rows(some_rows(picked_), alpha_.data(), scratch_.data());
  kernels_->dot_rows(all_edges(), scratch_.data(), alpha_.data());
  for (int slot = 0; slot < n_; ++slot) dual_[slot] -= alpha_[slot];
}

// In [1, 2), and the same sequence on every machine.
double Vertex::random_share() {
  random_state_ = random_state_ * 1664525u + 1013904223u;
  return 1 + (random_state_ >> 8) / 16777216.0;
}

}  // namespace fejer
