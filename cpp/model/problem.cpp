#include "model/problem.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {

bool Problem::is_linear() const { return largest_magnitude(weight) == 0 && largest_magnitude(softness) == 0; }

bool Problem::has_unit_weights() const {
  return !coupling && std::all_of(weight.begin(), weight.end(), [](double value) { return value == 1; });
}

const Vector& Problem::local_cost(const Vector& x, Vector& scratch) const {
  if (!coupling) return cost;
  coupling->multiply(difference(x, target), scratch);
  add_scaled(1, cost, scratch);
  return scratch;
}

Vector Problem::gradient(const Vector& x) const {
  Vector scratch, result(x.size());
  const Vector& local = local_cost(x, scratch);
  each(length(x), [&](int j) { result[j] = weight[j] * (x[j] - target[j]) + local[j]; });
  return result;
}

bool Problem::has_equalities() const {
  for (int i = 0; i < set.rows(); ++i) {
    if (set.lower[i] == set.upper[i] && softness[i] == 0) return true;
  }
  return false;
}

Problem projection_problem(Polyhedron set, Vector y) {
  Problem problem(std::move(set));
  std::fill(problem.weight.begin(), problem.weight.end(), 1.0);
  problem.target = std::move(y);
  return problem;
}

Problem linear_problem(Polyhedron set, Vector cost) {
  Problem problem(std::move(set));
  problem.cost = std::move(cost);
  return problem;
}

void make_admissible(const Polyhedron& set, Iterate& point) {
  each(set.cols(), [&](int j) { point.x[j] = clip(point.x[j], set.lo[j], set.hi[j]); });
  each(set.rows(), [&](int i) {
    point.multipliers[i] = clip(point.multipliers[i], set.lower[i] > -kInfinity ? -kInfinity : 0,
                                set.upper[i] < kInfinity ? kInfinity : 0);
  });
}

Iterate fitted(const Polyhedron& set, Iterate hint) {
  if (!all_finite(hint.x) || !all_finite(hint.multipliers)) hint = {};
  hint.x.resize(set.cols());
  hint.multipliers.resize(set.rows());
  make_admissible(set, hint);
  return hint;
}

Polyhedron recession_cone(Polyhedron set) {
  for (Vector* limits : {&set.lower, &set.upper, &set.lo, &set.hi}) {
    for (double& limit : *limits) limit = std::isinf(limit) ? limit : 0;
  }
  return set;
}

}  // namespace fejer
