#pragma once

#include <mutex>

#include "linalg/matrix/local_matrix.hpp"

namespace fejer {

class SparseMatrix final : public LocalMatrix {
 public:
  // The rows must be such as check_rows accepts.
  SparseMatrix(int cols, CompressedRows data);

  const Indices& starts() const { return data_.starts; }
  const Indices& columns() const { return data_.columns; }
  const Vector& values() const { return data_.values; }
  int row_length(int i) const { return data_.row_length(i); }

  std::shared_ptr<const SparseMatrix> transposed() const;
  std::shared_ptr<const SparseMatrix> picked_rows(const Indices& listed) const;

  void multiply(const Vector& x, Vector& out) const override;
  void dot_rows(const int* rows, int count, const double* x, double* out,
                double* sizes = nullptr) const override;
  void add_rows(const int* rows, int count, const double* weights, double* sum,
                double* sizes = nullptr) const override;
  void add_column_gram_at(const double* row_weights, double* corner, int order) const override;
  void add_row_gram(const Indices& rows, const Vector& column_weights, double* gram) const override;
  void append_to(CompressedRows& out, int column_offset) const override;
  double count_nonzeros() const override { return entries(); }
  MatrixPtr scaled(const Vector& row_scale, const Vector& column_scale) const override;
  std::shared_ptr<const SparseMatrix> sparse_form() const override;

 private:
  CompressedRows data_;
  mutable std::once_flag grouping_;
  mutable RowGroups groups_;  // made by the first product
};

using SparseMatrixPtr = std::shared_ptr<const SparseMatrix>;

}  // namespace fejer
