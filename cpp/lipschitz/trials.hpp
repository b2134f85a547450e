// The record of trials, which all curves and descents share.
#pragma once

#include <cmath>
#include <set>
#include <unordered_map>

#include "parallel/basics.hpp"

namespace fejer::lipschitz {

inline constexpr int kNoTrial = -1;

// Index ν in 1…m: constraint ν was the first violated. m + 1: the objective was reached. 0: not computable.
struct Outcome {
  int index = 0;
  double value = 0;

  bool better_than(const Outcome& other) const {
    return index != other.index ? index > other.index : value < other.value;
  }
};

// Each trial has a `point` in the user's box, and `unit` coordinates in the cube of the free variables.
class Trials {
 public:
  Trials(Vector lower, Vector upper, int constraints);

  int size() const { return length(outcomes_); }
  int variables() const { return length(lower_); }
  int dimensions() const { return length(free_); }
  int functions() const { return functions_; }

  // Each gives the number of a new, open trial, or kNoTrial if the user's point is taken already.
  int open_unit(const double* unit);
  int open_point(const double* point);
  int find(const double* point) const;

  // Takes g₁, g₂, …, f up to the first that is violated or not finite. Throws if they end anywhere else.
  void close(int trial, const double* values, int count);

  const double* point(int trial) const { return points_.data() + offset(trial, variables()); }
  const double* unit(int trial) const { return units_.data() + offset(trial, dimensions()); }
  const double* values(int trial) const { return values_.data() + offset(trial, functions_); }  // NaN if none
  int evaluated(int trial) const { return evaluated_[trial]; }
  bool is_open(int trial) const { return evaluated_[trial] == 0; }

  // While a trial is open, its outcome is a guess that keeps other trials away from it.
  const Outcome& outcome(int trial) const { return outcomes_[trial]; }
  void guess(int trial, const Outcome& outcome) { outcomes_[trial] = outcome; }

  const std::set<int>& pending() const { return pending_; }  // the open trials
  const Indices& told() const { return told_; }              // the others, in the order of closing
  int closed() const { return length(told_); }
  int best() const { return best_; }  // kNoTrial until something has been computed
  Outcome record() const { return best_ == kNoTrial ? Outcome{} : outcomes_[best_]; }

 private:
  static std::size_t offset(int trial, int width) { return static_cast<std::size_t>(trial) * width; }
  std::size_t hash(const double* point) const;
  int open(const double* point, const double* unit);

  Vector lower_, upper_;
  Indices free_;
  int functions_, best_ = kNoTrial;
  Vector points_, units_, values_, scratch_;
  Indices evaluated_, told_;
  std::set<int> pending_;
  std::vector<Outcome> outcomes_;
  std::unordered_multimap<std::size_t, int> by_hash_;
};

// The centre of the cell of this side that holds a unit coordinate; the coordinate itself for side 0.
inline double snapped(double unit, double side) {
  return side > 0 ? std::min((std::floor(unit / side) + 0.5) * side, 1 - side / 2) : unit;
}

// Values are held within this size for rating and fitting, so that their squares stay finite.
inline double tamed(double value) { return clip(value, -1e120, 1e120); }

}  // namespace fejer::lipschitz
