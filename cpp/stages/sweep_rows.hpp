// What a sweep knows of some rows, side by side, so that a step reads nothing of the others.
#pragma once

#include "model/problem.hpp"

namespace fejer {

struct SweepRows {
  // All rows of the problem.
  SweepRows(const Problem& problem, Vector start);
  // The chosen rows of `all`. With `pack`, they get a matrix of their own where that reads faster.
  SweepRows(const SweepRows& all, Indices chosen, bool pack);

  int size() const { return length(listed); }
  // Hands back to `all` what the steps have changed.
  void store_in(SweepRows& all) const;

  Indices origins;  // in the problem
  MatrixPtr matrix;
  Indices listed;  // in `matrix`
  Vector lower, upper, softness;
  Vector weight;  // 1/‖a‖², roughly
  Vector multipliers, gradient, direction;
  Vector previous_gradient, scratch;
};

}  // namespace fejer
