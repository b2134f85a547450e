#include "linalg/matrix/dense_matrix.hpp"

#include <cmath>

#include "linalg/cholesky/dense_factor.hpp"
#include "parallel/monitor.hpp"
#include "parallel/team.hpp"

namespace fejer {
namespace {

constexpr int kGramRows = 1024;      // rows packed for one call of the BLAS
constexpr int kCopiedAtOnce = 1024;  // entries, whose norms are found while they are in the cache
constexpr int kNarrow = 8;           // columns, below which a call for each row costs more than its work

double square_of(const double* row, int cols) {
  if (cols >= kNarrow) return kernels().dot(row, row, cols);
  double square = 0;
  for (int j = 0; j < cols; ++j) square += row[j] * row[j];
  return square;
}

}  // namespace

DenseMatrix::DenseMatrix(int rows, int cols, const double* values)
    : LocalMatrix(rows, cols, double(rows) * cols), values_(long_array<double>(std::size_t(rows) * cols)) {
  const int block = std::max(1, kCopiedAtOnce / std::max(1, cols));
  for_each_range(rows, entries(), [&](Range part) {
    for (int first = part.begin; first < part.end; first += block) {
      const int count = std::min(block, part.end - first);
      const std::size_t offset = std::size_t(first) * cols;
      std::copy_n(values + offset, std::size_t(count) * cols, values_.get() + offset);
      for (int i = first; i < first + count; ++i)
        row_norms_[i] = safe_norm(square_of(row(i), cols), row(i), cols);
    }
  });
}

DenseMatrix::DenseMatrix(int rows, int cols, FunctionRef<void(int, double*)> fill)
    : LocalMatrix(rows, cols, double(rows) * cols), values_(long_array<double>(std::size_t(rows) * cols)) {
  for_each_range(rows, entries(), [&](Range part) {
    for (int i = part.begin; i < part.end; ++i) {
      double* row = values_.get() + std::size_t(i) * cols;
      fill(i, row);
      row_norms_[i] = safe_norm(square_of(row, cols), row, cols);
    }
  });
}

void DenseMatrix::dot_rows(const int* rows, int count, const double* x, double* out, double* sizes) const {
  if (sizes) return kernels().dot_with_sizes(list(rows, count), x, out, sizes);
  kernels().dot_rows(list(rows, count), x, out);
}

void DenseMatrix::add_rows(const int* rows, int count, const double* weights, double* sum,
                           double* sizes) const {
  if (sizes) return kernels().add_with_sizes(list(rows, count), weights, sum, sizes);
  kernels().add_rows(list(rows, count), weights, sum);
}

void DenseMatrix::add_column_gram_at(const double* row_weights, double* corner, int order) const {
  const std::size_t n = cols();
  Indices used;
  for (int i = 0; i < rows(); ++i) {
    if (row_weights[i] > 0) used.push_back(i);
  }
  Vector block(order == cols() ? 0 : n * n);
  const std::unique_ptr<double[]> packed(new double[std::min(length(used), kGramRows) * n]);
  for (int first = 0; first < length(used); first += kGramRows) {
    checkpoint();
    const int count = std::min(kGramRows, length(used) - first);
    for_each_range(count, double(count) * n, [&](Range part) {
      for (int k = part.begin; k < part.end; ++k) {
        const double root = std::sqrt(row_weights[used[first + k]]), *source = row(used[first + k]);
        for (std::size_t j = 0; j < n; ++j) packed[k * n + j] = root * source[j];
      }
    });
    add_outer_products(packed.get(), count, cols(), cols(), 1, block.empty() ? corner : block.data());
  }
  if (block.empty()) return;
  for (std::size_t j = 0; j < n; ++j) kernels().axpy(1, &block[j * n + j], corner + j * order + j, n - j);
}

void DenseMatrix::append_to(CompressedRows& out, int column_offset) const {
  for (int i = 0; i < rows(); ++i) {
    for (int j = 0; j < cols(); ++j) {
      if (row(i)[j] != 0) out.columns.push_back(j + column_offset), out.values.push_back(row(i)[j]);
    }
    out.starts.push_back(length(out.columns));
  }
}

double DenseMatrix::count_nonzeros() const {
  return static_cast<double>(std::count_if(row(0), row(rows()), [](double value) { return value != 0; }));
}

MatrixPtr DenseMatrix::scaled(const Vector& row_scale, const Vector& column_scale) const {
  return std::make_shared<DenseMatrix>(rows(), cols(), [&](int i, double* out) {
    for (int j = 0; j < cols(); ++j) out[j] = row_scale[i] * row(i)[j] * column_scale[j];
  });
}

}  // namespace fejer
