#include "engine/prepared.hpp"

#include <cstring>

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr int kGeometricPasses = 3;
constexpr double kSettledChange = 1.5;  // of a scale in one pass, which rounding to a power of two would hide
constexpr double kWidestRange =
    1e-6;  // smaller entries than this, beside the largest, do not steer the scale

// Scaling by a power of two rounds nothing.
void round_to_powers_of_two(Vector& scales) {
  for (double& value : scales) {
    value = clip(1.4 * value, 1e-150, 1e150);
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    bits &= ~std::uint64_t{0} << 52;  // clears the fraction
    std::memcpy(&value, &bits, sizeof bits);
  }
}

// The least and the largest magnitude among some entries that are not zero.
struct Span {
  double least = kInfinity, most = 0;

  void add(double size) { least = std::min(least, size > 0 ? size : kInfinity), most = std::max(most, size); }
  double centring() const { return 1 / (std::sqrt(std::max(least, kWidestRange * most)) * std::sqrt(most)); }
};

// Rescales the columns and then the rows. A geometric pass centres the least and the largest entry of each
// on 1; the other kind brings the largest toward 1. Returns the largest ratio by which a row's scale changed.
double balance_entries(const SparseMatrix& A, bool geometric, Vector& row_scale, Vector& column_scale) {
  const int *starts = A.starts().data(), *columns = A.columns().data();
  const double* values = A.values().data();
  Array<Span> spans(A.cols());
  for (int i = 0; i < A.rows(); ++i) {
    const double scale = row_scale[i];
    for (int p = starts[i]; p < starts[i + 1]; ++p) spans[columns[p]].add(std::abs(values[p]) * scale);
  }
  each(A.cols(), [&, geometric](int j) {
    const double scale = geometric ? spans[j].centring() : std::sqrt(column_scale[j] / spans[j].most);
    if (spans[j].most > 0) column_scale[j] = scale;
  });
  spans.resize(A.rows());
  for_each_range(A.rows(), A.entries(), [&](Range part) {
    for (int i = part.begin; i < part.end; ++i) {
      Span span;
      for (int p = starts[i]; p < starts[i + 1]; ++p)
        span.add(std::abs(values[p]) * column_scale[columns[p]]);
      spans[i] = span;
    }
  });
  return largest_of(A.rows(), [&, geometric](int i) {
    const double centring = spans[i].centring(), most = spans[i].most, old = row_scale[i];
    const double scale = row_scale[i] = most > 0 ? geometric ? centring : 1 / most : old;
    return std::max(scale, old) / std::min(scale, old);
  });
}

void multiply_each(Vector& values, const Vector& factors) {
  each(length(values), [&](int k) { values[k] *= factors[k]; });
}

void divide_each(Vector& values, const Vector& factors) {
  each(length(values), [&](int k) { values[k] /= factors[k]; });
}

}  // namespace

void Prepared::prepare(const Problem& original, Judge& judge) {
  original_ = &original;
  judge_ = &judge;
  if (original.set.A != source_) {
    scaled_ = nullptr;
    sparse_source_ = original.set.A->sparse_form();
    source_ = original.set.A;
  }
  presolve_.reset();
  if (sparse_source_) {
    presolve_.emplace(original, sparse_source_);
    if (presolve_->kept_rows() != scaled_rows_ || presolve_->kept_columns() != scaled_columns_)
      scaled_ = nullptr;
    scaled_rows_ = presolve_->kept_rows();
    scaled_columns_ = presolve_->kept_columns();
  }
  if (!scaled_) {
    retired_factorisations_ = factorisations();
    kkt_ = nullptr;
    const MatrixPtr reduced = presolve_ ? presolve_->reduced_matrix() : source_;
    choose_scales(*reduced);
    scaled_ = reduced->scaled(row_scale_, column_scale_);
  }
  problem_ = presolve_ ? presolve_->reduce(original) : original;
  scale_problem();
  origin_.clear();
}

// Starts from unit rows, so that the user's scaling of rows does not matter.
void Prepared::choose_scales(const Matrix& matrix) {
  row_scale_ = matrix.row_norms();
  for (double& value : row_scale_) value = value > 0 ? 1 / value : 1;
  column_scale_.assign(matrix.cols(), 1);
  if (const auto* sparse = dynamic_cast<const SparseMatrix*>(&matrix)) {
    for (int pass = 0; pass < kGeometricPasses; ++pass) {
      if (balance_entries(*sparse, true, row_scale_, column_scale_) < kSettledChange) break;
    }
    balance_entries(*sparse, false, row_scale_, column_scale_);
  } else {
    Products sums;
    matrix.measure({}, row_scale_, sums);
    const double largest = largest_magnitude(sums.pull_magnitude);
    for (int j = 0; j < matrix.cols(); ++j) {
      if (sums.pull_magnitude[j] > 0) column_scale_[j] = largest / sums.pull_magnitude[j];
    }
    matrix.measure(column_scale_, {}, sums);
    for (int i = 0; i < matrix.rows(); ++i) {
      if (sums.activity_magnitude[i] > 0)
        row_scale_[i] = std::sqrt(matrix.cols()) / sums.activity_magnitude[i];
    }
  }
  round_to_powers_of_two(row_scale_);
  round_to_powers_of_two(column_scale_);
}

void Prepared::scale_problem() {
  Polyhedron& set = problem_.set;
  set.A = scaled_;
  for (Vector* values : {&set.lower, &set.upper, &problem_.softness, &problem_.softness}) {
    multiply_each(*values, row_scale_);
  }
  for (Vector* values : {&problem_.cost, &problem_.weight, &problem_.weight})
    multiply_each(*values, column_scale_);
  for (Vector* values : {&set.lo, &set.hi, &problem_.target}) divide_each(*values, column_scale_);
}

void Prepared::move_origin(const Vector& x) {
  Polyhedron& set = problem_.set;
  Vector activity;
  scaled_->multiply(x, activity);
  for (Vector* values : {&set.lower, &set.upper}) add_scaled(-1, activity, *values);
  for (Vector* values : {&set.lo, &set.hi, &problem_.target}) add_scaled(-1, x, *values);
  problem_.constant += dot(problem_.cost, x);
  origin_.resize(x.size());
  add_scaled(1, x, origin_);
}

Kkt& Prepared::kkt() {
  if (!kkt_) kkt_ = make_kkt(scaled_, problem_.has_equalities());
  return *kkt_;
}

bool Prepared::found_empty() {
  Vector multipliers = presolve_ ? presolve_->suspected_conflict() : Vector();
  return !multipliers.empty() && judge_->accept_farkas(std::move(multipliers));
}

Iterate Prepared::reduce(const Iterate& original) const {
  Iterate point = presolve_ ? presolve_->reduce(original) : original;
  divide_each(point.x, column_scale_);
  divide_each(point.multipliers, row_scale_);
  return point;
}

double Prepared::consider(Iterate point) {
  make_admissible(problem_.set, point);
  if (!origin_.empty()) add_scaled(1, origin_, point.x);
  multiply_each(point.x, column_scale_);
  multiply_each(point.multipliers, row_scale_);
  return judge_->consider(presolve_ ? presolve_->postsolve(*original_, point) : std::move(point));
}

bool Prepared::accept_farkas(Vector multipliers) {
  multiply_each(multipliers, row_scale_);
  return judge_->accept_farkas(presolve_ ? presolve_->postsolve_farkas(multipliers) : std::move(multipliers));
}

bool Prepared::accept_ray(Vector ray) {
  multiply_each(ray, column_scale_);
  return judge_->accept_ray(presolve_ ? presolve_->postsolve_ray(ray) : std::move(ray));
}

}  // namespace fejer
