// What the stages know of a matrix. Vectors are whole, except for an OwnedMatrix.
#pragma once

#include <memory>

#include "parallel/basics.hpp"

namespace fejer {

class Matrix;
class SparseMatrix;
using MatrixPtr = std::shared_ptr<const Matrix>;

// Gets values[k] = aᵢ·x for i = rows[k], and overwrites each with the weight of that row in a sum of rows.
// It is called for runs of rows, on several threads at once. `rows` points into the list.
using RowRule = FunctionRef<void(const int* rows, int count, double* values)>;

// Everything that a proof needs of the matrix.
struct Products {
  Vector activity, activity_magnitude;  // A x and |A| |x|
  Vector pull, pull_magnitude;          // Aᵀλ and |A|ᵀ|λ|
};

// Immutable, so any number of threads may share one. Lists of rows are always ascending.
class Matrix : public std::enable_shared_from_this<Matrix> {
 public:
  virtual ~Matrix() = default;

  int rows() const { return rows_; }
  int cols() const { return cols_; }
  // Where rows() and cols() are those that one rank owns, these and entries() are of all ranks.
  virtual int all_rows() const { return rows_; }
  virtual int all_cols() const { return cols_; }
  double entries() const { return entries_; }  // stored ones: the work of a product
  const Vector& row_norms() const { return row_norms_; }

  // For a part of a larger matrix, before it is shared.
  void forget_row_norms() { row_norms_ = Vector(); }

  virtual void multiply(const Vector& x, Vector& out) const = 0;
  // Rows of weight zero cost next to nothing.
  virtual void multiply_transposed(const Vector& weights, Vector& out) const = 0;
  // sum += Σ weights[k]·aᵢ for i = rows[k]; meant for a few rows.
  virtual void add_listed(const Indices& rows, const Vector& weights, Vector& sum) const = 0;
  // sum = Σ rule(aᵢ·x)·aᵢ over the listed rows, each read from memory once.
  virtual void sweep(const Indices& rows, const Vector& x, RowRule rule, Vector& sum) const = 0;
  // Either input may be empty; its two products are then left alone.
  virtual void measure(const Vector& x, const Vector& multipliers, Products& out) const = 0;

  // gram += Aᵀ diag(row_weights) A, in the lower triangle of a column-major matrix of order cols().
  virtual void add_column_gram(const Vector& row_weights, double* gram) const = 0;
  // gram += R diag(column_weights) Rᵀ likewise, where R holds the listed rows.
  virtual void add_row_gram(const Indices& rows, const Vector& column_weights, double* gram) const = 0;

  // diag(row_scale) A diag(column_scale)
  virtual MatrixPtr scaled(const Vector& row_scale, const Vector& column_scale) const = 0;

  // The same matrix in compressed rows, or null where dense factorisations suit it better.
  virtual std::shared_ptr<const SparseMatrix> sparse_form() const = 0;

 protected:
  Matrix(int rows, int cols, double entries)
      : row_norms_(rows), rows_(rows), cols_(cols), entries_(entries) {}

  Vector row_norms_;

 private:
  int rows_, cols_;
  double entries_;
};

}  // namespace fejer
