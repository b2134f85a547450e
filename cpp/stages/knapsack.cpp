#include "stages/knapsack.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/matrix/dense_matrix.hpp"

namespace fejer {

bool Knapsack::suits(const Problem& problem) {
  if (problem.set.rows() != 1 || problem.softness[0] > 0 || problem.coupling) return false;
  if (!dynamic_cast<const LocalMatrix*>(problem.set.A.get())) return false;
  return largest_of(problem.set.cols(), [&](int j) { return problem.weight[j] > 0 ? 0 : 1.0; }) == 0;
}

const double* Knapsack::row_of(const MatrixPtr& matrix) {
  if (const auto* dense = dynamic_cast<const DenseMatrix*>(matrix.get())) return dense->row(0);
  if (matrix != matrix_) matrix->multiply_transposed({1.0}, row_);
  matrix_ = matrix;
  return row_.data();
}

// x(λ) = clip(free optimum − λ·row/weight)
bool Knapsack::solve(const Problem& problem, Iterate& point) {
  const Polyhedron& set = problem.set;
  const int n = set.cols();
  point.x.resize(n);
  const double *row = row_of(set.A), *weight = problem.weight.data(), *lo = set.lo.data(),
               *hi = set.hi.data();
  double* const x = point.x.data();
  const double activity = sum_of(n, [=, &problem](int j) {
    x[j] = problem.target[j] - problem.cost[j] / weight[j];
    return row[j] * clip(x[j], lo[j], hi[j]);
  });
  const double limit = clip(activity, set.lower[0], set.upper[0]), side = activity > limit ? 1 : -1;
  double multiplier = 0;
  if (activity != limit) {
    search_.begin(std::abs(activity - limit), 0, n, kInfinity);
    search_.add(n, [=](int j) {
      const double rate = row[j] / weight[j];
      return Motion{x[j], -side * rate, lo[j], hi[j], rate * row[j]};
    });
    multiplier = side * search_.root();
    if (!std::isfinite(multiplier)) return false;
  }
  const auto [reached, curvature] = totals_of(n, [=](int j) {
    const double rate = row[j] / weight[j], loose = x[j] - multiplier * rate, term = rate * row[j];
    const double held = x[j] = clip(loose, lo[j], hi[j]);
    return Terms<2>{row[j] * held, held == loose ? term : 0};
  });
  // The search has summed terms of columns that are now clipped. A step on the free ones mends its rounding.
  const double correction = multiplier != 0 && curvature > 0 ? (reached - limit) / curvature : 0;
  each(n, [=](int j) {
    const double value = x[j], low = lo[j], high = hi[j], moved = value - correction * row[j] / weight[j];
    x[j] = ((value > low) & (value < high)) ? clip(moved, low, high) : value;
  });
  point.multipliers.assign(1, multiplier + correction);
  return true;
}

}  // namespace fejer
