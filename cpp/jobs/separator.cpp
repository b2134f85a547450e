#include "jobs/separator.hpp"

#include "engine/solver.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/stacked_matrix.hpp"

namespace fejer {
namespace {

constexpr double kPlainlyCommon = 1e-4;  // the excess of a point that needs no second look
// A point that has strayed to where the allowances exceed this says little about the sets.
constexpr double kTrustedAllowance = 1e-6;

Polyhedron intersection(const Polyhedron& M, const Polyhedron& N) {
  Polyhedron both{stack({{M.A, 0}, {N.A, 0}}, M.cols()), joined(M.lower, N.lower), joined(M.upper, N.upper),
                  M.lo, M.hi};
  for (int j = 0; j < M.cols(); ++j)
    both.lo[j] = std::max(M.lo[j], N.lo[j]), both.hi[j] = std::min(M.hi[j], N.hi[j]);
  return both;
}

}  // namespace

void Separator::set_polyhedra(Polyhedron M, Polyhedron N) {
  const bool same_matrices = M.A == sets_[0].A && N.A == sets_[1].A;
  if (M.rows() != sets_[0].rows() || N.rows() != sets_[1].rows()) last_.multipliers.clear();
  joint_ = joint_problem(M, N, same_matrices ? joint_.set.A : joint_matrix(M.A, N.A));
  sets_ = {std::move(M), std::move(N)};
}

// Takes the middle of the best pair, or failing that its projection onto both sets at once.
bool Separator::find_common_point(double tol, Monitor& monitor) {
  Vector middle = slab_.faces[0].point;
  add_scaled(1, slab_.faces[1].point, middle);
  scale(0.5, middle);
  Slab meeting = weigh_meeting(sets_, middle, tol);
  const bool too_far_out = tol * kTermShare * largest_magnitude(middle) > kTrustedAllowance;
  if (meeting.excess > kPlainlyCommon || too_far_out) {
    if (too_far_out) scale(0, middle);
    Solver solver;
    solver.set_polyhedron(intersection(sets_[0], sets_[1]));
    if (solver.project(std::move(middle), Method::automatic, tol, monitor) == Status::infeasible)
      return false;
    meeting = weigh_meeting(sets_, solver.record().point.x, tol);
  }
  if (meeting.excess > 1) return false;
  slab_ = std::move(meeting);
  return true;
}

Status Separator::solve(Method method, double tol, Monitor& monitor) {
  const int n = sets_[0].cols();
  const Iterate start = last_;
  slab_ = {};
  slab_.normal.resize(n);
  for (int side = 0; side < 2; ++side) {
    Iterate part =
        fitted(sets_[side], {length(start.x) == 2 * n ? slice(start.x, side * n, n) : Vector(), {}});
    slab_.faces[side] = {std::move(part.x), std::move(part.multipliers), Vector(n), kInfinity};
  }
  slab_.distance = norm(difference(slab_.faces[0].point, slab_.faces[1].point));
  for (int side = 0; side < 2; ++side) {
    if (auto certificate = plain_conflict(sets_[side], tol)) {
      slab_.empty_set = side;
      slab_.certificate = std::move(*certificate);
      return Status::infeasible;
    }
  }

  SlabJudge judge(sets_, tol, slab_, last_);
  Status status = engine_.solve(joint_, start, method, {judge, monitor, tol});
  if (judge.seems_to_meet()) {
    if (monitor.reason() != Status::stopped && find_common_point(tol, monitor)) return Status::intersecting;
    if (monitor.halted()) return monitor.reason();
    judge.rule_out_meeting();
    status = engine_.solve(joint_, {}, method, {judge, monitor, tol});
  }
  status = settled(status, slab_.excess);
  if (status == Status::infeasible) last_ = {};
  if (status == Status::stalled && slab_.width() == 0 && find_common_point(tol, monitor))
    return Status::intersecting;
  return status == Status::stalled ? monitor.reason() : status;
}

}  // namespace fejer
