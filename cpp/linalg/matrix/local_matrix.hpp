// A matrix held whole by this process. A storage form supplies a few serial operations on runs of rows, and
// gets the threaded products from here.
#pragma once

#include <cmath>

#include "linalg/matrix/compressed_rows.hpp"
#include "linalg/matrix/matrix.hpp"

namespace fejer {

class LocalMatrix : public Matrix {
 public:
  // out[k] = aᵢ·x and sum += Σ weights[k]·aᵢ, for i = rows[k]. The same with each term counted by its size
  // goes to `sizes`, unless that is null.
  virtual void dot_rows(const int* rows, int count, const double* x, double* out,
                        double* sizes = nullptr) const = 0;
  virtual void add_rows(const int* rows, int count, const double* weights, double* sum,
                        double* sizes = nullptr) const = 0;
  // add_column_gram into a block whose corner is `corner`, of a matrix whose columns are `order` apart.
  virtual void add_column_gram_at(const double* row_weights, double* corner, int order) const = 0;
  // Appends the non-zero entries of every row, with `column_offset` added to the columns.
  virtual void append_to(CompressedRows& out, int column_offset) const = 0;
  virtual double count_nonzeros() const = 0;

  void multiply(const Vector& x, Vector& out) const override;
  void multiply_transposed(const Vector& weights, Vector& out) const final;
  void add_listed(const Indices& rows, const Vector& weights, Vector& sum) const final {
    add_rows(rows.data(), length(rows), weights.data(), sum.data());
  }
  void sweep(const Indices& rows, const Vector& x, RowRule rule, Vector& sum) const final;
  void measure(const Vector& x, const Vector& multipliers, Products& out) const final;
  void add_column_gram(const Vector& row_weights, double* gram) const final;
  void add_row_gram(const Indices& rows, const Vector& column_weights, double* gram) const override;
  std::shared_ptr<const SparseMatrix> sparse_form() const override;

  const Indices& every_row() const { return every_row_; }

 protected:
  static constexpr double kSparseShare = 0.15;  // with fewer non-zeros than this, compressed rows win

  LocalMatrix(int rows, int cols, double entries);

  // ‖values‖₂, given the plain sum of squares, which may have overflowed or vanished.
  static double safe_norm(double squares, const double* values, int count) {
    if (squares > 1e-280 && squares < 1e280) return std::sqrt(squares);
    double result = 0;
    for (int k = 0; k < count; ++k) result = values[k] == 0 ? result : std::hypot(result, values[k]);
    return result;
  }

 private:
  // Calls visit(run, count, sums) for runs of the listed rows, where `sums` is a private zeroed vector of
  // `width` numbers for each thread, and then adds those up into `total`.
  void reduce_rows(const Indices& rows, int width, double* total,
                   FunctionRef<void(const int*, int, double*)> visit) const;

  Indices every_row_;
};

using LocalMatrixPtr = std::shared_ptr<const LocalMatrix>;

}  // namespace fejer
