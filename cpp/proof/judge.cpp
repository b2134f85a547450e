#include "proof/judge.hpp"

#include "linalg/kernels/vectors.hpp"
#include "parallel/log.hpp"

namespace fejer {

Vector normalised(Vector certificate) {
  const double largest = largest_magnitude(certificate);
  if (std::isnormal(largest)) scale(std::ldexp(1.0, -std::ilogb(largest)), certificate);
  return certificate;
}

Appraisal ProblemJudge::consider(Iterate point) {
  const Phase phase("proof");
  if (!all_finite(point.x) || !all_finite(point.multipliers)) return {};
  make_admissible(problem_.set, point);
  Evidence evidence = linear_ ? weigh_program(problem_.set, problem_.cost, point, tol_)
                              : weigh_projection(problem_.set, problem_.target, point, tol_);
  const double excess = evidence.errors.excess(tol_);
  if (supersedes(excess, record_.excess)) record_ = {std::move(point), std::move(evidence), excess, {}};
  return {excess};
}

void ProblemJudge::preview(Iterate point, FunctionRef<void()> observe) {
  const Undo undo(record_);
  consider(std::move(point));
  observe();
}

bool ProblemJudge::accept_farkas(Vector multipliers) {
  multipliers = normalised(std::move(multipliers));
  if (!proves_empty(problem_.set, multipliers)) return false;
  record_.certificate = std::move(multipliers);
  return true;
}

bool ProblemJudge::accept_ray(Vector ray) {
  ray = normalised(std::move(ray));
  if (!linear_ || !proves_unbounded(problem_.set, problem_.cost, ray)) return false;
  record_.certificate = std::move(ray);
  return true;
}

}  // namespace fejer
