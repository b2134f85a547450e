#include "jobs/batch.hpp"

#include "engine/solver.hpp"
#include "jobs/small_solver.hpp"
#include "linalg/matrix/dense_matrix.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "parallel/team.hpp"

namespace fejer {
namespace {

constexpr int kLongRun = 10'000;  // more steps than Goldfarb and Idnani's method ever takes
constexpr int kPageEntries = 512;

// What one thread keeps from point to point.
struct Worker {
  Problem problem;
  SmallSolver small;
  Solver solver;
};

void take_member(const Stack& stack, std::size_t k, Polyhedron& set) {
  const std::size_t m = set.rows(), n = set.cols();
  if (stack.dense) set.A = std::make_shared<DenseMatrix>(set.rows(), set.cols(), stack.dense + k * m * n);
  if (!stack.matrices.empty()) set.A = stack.matrices[k];
  if (stack.lower) std::copy_n(stack.lower + k * m, m, set.lower.begin());
  if (stack.upper) std::copy_n(stack.upper + k * m, m, set.upper.begin());
  if (stack.lo) std::copy_n(stack.lo + k * n, n, set.lo.begin());
  if (stack.hi) std::copy_n(stack.hi + k * n, n, set.hi.begin());
}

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
  for (int first = 0; first < length(multipliers); first += kPageEntries) {
    const auto begin = multipliers.begin() + first,
               end = begin + std::min(kPageEntries, length(multipliers) - first);
    if (length(multipliers) < kPageEntries || !std::equal(begin, end, stored + first))
      std::copy(begin, end, stored + first);
  }
  std::copy_n(record.evidence.bound_multipliers.begin(), x.size(), batch.answers[2].row(k));
  const Errors& errors = record.evidence.errors;
  std::copy_n(std::array{errors.primal, errors.dual, errors.gap}.begin(), 3, batch.answers[3].row(k));
}

BatchOutcome project_batch(const Polyhedron& set, const Stack* stack, const Hessian* metric,
                           const Batch& batch, bool warm, Method method, double tol, Monitor& monitor) {
  const bool in_lockstep = !whole_of(set.A);
  const bool usual = method == Method::automatic && monitor.settings().max_steps > kLongRun;
  Problem shared = projection_problem(set, Vector(set.cols()));
  if (metric) {
    shared.weight = metric->diagonal;
    shared.coupling = metric->coupling;
  }
  const bool has_own_bounds = stack && (stack->lo || stack->hi);
  const bool is_small = usual && SmallSolver::suits(shared, batch.count);
  std::vector<std::unique_ptr<Worker>> workers(team_size());
  return run_batch(batch, in_lockstep, monitor, [&](int k, int thread, Monitor& own) -> PointOutcome {
    // Made on the thread that uses it, so that no two threads write to one cache line.
    if (!workers[thread]) workers[thread].reset(new Worker{shared, {}, {}});
    auto& [problem, small, solver] = *workers[thread];
    problem.target.assign(batch.point(k), batch.point(k + 1));
    if (stack) take_member(*stack, k, problem.set);
    if (has_own_bounds ? usual && SmallSolver::suits(problem, batch.count) : is_small) {
      if (const int steps = small.solve(problem, tol); steps >= 0) {
        own.log().begin_stage("active-set");
        own.add_steps(steps);
        store(small.record(), batch, k);
        return {Status::optimal, "active-set"};
      }
    }
    if (stack || !solver.polyhedron().A) solver.set_polyhedron(problem.set);
    // Never from the last point, so that no answer depends on how the points were dealt.
    solver.start_from(warm ? stored_point(batch, k) : Iterate{});
    const Status status =
        metric ? solver.minimise_quadratic(*metric, problem.target, problem.cost, method, tol, own)
               : solver.project(problem.target, method, tol, own);
    const Record& record = solver.record();
    store(record, batch, k);
    if (stack && status == Status::infeasible)
      std::copy(record.certificate.begin(), record.certificate.end(), batch.answers[4].row(k));
    return {status, solver.engine().stage(), stack ? nullptr : &record.certificate};
  });
}

}  // namespace fejer
