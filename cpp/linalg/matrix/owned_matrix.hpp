// A matrix cut over ranks whose vectors are cut too. A product takes and gives the entries that this rank
// owns, and talks only to the ranks that share a row or a column with it. Use it inside an OwnedScope.
#pragma once

#include "linalg/matrix/halo.hpp"
#include "linalg/matrix/spread_matrix.hpp"

namespace fejer {

class OwnedMatrix final : public Matrix {
 public:
  using HaloPtr = std::shared_ptr<const Halo>;

  // `cell` works on the slots of the two halos. `row_norms` are the own ones.
  OwnedMatrix(CommunicatorPtr comm, LocalMatrixPtr cell, HaloPtr rows, HaloPtr columns, double entries,
              Vector row_norms);

  const CommunicatorPtr& comm() const { return comm_; }
  const Halo& row_halo() const { return *row_halo_; }
  const Halo& column_halo() const { return *column_halo_; }
  const LocalMatrix& cell() const { return *cell_; }
  int all_rows() const override { return row_halo_->total(); }
  int all_cols() const override { return column_halo_->total(); }

  // The listed rows alone, for sweep() and add_listed(). Null unless they can be packed on this rank.
  MatrixPtr picked_rows(const Indices& listed) const;

  void multiply(const Vector& x, Vector& out) const override;
  void multiply_transposed(const Vector& weights, Vector& out) const override;
  void add_listed(const Indices& rows, const Vector& weights, Vector& sum) const override;
  void sweep(const Indices& rows, const Vector& x, RowRule rule, Vector& sum) const override;
  void measure(const Vector& x, const Vector& multipliers, Products& out) const override;

  // Stages that factorise work on the SpreadMatrix, so these throw std::logic_error.
  void add_column_gram(const Vector& row_weights, double* gram) const override;
  void add_row_gram(const Indices& rows, const Vector& column_weights, double* gram) const override;
  MatrixPtr scaled(const Vector& row_scale, const Vector& column_scale) const override;
  std::shared_ptr<const SparseMatrix> sparse_form() const override { return nullptr; }

 private:
  const Vector& in_row_slots(const Vector& own) const;

  CommunicatorPtr comm_;
  LocalMatrixPtr cell_;
  HaloPtr row_halo_, column_halo_;
  mutable Vector row_slots_, column_slots_;
};

// Deals out the rows and columns. With no layout asked for, sparse rows move to a grid if that is counted to
// need far less traffic. Collective.
OwnedMatrixPtr own_cells(const SpreadMatrix& matrix);

// The same for these cells of `matrix`, each used without a copy, as if it touched all of its rows and
// columns.
OwnedMatrixPtr own_whole_cells(const Matrix& matrix, const Cell& cell, const CommunicatorPtr& comm);

}  // namespace fejer
