// Factors that outlive changes of the active limits. With K₀ the system that was factorised, each unknown
// that has been held or freed since adds a row and a column:
//
//     [ K₀  V ] [ z ]   [ f ]        a held unknown u has the column eᵤ, and zeros in C and g;
//     [ Vᵀ  C ] [ s ] = [ g ]        a freed one has its own entries of the whole system.
//
// That costs one solve for each new change, and the small Schur complement C − VᵀK₀⁻¹V. Changes of the
// numbers, in the diagonals or in the matrices, are left to the caller's refinement.
#pragma once

#include "linalg/kkt/kkt.hpp"

namespace fejer {

class UpdatedKkt final : public Kkt {
 public:
  UpdatedKkt() : Kkt(nullptr) {}

  // Local matrices; the coupling may be null. With the same shape as before, the factors are kept.
  void set_matrices(const MatrixPtr& matrix, const MatrixPtr& coupling, bool has_equalities);

  double cost() const override { return base_ ? base_->cost() : 0; }
  double solve_cost() const override { return base_ ? base_->solve_cost() : 0; }
  bool forget_old_factors() override;

 private:
  // Vectors here have the columns and then the rows.
  struct Change {
    int unknown;
    bool is_freed;
    Vector column, solved;  // of V, and of K₀⁻¹V
  };

  void factor_now(double least_e) override;
  bool apply(const KktVector& rhs, KktVector& out) override;
  bool counts_factorisations() const override { return false; }

  bool is_live(int unknown) const;
  bool update();
  Change border_for(int unknown);
  Vector solve_base(const Vector& rhs);
  bool factor_complement();

  std::unique_ptr<Kkt> base_;
  bool has_equalities_ = false, is_current_ = false;  // whether the base has the present matrices
  bool is_fresh_ = false;                             // and the present diagonals
  std::vector<char> was_live_;                        // in the base; empty if it has no factors
  std::vector<Change> changes_;
  Vector complement_;  // its L D Lᵀ factors, by rows
};

}  // namespace fejer
