// The linear system behind every Newton and interior step, with H and E diagonal and non-negative:
//
//     [ H   Aᵀ ] [ dx ]   [ r ]
//     [ A  −E  ] [ dλ ] = [ s ]
//
// A system that was made with a coupling can add that matrix to H.
#pragma once

#include "linalg/matrix/matrix.hpp"

namespace fejer {

// As an entry of H this holds a column still, and as an entry of E it drops a row.
inline constexpr double kRigid = 1e100;

// A vector with one part on the columns and one on the rows.
struct KktVector {
  Vector columns, rows;
};

class Kkt {
 public:
  virtual ~Kkt() = default;

  // The work of one factorisation, in units of one entry of a product with A.
  virtual double cost() const = 0;
  virtual double solve_cost() const = 0;
  // True if it has no factors, and conjugate gradients stand in for them.
  virtual bool iterates() const { return false; }
  // The memory that its factors will take, where that is known.
  virtual double factor_bytes() const { return 0; }

  // H must be positive. Where a form has to divide by E, it first raises E to `least_e`.
  void factor(const Vector& H, const Vector& E, double least_e, bool coupled = false);

  // If the factors were made for other numbers, makes the next ones afresh and returns true.
  virtual bool forget_old_factors() { return false; }

  // Refines until no residual of the first block exceeds `column_error`, nor of the second `row_error`, or
  // until refinement stops helping. Returns the largest residual as a multiple of what was allowed.
  // With infinite errors it is one bare solve.
  double solve(const KktVector& rhs, KktVector& out, double column_error, double row_error);

  struct Errors {
    double columns = 0, rows = 0;
  };
  // What the last refined solve left before its refinement, in a form that divides by E, and else nothing.
  // Too small a `least_e` shows in the columns, as rounding, and too large a one in the rows.
  Errors divisor_errors() const { return by_rows_ ? Errors() : bare_errors_; }

  // Aᵀλ, which a form that holds the transpose finds faster than A itself does.
  virtual void pull(const Vector& multipliers, Vector& out) const {
    A_->multiply_transposed(multipliers, out);
  }

  int factorisations() const { return factorisations_; }

 protected:
  explicit Kkt(MatrixPtr matrix, MatrixPtr coupling = nullptr)
      : A_(std::move(matrix)), coupling_(std::move(coupling)) {}
  virtual bool counts_factorisations() const { return true; }
  virtual void factor_now(double least_e) = 0;
  // One solve with the factors. Returns the product that it formed on the way, in `products_`: true for
  // Aᵀdλ, false for A dx.
  virtual bool apply(const KktVector& rhs, KktVector& out) = 0;

  MatrixPtr A_, coupling_;
  bool is_coupled_ = false;
  Vector H_, E_;
  KktVector products_;

 private:
  void apply_and_multiply(const KktVector& rhs, KktVector& out);
  Errors weigh_residual(double share, const KktVector& rhs, const KktVector& point, double column_error,
                        double row_error, Vector& out) const;

  Vector residual_;
  Errors bare_errors_;
  bool by_rows_ = true;
  int factorisations_ = 0;
};

// Chooses the form and the ordering, or conjugate gradients if the factor would not fit in memory. No factor
// is allocated until the first factorisation.
std::unique_ptr<Kkt> make_kkt(const MatrixPtr& matrix, bool has_equalities);

// A quick guess at the cost of make_kkt and one factorisation, which errs on the low side.
double least_kkt_cost(const Matrix& matrix, bool has_equalities);

}  // namespace fejer
