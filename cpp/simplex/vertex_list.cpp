// The short list of rows that the vertex stage watches, and the scans that confirm the others.
// The list only grows during a solve, so the solve cannot go round in a circle through it.
#include <cmath>

#include "simplex/vertex.hpp"

namespace fejer {

void Vertex::enlist(int i) {
  if (!std::exchange(is_listed_[n_ + i], true)) list_.push_back(i);
}

void Vertex::delist(int i) {
  is_listed_[n_ + i] = false;
  *std::find(list_.begin(), list_.end(), i) = list_.back();
  list_.pop_back();
}

// Lists the `count` rows of ranking_ with the least keys.
void Vertex::enlist_first(int count) {
  if (count < length(ranking_)) {
    std::nth_element(ranking_.begin(), ranking_.begin() + count, ranking_.end());
    ranking_.resize(count);
  }
  for (const auto& [key, i] : ranking_) enlist(i), weight_[n_ + i] = 1;
}

// Lists the rows that were nearest to their present limits when they were last seen.
void Vertex::choose_list() {
  if (++list_age_ < kOldList && length(list_) < 2 * batch()) return;
  list_age_ = 0;
  for (int i : list_) is_listed_[n_ + i] = false, seen_at_[n_ + i] = -kInfinity;
  list_.clear();
  ranking_.clear();
  for (int k = n_; k < length(lower_); ++k) {
    const double room = -violation(k) / norm_[k];
    if (!is_active(k) && room < kInfinity) ranking_.emplace_back(room, k - n_);
  }
  enlist_first(batch());
}

void Vertex::evaluate_list() {
  list_rates_.resize(list_.size());
  kernels_->dot_rows(some_rows(list_), x(), list_rates_.data());
  for (int at = 0; at < length(list_); ++at) value_[n_ + list_[at]] = list_rates_[at];
}

// How fast the variables and the listed rows change along a direction.
void Vertex::compute_rates(const double* direction) {
  std::copy_n(direction, n_, bound_rates_.begin());
  list_rates_.resize(list_.size());
  kernels_->dot_rows(some_rows(list_), direction, list_rates_.data());
}

void Vertex::advance(double step) {
  kernels_->axpy(step, bound_rates_.data(), value_.data(), n_);
  for (int at = 0; at < length(list_); ++at) value_[n_ + list_[at]] += step * list_rates_[at];
}

// True if a row off the list is violated; the worst and the nearest then join it. Since
// |a·x − a·x'| ≤ ‖a‖‖x − x'‖, a row that had more room than x has since travelled is passed over.
bool Vertex::scan() {
  if (length(list_) == rows()) return false;
  double squares = 0;
  for (int j = 0; j < n_; ++j) squares += (value_[j] - scanned_x_[j]) * (value_[j] - scanned_x_[j]);
  std::copy_n(x(), n_, scanned_x_.begin());
  // Rounded up, so that a short move after a long journey is not lost.
  if (squares != 0) odometer_ = (odometer_ + std::sqrt(squares)) * (1 + 4 * kEpsilon);
  if (!std::isfinite(odometer_)) odometer_ = 0, std::fill(seen_at_.begin(), seen_at_.end(), -kInfinity);

  picked_.clear();
  for (int k = n_; k < length(lower_); ++k)
    if (!is_active(k) && !is_listed_[k] && !(-violation(k) >= (odometer_ - seen_at_[k]) * norm_[k]))
      picked_.push_back(k - n_);
  list_rates_.resize(picked_.size());
  kernels_->dot_rows(some_rows(picked_), x(), list_rates_.data());
  ++work_.scans, work_.rows_scanned += length(picked_);

  const double tolerance = primal_tolerance();
  int violated = 0;
  ranking_.clear();
  for (int at = 0; at < length(picked_); ++at) {
    const int k = n_ + picked_[at];
    value_[k] = list_rates_[at], seen_at_[k] = odometer_;
    const double room = -violation(k) / norm_[k];
    violated += room < -tolerance;
    if (room < kInfinity) ranking_.emplace_back(room, picked_[at]);
  }
  if (violated > 0) enlist_first(batch());
  return violated > 0;
}

// True if a row off the list ends the ray from x along the direction; the first few then join it.
bool Vertex::enlist_blockers(const double* direction) {
  const double least_rate = 1e-12 * std::sqrt(kernels_->dot(direction, direction, n_));
  ranking_.clear();
  for (int k = n_; k < length(lower_); ++k) {
    if (is_active(k) || is_listed_[k]) continue;
    const double rate = product(k, direction);
    const int side = rate > 0 ? at_upper : at_lower;
    if (std::abs(rate) > least_rate * norm_[k] && has_limit(k, side))
      ranking_.emplace_back((limit(k, side) - product(k, x())) / rate, k - n_);
  }
  ++work_.scans, work_.rows_scanned += rows() - length(list_);
  if (ranking_.empty()) return false;
  enlist_first(batch());
  evaluate_list();
  return true;
}

}  // namespace fejer
