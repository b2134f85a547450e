#include "jobs/hull_projector.hpp"

#include "linalg/kernels/vectors.hpp"
#include "parallel/team.hpp"

namespace fejer {
namespace {

constexpr int kObservedRounds = 32;

void store(const Record& record, const Batch& batch, std::size_t k) {
  const Vector &x = record.point.x, &weights = record.point.multipliers;
  std::copy(x.begin(), x.end(), batch.x + k * x.size());
  std::copy_n(record.evidence.bound_multipliers.begin(), x.size(), batch.bound_multipliers + k * x.size());
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0) batch.multipliers[k * weights.size() + i] = weights[i];  // spares untouched pages
  }
  const Errors& errors = record.evidence.errors;
  std::copy_n(std::array{errors.primal, errors.dual, errors.gap}.begin(), 3, batch.errors + 3 * k);
}

}  // namespace

Status HullProjector::project(const double* y, Method method, double tol, Monitor& monitor) {
  separator_.set_bodies({hull_, {}}, {{std::make_shared<DenseMatrix>(1, hull_.dim(), y)}, {}});
  const Status status = separator_.solve(method, tol, monitor);
  return status == Status::intersecting ? Status::optimal : status;
}

Record HullProjector::record() const {
  const Slab& slab = separator_.slab();
  Record record{
      {slab.faces[0].point, slab.faces[0].multipliers}, {slab.errors, slab.normal}, slab.excess, {}};
  scale(slab.distance, record.evidence.bound_multipliers);
  return record;
}

BatchOutcome HullProjector::project(const Batch& batch, Method method, double tol, Monitor& monitor) const {
  const int waiting = static_cast<int>(Status::stopped);
  std::fill_n(batch.statuses, batch.count, waiting);
  BatchOutcome outcome;
  std::atomic<std::int64_t> steps{0};
  std::atomic<bool> interrupted{false};
  const auto is_over = [&] { return interrupted || monitor.out_of_time() || monitor.stop_requested(); };
  const auto project_one = [&](std::size_t k) {
    if (is_over()) return;
    Monitor::Settings settings;
    settings.time_limit = monitor.settings().time_limit - monitor.seconds();
    settings.max_steps = monitor.settings().max_steps;
    settings.poll = [&] {
      monitor.poll();
      if (interrupted) throw OutOfTime();
    };
    Monitor own(std::move(settings));
    const MonitorScope scope(own);
    HullProjector fresh;  // so that no answer depends on how the points were dealt
    fresh.set_hull(hull_);
    try {
      monitor.poll();
      batch.statuses[k] = static_cast<int>(fresh.project(batch.points + k * hull_.dim(), method, tol, own));
    } catch (const OutOfTime&) {
      return;
    } catch (...) {
      interrupted = true;
      throw;
    }
    store(fresh.record(), batch, k);
    steps += own.steps();
    if (k == 0) outcome.stage = fresh.stage();
  };
  const auto& observer = monitor.settings().observer;
  const int rounds = observer ? std::clamp(batch.count / team_size(), 1, kObservedRounds) : 1;
  for (int round = 0; round < rounds && !is_over(); ++round) {
    const Range points = share(batch.count, round, rounds);
    for_each_task(points.size(), [&](int task, int) { project_one(points.begin + task); });
    monitor.add_steps(steps.exchange(0));
    if (observer && !observer()) break;
  }
  if (monitor.out_of_time())
    std::replace(batch.statuses, batch.statuses + batch.count, waiting, static_cast<int>(Status::time_limit));
  return outcome;
}

}  // namespace fejer
