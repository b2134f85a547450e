// The Fejér direction with an extrapolated length, and a memory of one step.
//
// With vⱼ the distances to the violated half-spaces and g = Σαⱼvⱼâⱼ, all of the set has g·(z − x) ≤ −Σαⱼvⱼ².
// Projecting onto that half-space is the extrapolated step. The last step leaves a second half-space, and
// projecting onto both at once makes the directions conjugate. Either way x comes nearer to every point of
// the set, so it ends at most twice as far from its start as the nearest one.
#pragma once

#include "pseudo/walk.hpp"

namespace fejer {

class Extrapolation final : public Walk {
 public:
  // `weights` are as in Weighting. With `may_overshoot`, short steps are lengthened so as to end inside the
  // set after a few. The set must outlive this, and the walk must start within its bounds. `whole` is its
  // matrix as the engine would get it.
  Extrapolation(const Polyhedron& set, const Matrix& whole, const Vector& weights, double relaxation,
                bool may_overshoot);

  Violation look(const Vector& x, double near) override;
  bool advance(Vector& x, Monitor& monitor) override;
  double patience() const override;
  double trial() const override { return 32; }

 private:
  Violation survey(const Indices& rows, const Vector& x);
  void watch_nearest(const Indices& rows, double reach);
  double relaxation_for(double step_square);

  const Polyhedron& set_;
  const Matrix& whole_;
  Vector row_weights_, inverse_norms_;
  double relaxation_;
  int overshoots_left_;

  Indices every_row_, watched_;
  bool is_watching_ = false;
  Vector distances_;  // from the nearer limit of each row, positive outside
  double square_ = 0, square_at_scan_ = 0, first_square_ = 0, reach_ = 1;

  Vector pull_, memory_;   // g, and the normal p of the half-space p·(z − x) ≤ −excess
  double own_excess_ = 0;  // this rank's terms of that excess
  double travel_square_ = 0;
};

}  // namespace fejer
