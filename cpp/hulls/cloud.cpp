#include "hulls/cloud.hpp"

#include <functional>

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

// Knuth's two-sum: `lost` gathers what rounding takes from `sum`.
inline void add_exactly(double term, double& sum, double& lost) {
  const double total = sum + term, part = total - sum;
  lost += (sum - (total - part)) + (term - part);
  sum = total;
}

double shortfall(const Vector& weights, double mass) {
  double lost = 0;
  for (const double weight : weights) {
    if (weight != 0) add_exactly(-weight, mass, lost);
  }
  return mass + lost;
}

// Selection by halves, as for a weighted median.
Extent weighted_extent(const Vector& heights, Caps caps, double mass) {
  Indices order = first_indices(length(heights));
  auto begin = order.begin(), end = order.end();
  for (double unfilled = mass; end - begin > 1;) {
    const auto middle = begin + (end - begin) / 2;
    std::nth_element(begin, middle, end, [&](int i, int j) { return heights[i] > heights[j]; });
    double room = 0;
    for (auto next = begin; next != middle; ++next) room += caps[*next];
    if (room > unfilled) {
      end = middle;
    } else {
      unfilled -= room, begin = middle;
    }
  }
  const double threshold = heights[*begin];
  double above = 0, lost = 0;
  for (auto next = order.begin(); next != begin; ++next)
    add_exactly(caps[*next] * (heights[*next] - threshold), above, lost);
  return {mass * threshold + (above + lost), threshold};
}

}  // namespace

// value = mass·t + cap·Σ (hᵢ − t)₊, where t is the height of the first point that the mass cannot fill.
Extent extent(const Vector& heights, Caps caps, double mass) {
  if (caps.shares) return weighted_extent(heights, caps, mass);
  const double cap = caps.unit;
  const int full = static_cast<int>(clip(mass / cap, 0, length(heights) - 1));
  if (mass <= cap) {
    const double highest = *std::max_element(heights.begin(), heights.end());
    return {mass * highest, highest};
  }
  Vector sorted = heights;
  std::nth_element(sorted.begin(), sorted.begin() + full, sorted.end(), std::greater<>());
  double above = 0, lost = 0;
  for (int k = 0; k < full; ++k) add_exactly(sorted[k] - sorted[full], above, lost);
  return {mass * sorted[full] + cap * (above + lost), sorted[full]};
}

void repair_weights(Vector& weights, const Vector& heights, Caps caps, double mass) {
  const int count = length(weights);
  for (int i = 0; i < count; ++i) weights[i] = clip(weights[i], 0, caps[i]);
  double missing = shortfall(weights, mass), room = 0;
  const auto leeway = [&](int i) {
    return caps[i] < 1 ? std::min(weights[i], caps[i] - weights[i]) : weights[i];
  };
  for (int i = 0; i < count; ++i) room += leeway(i);
  if (room > 0) {
    const double share = clip(missing / room, -1, 1);
    for (int i = 0; i < count; ++i) weights[i] = clip(weights[i] + share * leeway(i), 0, caps[i]);
    missing = shortfall(weights, mass);
  }
  if (std::abs(missing) <= 2 * kEpsilon) return;

  const double sign = missing > 0 ? 1 : -1;
  Indices order = first_indices(length(weights));
  const auto later = [&](int i, int j) { return sign * heights[i] < sign * heights[j]; };
  std::make_heap(order.begin(), order.end(), later);
  double lost = 0;
  for (auto end = order.end(); end != order.begin() && sign * (missing + lost) > 2 * kEpsilon; --end) {
    std::pop_heap(order.begin(), end, later);
    double& weight = weights[end[-1]];
    const double limit = sign > 0 ? caps[end[-1]] : 0;
    const double wanted = weight + missing + lost, next = sign * (limit - wanted) < kEpsilon ? limit : wanted;
    add_exactly(weight - next, missing, lost);
    weight = next;
  }
}

void snap_weights(Vector& weights, Caps caps, double share) {
  const double near = share * largest_magnitude(weights);
  for (int i = 0; i < length(weights); ++i) {
    const double margin = std::min(near, caps[i] / 2);
    weights[i] = weights[i] < margin ? 0 : weights[i] > caps[i] - margin ? caps[i] : weights[i];
  }
}

Vector combine(const Hull& hull, const Indices& rows, const Vector& weights, Vector base) {
  Vector lost(base.size());
  double *const sum = base.data(), *const rest = lost.data();
  for (int k = 0; k < length(rows); ++k) {
    const double weight = weights[k];
    if (weight == 0) continue;
    hull.for_each_entry(rows[k], [=](int j, double value) { add_exactly(weight * value, sum[j], rest[j]); });
  }
  add_scaled(1, lost, base);
  return base;
}

HullPart::HullPart(Hull whole, Indices listed, const Vector& weights)
    : hull(std::move(whole)), rows(std::move(listed)) {
  const int n = hull.dim(), count = length(rows);
  if (!hull.shares.empty()) shares = picked(hull.shares, rows);
  Vector held = weights;
  for (const int i : rows) held[i] = 0;
  mass = shortfall(held, 1);
  base = combine(hull, hull.points->every_row(), held, Vector(n));

  Vector low(n, kInfinity), high(n, -kInfinity), stored(n);
  centre = spread = magnitude = Vector(n);
  for (const int i : rows) {
    hull.for_each_entry(i, [&](int j, double value) {
      low[j] = std::min(low[j], value), high[j] = std::max(high[j], value);
      centre[j] += value, stored[j] += 1;
    });
  }
  for (int j = 0; j < n; ++j) {
    if (stored[j] < count) low[j] = std::min(low[j], 0.0), high[j] = std::max(high[j], 0.0);
    centre[j] = 2 * stored[j] > count ? clip(centre[j] / count, low[j], high[j]) : 0;
    spread[j] = high[j] - low[j];
    magnitude[j] = std::max(high[j], -low[j]);
  }
}

Vector HullPart::anchor() const {
  Vector point = base;
  add_scaled(mass, centre, point);
  return point;
}

Vector HullPart::heights(const Vector& direction) const {
  Vector result(rows.size());
  hull.points->dot_rows(rows.data(), length(rows), direction.data(), result.data());
  return result;
}

}  // namespace fejer
