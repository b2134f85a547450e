#include "stages/pivoting.hpp"

#include "linalg/matrix/spread_matrix.hpp"
#include "simplex/vertex.hpp"

namespace fejer {
namespace {

constexpr double kMostEntries = 2e7;

}  // namespace

double pivoting_cost(const Problem& problem) {
  const double n = problem.set.cols(), m = problem.set.rows();
  if ((m + n) * n > kMostEntries || !problem.is_linear() || !whole_of(problem.set.A)) return kInfinity;
  const double pivots = 2 * (std::min(n, m) + std::min(m, 8 * n));
  return m * n + pivots * (n * n + std::min(m, 4 * n) * n / 2 + 2000) / 3;
}

Status solve_by_pivoting(const Problem& problem, Run& run) {
  const Polyhedron& set = problem.set;
  const int n = set.cols(), m = set.rows();
  Vertex vertex(n);
  Vector row(n);
  for (int i = 0; i < m; ++i) {
    std::fill(row.begin(), row.end(), 0.0);
    set.A->add_listed({i}, {1.0}, row);
    vertex.add_rows(row.data(), 1, &set.lower[i], &set.upper[i]);
  }
  vertex.set_bounds(set.lo.data(), set.hi.data());
  vertex.set_costs(problem.cost.data());
  Vertex::Settings settings;
  settings.primal_tolerance = run.tol / 100;
  settings.dual_tolerance = run.tol / 1e4;

  Iterate point{Vector(n), Vector(m)};
  const auto present = [&] {
    std::copy_n(vertex.x(), n, point.x.begin());
    vertex.multipliers(point.multipliers.data(), row.data());
    return point;
  };
  settings.proceed = [&] { return run.proceed(present); };
  settings.max_pivots = 100 + 25 * (m + n);
  const Vertex::Outcome outcome = vertex.solve(settings, &run.monitor);
  // A time limit may cut the ranks short at different pivots.
  if (outcome == Vertex::Outcome::halted && run.monitor.comm()) return Status::stalled;
  if (outcome == Vertex::Outcome::infeasible) {
    vertex.farkas(point.multipliers.data(), row.data());
    return run.judge.accept_farkas(point.multipliers) ? Status::infeasible : Status::stalled;
  }
  if (outcome == Vertex::Outcome::unbounded)
    return run.judge.accept_ray(vertex.ray()) ? Status::unbounded : Status::stalled;
  return run.judge.consider(present()).proves() ? Status::optimal : Status::stalled;
}

}  // namespace fejer
