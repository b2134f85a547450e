#include "proof/judge.hpp"

#include "linalg/kernels/vectors.hpp"
#include "model/coupling.hpp"
#include "parallel/monitor.hpp"
#include "proof/quadratic.hpp"

namespace fejer {

Vector normalised(Vector certificate) {
  const double largest = largest_magnitude(certificate);
  if (std::isnormal(largest)) scale(std::ldexp(1.0, -std::ilogb(largest)), certificate);
  return certificate;
}

Evidence weigh(const Problem& problem, Iterate& point, Tolerance tolerance) {
  const auto is_zero = [](double value) { return value == 0; };
  if (problem.has_unit_weights() && std::all_of(problem.cost.begin(), problem.cost.end(), is_zero))
    return weigh_projection(problem.set, problem.target, point, tolerance);
  if (problem.is_linear()) return weigh_program(problem.set, problem.cost, point, tolerance);
  return weigh_quadratic(problem, point, tolerance);
}

Appraisal ProblemJudge::consider(Iterate point) {
  const Phase phase("proof");
  if (!all_finite(point.x) || !all_finite(point.multipliers)) return {};
  make_admissible(problem_.set, point);
  Evidence evidence = weigh(problem_, point, tolerance_);
  const double excess = evidence.errors.excess(tolerance_.tol);
  // A point that proves nothing may yet be a start, which needs all of its multipliers.
  if (Vector given = std::move(evidence.given_multipliers); excess > 1 && !given.empty())
    point.multipliers = std::move(given);
  if (supersedes(excess, record_.excess)) record_ = {std::move(point), std::move(evidence), excess, {}};
  return {excess};
}

void ProblemJudge::preview(Iterate point, FunctionRef<void()> observe) {
  const Undo undo(record_);
  if (is_save_due()) record_.excess = kInfinity;  // a run resumes from its latest point, not from its best
  consider(std::move(point));
  observe();
}

bool ProblemJudge::accept_farkas(Vector multipliers) {
  multipliers = normalised(std::move(multipliers));
  if (!proves_empty(problem_.set, multipliers, tolerance_.tol)) return false;
  record_.certificate = std::move(multipliers);
  return true;
}

bool ProblemJudge::accept_ray(Vector ray) {
  ray = normalised(std::move(ray));
  if (!proves_unbounded(flat_cone(problem_), problem_.cost, ray)) return false;
  record_.certificate = std::move(ray);
  return true;
}

}  // namespace fejer
