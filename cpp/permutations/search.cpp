#include "permutations/search.hpp"

#include "parallel/team.hpp"
#include "permutations/sharing.hpp"

namespace fejer::permutations {
namespace {

// Rounds are short at first, while each one is likely to change what is worth searching. Their size does not
// depend on the number of workers until there are more than kTasksPerRound / kTasksPerWorker, so neither does
// the answer.
constexpr int kTasksPerRound = 64, kTasksPerWorker = 4;
constexpr int kNodesPerTask = 256, kLeastNodesPerTask = 16;
constexpr int kWorkPerTask = 4'000'000;  // a node costs about the places squared
constexpr int kSeedingRounds = 12;       // dives put points all along the front before swaps fill it in
constexpr double kWorkPerRound = 2e7, kMostWorkPerRound = 8 * kWorkPerRound;

// Work in the same units: of a search of the archive, and for each entry or zone that is looked at.
constexpr double kWorkPerSearch = 32, kWorkPerEntry = 0.125, kWorkPerZone = 4;

}  // namespace

Search::Search(Problem problem)
    : problem_(std::move(problem)), archive_(problem_), zones_(problem_), swaps_(problem_) {}

Status Search::run(Monitor& monitor, double sign) {
  double workers = team_size();
  divers_.resize(team_size());
  if (monitor.comm()) monitor.comm()->reduce(&workers, 1, Reduction::sum);
  for (bool going = monitor.settings().max_steps > 0; going;) {
    if (!to_spread_.empty() && rounds_ >= kSeedingRounds)
      spread();
    else if (to_exclude_.empty())
      dive_round(monitor, static_cast<int>(workers));
    if (to_spread_.empty() || rounds_ < kSeedingRounds) exclude_new_points();
    monitor.log().show(figures(sign));
    refresh_bar(monitor);
    monitor.add_steps(-1);  // a round is no node
    going = monitor.step();
    if (zones_.exhausted()) return archive_.entries().empty() ? Status::infeasible : Status::optimal;
  }
  return monitor.halted() ? monitor.reason() : Status::iteration_limit;
}

Figures Search::figures(double sign) const {
  const auto& entries = archive_.entries();
  if (problem_.criteria.size() > 1) return {{{"points", double(entries.size())}}};
  const double bound = std::min(open_bound(), problem_.criteria[0].ceiling());
  if (entries.empty()) return {{{"bound", sign * bound}}};
  const double best = entries[0]->scores[0];
  return {{{"best", sign * best}, {"gap", std::max(0.0, bound - best)}}};
}

// A round may take seconds. A callback must wait for its end, but a progress bar need not.
void Search::refresh_bar(Monitor& monitor) {
  const Monitor::Settings& settings = monitor.settings();
  if (!settings.observer || monitor.shows_points()) return;
  if (monitor.seconds() < last_refresh_ + settings.observer_period) return;
  last_refresh_ = monitor.seconds();
  settings.observer();
}

// One node from each open zone in turn.
std::vector<Search::Task> Search::deal(int most) {
  std::vector<Task> tasks;
  for (int passed = 0; length(tasks) < most && passed < zones_.count(); ++next_zone_) {
    next_zone_ %= zones_.count();
    Pool& pool = zones_.pool(next_zone_);
    passed = pool.empty() ? passed + 1 : 0;
    if (!pool.empty()) tasks.push_back({next_zone_, pool.pop()});
  }
  return tasks;
}

void Search::dive_round(Monitor& monitor, int workers) {
  const Phase phase("dives");
  const int n = problem_.size();
  const std::int64_t steps_left = monitor.settings().max_steps - monitor.steps();
  const std::int64_t ramp = 1 + (problem_.criteria.size() == 1 ? rounds_ / 2 : rounds_);
  std::vector<Task> tasks = deal(static_cast<int>(
      std::min<std::int64_t>({ramp, std::max(kTasksPerRound, kTasksPerWorker * workers), steps_left})));
  const std::int64_t most_nodes = std::min<std::int64_t>(
      {kNodesPerTask, kLeastNodesPerTask + kWorkPerTask / (n * n), steps_left / length(tasks)});
  ++rounds_;

  const Communicator* comm = monitor.comm().get();
  const int rank = comm ? comm->rank() : 0, ranks = comm ? comm->size() : 1;
  std::vector<Findings> findings(tasks.size());
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  std::int64_t counted = 0;
  // Only this thread's dives would count themselves, and which those are is a matter of chance.
  const Counts before = monitor.log().counts;
  const auto must_stop = [&] {
    monitor.poll();
    return failed || monitor.stop_requested() || monitor.out_of_time();
  };
  try {
    for_each_task((length(tasks) - rank + ranks - 1) / ranks, [&](int own, int thread) {
      const int at = rank + own * ranks;
      try {
        if (!divers_[thread]) divers_[thread] = std::make_unique<Diver>(problem_, archive_);
        findings[at] =
            divers_[thread]->dive(tasks[at].node, zones_.corner(tasks[at].zone), most_nodes, must_stop);
        if (thread != 0) return;
        monitor.add_steps(findings[at].nodes);
        counted += findings[at].nodes;
        refresh_bar(monitor);
      } catch (...) {
        failed = true;
        throw;
      }
    });
  } catch (...) {
    if (!comm) throw;
    failure = std::current_exception();
  }
  if (comm) share_findings(*comm, n, findings, failure);

  monitor.add_steps(-counted);
  monitor.log().counts.pivots = before.pivots, monitor.log().counts.factorisations = before.factorisations;
  for (int at = 0; at < length(tasks); ++at) {
    const int zone = tasks[at].zone;
    monitor.add_steps(findings[at].nodes);
    monitor.log().counts.pivots += findings[at].pivots;
    for (const Order& order : findings[at].permutations) record(order);
    for (Node& node : findings[at].open)
      if (node.bound >= zones_.corner(zone)[0]) zones_.pool(zone).push(std::move(node));
  }
}

// Pareto local search: the neighbours of each new point are tried, and those that are kept are new in turn.
void Search::spread() {
  const Phase phase("swaps");
  const double n = problem_.size();
  for (double work = 0; work < kWorkPerRound && !to_spread_.empty(); to_spread_.pop_front()) {
    const Archive::EntryPtr entry = to_spread_.front();
    if (entry->dominated) continue;
    problem_.arrange(entry->order, x_);
    const auto is_met = [&](const Scenario& scenario) { return problem_.meets(scenario, x_); };
    const Scenario& scenario = *std::find_if(problem_.scenarios.begin(), problem_.scenarios.end(), is_met);
    swaps_.reset(entry->order, scenario);
    const double per_search =
        kWorkPerSearch + (problem_.criteria.size() == 2 ? 0 : kWorkPerEntry * archive_.entries().size());
    swaps_.for_each_promising(archive_, [&](const Order& order) {
      if (work > kMostWorkPerRound) return;  // the dives will find what is passed over
      record(order);
      work += n * n + archive_.entries().size();
    });
    work += kFrontReach * n * (n + scenario.size() + per_search);
  }
}

// Until a point is excluded the zones are merely too large, so this may stop short.
void Search::exclude_new_points() {
  const Phase phase("zones");
  for (double work = 0; work < kWorkPerRound && !to_exclude_.empty(); to_exclude_.pop_front()) {
    if (to_exclude_.front()->dominated) continue;
    zones_.exclude(to_exclude_.front()->scores);
    work += kWorkPerZone * zones_.count();
  }
}

void Search::record(const Order& order) {
  problem_.arrange(order, x_);
  const auto is_met = [&](const Scenario& scenario) { return problem_.meets(scenario, x_); };
  if (std::none_of(problem_.scenarios.begin(), problem_.scenarios.end(), is_met)) return;
  problem_.score(x_, scores_);
  const Archive::EntryPtr entry = archive_.add(order, scores_);
  if (!entry) return;
  if (length(scores_) <= kMostZonedCriteria) to_exclude_.push_back(entry);
  if (length(scores_) > 1) to_spread_.push_back(entry);
}

}  // namespace fejer::permutations
