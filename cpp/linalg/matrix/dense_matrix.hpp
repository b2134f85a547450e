#pragma once

#include "linalg/kernels/kernels.hpp"
#include "linalg/matrix/local_matrix.hpp"

namespace fejer {

// Row-major, without padding.
class DenseMatrix final : public LocalMatrix {
 public:
  // Copies `values`. A row that holds a NaN or an infinity gets a norm that is not finite.
  DenseMatrix(int rows, int cols, const double* values);
  // fill(i, row) writes row i, on any thread.
  DenseMatrix(int rows, int cols, FunctionRef<void(int, double*)> fill);

  const double* row(int i) const { return values_.get() + std::size_t(i) * cols(); }

  void dot_rows(const int* rows, int count, const double* x, double* out,
                double* sizes = nullptr) const override;
  void add_rows(const int* rows, int count, const double* weights, double* sum,
                double* sizes = nullptr) const override;
  void add_column_gram_at(const double* row_weights, double* corner, int order) const override;
  void append_to(CompressedRows& out, int column_offset) const override;
  double count_nonzeros() const override;
  MatrixPtr scaled(const Vector& row_scale, const Vector& column_scale) const override;

 private:
  RowList<double> list(const int* rows, int count) const {
    return {values_.get(), std::size_t(cols()), cols(), rows, count};
  }

  LongArray<double> values_;
};

}  // namespace fejer
