#include "linalg/matrix/reshape.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "linalg/matrix/dense_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {
namespace {

// Reads single rows of either form.
class RowReader {
 public:
  explicit RowReader(const LocalMatrix& matrix)
      : dense_(dynamic_cast<const DenseMatrix*>(&matrix)),
        sparse_(dense_ ? nullptr : &dynamic_cast<const SparseMatrix&>(matrix)),
        cols_(matrix.cols()) {}

  const DenseMatrix* dense() const { return dense_; }

  // Calls visit(column, value) for the entries of row i, from left to right.
  template <class Visit>
  void for_entries(int i, Visit&& visit) const {
    if (sparse_) {
      for (int p = sparse_->starts()[i]; p < sparse_->starts()[i + 1]; ++p)
        visit(sparse_->columns()[p], sparse_->values()[p]);
      return;
    }
    for (int j = 0; j < cols_; ++j) {
      if (dense_->row(i)[j] != 0) visit(j, dense_->row(i)[j]);
    }
  }

  void write(int i, double* out) const {
    if (dense_) return void(std::copy_n(dense_->row(i), cols_, out));
    std::fill_n(out, cols_, 0.0);
    for_entries(i, [&](int j, double value) { out[j] = value; });
  }

  void append(int i, int column_offset, CompressedRows& out) const {
    if (dense_) {
      return for_entries(i, [&](int j, double value) {
        out.columns.push_back(j + column_offset);
        out.values.push_back(value);
      });
    }
    const int first = sparse_->starts()[i], count = sparse_->row_length(i), at = length(out.columns);
    const int* columns = sparse_->columns().data() + first;
    const double* values = sparse_->values().data() + first;
    out.columns.resize(at + count);
    out.values.resize(at + count);
    std::transform(columns, columns + count, out.columns.data() + at,
                   [=](int j) { return j + column_offset; });
    std::copy_n(values, count, out.values.data() + at);
  }

 private:
  const DenseMatrix* dense_;
  const SparseMatrix* sparse_;
  int cols_;
};

// fill(i, out) appends the entries of row i.
template <class Fill>
std::shared_ptr<LocalMatrix> sparse_from(int rows, int cols, double entries, Fill&& fill) {
  CompressedRows out;
  out.starts.reserve(rows + 1);
  out.columns.reserve(static_cast<std::size_t>(entries));
  out.values.reserve(static_cast<std::size_t>(entries));
  for (int i = 0; i < rows; ++i) {
    fill(i, out);
    out.starts.push_back(length(out.columns));
  }
  return std::make_shared<SparseMatrix>(cols, std::move(out));
}

}  // namespace

std::shared_ptr<LocalMatrix> rows_joined(const LocalMatrix& top, const LocalMatrix& bottom, bool dense) {
  const RowReader above(top), below(bottom);
  const int split = top.rows(), rows = split + bottom.rows();
  if (dense) {
    return std::make_shared<DenseMatrix>(rows, top.cols(), [&](int i, double* out) {
      i < split ? above.write(i, out) : below.write(i - split, out);
    });
  }
  return sparse_from(rows, top.cols(), top.count_nonzeros() + bottom.count_nonzeros(),
                     [&](int i, CompressedRows& out) {
                       i < split ? above.append(i, 0, out) : below.append(i - split, 0, out);
                     });
}

std::shared_ptr<LocalMatrix> columns_joined(const LocalMatrix& left, const LocalMatrix& right, bool dense) {
  const RowReader first(left), second(right);
  const int split = left.cols(), cols = split + right.cols();
  if (dense) {
    return std::make_shared<DenseMatrix>(left.rows(), cols, [&](int i, double* out) {
      first.write(i, out);
      second.write(i, out + split);
    });
  }
  return sparse_from(left.rows(), cols, left.count_nonzeros() + right.count_nonzeros(),
                     [&](int i, CompressedRows& out) {
                       first.append(i, 0, out);
                       second.append(i, split, out);
                     });
}

std::shared_ptr<LocalMatrix> rows_taken(const LocalMatrix& matrix, const Indices& rows) {
  const RowReader reader(matrix);
  if (reader.dense()) {
    return std::make_shared<DenseMatrix>(length(rows), matrix.cols(),
                                         [&](int k, double* out) { reader.write(rows[k], out); });
  }
  return std::const_pointer_cast<SparseMatrix>(matrix.sparse_form()->picked_rows(rows));
}

std::shared_ptr<LocalMatrix> columns_taken(const LocalMatrix& matrix, const Indices& columns) {
  const RowReader reader(matrix);
  const int cols = length(columns);
  if (const DenseMatrix* dense = reader.dense()) {
    return std::make_shared<DenseMatrix>(matrix.rows(), cols, [&](int i, double* out) {
      for (int k = 0; k < cols; ++k) out[k] = dense->row(i)[columns[k]];
    });
  }
  Indices place(matrix.cols(), -1);
  for (int k = 0; k < cols; ++k) place[columns[k]] = k;
  const bool ascending = std::is_sorted(columns.begin(), columns.end());
  std::vector<std::pair<int, double>> row;
  return sparse_from(matrix.rows(), cols, matrix.entries(), [&](int i, CompressedRows& out) {
    const int first = length(out.columns);
    reader.append(i, 0, out);
    int* places = out.columns.data();
    double* values = out.values.data();
    int end = first;
    for (int p = first, last = length(out.columns); p < last; ++p) {
      values[end] = values[p];
      places[end] = place[places[p]];
      end += places[end] >= 0;
    }
    out.columns.resize(end);
    out.values.resize(end);
    if (ascending) return;
    row.clear();
    for (int p = first; p < end; ++p) row.emplace_back(places[p], values[p]);
    std::sort(row.begin(), row.end());
    for (int p = first; p < end; ++p) std::tie(places[p], values[p]) = row[p - first];
  });
}

}  // namespace fejer
