// Separation as one problem for the engine, and the judge of its answers.
#pragma once

#include <array>

#include "proof/judge.hpp"

namespace fejer {

// What is known of one of the two sets.
struct Face {
  Vector point;
  Vector multipliers, bound_multipliers;  // for the unit normal that points away from this set
  double offset = kInfinity;              // the set reaches no further along that normal
};

struct Slab {
  std::array<Face, 2> faces;
  Vector normal;  // from the first set to the second
  double distance = kInfinity;
  Errors errors;
  double excess = kInfinity;
  // The same, but near 1 if all that it lacks is that only tight limits have multipliers.
  double rank = kInfinity;
  int empty_set = -1;  // the one that `certificate` is for
  Vector certificate;

  double width() const { return clip(-faces[0].offset - faces[1].offset, 0, distance); }
};

// The columns are x and then y. The rows are those of M, those of N, and the soft rows x − y = 0, whose price
// is ½‖x − y‖² and whose multipliers are x − y.
MatrixPtr joint_matrix(const MatrixPtr& M, const MatrixPtr& N);
Problem joint_problem(const Polyhedron& M, const Polyhedron& N, MatrixPtr matrix);

// The slab that two points and their multipliers prove. Aᵀλ + μ is meant to be `direction` for the first set
// and its negative for the second; it need not be a unit vector.
Slab weigh_slab(const std::array<Polyhedron, 2>& sets, std::array<Iterate, 2> parts, Vector direction,
                Tolerance tolerance);

// A slab of no width at a common point, whose primal error says whether it is one.
Slab weigh_meeting(const std::array<Polyhedron, 2>& sets, Vector point, double tol);

class SlabJudge final : public Judge {
 public:
  // `joint` follows the point that `slab` was made from.
  SlabJudge(const std::array<Polyhedron, 2>& sets, double tol, Slab& slab, Iterate& joint)
      : sets_(sets), tolerance_(tol), slab_(slab), joint_(joint) {}

  Appraisal consider(Iterate point) override;
  void preview(Iterate point, FunctionRef<void()> observe) override;
  bool accept_farkas(Vector multipliers) override;
  void excuse_violations() override { tolerance_.excuses_violations = true; }
  Iterate best_point() const override { return joint_; }

  // Where the sets seem to meet, the judge calls the solve off, and says so here. That is cheaper
  // than driving the distance to zero.
  bool seems_to_meet() const { return seems_to_meet_; }
  void rule_out_meeting() { may_meet_ = seems_to_meet_ = false; }

 private:
  const std::array<Polyhedron, 2>& sets_;
  Tolerance tolerance_;
  Slab& slab_;
  Iterate& joint_;
  bool may_meet_ = true, seems_to_meet_ = false;
};

}  // namespace fejer
