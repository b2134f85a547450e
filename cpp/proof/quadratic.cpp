#include "proof/quadratic.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr double kDrownedShare = 1e-6;  // of the largest cost

// What a Slope refers to.
struct Gradient {
  Vector gradient, terms, own_costs;
  double unit, value, magnitude;
};

Gradient gradient_at(const Problem& problem, const Vector& x) {
  const int n = length(x);
  Gradient slope{Vector(n), Vector(n), Vector(n), 0, 0, 0};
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
    slope.own_costs[j] = weight > 0 ? 0 : cost;
    return Terms<3>{curved * offset / 2 + cost * x[j], terms * std::abs(x[j]),
                    std::max(weight, std::abs(cost))};
  });
  slope.unit = largest > 0 ? std::min(1.0, largest) : 1;
  slope.value = value;
  slope.magnitude = magnitude;
  return slope;
}

}  // namespace

Evidence weigh_quadratic(const Problem& problem, Iterate& point, Tolerance tolerance) {
  const Gradient at = gradient_at(problem, point.x);
  const Slope slope{at.gradient, at.terms, at.own_costs, at.unit, at.value, at.magnitude};
  return weigh_slope(problem.set, slope, point, tolerance);
}

bool drowns_its_costs(const Problem& problem, const Vector& x, double tol) {
  const double cost = largest_magnitude(problem.cost);
  if (!problem.coupling || cost == 0) return false;
  return tol * kTermShare * largest_magnitude(gradient_at(problem, x).terms) >
         std::max(kDrownedShare, tol) * cost;
}

}  // namespace fejer
