// Removes fixed columns, and rows that are bounds in disguise, cannot be broken, or pin all their variables.
// Beyond saving work, this gives many real problems the interior that they lack.
#pragma once

#include "linalg/matrix/sparse_matrix.hpp"
#include "model/problem.hpp"

namespace fejer {

class Presolve {
 public:
  // Looks at the set and at which rows are soft, never at the objective. `A` is the set's matrix.
  Presolve(const Problem& problem, SparseMatrixPtr A);

  const Indices& kept_rows() const { return kept_rows_; }
  const Indices& kept_columns() const { return kept_columns_; }
  SparseMatrixPtr reduced_matrix() const;

  // The problem on the kept rows and columns, without its matrix.
  Problem reduce(const Problem& problem) const;
  Iterate reduce(const Iterate& point) const;

  Iterate postsolve(const Problem& problem, const Iterate& reduced) const;
  // An optimal basis of the original program, from one of the reduced program and its point.
  Basis postsolve_basis(const Problem& original, const Iterate& reduced_point,
                        const Basis& reduced_basis) const;
  Vector postsolve_farkas(const Vector& reduced) const;
  Vector postsolve_ray(const Vector& reduced) const;

  bool suspects_conflict() const { return conflict_row_ >= 0; }
  // Farkas multipliers for the first row that seemed unable to hold, or none.
  Vector suspected_conflict() const;

 private:
  // A removed row that may need a multiplier.
  struct Removal {
    int row;
    int column;     // of a singleton, or −1 for a row that pinned its variables
    double lo, hi;  // singleton: the bounds that it tightened; infinite where it did not
    int side;       // pinning row: +1 at its upper limit, −1 at its lower one
  };

  bool simplify_row(int i, const Problem& problem);
  void absorb_singleton(int i, int place, double lower, double upper);
  void pin(int i, int side);
  // Gives removed rows the multipliers that the bounds they created would otherwise carry. `x` is empty for
  // Farkas multipliers.
  void postsolve_multipliers(const Vector& x, Vector gradient, Vector& multipliers, int removals) const;

  SparseMatrixPtr A_;
  Vector lo_, hi_;
  std::vector<char> row_kept_, was_pinned_high_;
  Indices pinned_by_;
  std::vector<Removal> removals_;
  Indices kept_rows_, kept_columns_;
  int conflict_row_ = -1, conflict_side_ = 0, conflict_removals_ = 0;
};

}  // namespace fejer
