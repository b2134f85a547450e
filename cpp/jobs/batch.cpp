#include "jobs/batch.hpp"

#include <optional>

#include "engine/solver.hpp"
#include "linalg/kernels/vectors.hpp"
#include "parallel/team.hpp"
#include "stages/goldfarb_idnani.hpp"

namespace fejer {
namespace {

constexpr int kObservedRounds = 32;
constexpr int kLongRun = 10'000;  // more steps than the exchanges ever take

void store(const Batch& batch, std::size_t k, const Record& record, Status status) {
  const Vector &x = record.point.x, &multipliers = record.point.multipliers;
  std::copy(x.begin(), x.end(), batch.x + k * x.size());
  std::copy(multipliers.begin(), multipliers.end(), batch.multipliers + k * multipliers.size());
  std::copy_n(record.evidence.bound_multipliers.begin(), x.size(), batch.bound_multipliers + k * x.size());
  const Errors& errors = record.evidence.errors;
  batch.errors[3 * k] = errors.primal, batch.errors[3 * k + 1] = errors.dual,
                   batch.errors[3 * k + 2] = errors.gap;
  batch.statuses[k] = static_cast<int>(status);
}

// Thrown on one thread when another has failed or been interrupted.
struct Abandoned {};

class BatchRun {
 public:
  BatchRun(const Polyhedron& set, const Batch& batch, Method method, double tol, Monitor& monitor)
      : set_(set), batch_(batch), method_(method), tol_(tol), monitor_(monitor), workers_(team_size()) {
    const bool unlimited = monitor.settings().max_steps > kLongRun;
    if (method == Method::automatic && unlimited && RowTable::suits(set, batch.count) && !plain_conflict(set))
      table_.emplace(set);
  }

  void project(Range points) {
    const int tasks = std::min(points.size(), 16 * team_size());
    for_each_task(tasks, [&](int task, int thread) {
      const Range part = share(points.size(), task, tasks);
      try {
        // Made on the thread that uses it, so that no two threads write to one cache line.
        if (!workers_[thread]) workers_[thread] = std::make_unique<Worker>();
        Worker& worker = *workers_[thread];
        for (int k = part.begin; k < part.end && !is_over(); ++k) project_one(points.begin + k, worker);
        steps_ += std::exchange(worker.steps, 0);
      } catch (const Abandoned&) {
      } catch (...) {
        abandoned_ = true;
        throw;
      }
    });
    monitor_.add_steps(steps_.exchange(0));
  }

  bool is_over() const { return abandoned_ || empty_ || monitor_.out_of_time() || monitor_.stop_requested(); }
  bool is_empty() const { return empty_; }
  BatchOutcome outcome;

 private:
  struct Worker {
    Solver solver;
    std::optional<Exchange> exchange;
    Vector y;
    Record record;
    std::int64_t steps = 0;
  };

  void project_one(std::size_t k, Worker& worker) {
    monitor_.poll();
    worker.y.assign(batch_.points + k * set_.cols(), batch_.points + (k + 1) * set_.cols());
    if (!table_ || !project_by_exchanges(k, worker)) project_on_engine(k, worker);
  }

  bool project_by_exchanges(std::size_t k, Worker& worker) {
    if (!worker.exchange) worker.exchange.emplace(set_, *table_);
    Record& record = worker.record;
    const int steps = worker.exchange->project(worker.y, tol_, record.point);
    if (steps < 0 || !all_finite(record.point.multipliers)) return false;
    make_admissible(set_, record.point);
    record.evidence = weigh_projection(set_, worker.y, record.point, tol_);
    if (record.evidence.errors.excess(tol_) > 1) return false;
    store(batch_, k, record, Status::optimal);
    worker.steps += steps;
    if (k == 0) outcome.stage = "newton";
    return true;
  }

  void project_on_engine(std::size_t k, Worker& worker) {
    Solver& solver = worker.solver;
    if (!solver.polyhedron().A) solver.set_polyhedron(set_);
    Monitor::Settings settings;
    settings.time_limit = monitor_.settings().time_limit - monitor_.seconds();
    settings.max_steps = monitor_.settings().max_steps;
    settings.poll = [this] {
      monitor_.poll();
      if (abandoned_) throw Abandoned();
    };
    Monitor own(std::move(settings));
    const MonitorScope scope(own);
    solver.start_from({});  // so that no answer depends on how the points were dealt
    const Status status = solver.project(worker.y, method_, tol_, own);
    store(batch_, k, solver.record(), status);
    worker.steps += own.steps();
    if (k == 0) outcome.stage = solver.engine().stage();
    if (status == Status::infeasible && !empty_.exchange(true))
      outcome.certificate = solver.record().certificate;
  }

  const Polyhedron& set_;
  const Batch& batch_;
  Method method_;
  double tol_;
  Monitor& monitor_;
  std::optional<RowTable> table_;
  std::vector<std::unique_ptr<Worker>> workers_;
  std::atomic<std::int64_t> steps_{0};
  std::atomic<bool> abandoned_{false}, empty_{false};
};

}  // namespace

BatchOutcome project_batch(const Polyhedron& set, const Batch& batch, Method method, double tol,
                           Monitor& monitor) {
  const int waiting = static_cast<int>(Status::stopped);
  std::fill_n(batch.statuses, batch.count, waiting);
  BatchRun run(set, batch, method, tol, monitor);
  const auto& observer = monitor.settings().observer;
  const int rounds = observer ? std::clamp(batch.count / team_size(), 1, kObservedRounds) : 1;
  for (int round = 0; round < rounds && !run.is_over(); ++round) {
    run.project(share(batch.count, round, rounds));
    if (observer && !run.is_empty() && !observer()) break;
  }
  if (run.is_empty()) std::fill_n(batch.statuses, batch.count, static_cast<int>(Status::infeasible));
  if (monitor.out_of_time())
    std::replace(batch.statuses, batch.statuses + batch.count, waiting, static_cast<int>(Status::time_limit));
  return std::move(run.outcome);
}

}  // namespace fejer
