#include "parallel/batch.hpp"

#include <mutex>

#include "parallel/team.hpp"

namespace fejer {
namespace {

constexpr int kTasksPerThread = 16;
// Between rounds the observer looks, and the ranks learn of each other's failures.
constexpr int kMostRounds = 32, kPointsPerThread = 64;

// Thrown on one thread when another has failed or been interrupted.
struct Abandoned {};

void gather(const Batch& batch, Range points, const Communicator& comm) {
  for (int root = 0; root < comm.size(); ++root) {
    const Range part = share(points.size(), root, comm.size());
    if (part.size() == 0) continue;
    const std::size_t first = points.begin + part.begin;
    for (const Batch::Table& table : batch.answers)
      comm.broadcast(table.row(first), part.size() * table.width, root);
    Vector statuses(batch.statuses + first, batch.statuses + first + part.size());
    comm.broadcast(statuses.data(), statuses.size(), root);
    std::copy(statuses.begin(), statuses.end(), batch.statuses + first);
  }
}

// Gives all ranks the values of the last rank that has some.
template <class Values>
void pass_round(Values& values, const Communicator& comm) {
  double root = values.empty() ? -1 : comm.rank();
  comm.reduce(&root, 1, Reduction::max);
  if (root < 0) return;
  Vector message(values.begin(), values.end());
  comm.broadcast(message, static_cast<int>(root));
  values.assign(message.begin(), message.end());
}

void add_steps_of_other_ranks(const Counts& own, Monitor& monitor) {
  double mine = 0;
  for (const auto& [stage, count] : own.steps) mine += count;
  double all = mine;
  monitor.comm()->reduce(&all, 1, Reduction::sum);
  Counts others;
  others.steps["other ranks"] = static_cast<std::int64_t>(all - mine);
  monitor.absorb(others, true);
}

}  // namespace

Counts for_each_part(int parts, Monitor& monitor, const CommunicatorPtr& comm, std::int64_t max_steps,
                     FunctionRef<void(int, int, Monitor&)> solve) {
  Counts total;
  std::mutex lock;
  std::atomic<bool> abandoned{false};
  const int tasks = comm ? 1 : std::min(parts, kTasksPerThread * team_size());
  const auto run = [&](int task, int thread) {
    const Range range = share(parts, task, tasks);
    Monitor::Settings settings = monitor.for_part(comm);
    settings.max_steps = max_steps;
    settings.poll = [&] {
      monitor.poll();
      if (abandoned) throw Abandoned();
    };
    // One for all the parts, since making it takes as long as a tenth of a small one.
    Monitor own(std::move(settings));
    const MonitorScope scope(own);
    try {
      for (int part = range.begin; part < range.end; ++part) {
        own.settings().poll();
        own.restart();
        solve(part, thread, own);
      }
    } catch (const Abandoned&) {
    } catch (...) {
      abandoned = true;
      throw;
    }
    const std::lock_guard<std::mutex> guard(lock);
    total.add(own.log().counts);
  };
  comm ? run(0, 0) : for_each_task(tasks, run);
  return total;
}

BatchOutcome run_batch(const Batch& batch, bool in_lockstep, Monitor& monitor,
                       FunctionRef<PointOutcome(int, int, Monitor&)> solve) {
  const Phase phase("batch");
  const Communicator* comm = monitor.comm().get();
  const int ranks = comm && !in_lockstep ? comm->size() : 1;
  const auto& observer = monitor.settings().observer;
  const bool watched = observer || (!comm && monitor.log().is_written());  // one rank alone writes the log
  const int least = ranks * team_size() * (watched ? 1 : kPointsPerThread);
  const int rounds = watched || comm ? std::clamp(batch.count / least, 1, kMostRounds) : 1;
  int* const end = batch.statuses + batch.count;
  const int waiting = static_cast<int>(Status::stopped);
  std::fill(batch.statuses, end, waiting);
  BatchOutcome outcome;
  std::atomic<bool> empty{false};
  for (int round = 0; round < rounds; ++round) {
    const Range points = share(batch.count, round, rounds);
    const Range part = share(points.size(), ranks > 1 ? comm->rank() : 0, ranks);
    const auto solve_point = [&](int place, int thread, Monitor& own) {
      // Ranks in lockstep would not see these at the same point.
      if (empty || (!in_lockstep && (monitor.out_of_time() || monitor.stop_requested()))) return;
      const int k = points.begin + part.begin + place;
      const PointOutcome found = solve(k, thread, own);
      batch.statuses[k] = static_cast<int>(found.status);
      if (k == 0) outcome.stage = found.stage;
      if (found.status == Status::infeasible && found.certificate && !empty.exchange(true))
        outcome.certificate = *found.certificate;
    };
    const Counts counts = for_each_part(part.size(), monitor, in_lockstep ? monitor.comm() : nullptr,
                                        monitor.settings().max_steps, solve_point);
    monitor.absorb(counts, true);
    if (ranks > 1) {
      gather(batch, points, *comm);
      pass_round(outcome.certificate, *comm);
      pass_round(outcome.stage, *comm);
      add_steps_of_other_ranks(counts, monitor);
    }
    monitor.log().show({{{"points", double(points.end)}}});
    monitor.log().say("%d of %d points", points.end, batch.count);
    double votes[] = {double(empty), double(monitor.out_of_time()),
                      double(monitor.stop_requested() || (observer && !empty && !observer()))};
    if (comm) comm->reduce(votes, 3, Reduction::max);
    const auto [found_empty, late, stopped] = votes;
    if (found_empty > 0) std::fill(batch.statuses, end, static_cast<int>(Status::infeasible));
    if (late > 0) std::replace(batch.statuses, end, waiting, static_cast<int>(Status::time_limit));
    if (found_empty + late + stopped > 0) break;
  }
  return outcome;
}

}  // namespace fejer
