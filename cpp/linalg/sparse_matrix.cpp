#include "linalg/sparse_matrix.hpp"

#include <cmath>
#include <numeric>
#include <stdexcept>

#include "parallel/team.hpp"

namespace fejer {
namespace {

template <bool kAbsolute>
double term(double value) {
  return kAbsolute ? std::abs(value) : value;
}

template <bool kAbsolute>
void dot_compressed(const CompressedRows& data, const int* rows, int count, const double* x, double* out) {
  const int *starts = data.starts.data(), *columns = data.columns.data();
  const double* values = data.values.data();
  for (int k = 0; k < count; ++k) {
    int p = starts[rows[k]];
    const int end = starts[rows[k] + 1];
    double even = 0, odd = 0;
    for (; p + 1 < end; p += 2) {
      even += term<kAbsolute>(values[p] * x[columns[p]]);
      odd += term<kAbsolute>(values[p + 1] * x[columns[p + 1]]);
    }
    if (p < end) even += term<kAbsolute>(values[p] * x[columns[p]]);
    out[k] = even + odd;
  }
}

template <bool kAbsolute>
void add_compressed(const CompressedRows& data, const int* rows, int count, const double* weights,
                    double* sum) {
  const int *starts = data.starts.data(), *columns = data.columns.data();
  const double* values = data.values.data();
  for (int k = 0; k < count; ++k) {
    const double weight = weights[k];
    if (weight == 0) continue;
    for (int p = starts[rows[k]], end = starts[rows[k] + 1]; p < end; ++p) {
      sum[columns[p]] += term<kAbsolute>(weight * values[p]);
    }
  }
}

}  // namespace

SparseMatrix::SparseMatrix(int cols, CompressedRows data)
    : LocalMatrix(std::max(0, length(data.starts) - 1), cols, length(data.values)), data_(std::move(data)) {
  if (starts().empty() || starts().front() != 0 || starts().back() != length(values()) ||
      columns().size() != values().size() || !std::is_sorted(starts().begin(), starts().end())) {
    throw std::invalid_argument("the row pointers of the sparse matrix do not match its entries");
  }
  for_each_range(rows(), entries() / 2, [&](Range part) {
    for (int i = part.begin; i < part.end; ++i) {
      double squares = 0;
      int previous = -1;
      bool ascending = true;
      for (int p = starts()[i]; p < starts()[i + 1]; ++p) {
        ascending &= columns()[p] > previous;
        previous = columns()[p];
        squares += values()[p] * values()[p];
      }
      if (!ascending || previous >= cols) {
        throw std::invalid_argument("the sparse matrix has a column index out of range in row " +
                                    std::to_string(i));
      }
      row_norms_[i] = safe_norm(squares, values().data() + starts()[i], row_length(i));
    }
  });
}

SparseMatrixPtr SparseMatrix::transposed() const {
  CompressedRows out{Indices(cols() + 1), Indices(columns().size()), Vector(values().size())};
  for (const int j : columns()) ++out.starts[j + 1];
  std::partial_sum(out.starts.begin(), out.starts.end(), out.starts.begin());
  Indices next = out.starts;
  for (int i = 0; i < rows(); ++i) {
    for (int p = starts()[i]; p < starts()[i + 1]; ++p) {
      const int place = next[columns()[p]]++;
      out.columns[place] = i;
      out.values[place] = values()[p];
    }
  }
  return std::make_shared<SparseMatrix>(rows(), std::move(out));
}

void SparseMatrix::dot_rows(const int* rows, int count, const double* x, double* out, bool absolute) const {
  (absolute ? dot_compressed<true> : dot_compressed<false>)(data_, rows, count, x, out);
}

void SparseMatrix::add_rows(const int* rows, int count, const double* weights, double* sum,
                            bool absolute) const {
  (absolute ? add_compressed<true> : add_compressed<false>)(data_, rows, count, weights, sum);
}

void SparseMatrix::add_column_gram_at(const double* row_weights, double* corner, int order) const {
  for (int i = 0; i < rows(); ++i) {
    if (row_weights[i] == 0) continue;
    for (int p = starts()[i]; p < starts()[i + 1]; ++p) {
      double* column = corner + std::size_t(columns()[p]) * order;
      const double weight = row_weights[i] * values()[p];
      for (int q = p; q < starts()[i + 1]; ++q) column[columns()[q]] += weight * values()[q];
    }
  }
}

void SparseMatrix::append_to(CompressedRows& out, int column_offset) const {
  const int base = length(out.columns);
  for (int i = 0; i < rows(); ++i) out.starts.push_back(base + starts()[i + 1]);
  for (const int j : columns()) out.columns.push_back(j + column_offset);
  out.values.insert(out.values.end(), values().begin(), values().end());
}

MatrixPtr SparseMatrix::scaled(const Vector& row_scale, const Vector& column_scale) const {
  CompressedRows out = data_;
  for (int i = 0; i < rows(); ++i) {
    for (int p = starts()[i]; p < starts()[i + 1]; ++p)
      out.values[p] *= row_scale[i] * column_scale[columns()[p]];
  }
  return std::make_shared<SparseMatrix>(cols(), std::move(out));
}

SparseMatrixPtr SparseMatrix::sparse_form() const {
  return std::static_pointer_cast<const SparseMatrix>(shared_from_this());
}

}  // namespace fejer
