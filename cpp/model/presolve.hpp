// Makes a sparse problem smaller, and carries the answers of the smaller one back. Beyond saving work, this
// gives many real problems the interior that they lack.
#pragma once

#include "model/presolve/workspace.hpp"

namespace fejer {

class Presolve {
 public:
  enum class Reach {
    // Fixed columns, and rows that are bounds in disguise, cannot be broken, or force all their columns. It
    // never looks at the objective and changes no entry, so the reduced matrix seldom changes with the
    // limits.
    plain,
    // Also duplicate rows, and the columns without weight that are in doubleton equations, or are slacks,
    // implied free, dominated or duplicates. It keeps some optimum, but not every one.
    full,
  };

  // `A` is the set's matrix.
  Presolve(const Problem& problem, SparseMatrixPtr A, Reach reach);

  const Problem& reduced() const { return reduced_; }
  // True if the plain reach would have left the same rows and columns.
  bool is_plain() const { return is_plain_; }
  // Given that both started from one matrix, true if they reduced it to the same.
  bool has_matrix_of(const Presolve& other) const;

  Iterate reduce(Iterate point) const;

  Iterate postsolve(const Iterate& reduced_point) const;
  // An optimal basis of the original program, from one of the reduced program and its point.
  Basis postsolve_basis(const Problem& original, const Iterate& reduced_point,
                        const Basis& reduced_basis) const;
  Vector postsolve_farkas(const Vector& reduced_multipliers) const;
  Vector postsolve_ray(const Vector& reduced_ray) const;

  bool suspects_conflict() const { return !conflict_.multipliers.empty(); }
  // Farkas multipliers for the row that seemed least able to hold, or none.
  Vector suspected_conflict() const;

 private:
  void extract(presolve::Workspace& work, const Problem& problem, SparseMatrixPtr A);
  void reduce_coupling(const Problem& problem);
  // In the original numbering, with their reduced costs.
  presolve::Solution widened(const Vector& multipliers) const;
  presolve::Solution widened(const Iterate& point) const;

  int rows_, cols_;
  bool is_plain_;
  Problem reduced_;
  Indices kept_rows_, kept_columns_, pivots_;
  MatrixPtr coupling_;    // the original's, which allows only the plain reach
  Vector fixed_offsets_;  // with one, x − target at the removed columns
  presolve::Trail trail_;
  presolve::Conflict conflict_;
};

}  // namespace fejer
