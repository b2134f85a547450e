#include "model/verdict.hpp"

#include "linalg/vectors.hpp"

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
  bool inside = all_finite(x);
  for (int j = 0; j < set.cols(); ++j) inside &= (x[j] >= set.lo[j]) & (x[j] <= set.hi[j]);
  return inside;
}

double row_error(const Polyhedron& set, const Vector& x, const Products& products) {
  if (!within_bounds(set, x) || !all_finite(products.activity_magnitude)) return kInfinity;
  double worst = 0;
  for (int i = 0; i < set.rows(); ++i) {
    const double violation =
        std::max(products.activity[i] - set.upper[i], set.lower[i] - products.activity[i]);
    const double size = std::max(set.A->row_norms()[i], products.activity_magnitude[i]);
    if (violation > worst * size) worst = violation / size;
  }
  return worst;
}

// Fills in the primal error, and the rows' part of the gap, Σ |λᵢ| |limitᵢ − aᵢ·x|.
const Products& weigh_rows(const Polyhedron& set, const Iterate& point, Evidence& evidence) {
  thread_local Products products;
  set.A->measure(point.x, point.multipliers, products);
  evidence.errors.primal = row_error(set, point.x, products);
  double noise = 0;
  for (int i = 0; i < set.rows(); ++i) {
    const double multiplier = point.multipliers[i];
    if (multiplier == 0) continue;
    const double product =
        multiplier * ((multiplier > 0 ? set.upper[i] : set.lower[i]) - products.activity[i]);
    const double uncertain = kEpsilon / 4 * multiplier * products.activity_magnitude[i];
    evidence.gap += std::abs(product);
    noise += uncertain * uncertain;
  }
  // A slack that happens to round to zero here may not elsewhere.
  evidence.gap += std::sqrt(noise);
  evidence.bound_multipliers.resize(set.cols());
  evidence.errors.dual = all_finite(products.pull_magnitude) ? 0 : kInfinity;
  return products;
}

// A scale that has overflowed excuses nothing.
double share_of(double error, double scale) { return scale < kInfinity ? error / scale : kInfinity; }

// How far x is from the bound that a multiplier of this sign would lean on.
double room(const Polyhedron& set, int j, double x, double multiplier) {
  return multiplier > 0 ? set.hi[j] - x : x - set.lo[j];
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
  const double distance = norm(difference(point.x, y)), unit = std::max(1.0, distance);
  double worst = evidence.errors.dual, gap = evidence.gap;
  for (int j = 0; j < set.cols(); ++j) {
    const double x = point.x[j], left = y[j] - x - products.pull[j], size = std::abs(left);
    const double scale = std::max(unit, products.pull_magnitude[j]) + rounding(std::abs(x)) / tol;
    const double space = room(set, j, x, left);
    if (space == 0 || (space < kInfinity && 2 * size > tol * scale)) {
      evidence.bound_multipliers[j] = left;
      gap += size * space;
    } else {
      if (size > worst * scale) worst = size / scale;
      gap += size * size / 2;
    }
  }
  evidence.gap = gap;
  evidence.errors.dual = worst;
  // The true distance is at least distance − 2·gap/distance, and at least zero.
  const double doubt = distance > 0 ? std::min(distance, 2 * gap / distance) : 0;
  evidence.errors.gap = share_of(doubt, unit + rounding(norm(point.x)) / tol);
  return evidence;
}

Evidence weigh_program(const Polyhedron& set, const Vector& cost, const Iterate& point, double tol) {
  Evidence evidence;
  const Products& products = weigh_rows(set, point, evidence);
  const double largest = largest_magnitude(cost), unit = largest > 0 ? std::min(1.0, largest) : 1;
  const double most = std::max(unit, kMostDualExcuse * largest);
  double worst = evidence.errors.dual, magnitude = 0;
  for (int j = 0; j < set.cols(); ++j) {
    const double x = point.x[j], left = -cost[j] - products.pull[j], size = std::abs(left);
    const double scale = clip(std::abs(cost[j]) + products.pull_magnitude[j], unit, most);
    const double space = room(set, j, x, left);
    if (space <= std::abs(x) || (space < kInfinity && 2 * size > tol * scale)) {
      evidence.bound_multipliers[j] = left;
      evidence.gap += size * space;
    } else {
      if (size > worst * scale) worst = size / scale;
      evidence.gap += size * std::abs(x);
    }
    magnitude += std::abs(cost[j] * x);
  }
  const double value = dot(cost, point.x);
  evidence.errors.dual = worst;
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
