// A problem made ready for factorising: presolved, scaled and ordered. It is kept between solves, and redoes
// only what a change of the data has spoiled.
#pragma once

#include <optional>

#include "linalg/kkt/kkt.hpp"
#include "model/presolve.hpp"
#include "model/scaling.hpp"
#include "proof/judge.hpp"

namespace fejer {

// As a Judge it takes points of problem(), and passes them on in the numbers of the original.
class Prepared final : public Judge {
 public:
  // The original and its judge must outlive the use of this.
  void prepare(const Problem& original, Judge& judge, Presolve::Reach reach);

  const Problem& problem() const { return problem_; }
  Kkt& kkt();
  int factorisations() const { return retired_factorisations_ + (kkt_ ? kkt_->factorisations() : 0); }

  bool is_plainly_presolved() const { return !presolve_ || presolve_->is_plain(); }
  bool suspects_conflict() const { return presolve_ && presolve_->suspects_conflict(); }
  // True if the presolve met a row that cannot hold, and the judge agrees.
  bool found_empty();

  // Makes a point of problem() its origin, so that the detail around that point is not lost beside its size.
  void move_origin(const Vector& x);

  // Valid until the origin moves.
  Iterate reduce(const Iterate& original) const;

  // An optimal basis of the original, from one of problem() and its point.
  Basis postsolve_basis(Iterate point, Basis basis) const;

  Appraisal consider(Iterate point) override;
  void preview(Iterate point, FunctionRef<void()> observe) override;
  bool accept_farkas(Vector multipliers) override;
  bool accept_ray(Vector ray) override;

 private:
  Iterate unscaled(Iterate point) const;
  Iterate in_original_numbers(Iterate point) const;
  void scale_problem();

  const Problem* original_ = nullptr;
  Judge* judge_ = nullptr;
  MatrixPtr source_, scaled_, coupling_source_, scaled_coupling_;
  SparseMatrixPtr sparse_source_;
  std::optional<Presolve> presolve_;
  Scales scales_;
  Vector origin_;
  Problem problem_;
  std::unique_ptr<Kkt> kkt_;
  int retired_factorisations_ = 0;
};

}  // namespace fejer
