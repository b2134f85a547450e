#include "engine/solver.hpp"

#include <stdexcept>

#include "linalg/kernels/vectors.hpp"
#include "model/coupling.hpp"
#include "proof/quadratic.hpp"

namespace fejer {

void Solver::set_polyhedron(Polyhedron set) { problem_ = Problem(std::move(set)); }

Status Solver::project(Vector y, Method method, double tol, Monitor& monitor) {
  problem_.weight.assign(y.size(), 1);
  problem_.coupling = nullptr;
  problem_.cost.assign(y.size(), 0);
  problem_.target = std::move(y);
  return solve(method, tol, monitor);
}

Status Solver::minimise(Vector cost, Method method, double tol, Monitor& monitor) {
  problem_.weight.assign(cost.size(), 0);
  problem_.coupling = nullptr;
  problem_.target.assign(cost.size(), 0);
  problem_.cost = std::move(cost);
  const Status status = solve(method, tol, monitor);
  return status == Status::unbounded ? confirm_unbounded(tol, monitor) : status;
}

Status Solver::minimise_quadratic(const Hessian& W, Vector target, Vector cost, Method method, double tol,
                                  Monitor& monitor) {
  if (W.coupling && !dynamic_cast<const LocalMatrix*>(problem_.set.A.get()))
    throw std::invalid_argument("rows that are spread over ranks need a diagonal Q or metric");
  problem_.weight = W.diagonal;
  problem_.coupling = W.coupling;
  problem_.target = std::move(target);
  problem_.cost = std::move(cost);
  Status status = solve(method, tol, monitor);
  if (status == Status::optimal && drowns_its_costs(problem_, record_.point.x, tol)) {
    Solver flat;
    flat.set_polyhedron(flat_cone(problem_));
    const Status along_rays = flat.minimise(problem_.cost, Method::automatic, tol, monitor);
    if (along_rays != Status::optimal) status = along_rays;
    if (status == Status::unbounded) record_.certificate = flat.record().certificate;
  }
  return status == Status::unbounded ? confirm_unbounded(tol, monitor) : status;
}

// A ray proves nothing about an empty set. The feasible point nearest to the origin settles that, and is not
// so large that the tolerance would excuse it. Columns in very different units suit the simplex method
// better.
Status Solver::confirm_unbounded(double tol, Monitor& monitor) {
  const Vector ray = std::move(record_.certificate);
  start_from({});
  const auto is_feasible = [&] { return Errors{record_.evidence.errors.primal, 0, 0}.excess(tol) <= 1; };
  Status feasibility = project(Vector(ray.size()), Method::automatic, tol, monitor);
  if (feasibility == Status::stalled && !is_feasible()) {
    start_from({});
    feasibility = minimise(Vector(ray.size()), Method::automatic, tol, monitor);
  }
  if (feasibility == Status::infeasible) return feasibility;
  const bool feasible = is_feasible();
  Errors& errors = record_.evidence.errors;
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
  if (auto certificate = plain_conflict(problem_.set, tol)) {
    record_.certificate = std::move(*certificate);
    return Status::infeasible;
  }
  const Status status = engine_.solve(problem_, start, method, {judge, monitor, tol});
  // Multipliers that were on their way to infinity would make a poor start.
  if (status == Status::infeasible) record_.point.multipliers.assign(problem_.set.rows(), 0);
  const Status outcome = settled(status, record_.excess);
  const bool off_origin = outcome == Status::optimal && record_.evidence.leans_on_size &&
                          (largest_magnitude(problem_.target) > 0 || largest_magnitude(problem_.cost) > 0 ||
                           !problem_.has_unit_weights());
  if (!off_origin) return outcome;
  // Whether a set is empty must not depend on the objective, so the point nearest to the origin decides.
  Solver nearest;
  nearest.set_polyhedron(problem_.set);
  const Status feasibility = nearest.project(Vector(problem_.set.cols()), Method::automatic, tol, monitor);
  if (feasibility != Status::infeasible) return outcome;
  record_ = nearest.record();
  return feasibility;
}

}  // namespace fejer
