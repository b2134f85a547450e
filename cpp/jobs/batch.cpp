#include "jobs/batch.hpp"

#include <optional>

#include "engine/solver.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "parallel/team.hpp"
#include "stages/goldfarb_idnani.hpp"

namespace fejer {
namespace {

constexpr int kLongRun = 10'000;  // more steps than Goldfarb and Idnani's method ever takes

// What one thread keeps from point to point.
struct Worker {
  Solver solver;
  std::optional<GoldfarbIdnani> active_set;
  Vector y;
  Record record;

  bool project_by_active_set(const Polyhedron& set, const RowTable& table, double tol, Monitor& monitor) {
    if (!active_set) active_set.emplace(set, table);
    const int steps = active_set->project(y, tol, record.point);
    if (steps < 0 || !all_finite(record.point.multipliers)) return false;
    make_admissible(set, record.point);
    record.evidence = weigh_projection(set, y, record.point, tol);
    if (record.evidence.errors.excess(tol) > 1) return false;
    monitor.log().begin_stage("newton");
    monitor.add_steps(steps);
    return true;
  }
};

}  // namespace

Iterate stored_point(const Batch& batch, int k) {
  const Batch::Table &x = batch.answers[0], &multipliers = batch.answers[1];
  return {Vector(x.row(k), x.row(k + 1)), Vector(multipliers.row(k), multipliers.row(k + 1))};
}

void store(const Record& record, const Batch& batch, int k) {
  const Vector &x = record.point.x, &multipliers = record.point.multipliers;
  std::copy(x.begin(), x.end(), batch.answers[0].row(k));
  // Most are zero, and pages that are only read take no memory.
  double* stored = batch.answers[1].row(k);
  for (int i = 0; i < length(multipliers); ++i) {
    if (stored[i] != multipliers[i]) stored[i] = multipliers[i];
  }
  std::copy_n(record.evidence.bound_multipliers.begin(), x.size(), batch.answers[2].row(k));
  const Errors& errors = record.evidence.errors;
  std::copy_n(std::array{errors.primal, errors.dual, errors.gap}.begin(), 3, batch.answers[3].row(k));
}

BatchOutcome project_batch(const Polyhedron& set, const Batch& batch, bool warm, Method method, double tol,
                           Monitor& monitor) {
  const bool in_lockstep = !whole_of(set.A);
  const bool usual = method == Method::automatic && monitor.settings().max_steps > kLongRun && !in_lockstep;
  std::optional<RowTable> table;
  if (usual && RowTable::suits(set, batch.count) && !plain_conflict(set)) table.emplace(set);
  std::vector<std::unique_ptr<Worker>> workers(team_size());
  return run_batch(batch, in_lockstep, monitor, [&](int k, int thread, Monitor& own) -> PointOutcome {
    // Made on the thread that uses it, so that no two threads write to one cache line.
    if (!workers[thread]) workers[thread] = std::make_unique<Worker>();
    Worker& worker = *workers[thread];
    worker.y.assign(batch.point(k), batch.point(k + 1));
    if (table && worker.project_by_active_set(set, *table, tol, own)) {
      store(worker.record, batch, k);
      return {Status::optimal, "newton"};
    }
    Solver& solver = worker.solver;
    if (!solver.polyhedron().A) solver.set_polyhedron(set);
    // Never from the last point, so that no answer depends on how the points were dealt.
    solver.start_from(warm ? stored_point(batch, k) : Iterate{});
    const Status status = solver.project(worker.y, method, tol, own);
    store(solver.record(), batch, k);
    return {status, solver.engine().stage(), &solver.record().certificate};
  });
}

}  // namespace fejer
