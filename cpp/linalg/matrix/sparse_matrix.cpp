#include "linalg/matrix/sparse_matrix.hpp"

#include <numeric>

#include "linalg/kernels/kernels.hpp"

namespace fejer {
namespace {

constexpr double kLongRow = 48;  // on average; such rows gain nothing from being grouped

}  // namespace

SparseMatrix::SparseMatrix(int cols, CompressedRows data)
    : LocalMatrix(data.rows(), cols, length(data.values)), data_(std::move(data)) {
  for_each_range(rows(), entries() / 2, [&](Range part) {
    for (int i = part.begin; i < part.end; ++i) {
      const double* row = values().data() + starts()[i];
      const int count = row_length(i);
      const double square =
          count > kLongRow ? kernels().dot(row, row, count) : std::inner_product(row, row + count, row, 0.0);
      row_norms_[i] = safe_norm(square, row, count);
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

SparseMatrixPtr SparseMatrix::picked_rows(const Indices& listed) const {
  CompressedRows out;
  for (const int i : listed) out.starts.push_back(out.starts.back() + row_length(i));
  out.columns.resize(out.starts.back());
  out.values.resize(out.starts.back());
  for_each_range(length(listed), out.starts.back(), [&](Range part) {
    for (int k = part.begin; k < part.end; ++k) {
      const int first = starts()[listed[k]], count = row_length(listed[k]);
      std::copy_n(columns().data() + first, count, out.columns.data() + out.starts[k]);
      std::copy_n(values().data() + first, count, out.values.data() + out.starts[k]);
    }
  });
  return std::make_shared<SparseMatrix>(cols(), std::move(out));
}

void SparseMatrix::multiply(const Vector& x, Vector& out) const {
  if (entries() > kLongRow * rows()) return LocalMatrix::multiply(x, out);
  std::call_once(grouping_, [&] { groups_ = RowGroups(data_); });
  out.resize(rows());
  groups_.multiply(data_, x.data(), out.data());
}

void SparseMatrix::dot_rows(const int* rows, int count, const double* x, double* out, double* sizes) const {
  dot_listed(data_, cols(), rows, count, x, out, sizes);
}

void SparseMatrix::add_rows(const int* rows, int count, const double* weights, double* sum,
                            double* sizes) const {
  fejer::add_listed(data_, cols(), rows, count, weights, sum, sizes);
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

void SparseMatrix::add_row_gram(const Indices& listed, const Vector& column_weights, double* gram) const {
  if (entries() > kSparseShare * rows() * cols())
    return LocalMatrix::add_row_gram(listed, column_weights, gram);
  picked_rows(listed)->transposed()->add_column_gram(column_weights, gram);
}

void SparseMatrix::append_to(CompressedRows& out, int column_offset) const {
  const auto append = [](const Indices& from, int first, int offset, Indices& to) {
    const auto added = to.insert(to.end(), from.begin() + first, from.end());
    std::for_each(added, to.end(), [offset](int& value) { value += offset; });
  };
  append(starts(), 1, length(out.columns), out.starts);
  append(columns(), 0, column_offset, out.columns);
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
