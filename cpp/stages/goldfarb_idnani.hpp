// Goldfarb and Idnani's dual active-set method, for small strictly convex problems: the most violated limit
// joins the active ones, and a limit leaves when its multiplier reaches zero.
//
// With W the Hessian and aₖ the unit normals of the rows and the bounds, x = x⁰ − Σ λₖ W⁻¹aₖ. The products
// aₗ·W⁻¹aₖ are found when limit k is first needed, and the inverse of those of the active limits is updated
// at each step. Both are kept from one solve to the next, for as long as the matrices stay the same objects.
#pragma once

#include "stages/stage.hpp"

namespace fejer {

class GoldfarbIdnani {
 public:
  // Whether the method pays for this many solves with the problem's matrices.
  static bool suits(const Problem& problem, int solves);
  // Whether it pays even for one projection, with this many rows and bounded columns in all.
  static bool is_tiny(int limits, int cols);

  // Starts from the limits that are active at `start`, if there is one. False if the Hessian is singular. The
  // problem must outlive the solve.
  bool begin(const Problem& problem, const Iterate* start, double tol);

  enum class Step { made, solved, failed };  // it fails on an empty set, and on a very ill-conditioned one
  Step step();

  // All the steps. Returns their number, or −1 if they fail.
  int finish();

  // The point still has to be judged.
  void write(Iterate& point);

  // After rounding has built up in the inverse.
  void forget_active_limits() { size_ = 0; }

 private:
  void load_normals();
  bool load_hessian();
  void load_limits();
  void divide_by_hessian(double* vector) const;
  void find_activities(const double* x, double* out) const;
  const double* find_products(int limit);
  double limit_of(int slot) const { return (side_[slot] > 0 ? upper_ : lower_)[active_[slot]]; }

  void resume(const Iterate& start);
  void take_limits(const Iterate& start);
  double find_pivot(int limit);
  bool is_independent(int limit, double pivot) const;
  int ratio_test(double side, double& length) const;
  bool enter(int limit);
  void add(int limit, double side, double multiplier, double pivot);
  void drop(int slot);
  void apply_inverse();
  void update_inverse(double factor);
  double* inverse_row(int slot) { return &inverse_[std::size_t(slot) * width_]; }
  void move_along_active(const Vector& lengths, Vector& x) const;

  const Problem* problem_ = nullptr;
  MatrixPtr matrix_, coupling_;  // what the tables were made from
  Vector weight_, factor_;       // likewise; and the Cholesky factor of a coupled Hessian
  bool is_definite_ = false, is_plain_ = false;

  // The limits are the rows, and then the bounds if there are any. `stride_` is their count, padded.
  int n_ = 0, m_ = 0, count_ = -1, stride_ = 0;
  Indices counting_;  // 0, 1, 2, …
  Vector scale_, lower_, upper_, normals_, normals_by_column_, directions_, activity_, free_optimum_, spare_;
  LongArray<double> products_{nullptr, free_long};
  std::vector<char> has_products_;

  int width_ = 0, size_ = 0, steps_ = 0;  // the padded most, and the present number, of active limits
  double least_scale_ = 1, threshold_ = 0;
  Indices active_;
  Vector side_, multiplier_, inverse_, given_, solved_, rate_;
};

// One solve as a stage, which `method` outlives.
Ending solve_by_active_set(GoldfarbIdnani& method, const Problem& problem, const Iterate* start, Run& run);

}  // namespace fejer
