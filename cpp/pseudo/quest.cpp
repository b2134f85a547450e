#include "pseudo/quest.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

// The residual must fall by a hundredth in so many steps for each row and variable.
constexpr std::int64_t kPatience = 2000;

// At a fixed point outside the set the rows' pulls cancel, and so are Farkas multipliers.
Vector pulls(const FejerMap& map, const Vector& x) {
  const Polyhedron& set = map.set();
  Vector values;
  set.A->multiply(x, values);
  for (int i = 0; i < set.rows(); ++i) {
    values[i] = map.gains()[i] * overshoot(values[i], set.lower[i], set.upper[i]);
  }
  return normalised(std::move(values));
}

// True if x, once moved inside its bounds, is in the set. It is then left so moved.
bool settle_inside(const Polyhedron& set, double tol, Vector& x) {
  Vector inside = x;
  for (int j = 0; j < set.cols(); ++j) inside[j] = clip(x[j], set.lo[j], set.hi[j]);
  if (!(2 * primal_error(set, inside) <= tol)) return false;
  x = std::move(inside);
  return true;
}

}  // namespace

Status quest(FejerMap& map, Vector& x, double tol, Monitor& monitor, Vector& certificate) {
  const Polyhedron& set = map.set();
  if (auto conflict = plain_conflict(set, tol)) return certificate = std::move(*conflict), Status::infeasible;
  const std::int64_t patience = kPatience * (set.rows() + set.cols());
  double to_beat = kInfinity;
  Vector next;
  for (std::int64_t idle = 0; idle < patience; ++idle) {
    next = x;
    const Violation violation = map.step(next);
    const double size = largest_magnitude(x);
    if (violation.worst <= tol * std::max(1.0, size) && settle_inside(set, tol, x)) return Status::feasible;
    if (monitor.settings().max_steps == 0) return Status::iteration_limit;
    if (!std::isfinite(dot(next, next)) || next == x || map.step_length() <= kEpsilon * size / 4) break;
    if (violation.sum < to_beat) to_beat = 0.99 * violation.sum, idle = 0;
    std::swap(x, next);
    monitor.log().show({{{"residual", violation.worst}}});
    if (!monitor.step()) return monitor.reason();
  }
  Vector multipliers = pulls(map, x);
  if (!proves_empty(set, multipliers, tol)) return Status::stalled;
  certificate = std::move(multipliers);
  return Status::infeasible;
}

}  // namespace fejer
