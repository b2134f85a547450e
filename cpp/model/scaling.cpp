#include "model/scaling.hpp"

#include <cstring>

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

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

}  // namespace

// Starts from unit rows, so that the user's scaling of rows does not matter.
Scales equilibrate(const Matrix& matrix) {
  Scales scales{matrix.row_norms(), Vector(matrix.cols(), 1)};
  for (double& value : scales.rows) value = value > 0 ? 1 / value : 1;
  if (const auto* sparse = dynamic_cast<const SparseMatrix*>(&matrix)) {
    for (int pass = 0; pass < kGeometricPasses; ++pass) {
      if (balance_entries(*sparse, true, scales.rows, scales.columns) < kSettledChange) break;
    }
    balance_entries(*sparse, false, scales.rows, scales.columns);
  } else {
    Products sums;
    matrix.measure({}, scales.rows, sums);
    const double largest = largest_magnitude(sums.pull_magnitude);
    for (int j = 0; j < matrix.cols(); ++j) {
      if (sums.pull_magnitude[j] > 0) scales.columns[j] = largest / sums.pull_magnitude[j];
    }
    matrix.measure(scales.columns, {}, sums);
    for (int i = 0; i < matrix.rows(); ++i) {
      if (sums.activity_magnitude[i] > 0)
        scales.rows[i] = std::sqrt(matrix.cols()) / sums.activity_magnitude[i];
    }
  }
  round_to_powers_of_two(scales.rows);
  round_to_powers_of_two(scales.columns);
  return scales;
}

}  // namespace fejer
