#include "proof/emptiness.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "proof/verdict.hpp"

namespace fejer {
namespace {

// A certificate is allowed only this part of a row's terms. What is empty by more than rounding may then be
// proven so, however large its numbers.
constexpr double kTermsSurvived = 0.1;
// The sums that were taken for zero make the margin doubtful, by this multiple of their share of their terms.
constexpr double kDoubtPerShare = 16;

bool has_crossed_bounds(const Polyhedron& set) {
  return sum_of(set.cols(), [&](int j) { return set.lo[j] > set.hi[j] ? 1 : 0.0; }) > 0;
}

}  // namespace

double own_emptiness(const Polyhedron& set, int row) {
  const double lower = set.lower[row], upper = set.upper[row], norm = set.A->row_norms()[row];
  const double miss = std::max((lower - upper) / 2, norm == 0 ? std::max(lower, -upper) : 0);
  if (!(miss > 0) || miss == kInfinity) return miss > 0 ? miss : 0;
  return miss / row_unit(norm, norm == 0 ? 0 : kTermsSurvived * std::min(std::abs(lower), std::abs(upper)));
}

double emptiness(const Polyhedron& set, const Vector& multipliers) {
  if (!all_finite(multipliers)) return 0;
  if (has_crossed_bounds(set)) return kInfinity;
  const Vector least = least_point(set);
  Products products;
  set.A->measure(least, multipliers, products);
  const auto [row_margin, row_size, units, alone] = totals_of<1>(set.rows(), [&](int i) {
    const double multiplier = multipliers[i], limit = multiplier > 0 ? set.upper[i] : set.lower[i];
    if (multiplier == 0) return Terms<4>{};
    const double terms = std::max(std::abs(limit), products.activity_magnitude[i]);
    const double unit = row_unit(set.A->row_norms()[i], kTermsSurvived * terms);
    return Terms<4>{-multiplier * limit, std::abs(multiplier * limit), std::abs(multiplier) * unit,
                    own_emptiness(set, i)};
  });
  const auto [column_margin, column_size, neglected] = totals_of<1>(set.cols(), [&](int j) {
    const double pull = products.pull[j], terms = products.pull_magnitude[j];
    const bool vanishes = std::abs(pull) <= kCancellation * terms;
    const double x = vanishes ? least[j] : pull > 0 ? set.lo[j] : set.hi[j];
    return Terms<3>{pull * x, terms * std::abs(x), (vanishes & (pull != 0)) ? std::abs(pull) / terms : 0};
  });
  const double size = row_size + column_size, doubt = rounding(size) + kDoubtPerShare * neglected * size;
  const double together = (row_margin + column_margin - doubt) / units;
  return together > alone ? together : alone;
}

std::optional<Vector> plain_conflict(const Polyhedron& set, double tol) {
  if (has_crossed_bounds(set)) return Vector(set.rows());
  const Vector& norms = set.A->row_norms();
  for (int i = 0; i < set.rows(); ++i) {
    if ((set.lower[i] <= set.upper[i] && norms[i] > 0) || own_emptiness(set, i) <= kSurvivedPart * tol)
      continue;
    Vector certificate(set.rows());
    certificate[i] = norms[i] == 0 && set.lower[i] > -set.upper[i] ? -1 : 1;
    return certificate;
  }
  return std::nullopt;
}

}  // namespace fejer
