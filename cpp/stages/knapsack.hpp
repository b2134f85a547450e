// The continuous quadratic knapsack: one row, bounds, and positive weights. That covers half-spaces,
// simplices and boxes with a budget. The dual has one variable, so one exact line search solves it.
#pragma once

#include "model/problem.hpp"
#include "stages/line_search.hpp"

namespace fejer {

class Knapsack {
 public:
  static bool suits(const Problem& problem);

  // Writes the optimum, unless the row seems out of reach of the bounds. Nothing is proven yet.
  bool solve(const Problem& problem, Iterate& point);

 private:
  const double* row_of(const MatrixPtr& matrix);

  MatrixPtr matrix_;  // whose row is in `row_`
  Vector row_;
  LineSearch search_;
};

}  // namespace fejer
