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

}  // namespace

// value = mass·t + cap·Σ (hᵢ − t)₊, where t is the height of the first point that the mass cannot fill.
Extent extent(const Vector& heights, double cap, double mass) {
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

void repair_weights(Vector& weights, const Vector& heights, double cap, double mass) {
  for (double& weight : weights) weight = clip(weight, 0, cap);
  double missing = shortfall(weights, mass), room = 0;
  const auto leeway = [&](double weight) { return cap < 1 ? std::min(weight, cap - weight) : weight; };
  for (const double weight : weights) room += leeway(weight);
  if (room > 0) {
    const double share = clip(missing / room, -1, 1);
    for (double& weight : weights) weight = clip(weight + share * leeway(weight), 0, cap);
    missing = shortfall(weights, mass);
  }
  if (std::abs(missing) <= 2 * kEpsilon) return;

  const double sign = missing > 0 ? 1 : -1, limit = missing > 0 ? cap : 0;
  Indices order = first_indices(length(weights));
  const auto later = [&](int i, int j) { return sign * heights[i] < sign * heights[j]; };
  std::make_heap(order.begin(), order.end(), later);
  double lost = 0;
  for (auto end = order.end(); end != order.begin() && sign * (missing + lost) > 2 * kEpsilon; --end) {
    std::pop_heap(order.begin(), end, later);
    double& weight = weights[end[-1]];
    const double wanted = weight + missing + lost, next = sign * (limit - wanted) < kEpsilon ? limit : wanted;
    add_exactly(weight - next, missing, lost);
    weight = next;
  }
}

void snap_weights(Vector& weights, double cap, double share) {
  const double near = share * largest_magnitude(weights);
  for (double& weight : weights) weight = weight < near ? 0 : weight > cap - near ? cap : weight;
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
