// Conjugate gradients on the weights that are at neither limit. They lower ‖r‖ for r = x − y, as the first
// side's weights move x and the second's move y.
#pragma once

#include <array>

#include "hulls/sparse_point.hpp"
#include "parallel/monitor.hpp"

namespace fejer {

class FreeWeights {
 public:
  // The first side's points must come first.
  void add(int side, const SparsePoint& point, double weight, double cap);
  bool has_both_sides() const { return counts_[0] > 0 && counts_[1] > 0; }

  // Takes each side's `surplus` away, and steps until the slopes differ from their side's level by about
  // `enough` in all, or weights are well past their limits. Then clips them, and updates r, the surpluses
  // and the levels. Returns the number of entries that it went over. Call it once.
  double settle(double enough, Vector& residual, std::array<double, 2>& surplus,
                std::array<double, 2>& levels, Monitor& monitor);

  const Vector& weights() const { return weights_; }

 private:
  int side(int k) const { return k >= counts_[0]; }
  std::array<double, 2> remove_levels(Vector& slopes) const;
  double overshoot(const Vector& moved) const;

  CompressedRows rows_;  // negated on the second side
  Vector weights_, caps_;
  Vector ease_;  // 1/‖p‖², which is Jacobi's preconditioner
  std::array<int, 2> counts_{};
  std::array<double, 2> total_ease_{};
};

}  // namespace fejer
