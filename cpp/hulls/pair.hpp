// Separation where at least one set is a hull: the problem for the engine, and the weighing of its answers.
#pragma once

#include "hulls/cloud.hpp"
#include "proof/slab.hpp"

namespace fejer {

// A hull, or else a polyhedron.
struct Body {
  Hull hull;
  Polyhedron polyhedron;

  bool is_hull() const { return hull.points != nullptr; }
  int dim() const { return is_hull() ? hull.dim() : polyhedron.cols(); }
};

using Bodies = std::array<Body, 2>;

// A candidate answer. For a hull, `x` holds weights and there are no multipliers.
struct Pairing {
  std::array<Iterate, 2> parts;
  Vector normal;  // of unit length, or zero
};

// The two sets, with each hull cut down to a part. Its face in a slab holds the weights as multipliers.
class HullPair {
 public:
  // `parts` is read only for the bodies that are hulls. The bodies must outlive this.
  HullPair(const Bodies& bodies, std::array<HullPart, 2> parts);

  const HullPart& part(int side) const { return parts_[side]; }

  // Of two hulls: a row p − centre for each listed point, negated on the second side.
  LocalMatrixPtr centred_points() const;

  // The engine's problem, for sets that are about `distance` apart. Its columns are the listed weights of a
  // hull, or the point of a polyhedron. Its rows are Σw = mass or the polyhedron's own, and then the soft
  // rows x − y = 0. Each hull is centred, and lengths are in units of the clouds' radius.
  Problem problem(double distance);
  Iterate encode(const Pairing& pairing, double distance) const;
  Pairing decode(const Iterate& point) const;
  // The share of the problem's row multipliers that belongs to one set.
  Vector multipliers_of(int side, const Vector& multipliers) const;

  // Weighs a pairing of the listed points, whose weights it first repairs. Below `fineness` times the unit
  // of length, the gap is no longer measured against the distance.
  Slab weigh_part(Pairing& pairing, double tol, double fineness) const;
  // The same for weights on all the points, which gives a proof for the user. Fills in their heights along
  // the outward normal, unless they are given.
  Slab weigh_whole(Pairing& pairing, double tol, std::array<Vector, 2>& heights) const;

  double radius() const { return radius_; }

  // The slab of no width at the pair of points in `slab`. Its excess says whether they are one point.
  Slab meeting(Slab slab, double tol) const;

 private:
  int columns(int side) const;
  int rows(int side) const;
  MatrixPtr link_matrix() const;
  Slab weigh(Pairing& pairing, bool whole, double tol, double fineness, std::array<Vector, 2>& heights) const;

  const Bodies& bodies_;
  std::array<HullPart, 2> parts_;
  int n_;
  std::array<double, 2> reach_{};  // the largest norm of a point
  Vector origin_;                  // a polyhedron's point is origin_ + radius_·column
  double unit_ = 1, radius_ = 1, softness_ = 1;
};

}  // namespace fejer
