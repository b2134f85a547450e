#include "jobs/small_solver.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {

int SmallSolver::find_point(const Problem& problem, double tol) {
  if (Knapsack::suits(problem)) return knapsack_.solve(problem, record_.point) ? 1 : -1;
  const int steps = method_.begin(problem, nullptr, tol) ? method_.finish() : -1;
  if (steps >= 0) method_.write(record_.point);
  return steps;
}

int SmallSolver::solve(const Problem& problem, double tol) {
  const int steps = find_point(problem, tol);
  if (steps < 0) return -1;
  Iterate& point = record_.point;
  if (!all_finite(point.multipliers)) return -1;
  make_admissible(problem.set, point);
  record_.evidence = weigh(problem, point, tol);
  return record_.evidence.errors.excess(tol) <= 1 && !record_.evidence.leans_on_size ? steps : -1;
}

}  // namespace fejer
