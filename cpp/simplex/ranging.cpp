// How far one cost or one limit may move before the optimal basis changes. Both ranges are of the change.
#include "simplex/simplex.hpp"

namespace fejer {
namespace {

// Narrows the range to the changes δ with room + δ·rate ≥ 0.
void narrow(Simplex::Interval& range, double room, double rate) {
  const double reach = std::max(room, 0.0) / std::abs(rate);
  if (rate > tuning::simplex::kLeastPivot) range.low = std::max(range.low, -reach);
  if (rate < -tuning::simplex::kLeastPivot) range.high = std::min(range.high, reach);
}

}  // namespace

Simplex::Interval Simplex::cost_range(int j) {
  Interval range{-kInfinity, kInfinity};
  const auto keep_sign = [&](int k, double rate) {
    if (direction_[k] > 0 || places_[k] == Place::free) narrow(range, reduced_[k], rate);
    if (direction_[k] < 0 || places_[k] == Place::free) narrow(range, -reduced_[k], -rate);
  };
  if (places_[j] != Place::basic) {
    keep_sign(j, 1);
    return range;
  }
  compute_rho(slot_of_[j]);
  compute_pivot_row();
  for (int at = 0; at < row_.count; ++at) keep_sign(row_.variables[at], -row_.values[at]);
  return range;
}

// The two limits of a fixed variable move together. Otherwise one may not pass the other.
Simplex::Interval Simplex::limit_range(int k) {
  Interval range{-kInfinity, kInfinity};
  if (direction_[k] != 0) narrow(range, upper_[k] - lower_[k], -direction_[k]);
  compute_column(k);
  for (const int slot : column_) {
    narrow(range, level_[slot] - floor_[slot], -column_[slot]);
    narrow(range, ceiling_[slot] - level_[slot], column_[slot]);
  }
  return range;
}

}  // namespace fejer
