#include "linalg/cholesky/schedule.hpp"

#include <numeric>

#include "parallel/monitor.hpp"

namespace fejer {
namespace {

// Costs are in multiply-adds of a blocked product.
constexpr double kScatterCost = 12;  // of one entry
constexpr double kUpdateCost = 300;
constexpr double kSharedCost = 5e6;  // below this, moving panels between caches costs more than it saves
constexpr double kLongestTask = 2e8, kPathCost = 1e5;
constexpr double kLeastTasks = 64;

Vector costs_of(const Supernodes& layout) {
  Vector costs(layout.nodes.size());
  for (int index = 0; index < length(costs); ++index) {
    const Supernode& node = layout.nodes[index];
    double cost = kUpdateCost + node.height * (node.width * (0.5 * node.width + kScatterCost));
    for (std::size_t u = layout.update_starts[index]; u < layout.update_starts[index + 1]; ++u) {
      const auto [from, offset, count] = layout.updates[u];
      const Supernode& source = layout.nodes[from];
      cost += kUpdateCost + count * (source.height - offset - 0.5 * count) * (source.width + kScatterCost);
    }
    costs[index] = cost;
  }
  return costs;
}

// Light subtrees come first. The supernodes above them follow in the order in which they could
// start.
std::vector<Task> plan_tasks(const Supernodes& layout, int positive) {
  const int count = length(layout.nodes);
  const Vector own = costs_of(layout);
  const double total = std::accumulate(own.begin(), own.end(), 0.0);
  if (total < kSharedCost) return {Task{{0, count}, {}}};

  Vector subtree = own, start(count, 0);
  for (int index = 0; index < count; ++index)
    if (const int parent = layout.nodes[index].parent; parent >= 0) subtree[parent] += subtree[index];
  const double light = std::min(total / kLeastTasks, kLongestTask);
  // The negative supernodes stand at the end, apart from their subtrees.
  const auto is_light = [&](int index) {
    return subtree[index] <= light && layout.nodes[index].first < positive;
  };

  std::vector<Task> tasks;
  Indices heavy;
  double filled = kInfinity;
  bool between_subtrees = true;
  for (int index = 0; index < count; ++index) {
    const int parent = layout.nodes[index].parent;
    if (is_light(index)) {
      if (between_subtrees && filled > light) {
        tasks.push_back({{index, index}, {}});
        filled = 0;
      }
      ++tasks.back().nodes.end;
      filled += own[index];
      between_subtrees = parent < 0 || !is_light(parent);
    } else {
      heavy.push_back(index);
      filled = kInfinity;
      if (parent >= 0) start[parent] = std::max(start[parent], start[index] + own[index]);
    }
  }
  std::stable_sort(heavy.begin(), heavy.end(), [&](int a, int b) { return start[a] < start[b]; });
  // A banded matrix has a long path of tiny supernodes, which no two threads could share anyway.
  for (const int index : heavy) {
    const bool continues = !tasks.empty() && tasks.back().waits && tasks.back().nodes.end == index &&
                           layout.nodes[index - 1].parent == index && filled + own[index] < kPathCost;
    if (!continues) tasks.push_back({{index, index}, {}, true}), filled = 0;
    ++tasks.back().nodes.end;
    filled += own[index];
  }
  return tasks;
}

}  // namespace

Schedule::Schedule(Supernodes& layout, int positive) : entries(layout.placements.size()) {
  if (layout.nodes.empty()) return;
  tasks = plan_tasks(layout, positive);
  Indices task_of(layout.nodes.size());
  for (int task = 0; task < length(tasks); ++task)
    std::fill_n(task_of.begin() + tasks[task].nodes.begin, tasks[task].nodes.size(), task);

  Indices next(tasks.size() + 1, 0);
  if (tasks.size() > 1)
    for (const Placement& placement : layout.placements) ++next[task_of[placement.node] + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  for (int task = 0; task < length(tasks); ++task) tasks[task].entries = {next[task], next[task]};
  for (int index = 0; index < length(entries); ++index) {
    const auto [node, offset] = layout.placements[index];
    Task& task = tasks[task_of[node]];
    const std::size_t place = layout.nodes[node].values - layout.nodes[task.nodes.begin].values + offset;
    entries[task.entries.end++] = {index, static_cast<unsigned>(place)};
  }
  layout.placements = std::vector<Placement>();

  for (const Task& task : tasks) {
    if (task.nodes.size() > 1) continue;
    checkpoint();
    const auto first = layout.updates.begin();
    std::stable_sort(first + layout.update_starts[task.nodes.begin],
                     first + layout.update_starts[task.nodes.end],
                     [&](const Update& a, const Update& b) { return task_of[a.source] < task_of[b.source]; });
  }
}

}  // namespace fejer
