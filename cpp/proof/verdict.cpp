#include "proof/verdict.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

// A sum counts as zero below this share of its terms: the proof is then exact for a matrix whose entries
// differ by no more. fejer.check allows twice as much, and asks for half the margin.
constexpr double kCancellation = 5e-13;
constexpr double kMargin = 2e-11;
// Large multipliers excuse a dual residual only up to this multiple of the largest cost.
constexpr double kMostDualExcuse = 100;
constexpr double kSuspiciousSize = 1000;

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
    const double activity = products.activity[i], terms = products.activity_magnitude[i], norm = norms[i];
    return std::max(activity - set.upper[i], set.lower[i] - activity) / std::max(norm, terms);
  });
}

// Fills in the primal error, and the rows' part of the gap, Σ |λᵢ| |limitᵢ − aᵢ·x|.
const Products& weigh_rows(const Polyhedron& set, const Iterate& point, Evidence& evidence) {
  thread_local Products kept;
  Products& products = kept;  // the caller's, on whichever thread it is read
  set.A->measure(point.x, point.multipliers, products);
  evidence.errors.primal = row_error(set, point.x, products);
  const auto [gap, noise] = totals_of(set.rows(), [&](int i) {
    const double multiplier = point.multipliers[i], lower = set.lower[i], upper = set.upper[i];
    const double product = multiplier * ((multiplier > 0 ? upper : lower) - products.activity[i]);
    const double uncertain = kEpsilon / 4 * multiplier * products.activity_magnitude[i];
    return Terms<2>{multiplier == 0 ? 0 : std::abs(product), multiplier == 0 ? 0 : uncertain * uncertain};
  });
  // A slack that happens to round to zero here may not elsewhere.
  evidence.gap = gap + std::sqrt(noise);
  evidence.bound_multipliers.resize(set.cols());
  evidence.errors.dual = all_finite(products.pull_magnitude) ? 0 : kInfinity;
  return products;
}

// A scale that has overflowed excuses nothing.
double share_of(double error, double scale) { return scale < kInfinity ? error / scale : kInfinity; }

// How far x is from the bound that a multiplier of this sign would lean on.
double room(const Polyhedron& set, int j, double x, double multiplier) {
  const double above = set.hi[j] - x, below = x - set.lo[j];
  return multiplier > 0 ? above : below;
}

}  // namespace

double primal_error(const Polyhedron& set, const Vector& x) {
  Products products;
  set.A->measure(x, {}, products);
  return row_error(set, x, products);
}

bool leans_on_its_size(const Polyhedron& set, const Vector& x, double tol) {
  if (norm(x) < kSuspiciousSize) return false;
  Products products;
  set.A->measure(x, {}, products);
  for (int i = 0; i < set.rows(); ++i) {
    const double activity = products.activity[i], noise = kEpsilon * products.activity_magnitude[i];
    const double allowed = kSuspiciousSize * tol * set.A->row_norms()[i];
    if (activity + noise - set.upper[i] > allowed + tol * std::abs(set.upper[i])) return true;
    if (set.lower[i] - activity + noise > allowed + tol * std::abs(set.lower[i])) return true;
  }
  return false;
}

Evidence weigh_projection(const Polyhedron& set, const Vector& y, const Iterate& point, double tol) {
  Evidence evidence;
  const Products& products = weigh_rows(set, point, evidence);
  const auto [distance_square, size_square] = totals_of(set.cols(), [&](int j) {
    return Terms<2>{(point.x[j] - y[j]) * (point.x[j] - y[j]), point.x[j] * point.x[j]};
  });
  const double distance = std::sqrt(distance_square), unit = std::max(1.0, distance);
  const auto [column_gap, worst] = totals_of<1>(set.cols(), [&, unit, tol](int j) {
    const double x = point.x[j], left = y[j] - x - products.pull[j], size = std::abs(left);
    const double terms = products.pull_magnitude[j],
                 scale = std::max(unit, terms) + rounding(std::abs(x)) / tol;
    const double space = room(set, j, x, left);
    const bool leans = (space == 0) | ((space < kInfinity) & (2 * size > tol * scale));
    evidence.bound_multipliers[j] = leans ? left : 0;
    return Terms<2>{size * (leans ? space : size / 2), leans ? 0 : size / scale};
  });
  const double gap = evidence.gap += column_gap;
  evidence.errors.dual = std::max(evidence.errors.dual, worst);
  // The true distance is at least distance − 2·gap/distance, and at least zero.
  const double doubt = distance > 0 ? std::min(distance, 2 * gap / distance) : 0;
  evidence.errors.gap = share_of(doubt, unit + rounding(std::sqrt(size_square)) / tol);
  return evidence;
}

Evidence weigh_program(const Polyhedron& set, const Vector& cost, const Iterate& point, double tol) {
  Evidence evidence;
  const Products& products = weigh_rows(set, point, evidence);
  const double largest = largest_magnitude(cost), unit = largest > 0 ? std::min(1.0, largest) : 1;
  const double most = std::max(unit, kMostDualExcuse * largest);
  const auto [column_gap, value, magnitude, worst] = totals_of<1>(set.cols(), [&, unit, most, tol](int j) {
    const double x = point.x[j], left = -cost[j] - products.pull[j], size = std::abs(left);
    const double scale = clip(std::abs(cost[j]) + products.pull_magnitude[j], unit, most);
    const double space = room(set, j, x, left);
    const bool leans = (space <= std::abs(x)) | ((space < kInfinity) & (2 * size > tol * scale));
    evidence.bound_multipliers[j] = leans ? left : 0;
    return Terms<4>{size * (leans ? space : std::abs(x)), cost[j] * x, std::abs(cost[j] * x),
                    leans ? 0 : size / scale};
  });
  evidence.gap += column_gap;
  evidence.errors.dual = std::max(evidence.errors.dual, worst);
  evidence.errors.gap = share_of(evidence.gap, std::max(unit, std::abs(value)) + rounding(magnitude) / tol);
  return evidence;
}

bool proves_empty(const Polyhedron& set, const Vector& multipliers) {
  if (!all_finite(multipliers)) return false;
  Products products;
  set.A->measure({}, multipliers, products);
  double margin = 0, size = 0;
  for (int i = 0; i < set.rows(); ++i) {
    if (multipliers[i] == 0) continue;
    const double limit = multipliers[i] > 0 ? set.upper[i] : set.lower[i];
    margin -= multipliers[i] * limit;
    size += std::abs(multipliers[i]) * std::max(std::abs(limit), set.A->row_norms()[i]);
  }
  for (int j = 0; j < set.cols(); ++j) {
    const double pull = products.pull[j], magnitude = products.pull_magnitude[j];
    if (std::abs(pull) <= kCancellation * magnitude) continue;
    const double bound = pull > 0 ? set.lo[j] : set.hi[j];
    margin += pull * bound;
    size += magnitude * std::abs(bound);
  }
  return margin > kMargin * size;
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
  return -dot(cost, ray) > kMargin * size;
}

std::optional<Vector> plain_conflict(const Polyhedron& set) {
  for (int j = 0; j < set.cols(); ++j) {
    if (set.lo[j] > set.hi[j]) return Vector(set.rows());
  }
  for (int i = 0; i < set.rows(); ++i) {
    const bool zero = set.A->row_norms()[i] == 0;
    if (set.lower[i] <= set.upper[i] && !(zero && (set.upper[i] < 0 || set.lower[i] > 0))) continue;
    Vector certificate(set.rows());
    certificate[i] = zero && set.lower[i] > 0 ? -1 : 1;
    return certificate;
  }
  return std::nullopt;
}

}  // namespace fejer
