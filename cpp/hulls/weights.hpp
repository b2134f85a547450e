// Two shortcuts for a pair of hulls, which move the weights directly. Both lower ‖r‖ for
//
//     r = x − y = origin + Σ wᵢzᵢ,    zᵢ = ±(pᵢ − centre),
//
// and keep each side's weights within [0, cap] and their sum as it is. Neither gives a verdict.
#pragma once

#include "hulls/pair.hpp"

namespace fejer {

struct HullWeights {
  HullWeights(const HullPair& pair, const Pairing& start);

  int count() const { return length(weights); }
  int side(int i) const { return i >= first_count; }
  double cap(int i) const { return caps[side(i)][i - side(i) * first_count]; }
  // zᵢ·v, and v += factor·zᵢ
  double product(int i, const Vector& v) const;
  void add(int i, double factor, Vector& v) const { points->add_rows(&i, 1, &factor, v.data()); }

  // Clears the rounding that updates have left in r.
  void recompute();
  Pairing pairing() const;

  LocalMatrixPtr points;
  int first_count;
  std::array<Caps, 2> caps;
  Vector weights, origin, residual;
  Vector slopes;  // zᵢ·r, as of the last pass over the points
  double radius;  // the root mean square of ‖zᵢ‖
  int dim;
  Indices features;  // those of the `dim` coordinates that the points and r have here

 private:
  void drop_idle_features();
};

// One pass of Mitchell, Demyanov and Malozemov's step on many pairs: weight goes from the points of greatest
// slope to those of least. It needs no factor, so it suits many features. Returns the gap before the pass, as
// a length.
double pairwise_pass(HullWeights& state);

// Wolfe's nearest-point method, with caps: Newton steps on a set of free weights, whose Cholesky factor is
// updated as one point enters or leaves.
class Corral {
 public:
  explicit Corral(HullWeights& state);

  // Brings in the few points that are most out of place. False if there is none, or none can enter.
  bool improve(double tol);
  // Steps to the least ‖r‖ that the free weights allow. A weight that meets a limit on the way leaves.
  void settle();

  int size() const { return length(free_); }
  double work() const { return work_; }  // multiply-adds

 private:
  bool enter(int i);
  void leave(int place);
  void solve_lower(Vector& values) const;
  Vector newton_step();
  double urge(int i, double slope) const;

  HullWeights& state_;
  double tie_;  // L Lᵀ = zᵢ·zⱼ + tie·[same side], which is definite while the points are affinely independent
  Indices free_;
  std::vector<char> is_free_;
  std::vector<Vector> factor_;     // the rows of L
  std::array<Vector, 2> sums_;     // L⁻¹ times the indicator of each side
  std::array<int, 2> anchor_{};    // one free point of each side
  std::array<int, 2> members_{};   // and their number
  std::array<double, 2> level_{};  // the slope that a side's free points share
  Vector scratch_;                 // zero between uses
  double work_ = 0;
};

}  // namespace fejer
