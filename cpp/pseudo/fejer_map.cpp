#include "pseudo/fejer_map.hpp"

#include <stdexcept>

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

double entry(const Vector& values, int k) { return values.empty() ? 1 : values[values.size() == 1 ? 0 : k]; }

int finite_sides(double low, double high) { return (low > -kInfinity) + (high < kInfinity); }

}  // namespace

void Violation::complete() {
  double totals[] = {sum, square, worst};
  combine_owned(totals, 2, 1);
  *this = {totals[0], totals[2], totals[1]};
}

void Weighting::require_fit(const Polyhedron& set) const {
  for (const Vector* values : {&weights, &relaxations}) {
    if (length(*values) > 1 && length(*values) != set.rows() + set.cols())
      throw std::invalid_argument("weights and relaxation need an entry for each row and each variable");
  }
}

FejerMap::FejerMap(Polyhedron set, Weighting weighting) : weighting_(std::move(weighting)) {
  replace(std::move(set));
}

void FejerMap::replace(Polyhedron set) {
  weighting_.require_fit(set);
  set_ = std::move(set);
  if (length(every_row_) != set_.rows()) every_row_ = first_indices(set_.rows());
  activity_.resize(set_.rows());
  set_gains();
}

void FejerMap::replace_bounds(const Vector& lo, const Vector& hi) {
  set_.lo = lo, set_.hi = hi;
  set_gains();
}

void FejerMap::set_gains() {
  const int m = set_.rows(), n = set_.cols();
  double total = 0;
  for (int i = 0; i < m; ++i)
    total += entry(weighting_.weights, i) * finite_sides(set_.lower[i], set_.upper[i]);
  for (int j = 0; j < n; ++j)
    total += entry(weighting_.weights, m + j) * finite_sides(set_.lo[j], set_.hi[j]);
  total = sum_over_owners(total);
  gains_.resize(m + n);
  for (int k = 0; k < m + n; ++k) {
    const double size = k < m ? set_.A->row_norms()[k] : 1;
    const double share = entry(weighting_.weights, k) / total * entry(weighting_.relaxations, k);
    gains_[k] = size > 0 && total > 0 ? share / size / size : 0;
  }
}

Violation FejerMap::sum_violations(const Vector& x) const {
  Violation found;
  const Vector& norms = set_.A->row_norms();
  for (int i = 0; i < set_.rows(); ++i) {
    const double amount = shortfall(activity_[i], set_.lower[i], set_.upper[i]);
    found.sum += amount;
    found.square += gains_[i] * amount * amount;
    if (amount > found.worst * norms[i]) found.worst = amount / norms[i];
  }
  for (int j = 0; j < set_.cols(); ++j) {
    const double amount = shortfall(x[j], set_.lo[j], set_.hi[j]);
    found.sum += amount;
    found.square += gains_[set_.rows() + j] * amount * amount;
    found.worst = std::max(found.worst, amount);
  }
  found.complete();
  if (std::isnan(found.sum)) found = {kInfinity, kInfinity, kInfinity};
  return found;
}

Violation FejerMap::violation(const Vector& x) {
  set_.A->multiply(x, activity_);
  return sum_violations(x);
}

Violation FejerMap::step(Vector& x) {
  set_.A->sweep(
      every_row_, x,
      [&](const int* rows, int count, double* values) {
        for (int k = 0; k < count; ++k) {
          const int i = rows[k];
          activity_[i] = values[k];
          values[k] = gains_[i] * overshoot(values[k], set_.lower[i], set_.upper[i]);
        }
      },
      pull_);
  const Violation found = sum_violations(x);
  const double* bound_gains = gains_.data() + set_.rows();
  for (int j = 0; j < set_.cols(); ++j) {
    pull_[j] += bound_gains[j] * overshoot(x[j], set_.lo[j], set_.hi[j]);
    x[j] -= pull_[j];
  }
  step_length_ = norm(pull_);
  return found;
}

}  // namespace fejer
