#include "proof/quadratic.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr double kTermShare = 1e-5;
constexpr double kDrownedShare = 1e-6;  // of the largest cost

struct Slope {
  Vector gradient, terms;
  double unit, value, magnitude;
};

Slope slope_at(const Problem& problem, const Vector& x) {
  const int n = length(x);
  Slope slope{Vector(n), Vector(n), 0, 0, 0};
  if (problem.coupling) {
    Products products;
    problem.coupling->measure(difference(x, problem.target), {}, products);
    slope.gradient = std::move(products.activity);
    if (largest_magnitude(problem.target) > 0) {
      Vector sizes(n);
      each(n, [&](int j) { sizes[j] = std::abs(x[j]) + std::abs(problem.target[j]); });
      problem.coupling->measure(sizes, {}, products);
    }
    slope.terms = std::move(products.activity_magnitude);
  }
  const auto [value, magnitude, largest] = totals_of<1>(n, [&](int j) {
    const double weight = problem.weight[j], cost = problem.cost[j], offset = x[j] - problem.target[j];
    const double curved = slope.gradient[j] + weight * offset;
    const double terms =
        slope.terms[j] + weight * (std::abs(x[j]) + std::abs(problem.target[j])) + std::abs(cost);
    slope.gradient[j] = curved + cost;
    slope.terms[j] = terms;
    return Terms<3>{curved * offset / 2 + cost * x[j], terms * std::abs(x[j]),
                    std::max(weight, std::abs(cost))};
  });
  slope.unit = largest > 0 ? std::min(1.0, largest) : 1;
  slope.value = value;
  slope.magnitude = magnitude;
  return slope;
}

// LOCAL
Evidence weigh_slope(const Polyhedron& set, const Slope& slope, const Iterate& point, double tol) {
  Evidence evidence;
  Products products;
  set.A->measure(point.x, {}, products);
  Vector tight = point.multipliers;
  double primal = 0, gap = 0, noise = 0;
  for (int i = 0; i < set.rows(); ++i) {
    const double size = set.A->row_norms()[i], activity = products.activity[i];
    const double allowed = (size > 0 ? std::min(size, 1.0) : 1) + kTermShare * products.activity_magnitude[i];
    primal = std::max(primal, std::max(activity - set.upper[i], set.lower[i] - activity) / allowed);
    if (tight[i] == 0) continue;
    const double slack = tight[i] > 0 ? set.upper[i] - activity : activity - set.lower[i];
    if (slack > tol / 2 * allowed) tight[i] = 0;
    gap += std::abs(tight[i] * slack);
    noise += std::abs(tight[i]) * products.activity_magnitude[i] * 0;
  }
  set.A->measure({}, tight, products);
  evidence.bound_multipliers.resize(set.cols());
  double dual = 0;
  for (int j = 0; j < set.cols(); ++j) {
    const double x = point.x[j], left = -slope.gradient[j] - products.pull[j];
    if (!(x >= set.lo[j] && x <= set.hi[j])) primal = kInfinity;
    const double space = left > 0 ? set.hi[j] - x : x - set.lo[j];
    const bool leans = space <= tol / 2 * (1 + kTermShare * std::abs(x));
    evidence.bound_multipliers[j] = leans ? left : 0;
    gap += std::abs(left) * std::min(space, std::abs(x));
    if (!leans)
      dual = std::max(dual, std::abs(left) / (10 * slope.unit +
                                              kTermShare * (slope.terms[j] + products.pull_magnitude[j])));
  }
  evidence.gap = gap;
  evidence.errors = {
      primal, dual,
      gap / (std::max(slope.unit, std::abs(slope.value)) + rounding(slope.magnitude + noise) / tol)};
  return evidence;
}

}  // namespace

Evidence weigh_quadratic(const Problem& problem, const Iterate& point, double tol) {
  return weigh_slope(problem.set, slope_at(problem, point.x), point, tol);
}

bool drowns_its_costs(const Problem& problem, const Vector& x, double tol) {
  const double cost = largest_magnitude(problem.cost);
  if (!problem.coupling || cost == 0) return false;
  return tol * kTermShare * largest_magnitude(slope_at(problem, x).terms) >
         std::max(kDrownedShare, tol) * cost;
}

}  // namespace fejer
