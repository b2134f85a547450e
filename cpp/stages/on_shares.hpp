// Runs a stage that only multiplies on the entries that this rank owns, where the matrix is spread.
#pragma once

#include "linalg/matrix/owned_matrix.hpp"
#include "parallel/owned_scope.hpp"
#include "stages/stage.hpp"

namespace fejer {

// The rank's share of a set whose limits and bounds it can read whole. A spare row or column is free.
template <class Whole>
Polyhedron share_of_set(const OwnedMatrixPtr& A, const Whole& lower, const Whole& upper, const Whole& lo,
                        const Whole& hi) {
  const Halo &rows = A->row_halo(), &columns = A->column_halo();
  return {A, rows.own_of(lower, -kInfinity), rows.own_of(upper, kInfinity), columns.own_of(lo, -kInfinity),
          columns.own_of(hi, kInfinity)};
}

// A problem and its points as this rank owns them. If the matrix is not spread, that is the whole.
class Share {
 public:
  explicit Share(const Problem& whole);

  const Problem& problem() const { return own_ ? *own_ : whole_; }
  const Communicator* owners() const { return matrix_ ? matrix_->comm().get() : nullptr; }
  Iterate own(Iterate whole) const;
  Iterate whole(Iterate own) const;
  // Runs a stage on problem(), for a judge of the whole.
  Ending run(Stage& stage, Run& run, double until) const;

 private:
  const Problem& whole_;
  OwnedMatrixPtr matrix_;
  std::optional<Problem> own_;
};

template <class Inner>
class OnShares final : public Stage {
 public:
  OnShares(const Problem& problem, Iterate start) : share_(problem) {
    const OwnedScope scope(share_.owners());
    inner_.emplace(share_.problem(), share_.own(std::move(start)));
  }

  Ending run(Run& run, double until) override { return share_.run(*inner_, run, until); }
  Iterate point() const override { return whole(inner_->point()); }
  double work() const override { return inner_->work(); }

  const Inner& inner() const { return *inner_; }
  Iterate whole(Iterate own) const { return share_.whole(std::move(own)); }

 private:
  Share share_;
  std::optional<Inner> inner_;
};

}  // namespace fejer
