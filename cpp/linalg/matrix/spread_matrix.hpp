// A matrix cut over the ranks of a communicator, for stages that need whole vectors. Each rank multiplies by
// its own cell, and a reduction gives all of them the whole product. Every call is collective.
#pragma once

#include "linalg/matrix/stacked_matrix.hpp"
#include "parallel/communicator.hpp"

namespace fejer {

class OwnedMatrix;
using OwnedMatrixPtr = std::shared_ptr<const OwnedMatrix>;

enum class Layout { automatic, rows, columns, cells };

// What one rank holds.
struct Cell {
  LocalMatrixPtr matrix;
  Indices rows;  // of the whole matrix, ascending
  int first_column = 0;
};

class SpreadMatrix final : public Matrix {
 public:
  // `whole` is null if no rank has all of it. The cells must then hold whole rows.
  SpreadMatrix(CommunicatorPtr comm, Layout layout, LocalMatrixPtr whole, Cell cell, int cols, double entries,
               Vector row_norms);

  const CommunicatorPtr& comm() const { return comm_; }
  Layout layout() const { return layout_; }
  const LocalMatrixPtr& whole() const { return whole_; }
  const Cell& cell() const { return cell_; }
  // True if no row is cut between ranks.
  bool has_whole_rows() const;
  // The same matrix for stages that only multiply. It is made by the first call.
  const OwnedMatrixPtr& owned() const;
  // True if joined rows are sparse, and so few that every rank can afford a copy of them all.
  bool can_be_copied() const;

  void multiply(const Vector& x, Vector& out) const override;
  void multiply_transposed(const Vector& weights, Vector& out) const override;
  void add_listed(const Indices& rows, const Vector& weights, Vector& sum) const override;
  void sweep(const Indices& rows, const Vector& x, RowRule rule, Vector& sum) const override;
  void measure(const Vector& x, const Vector& multipliers, Products& out) const override;
  void add_column_gram(const Vector& row_weights, double* gram) const override;
  void add_row_gram(const Indices& rows, const Vector& column_weights, double* gram) const override;
  MatrixPtr scaled(const Vector& row_scale, const Vector& column_scale) const override;
  // That of the whole, so every rank repeats a sparse factorisation. Joined rows have one if can_be_copied().
  std::shared_ptr<const SparseMatrix> sparse_form() const override;

 private:
  // Of each row in the cell, or −1.
  const Indices& places() const;
  // The cell's part of a whole vector, and the reverse, which leaves the rest alone.
  Vector own_columns(const Vector& values) const;
  Vector own_rows(const Vector& values) const;
  void place_columns(const Vector& own, double* values) const;
  void place_rows(const Vector& own, double* values) const;
  // Adds to `gram` the sum over ranks of what add_share() puts in a zeroed matrix.
  void add_shares(int order, double* gram, FunctionRef<void(double*)> add_share) const;

  CommunicatorPtr comm_;
  Layout layout_;
  LocalMatrixPtr whole_;
  Cell cell_;
  mutable Indices places_;
  mutable OwnedMatrixPtr owned_;
};

// Cuts a matrix that every rank has. On a single rank it is returned as it is.
MatrixPtr spread(const LocalMatrixPtr& whole, const CommunicatorPtr& comm, Layout layout);

// The rows of all ranks, in the order of the ranks.
std::shared_ptr<SpreadMatrix> join_rows(const LocalMatrixPtr& own, const CommunicatorPtr& comm);

// stack() where some bands are spread. Every rank gets a share of each.
MatrixPtr stack_spread(const std::vector<Band>& bands, int cols);

// The owned form of a matrix that is spread over several ranks, and otherwise null.
OwnedMatrixPtr owned_form(const Matrix& matrix);

// Of the entries that this rank holds. Those of all ranks add up to that of the joined rows.
std::uint64_t fingerprint(const MatrixPtr& matrix);

// The matrix as this rank alone can use it, or null if the rank has only its own rows.
LocalMatrixPtr whole_of(const MatrixPtr& matrix);

}  // namespace fejer
