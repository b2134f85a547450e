#include "jobs/dealt_batch.hpp"

namespace fejer {
namespace {

// Between rounds the observer looks, and the ranks learn of each other's failures.
constexpr int kMostRounds = 32, kPointsPerThread = 64;

void gather(const Answers& answers, Range points, const Communicator& comm) {
  for (int root = 0; root < comm.size(); ++root) {
    const Range part = share(points.size(), root, comm.size());
    if (part.size() == 0) continue;
    const std::size_t first = points.begin + part.begin;
    for (const auto& [values, width] : answers.tables)
      comm.broadcast(values + first * width, part.size() * width, root);
    Vector statuses(answers.statuses + first, answers.statuses + first + part.size());
    comm.broadcast(statuses.data(), statuses.size(), root);
    std::copy(statuses.begin(), statuses.end(), answers.statuses + first);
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

}  // namespace

Remarks deal_batch(const Answers& answers, bool in_lockstep, Monitor& monitor,
                   FunctionRef<Remarks(Range, Monitor&)> solve) {
  const Communicator* comm = monitor.comm().get();
  const int ranks = comm && !in_lockstep ? comm->size() : 1;
  const auto& observer = monitor.settings().observer;
  const int least = ranks * team_size() * (observer ? 1 : kPointsPerThread);
  const int rounds = observer || comm ? std::clamp(answers.count / least, 1, kMostRounds) : 1;
  int* const end = answers.statuses + answers.count;
  const int waiting = static_cast<int>(Status::stopped);
  std::fill(answers.statuses, end, waiting);
  Remarks remarks;
  for (int round = 0; round < rounds; ++round) {
    const Range points = share(answers.count, round, rounds);
    const Range part = share(points.size(), ranks > 1 ? comm->rank() : 0, ranks);
    Monitor::Settings settings = monitor.for_part(in_lockstep ? monitor.comm() : nullptr);
    settings.max_steps = monitor.settings().max_steps;
    Monitor own(std::move(settings));
    if (part.size() > 0) remarks = solve({points.begin + part.begin, points.begin + part.end}, own);
    double steps = own.steps();
    if (ranks > 1) {
      gather(answers, points, *comm);
      pass_round(remarks.certificate, *comm), pass_round(remarks.stage, *comm);
      comm->reduce(&steps, 1, Reduction::sum);
    }
    monitor.add_steps(static_cast<std::int64_t>(steps));
    if (const int empty = static_cast<int>(Status::infeasible);
        std::find(answers.statuses, end, empty) != end) {
      std::fill(answers.statuses, end, empty);
      break;
    }
    double votes[2] = {double(monitor.out_of_time()),
                       double(monitor.stop_requested() || (observer && !observer()))};
    if (comm) comm->reduce(votes, 2, Reduction::max);
    if (votes[0] > 0) std::replace(answers.statuses, end, waiting, static_cast<int>(Status::time_limit));
    if (votes[0] + votes[1] > 0) break;
  }
  return remarks;
}

}  // namespace fejer
