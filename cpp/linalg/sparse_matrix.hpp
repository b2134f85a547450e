#pragma once

#include "linalg/local_matrix.hpp"

namespace fejer {

class SparseMatrix final : public LocalMatrix {
 public:
  // Throws std::invalid_argument unless the rows are well formed, with columns that ascend strictly.
  SparseMatrix(int cols, CompressedRows data);

  const Indices& starts() const { return data_.starts; }
  const Indices& columns() const { return data_.columns; }
  const Vector& values() const { return data_.values; }
  int row_length(int i) const { return data_.starts[i + 1] - data_.starts[i]; }

  std::shared_ptr<const SparseMatrix> transposed() const;

  void dot_rows(const int* rows, int count, const double* x, double* out, bool absolute) const override;
  void add_rows(const int* rows, int count, const double* weights, double* sum, bool absolute) const override;
  void add_column_gram_at(const double* row_weights, double* corner, int order) const override;
  void append_to(CompressedRows& out, int column_offset) const override;
  double count_nonzeros() const override { return entries(); }
  MatrixPtr scaled(const Vector& row_scale, const Vector& column_scale) const override;
  std::shared_ptr<const SparseMatrix> sparse_form() const override;

 private:
  CompressedRows data_;
};

using SparseMatrixPtr = std::shared_ptr<const SparseMatrix>;

}  // namespace fejer
