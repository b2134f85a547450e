#include "engine/solver.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {

void Solver::set_polyhedron(Polyhedron set) { problem_ = Problem(std::move(set)); }

Status Solver::project(Vector y, Method method, double tol, Monitor& monitor) {
  problem_.weight.assign(y.size(), 1);
  problem_.cost.assign(y.size(), 0);
  problem_.target = std::move(y);
  return solve(method, tol, monitor);
}

Status Solver::minimise(Vector cost, Method method, double tol, Monitor& monitor) {
  problem_.weight.assign(cost.size(), 0);
  problem_.target.assign(cost.size(), 0);
  problem_.cost = std::move(cost);
  const Status status = solve(method, tol, monitor);
  if (status != Status::unbounded) return status;

  // A ray proves nothing about an empty set. The feasible point nearest to the origin settles that, and is
  // not so large that the tolerance would excuse it.
  const Vector ray = std::move(record_.certificate);
  start_from({});
  const Status feasibility = project(Vector(ray.size()), Method::automatic, tol, monitor);
  if (feasibility == Status::infeasible) return feasibility;
  Errors& errors = record_.evidence.errors;
  const bool feasible = Errors{errors.primal, 0, 0}.excess(tol) <= 1;
  errors.dual = errors.gap = record_.excess = kInfinity;
  if (!feasible) return feasibility;
  record_.certificate = ray;
  record_.point.multipliers.assign(problem_.set.rows(), 0);
  record_.evidence.bound_multipliers.assign(ray.size(), 0);
  return Status::unbounded;
}

Status Solver::solve(Method method, double tol, Monitor& monitor) {
  const Iterate start = std::move(record_.point);
  ProblemJudge judge(problem_, tol, record_);
  record_.point = fitted(problem_.set, start.x.empty() ? Iterate{problem_.target, {}} : start);
  record_.evidence.bound_multipliers.resize(problem_.set.cols());
  if (auto certificate = plain_conflict(problem_.set)) {
    record_.certificate = std::move(*certificate);
    return Status::infeasible;
  }
  const Status status = engine_.solve(problem_, start, method, {judge, monitor, tol});
  // Multipliers that were on their way to infinity would make a poor start.
  if (status == Status::infeasible) record_.point.multipliers.assign(problem_.set.rows(), 0);
  const Status outcome = settled(status, record_.excess);
  const bool off_origin = largest_magnitude(problem_.target) > 0 || problem_.is_linear();
  if (outcome == Status::optimal && off_origin && leans_on_its_size(problem_.set, record_.point.x, tol)) {
    Solver nearest;
    nearest.set_polyhedron(problem_.set);
    const Status feasibility = nearest.project(Vector(problem_.set.cols()), Method::automatic, tol, monitor);
    if (feasibility == Status::infeasible) record_ = nearest.record();
    if (feasibility != Status::optimal && feasibility != Status::stalled) return feasibility;
  }
  return outcome;
}

}  // namespace fejer
