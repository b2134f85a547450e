// The matrix of the simplex method, and the factors of its basis.
//
// Variable j < n is column j. Variable n + i is the activity of row i, with the column −eᵢ, so that the
// equations are [A −I] v = 0. Each of the m basic variables has a slot.
#pragma once

#include <memory>

#include "linalg/lu/sparse_vector.hpp"
#include "model/problem.hpp"

namespace fejer {

// The entries of a row of B⁻¹[A −I] at the nonbasic variables.
struct PivotRow {
  void append(int variable, double value) {
    variables[count] = variable;
    values[count++] = value;
  }

  Indices variables;
  Vector values;
  int count = 0;
};

class BasisForm {
 public:
  virtual ~BasisForm() = default;
  virtual std::unique_ptr<BasisForm> clone() const = 0;

  virtual int rows() const = 0;
  virtual int cols() const = 0;
  virtual bool is_dense() const = 0;
  virtual double work() const = 0;  // so far, in entries of a sparse product

  // A x and Aᵀy. With `by_size`, each term counts by its size.
  virtual void multiply(const double* x, double* out, bool by_size) = 0;
  virtual void multiply_transposed(const double* y, double* out, bool by_size) = 0;
  virtual void add_column(int j, double factor, SparseVector& sum) = 0;
  // Appends Aᵀρ at the nonbasic columns.
  virtual void price(const SparseVector& rho, const Basis& places, PivotRow& row) = 0;

  // Chooses a basis among any number of variables, and fills it up with rows. It assigns the slots anew.
  // With `careful` it gives up sparsity for accuracy.
  virtual void factor(const Indices& candidates, double least_pivot, bool careful, Indices& basic) = 0;
  // After the matrix has changed: brings the factors up to date for these slots, unless new ones are better.
  virtual bool keep_factors(const Indices& basic) = 0;
  virtual bool is_worn() const = 0;

  // From rows to slots, v ← B⁻¹v, and from slots to rows, v ← B⁻ᵀv.
  virtual void solve(SparseVector& v, bool for_update) = 0;
  virtual void solve_transposed(SparseVector& v, bool for_update) = 0;
  // `column` and `rho` are the last that were solved for an update: the entering column, and the slot's unit.
  virtual void update(int slot, int entering, int leaving, const SparseVector& column,
                      const SparseVector& rho) = 0;
};

}  // namespace fejer
