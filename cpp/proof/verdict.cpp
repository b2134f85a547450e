#include "proof/verdict.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr double kRayMargin = 2e-11;  // of the objective's terms; fejer.check asks for half
constexpr double kDualUnits = 10;     // a column's allowance, in units of the objective
// Multipliers that cancel each other could prove anything through their rounding. So a column's terms may be
// at most this multiple of its own cost and the whole objective's.
constexpr double kMostCancelled = 5e10;
constexpr double kUncancelled = 0.75;  // a cost stands alone if the rows pull by less than this share of it
constexpr double kGrace = 50;  // times the allowance that a row would have if its terms did not cancel

bool within_bounds(const Polyhedron& set, const Vector& x) {
  const auto is_outside = [&](int j) {
    const double value = x[j], lo = set.lo[j], hi = set.hi[j];
    return ((value >= lo) & (value <= hi)) ? 0 : 1.0;
  };
  return all_finite(x) && sum_of(set.cols(), is_outside) == 0;
}

double row_error(const Polyhedron& set, const Vector& x, const Products& products) {
  if (!within_bounds(set, x) || !all_finite(products.activity_magnitude)) return kInfinity;
  return largest_of(set.rows(), [&, &norms = set.A->row_norms()](int i) {
    const double activity = products.activity[i], unit = row_unit(norms[i], products.activity_magnitude[i]);
    return std::max(activity - set.upper[i], set.lower[i] - activity) / unit;
  });
}

// How far row i is inside the limit that its multiplier leans on.
double slack_of(const Polyhedron& set, int i, double activity, double multiplier) {
  const double above = set.upper[i] - activity, below = activity - set.lower[i];
  return multiplier == 0 ? 0 : multiplier > 0 ? above : below;
}

bool is_slack(const Polyhedron& set, int i, const Products& products, double multiplier, double tol) {
  const double unit = row_unit(set.A->row_norms()[i], products.activity_magnitude[i]);
  return 2 * slack_of(set, i, products.activity[i], multiplier) > tol * unit;
}

// Fills in the rows' part of the gap, Σ |λᵢ| |limitᵢ − aᵢ·x|. False if a slack row has a multiplier.
bool sum_slackness(const Polyhedron& set, const Vector& multipliers, const Products& products,
                   Tolerance tolerance, Evidence& evidence) {
  const double price = tolerance.excuses_violations ? 0 : 1, tol = tolerance.tol;
  const Vector& norms = set.A->row_norms();
  const auto [gap, terms, slack_rows, graced_rows] = totals_of(set.rows(), [&, price, tol](int i) {
    const double multiplier = multipliers[i], activity = products.activity[i];
    const double slack = slack_of(set, i, activity, multiplier);
    const double miss = std::max(activity - set.upper[i], set.lower[i] - activity);
    return Terms<4>{std::abs(multiplier) * std::max(slack, -price * slack),
                    std::abs(multiplier) * products.activity_magnitude[i],
                    is_slack(set, i, products, multiplier, tol) ? 1 : 0.0,
                    miss > kGrace * tol * row_unit(norms[i], std::abs(activity)) ? 1 : 0.0};
  });
  evidence.gap = gap;
  evidence.leans_on_size = graced_rows > 0;
  evidence.noise = rounding(terms) / 4;
  return slack_rows == 0;
}

Products& measure_rows(const Polyhedron& set, const Iterate& point, Evidence& evidence) {
  thread_local Products kept;
  Products& products = kept;  // the caller's, on whichever thread it is read
  set.A->measure(point.x, point.multipliers, products);
  evidence.errors.primal = row_error(set, point.x, products);
  evidence.errors.dual = all_finite(products.pull_magnitude) ? 0 : kInfinity;
  evidence.bound_multipliers.resize(set.cols());
  return products;
}

// One pass over the matrix, and a second only if there are multipliers to drop.
const Products& weigh_rows(const Polyhedron& set, Iterate& point, Tolerance tolerance, Evidence& evidence) {
  Products& products = measure_rows(set, point, evidence);
  if (sum_slackness(set, point.multipliers, products, tolerance, evidence)) return products;
  evidence.given_multipliers = point.multipliers;
  each(set.rows(), [&](int i) {
    if (is_slack(set, i, products, point.multipliers[i], tolerance.tol)) point.multipliers[i] = 0;
  });
  set.A->measure({}, point.multipliers, products);
  sum_slackness(set, point.multipliers, products, tolerance, evidence);
  return products;
}

// A scale that has overflowed excuses nothing.
double share_of(double error, double scale) { return scale < kInfinity ? error / scale : kInfinity; }

// What the rows leave of the gradient in one column.
struct Column {
  Column(const Polyhedron& set, int j, double x, double gradient, double gradient_terms, double unit,
         const Products& products, double tol)
      : left(-gradient - products.pull[j]), size(std::abs(left)) {
    const double above = set.hi[j] - x, below = x - set.lo[j], pulls = products.pull_magnitude[j];
    room = left > 0 ? above : below;
    is_at_bound = 2 * room <= tol * row_unit(1, std::abs(x));
    error = size / (kDualUnits * unit + kTermShare * (gradient_terms + pulls));
    const bool is_clear = is_at_bound & (size > rounding(pulls));
    cancelled = is_clear ? 0 : pulls / kMostCancelled - gradient_terms;
  }

  double left, size;
  double room;  // up to the bound that could take what is left
  bool is_at_bound;
  double error;      // if no bound takes it
  double cancelled;  // the least objective beside which the pulls' rounding is harmless
};

// Takes in the columns' worst error, and their worst cancellation against the objective's `worth`.
void note_dual(double worst, double cancelled, double worth, double tol, Errors& errors) {
  errors.dual = std::max({errors.dual, worst, cancelled > worth ? tol * cancelled / worth : 0});
}

// With `far_bounds_hold`, any bound takes what is too much to be left. Returns the number of far ones that
// do.
double weigh_columns(const Polyhedron& set, const Slope& slope, const Vector& point, const Products& products,
                     double tol, bool far_bounds_hold, Evidence& evidence) {
  const double has_own = slope.own_costs.empty() ? 0 : 1, reach = far_bounds_hold ? kInfinity : 0;
  const Vector& own_costs = has_own ? slope.own_costs : slope.gradient;
  const auto [gap, far, worst, cancelled] =
      totals_of<2>(set.cols(), [&, unit = slope.unit, tol, has_own, reach](int j) {
        const double x = point[j], own = has_own * std::abs(own_costs[j]);
        const Column column(set, j, x, slope.gradient[j], std::abs(slope.terms[j]), unit, products, tol);
        const bool leans_far = !column.is_at_bound & (column.room < reach) & (2 * column.error > tol);
        const bool leans = column.is_at_bound | leans_far;
        // However small, a cost that nothing cancels gains all the way to its bound.
        const bool stands_alone = products.pull_magnitude[j] < kUncancelled * own;
        evidence.bound_multipliers[j] = leans ? column.left : 0;
        const double way = (leans | stands_alone) ? column.room : std::min(column.room, std::abs(x));
        return Terms<4>{column.size * way, leans_far ? 1 : 0.0, leans ? 0 : column.error, column.cancelled};
      });
  evidence.gap += gap;
  note_dual(worst, cancelled, std::max(slope.unit, slope.magnitude), tol, evidence.errors);
  const double scale = std::max(slope.unit, std::abs(slope.value));
  evidence.errors.gap =
      share_of(evidence.gap, scale + (rounding(slope.magnitude) + 2 * evidence.noise) / tol);
  return far;
}

Slope slope_of(const Vector& cost, const Vector& own_costs, const Vector& x) {
  const auto [value, magnitude, largest] = totals_of<1>(length(x), [&](int j) {
    return Terms<3>{cost[j] * x[j], std::abs(cost[j] * x[j]), std::abs(cost[j])};
  });
  return {cost, cost, own_costs, largest > 0 ? std::min(1.0, largest) : 1, value, magnitude};
}

}  // namespace

double primal_error(const Polyhedron& set, const Vector& x) {
  Products products;
  set.A->measure(x, {}, products);
  return row_error(set, x, products);
}

Evidence weigh_projection(const Polyhedron& set, const Vector& y, Iterate& point, Tolerance tolerance) {
  Evidence evidence;
  const double tol = tolerance.tol;
  const Products& products = weigh_rows(set, point, tolerance, evidence);
  const auto [gap, distance_square, size_square, worst, cancelled] =
      totals_of<2>(set.cols(), [&, tol](int j) {
        const double x = point.x[j], target = y[j];
        const Column column(set, j, x, x - target, std::abs(x) + std::abs(target), 1, products, tol);
        evidence.bound_multipliers[j] = column.is_at_bound ? column.left : 0;
        return Terms<5>{column.size * (column.is_at_bound ? column.room : column.size / 2),
                        (x - target) * (x - target), x * x, column.is_at_bound ? 0 : column.error,
                        column.cancelled};
      });
  const double distance = std::sqrt(distance_square), unit = std::max(1.0, distance);
  evidence.gap += gap;
  note_dual(worst, cancelled, unit, tol, evidence.errors);
  // The true distance is at least distance − 2·gap/distance, and at least zero.
  const double unexcused = std::max(0.0, evidence.gap - evidence.noise);
  const double doubt = distance > 0 ? std::min(distance, 2 * unexcused / distance) : 0;
  evidence.errors.gap = share_of(doubt, unit + rounding(std::sqrt(size_square)) / tol);
  return evidence;
}

Evidence weigh_slope(const Polyhedron& set, const Slope& slope, Iterate& point, Tolerance tolerance) {
  Evidence evidence;
  const Products& products = weigh_rows(set, point, tolerance, evidence);
  weigh_columns(set, slope, point.x, products, tolerance.tol, false, evidence);
  return evidence;
}

Evidence weigh_program(const Polyhedron& set, const Vector& cost, Iterate& point, Tolerance tolerance) {
  return weigh_slope(set, slope_of(cost, cost, point.x), point, tolerance);
}

Evidence weigh_face(const Polyhedron& set, const Vector& cost, Iterate& point, Tolerance tolerance) {
  return weigh_slope(set, slope_of(cost, Vector(), point.x), point, tolerance);
}

Evidence bound_face(const Polyhedron& set, const Vector& cost, const Iterate& point, Tolerance tolerance,
                    bool& is_tight) {
  Evidence evidence;
  const Products& products = measure_rows(set, point, evidence);
  is_tight = sum_slackness(set, point.multipliers, products, tolerance, evidence);
  is_tight &= weigh_columns(set, slope_of(cost, Vector(), point.x), point.x, products, tolerance.tol, true,
                            evidence) == 0;
  return evidence;
}

bool proves_unbounded(const Polyhedron& set, const Vector& cost, const Vector& ray) {
  if (!within_bounds(recession_cone(set), ray)) return false;
  Products products;
  set.A->measure(ray, {}, products);
  for (int i = 0; i < set.rows(); ++i) {
    const double activity = products.activity[i];
    const bool blocked = std::isfinite(activity > 0 ? set.upper[i] : set.lower[i]);
    if (blocked && !(std::abs(activity) <= kCancellation * products.activity_magnitude[i])) return false;
  }
  double size = 0;
  for (int j = 0; j < set.cols(); ++j) size += std::abs(cost[j] * ray[j]);
  return -dot(cost, ray) > kRayMargin * size;
}

}  // namespace fejer
