#include "lipschitz/trials.hpp"

#include <cmath>
#include <cstdint>
#include <cstring>
#include <stdexcept>

namespace fejer::lipschitz {

Trials::Trials(Vector lower, Vector upper, int constraints)
    : lower_(std::move(lower)),
      upper_(std::move(upper)),
      functions_(constraints + 1),
      scratch_(lower_.size()) {
  if (lower_.size() != upper_.size() || constraints < 0)
    throw std::invalid_argument("the problem is malformed");
  for (int j = 0; j < variables(); ++j) {
    if (lower_[j] < upper_[j]) free_.push_back(j);
  }
}

std::size_t Trials::hash(const double* point) const {
  std::uint64_t mixed = 0;
  for (const int j : free_) {
    const double value = point[j] + 0.0;  // −0 becomes +0
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    mixed = (mixed ^ bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15;
    mixed ^= mixed >> 29;
  }
  return mixed;
}

int Trials::find(const double* wanted) const {
  for (auto [entry, end] = by_hash_.equal_range(hash(wanted)); entry != end; ++entry) {
    if (std::equal(wanted, wanted + variables(), point(entry->second))) return entry->second;
  }
  return kNoTrial;
}

int Trials::open(const double* point, const double* unit) {
  if (find(point) != kNoTrial) return kNoTrial;
  const int trial = size();
  by_hash_.emplace(hash(point), trial);
  points_.insert(points_.end(), point, point + variables());
  units_.insert(units_.end(), unit, unit + dimensions());
  values_.resize(values_.size() + functions_, std::nan(""));
  evaluated_.push_back(0);
  pending_.insert(trial);
  outcomes_.emplace_back();
  return trial;
}

int Trials::open_unit(const double* unit) {
  scratch_ = lower_;
  for (int axis = 0; axis < dimensions(); ++axis) {
    const int j = free_[axis];
    // This form reaches both bounds exactly, and their difference need not be finite.
    scratch_[j] = clip((1 - unit[axis]) * lower_[j] + unit[axis] * upper_[j], lower_[j], upper_[j]);
  }
  return open(scratch_.data(), unit);
}

int Trials::open_point(const double* point) {
  for (int axis = 0; axis < dimensions(); ++axis) {
    const int j = free_[axis];
    scratch_[axis] = clip((point[j] / 2 - lower_[j] / 2) / (upper_[j] / 2 - lower_[j] / 2), 0, 1);
  }
  return open(point, scratch_.data());
}

void Trials::close(int trial, const double* values, int count) {
  if (trial < 0 || trial >= size() || !is_open(trial)) throw std::invalid_argument("the trial is not open");
  int held = 0;
  while (held < std::min(count, functions_ - 1) && std::isfinite(values[held]) && values[held] <= 0) ++held;
  if (count != held + 1) throw std::invalid_argument("the values must end at the first violated constraint");

  const bool computable = std::isfinite(values[held]);
  std::copy_n(values, computable ? count : held, values_.data() + offset(trial, functions_));
  evaluated_[trial] = count;
  outcomes_[trial] = computable ? Outcome{count, values[held]} : Outcome{};
  if (outcomes_[trial].better_than(record())) best_ = trial;
  pending_.erase(trial);
  told_.push_back(trial);
}

}  // namespace fejer::lipschitz
