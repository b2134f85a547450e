#include "proof/slab.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "linalg/matrix/stacked_matrix.hpp"
#include "parallel/log.hpp"

namespace fejer {
namespace {

constexpr double kNearlyMeeting = 1e-5;

// Fills in all but the normal. `weigh_side` gives the evidence for one face: the optimum of a linear program
// along the normal.
void weigh_faces(std::array<Iterate, 2> parts, double tol, Slab& slab,
                 FunctionRef<Evidence(int side, const Vector& cost, Iterate& part)> weigh_side) {
  slab.errors = {0, 0, 0};
  const bool has_normal = largest_magnitude(slab.normal) > 0;
  double gap = 0, noise = 0, reach = 0;
  for (int side = 0; side < 2; ++side) {
    Iterate& part = parts[side];
    Vector cost = slab.normal;
    scale(side == 0 ? -1 : 1, cost);
    Evidence evidence = weigh_side(side, cost, part);
    const bool proven = has_normal && Errors{0, evidence.errors.dual, 0}.excess(tol) <= 1;
    const double offset = proven ? evidence.gap - dot(cost, part.x) : kInfinity;
    slab.errors.primal = std::max(slab.errors.primal, evidence.errors.primal);
    slab.errors.dual = std::max(slab.errors.dual, evidence.errors.dual);
    gap += evidence.gap, noise += evidence.noise, reach += norm(part.x);
    slab.faces[side] = {std::move(part.x), std::move(part.multipliers), std::move(evidence.bound_multipliers),
                        offset};
  }
  const Vector between = difference(slab.faces[1].point, slab.faces[0].point);
  slab.distance = norm(between);
  gap += std::max(0.0, slab.distance - dot(slab.normal, between));
  const double size = std::max(1.0, slab.distance) + (rounding(reach) + 2 * noise) / tol;
  slab.errors.gap = size < kInfinity ? gap / size : kInfinity;
  slab.excess = slab.errors.excess(tol);
  // However small the distance, a slab must keep most of it.
  if (!(slab.width() > 0.9 * slab.distance)) slab.excess = std::max(slab.excess, 2.0);
  slab.rank = slab.excess > 1 ? 2 * slab.excess : slab.excess;
}

}  // namespace

MatrixPtr joint_matrix(const MatrixPtr& M, const MatrixPtr& N) {
  const int n = M->cols();
  CompressedRows link{Indices(n + 1), Indices(2 * n), Vector(2 * n)};
  for (int j = 0; j < n; ++j) {
    link.columns[2 * j] = j, link.values[2 * j] = 1;
    link.columns[2 * j + 1] = n + j, link.values[2 * j + 1] = -1;
    link.starts[j + 1] = 2 * j + 2;
  }
  return stack({{M, 0}, {N, n}, {std::make_shared<SparseMatrix>(2 * n, std::move(link)), 0}}, 2 * n);
}

Problem joint_problem(const Polyhedron& M, const Polyhedron& N, MatrixPtr matrix) {
  const Vector zeros(M.cols());
  Problem problem({std::move(matrix), joined(joined(M.lower, N.lower), zeros),
                   joined(joined(M.upper, N.upper), zeros), joined(M.lo, N.lo), joined(M.hi, N.hi)});
  std::fill(problem.softness.end() - M.cols(), problem.softness.end(), 1.0);
  return problem;
}

Slab weigh_slab(const std::array<Polyhedron, 2>& sets, std::array<Iterate, 2> parts, Vector direction,
                Tolerance tolerance) {
  Slab slab;
  const double size = norm(direction), inverse = std::isnormal(size) ? 1 / size : 0;
  slab.normal = std::move(direction);
  scale(inverse, slab.normal);
  for (int side = 0; side < 2; ++side) {
    scale(inverse, parts[side].multipliers);
    make_admissible(sets[side], parts[side]);
  }
  bool is_tight[2];
  weigh_faces(std::move(parts), tolerance.tol, slab, [&](int side, const Vector& cost, Iterate& part) {
    return bound_face(sets[side], cost, part, tolerance, is_tight[side]);
  });
  if (slab.excess > 1 || (is_tight[0] && is_tight[1])) return slab;

  Slab tight;
  tight.normal = slab.normal;
  const auto part_of = [&](int side) {
    return Iterate{slab.faces[side].point, slab.faces[side].multipliers};
  };
  weigh_faces({part_of(0), part_of(1)}, tolerance.tol, tight,
              [&](int side, const Vector& cost, Iterate& part) {
                return weigh_face(sets[side], cost, part, tolerance);
              });
  if (tight.excess <= 1) return tight;
  slab.errors.dual = std::max(slab.errors.dual, tight.errors.dual);
  slab.excess = tight.excess;
  slab.rank = 2 - 1 / tight.excess;
  return slab;
}

Slab weigh_meeting(const std::array<Polyhedron, 2>& sets, Vector point, double tol) {
  Slab slab;
  slab.errors = {0, 0, 0};
  slab.normal.resize(point.size());
  slab.distance = 0;
  for (int j = 0; j < length(point); ++j) {
    point[j] = clip(point[j], std::max(sets[0].lo[j], sets[1].lo[j]), std::min(sets[0].hi[j], sets[1].hi[j]));
  }
  for (int side = 0; side < 2; ++side) {
    slab.errors.primal = std::max(slab.errors.primal, primal_error(sets[side], point));
    slab.faces[side] = {point, Vector(sets[side].rows()), slab.normal, 0};
  }
  slab.excess = slab.errors.excess(tol);
  return slab;
}

Appraisal SlabJudge::consider(Iterate point) {
  if (seems_to_meet_) return {kInfinity, true};
  const Phase phase("proof");
  if (!all_finite(point.x) || !all_finite(point.multipliers)) return {};
  const int n = sets_[0].cols(), first = sets_[0].rows(), second = sets_[1].rows();
  Vector direction = slice(point.multipliers, first + second, n);
  scale(-1, direction);
  Slab slab = weigh_slab(sets_,
                         {Iterate{slice(point.x, 0, n), slice(point.multipliers, 0, first)},
                          Iterate{slice(point.x, n, n), slice(point.multipliers, first, second)}},
                         std::move(direction), tolerance_);
  const double excess = slab.excess;
  seems_to_meet_ = may_meet_ && slab_.excess > 1 && excess > 1 && slab.width() == 0 &&
                   std::max(slab.distance, slab.errors.primal) <= kNearlyMeeting;
  if (seems_to_meet_ || supersedes(slab.rank, slab_.rank)) slab_ = std::move(slab), joint_ = std::move(point);
  return {excess, seems_to_meet_};
}

void SlabJudge::preview(Iterate point, FunctionRef<void()> observe) {
  const Undo slab(slab_);
  const Undo joint(joint_);
  const Undo meeting(seems_to_meet_);
  consider(std::move(point));
  observe();
}

bool SlabJudge::accept_farkas(Vector multipliers) {
  for (int side = 0; side < 2; ++side) {
    Vector part = normalised(slice(multipliers, side * sets_[0].rows(), sets_[side].rows()));
    if (!proves_empty(sets_[side], part, tolerance_.tol)) continue;
    slab_.empty_set = side;
    slab_.certificate = std::move(part);
    return true;
  }
  return false;
}

}  // namespace fejer
