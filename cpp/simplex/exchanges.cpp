#include "simplex/exchanges.hpp"

#include <tuple>

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr double kTight = 1e-6;  // a limit this near, relatively, may be active

}  // namespace

Vector row_marks(const Matrix& matrix) {
  Vector probe(matrix.cols()), marks;
  for (int j = 0; j < matrix.cols(); ++j) probe[j] = std::sin(1.0 + j) / matrix.cols();
  matrix.multiply(probe, marks);
  return marks;
}

Indices match_rows(const Vector& before, const Vector& now) {
  Indices match(now.size(), -1);
  std::vector<char> taken(before.size());
  const auto pair = [&](int i, int old) { match[i] = old, taken[old] = true; };
  const int common = std::min(length(before), length(now));
  for (int i = 0; i < common; ++i) {
    if (before[i] == now[i]) pair(i, i);
  }
  std::vector<std::pair<double, int>> left, wanted;
  for (int old = 0; old < length(before); ++old) {
    if (!taken[old]) left.emplace_back(before[old], old);
  }
  for (int i = 0; i < length(now); ++i) {
    if (match[i] < 0) wanted.emplace_back(now[i], i);
  }
  std::sort(left.begin(), left.end());
  std::sort(wanted.begin(), wanted.end());
  auto candidate = left.begin();
  for (const auto& [mark, i] : wanted) {
    while (candidate != left.end() && candidate->first < mark) ++candidate;
    if (candidate != left.end() && candidate->first == mark) pair(i, candidate++->second);
  }
  for (int i = 0; i < common; ++i) {
    if (match[i] < 0 && !taken[i]) pair(i, i);
  }
  return match;
}

std::vector<Touch> touched_limits(const Problem& problem, const Record& answer) {
  const Polyhedron& set = problem.set;
  const int n = set.cols();
  const double cost_size = std::max(largest_magnitude(problem.cost), 1e-300);
  std::vector<std::tuple<int, double, int, int>> ranked;
  const auto consider = [&](int k, double value, double low, double high, double size, double pull) {
    const int side = high - value < value - low ? 1 : -1;
    const double slack = std::max(0.0, std::min(high - value, value - low)) / size;
    const double force = side * pull / cost_size;
    const bool needed = low == high || force > std::max(slack, 1e-11);
    if (needed || slack <= kTight) ranked.emplace_back(2 * !needed + (k >= n), slack - force, k, side);
  };
  const Vector& x = answer.point.x;
  for (int j = 0; j < n; ++j) {
    consider(j, x[j], set.lo[j], set.hi[j], 1 + std::abs(x[j]), answer.evidence.bound_multipliers[j]);
  }
  Products products;
  set.A->measure(x, {}, products);
  for (int i = 0; i < set.rows(); ++i) {
    const double norm = set.A->row_norms()[i];
    if (norm == 0) continue;
    consider(n + i, products.activity[i], set.lower[i], set.upper[i], norm + products.activity_magnitude[i],
             answer.point.multipliers[i] * norm);
  }
  std::sort(ranked.begin(), ranked.end());
  std::vector<Touch> touches;
  for (const auto& [group, order, k, side] : ranked) touches.push_back({k, side, group >= 2});
  return touches;
}

}  // namespace fejer
