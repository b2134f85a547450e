#include "proof/quadratic.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

// In units of the tolerance: the share of a sum's terms that is put down to rounding, and what may be left of
// the gradient beside its unit.
constexpr double kTermShare = 1e-5, kGradientAllowance = 10;
constexpr double kDrownedShare = 1e-6;  // of the largest cost

// The objective at one point.
struct Slope {
  Vector gradient, terms;  // the latter is the former with each term counted by its size
  double unit;             // the largest coefficient, or 1 if that is less
  double value, magnitude;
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

// Fills in the primal error and the rows' part of the gap. The products are those of the multipliers of the
// tight rows alone.
Evidence weigh_tight_rows(const Polyhedron& set, const Iterate& point, double tol, Products& products) {
  set.A->measure(point.x, point.multipliers, products);
  Vector tight(set.rows());
  const auto [gap, dropped, worst] = totals_of<1>(set.rows(), [&, tol, &norms = set.A->row_norms()](int i) {
    const double size = norms[i], multiplier = point.multipliers[i];
    const double above = set.upper[i] - products.activity[i], below = products.activity[i] - set.lower[i];
    const double allowed = (size > 0 ? std::min(size, 1.0) : 1) + kTermShare * products.activity_magnitude[i];
    const double slack = multiplier > 0 ? above : below;
    const double kept = tight[i] = 2 * slack <= tol * allowed ? multiplier : 0;
    return Terms<3>{kept == 0 ? 0 : std::abs(kept * slack), kept == multiplier ? 0 : 1.0,
                    -std::min(above, below) / allowed};
  });
  if (dropped > 0) set.A->measure({}, tight, products);
  const bool is_finite = all_finite(products.activity_magnitude) && all_finite(products.pull_magnitude);
  Evidence evidence;
  evidence.errors.primal = is_finite ? worst : kInfinity;
  evidence.gap = gap;
  return evidence;
}

}  // namespace

Evidence weigh_quadratic(const Problem& problem, const Iterate& point, double tol) {
  const Polyhedron& set = problem.set;
  const Slope slope = slope_at(problem, point.x);
  Products products;
  Evidence evidence = weigh_tight_rows(set, point, tol, products);
  evidence.bound_multipliers.resize(set.cols());
  const auto [gap, outside, worst] = totals_of<1>(set.cols(), [&, tol](int j) {
    const double x = point.x[j], left = -slope.gradient[j] - products.pull[j], size = std::abs(left);
    const double above = set.hi[j] - x, below = x - set.lo[j], room = left > 0 ? above : below;
    const double terms = slope.terms[j] + products.pull_magnitude[j];
    const bool leans = 2 * room <= tol * (1 + kTermShare * std::abs(x));
    // However small it is, a cost that nothing cancels would fall for ever.
    const bool falls =
        (room == kInfinity) & (problem.weight[j] == 0) & (problem.cost[j] * left < 0) & (2 * size > terms);
    evidence.bound_multipliers[j] = leans ? left : 0;
    const double error = leans ? 0 : size / (kGradientAllowance * slope.unit + kTermShare * terms);
    return Terms<3>{size * (leans ? room : std::abs(x)), (above >= 0) & (below >= 0) ? 0 : 1.0,
                    falls ? std::max(error, 1.0) : error};
  });
  evidence.gap += gap;
  Errors& errors = evidence.errors;
  errors.primal = outside > 0 ? kInfinity : errors.primal;
  errors.dual = worst;
  const double scale = std::max(slope.unit, std::abs(slope.value)) + rounding(slope.magnitude) / tol;
  errors.gap = scale < kInfinity ? evidence.gap / scale : kInfinity;
  return evidence;
}

bool drowns_its_costs(const Problem& problem, const Vector& x, double tol) {
  const double cost = largest_magnitude(problem.cost);
  if (!problem.coupling || cost == 0) return false;
  return tol * kTermShare * largest_magnitude(slope_at(problem, x).terms) >
         std::max(kDrownedShare, tol) * cost;
}

}  // namespace fejer
