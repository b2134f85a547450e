#include "model/presolve.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr int kMostPasses = 12;
constexpr double kTouching = 1e-13;  // limits this close, relative to the terms of their row, are equal
constexpr double kBroken = 1e-9;

}  // namespace

Presolve::Presolve(const Problem& problem, SparseMatrixPtr A)
    : A_(std::move(A)),
      lo_(problem.set.lo),
      hi_(problem.set.hi),
      row_kept_(A_->rows(), 1),
      was_pinned_high_(A_->cols()),
      pinned_by_(A_->cols(), -1) {
  const auto simplify = [&](int i) {
    if (row_kept_[i] && problem.softness[i] == 0 && simplify_row(i, problem)) row_kept_[i] = 0;
  };
  // With the plain bounds taken first, one pass is often all there is.
  for (int i = 0; i < A_->rows(); ++i) {
    if (A_->row_length(i) == 1) simplify(i);
  }
  for (int pass = 0; pass < kMostPasses; ++pass) {
    const std::size_t before = removals_.size();
    // Chains of consequences run either way through the rows.
    for (int k = 0; k < A_->rows(); ++k) simplify(pass % 2 ? A_->rows() - 1 - k : k);
    if (removals_.size() == before) break;
  }
  kept_rows_.reserve(A_->rows());
  kept_columns_.reserve(A_->cols());
  for (int i = 0; i < A_->rows(); ++i) {
    if (row_kept_[i]) kept_rows_.push_back(i);
  }
  for (int j = 0; j < A_->cols(); ++j) {
    if (lo_[j] < hi_[j]) kept_columns_.push_back(j);
  }
}

bool Presolve::simplify_row(int i, const Problem& problem) {
  double fixed = 0, least = 0, most = 0, least_size = 0, most_size = 0;
  int loose = 0, last = -1;
  for (int p = A_->starts()[i]; p < A_->starts()[i + 1]; ++p) {
    const int j = A_->columns()[p];
    const double a = A_->values()[p];
    if (a == 0) continue;
    const double low = a * (a > 0 ? lo_[j] : hi_[j]), high = a * (a > 0 ? hi_[j] : lo_[j]);
    least += low, least_size += std::abs(low);
    most += high, most_size += std::abs(high);
    if (lo_[j] == hi_[j]) {
      fixed += low;
    } else {
      ++loose, last = p;
    }
  }
  const double lower = problem.set.lower[i], upper = problem.set.upper[i], row_norm = A_->row_norms()[i];
  for (const int side : {1, -1}) {
    const double overshoot = side > 0 ? least - upper : lower - most,
                 size = side > 0 ? least_size : most_size;
    const double unit = std::max(row_norm, std::abs(side > 0 ? upper : lower));
    if (!std::isfinite(overshoot) || overshoot < -kTouching * size) continue;
    if (kTouching * size > kBroken * unit && overshoot <= kBroken * size && loose > 0)
      return false;  // lost in rounding
    if (overshoot > kBroken * std::max(size, row_norm) && conflict_row_ < 0) {
      conflict_row_ = i, conflict_side_ = side, conflict_removals_ = length(removals_);
    }
    if (loose > 0) pin(i, side);
    return true;
  }
  if (loose == 0 || (least >= lower && most <= upper)) return true;
  if (loose == 1) absorb_singleton(i, last, lower - fixed, upper - fixed);
  return loose == 1;
}

void Presolve::absorb_singleton(int i, int place, double lower, double upper) {
  const int j = A_->columns()[place];
  const double a = A_->values()[place], lo = (a > 0 ? lower : upper) / a, hi = (a > 0 ? upper : lower) / a;
  removals_.push_back({i, j, lo > lo_[j] ? lo : -kInfinity, hi < hi_[j] ? hi : kInfinity, 0});
  const double new_lo = clip(lo, lo_[j], hi_[j]), new_hi = clip(hi, lo_[j], hi_[j]);
  lo_[j] = new_lo, hi_[j] = new_hi;
}

void Presolve::pin(int i, int side) {
  removals_.push_back({i, -1, 0, 0, side});
  for (int p = A_->starts()[i]; p < A_->starts()[i + 1]; ++p) {
    const int j = A_->columns()[p];
    if (A_->values()[p] == 0 || lo_[j] == hi_[j]) continue;
    lo_[j] = hi_[j] = side * A_->values()[p] > 0 ? lo_[j] : hi_[j];
    pinned_by_[j] = i;
    was_pinned_high_[j] = side * A_->values()[p] < 0;
  }
}

SparseMatrixPtr Presolve::reduced_matrix() const {
  if (length(kept_rows_) == A_->rows() && length(kept_columns_) == A_->cols()) return A_;
  Indices renumbered(A_->cols(), -1);
  for (int k = 0; k < length(kept_columns_); ++k) renumbered[kept_columns_[k]] = k;
  CompressedRows rows{Indices(kept_rows_.size() + 1), Indices(A_->columns().size()),
                      Vector(A_->values().size())};
  int count = 0, *row_end = rows.starts.data();
  for (const int i : kept_rows_) {
    for (int p = A_->starts()[i], end = A_->starts()[i + 1]; p < end; ++p) {
      const int k = rows.columns[count] = renumbered[A_->columns()[p]];
      const double value = rows.values[count] = A_->values()[p];
      count += (value != 0) & (k >= 0);
    }
    *++row_end = count;
  }
  rows.columns.resize(count);
  rows.values.resize(count);
  return std::make_shared<SparseMatrix>(length(kept_columns_), std::move(rows));
}

Problem Presolve::reduce(const Problem& problem) const {
  Vector fixed(A_->cols()), shift(A_->rows());
  double constant = problem.constant;
  for (int j = 0; j < A_->cols(); ++j) {
    if (lo_[j] < hi_[j]) continue;
    fixed[j] = lo_[j];
    constant += problem.price(j, fixed[j]);
  }
  if (length(kept_columns_) < A_->cols()) A_->multiply(fixed, shift);
  Problem reduced({nullptr, picked(difference(problem.set.lower, shift), kept_rows_),
                   picked(difference(problem.set.upper, shift), kept_rows_), picked(lo_, kept_columns_),
                   picked(hi_, kept_columns_)});
  reduced.weight = picked(problem.weight, kept_columns_);
  reduced.target = picked(problem.target, kept_columns_);
  reduced.cost = picked(problem.cost, kept_columns_);
  reduced.softness = picked(problem.softness, kept_rows_);
  reduced.constant = constant;
  return reduced;
}

Iterate Presolve::reduce(const Iterate& point) const {
  return {picked(point.x, kept_columns_), picked(point.multipliers, kept_rows_)};
}

void Presolve::postsolve_multipliers(const Vector& x, Vector gradient, Vector& multipliers,
                                     int removals) const {
  if (removals == 0) return;
  A_->add_listed(A_->every_row(), multipliers, gradient);
  for (int k = removals - 1; k >= 0; --k) {
    const Removal& removal = removals_[k];
    const int i = removal.row;
    double multiplier = 0;
    for (int p = A_->starts()[i]; p < A_->starts()[i + 1]; ++p) {
      const int j = A_->columns()[p];
      if (j == removal.column) {
        // Far from the bound, what is left of the gradient is only noise.
        const double bound = gradient[j] > 0 ? removal.lo : removal.hi;
        const bool leans =
            x.empty() ? std::isfinite(bound) : std::abs(x[j] - bound) <= std::max(1.0, std::abs(x[j]));
        if (leans) multiplier = -gradient[j] / A_->values()[p];
      } else if (removal.column < 0 && pinned_by_[j] == i) {
        // The least multiplier that presses every pinned variable against its bound.
        const double needed = -gradient[j] / A_->values()[p];
        if (removal.side * needed > removal.side * multiplier) multiplier = needed;
      }
    }
    multipliers[i] += multiplier;
    A_->add_rows(&i, 1, &multiplier, gradient.data());
  }
}

Iterate Presolve::postsolve(const Problem& problem, const Iterate& reduced) const {
  Iterate point{scattered(reduced.x, kept_columns_, lo_),
                scattered(reduced.multipliers, kept_rows_, Vector(A_->rows()))};
  Vector gradient(A_->cols());
  for (int j = 0; j < A_->cols(); ++j) gradient[j] = problem.gradient(j, point.x[j]);
  postsolve_multipliers(point.x, std::move(gradient), point.multipliers, length(removals_));
  return point;
}

Basis Presolve::postsolve_basis(const Problem& original, const Iterate& reduced_point,
                                const Basis& reduced_basis) const {
  const int n = A_->cols(), kept = length(kept_columns_);
  Basis basis(n + A_->rows(), Place::basic);
  Vector gradient = original.cost;
  A_->add_listed(kept_rows_, reduced_point.multipliers, gradient);
  for (int j = 0; j < n; ++j) {
    const bool pinned_high = pinned_by_[j] >= 0 && was_pinned_high_[j];
    basis[j] = (pinned_by_[j] < 0 ? gradient[j] < 0 : pinned_high) ? Place::upper : Place::lower;
  }
  for (int k = 0; k < kept; ++k) basis[kept_columns_[k]] = reduced_basis[k];
  for (int k = 0; k < length(kept_rows_); ++k) basis[n + kept_rows_[k]] = reduced_basis[kept + k];
  std::vector<char> is_fixed(n);
  for (int j = 0; j < n; ++j) is_fixed[j] = lo_[j] == hi_[j] && pinned_by_[j] < 0;
  for (auto removal = removals_.rbegin(); removal != removals_.rend(); ++removal) {
    const int i = removal->row;
    double multiplier = 0;
    int entering = -1;
    for (int p = A_->starts()[i]; p < A_->starts()[i + 1]; ++p) {
      const int j = A_->columns()[p];
      const double a = A_->values()[p], needed = -gradient[j] / a;
      if (j == removal->column && basis[j] != Place::basic) {
        if (std::exchange(is_fixed[j], 0)) basis[j] = gradient[j] < 0 ? Place::upper : Place::lower;
        const bool high = basis[j] == Place::upper;
        if (std::isinf(high ? removal->hi : removal->lo)) continue;
        multiplier = needed, entering = j;
        basis[n + i] = high == (a > 0) ? Place::upper : Place::lower;
      } else if (removal->column < 0 && pinned_by_[j] == i && a != 0 &&
                 removal->side * needed > removal->side * multiplier) {
        multiplier = needed, entering = j;
        basis[n + i] = Place(removal->side);
      }
    }
    if (entering >= 0) basis[entering] = Place::basic;
    A_->add_rows(&i, 1, &multiplier, gradient.data());
  }
  return basis;
}

Vector Presolve::postsolve_farkas(const Vector& reduced) const {
  Vector multipliers = scattered(reduced, kept_rows_, Vector(A_->rows()));
  postsolve_multipliers({}, Vector(A_->cols()), multipliers, length(removals_));
  return multipliers;
}

Vector Presolve::postsolve_ray(const Vector& reduced) const {
  return scattered(reduced, kept_columns_, Vector(A_->cols()));
}

Vector Presolve::suspected_conflict() const {
  if (conflict_row_ < 0) return {};
  Vector multipliers(A_->rows());
  multipliers[conflict_row_] = conflict_side_;
  postsolve_multipliers({}, Vector(A_->cols()), multipliers, conflict_removals_);
  return multipliers;
}

}  // namespace fejer
