#include "linalg/cholesky/supernodes.hpp"

#include <cstdlib>
#include <numeric>

#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr int kWidestPanel = 128;
constexpr int kWidestBundle = 16;
constexpr int kFewRows = 4;  // with fewer under it, a column is quickest on its own

// Rough cycles that a supernode takes in one factorisation and a few solves. Merging saves the first part,
// the scattering of its rows, and adds to the second, since the zeros that pad a panel are computed with.
double scattering_cost(double below) { return below * (8 + 0.6 * below); }
double column_cost(double below) { return below * (3 + 0.04 * below); }

bool worth_merging(int width, int below, int merged_below) {
  if (below < kFewRows) return merged_below == below && width > 2;
  return width * (column_cost(merged_below) - column_cost(below)) <= scattering_cost(below);
}

double bundle_cost(int width, int below) {
  return 60 + scattering_cost(below) + width * column_cost(below + 0.5 * width);
}

// Columns that will be stored together. A group is named by one of its columns; the others have width 0.
struct Groups {
  Indices of_column;
  Indices width, below, parent;  // the parent is a group, or −1
};

// Each column may take in the group of its tallest child.
Groups merge_chains(const Elimination& elimination, int positive) {
  const Indices &parent = elimination.parent, &below = elimination.below;
  const int n = length(parent);
  Indices top(n), tallest_child(n, -1), width(n, 1), parent_group(n, -1);
  std::iota(top.begin(), top.end(), 0);
  for (int column = 0; column < n; ++column) {
    const int child = tallest_child[column];
    if (child >= 0 && worth_merging(width[child], below[child], below[column] + 1)) {
      top[child] = column;
      width[column] += std::exchange(width[child], 0);
    }
    const int next = parent[column];
    if (next < 0 || (column < positive) != (next < positive)) continue;
    if (tallest_child[next] < 0 || below[column] >= below[tallest_child[next]]) tallest_child[next] = column;
  }
  for (int column = n - 1; column >= 0; --column) {
    top[column] = top[top[column]];
    if (top[column] == column && parent[column] >= 0) parent_group[column] = top[parent[column]];
  }
  return {std::move(top), std::move(width), below, std::move(parent_group)};
}

// Single columns with no children often have siblings with nearly the same rows, and then share a panel well.
void bundle_leaves(const Graph& graph, const Elimination& elimination, int positive, Groups& groups) {
  const int n = graph.size();
  Indices first_leaf(n, -1), next_leaf(n, -1), marks(n, -1);
  std::vector<bool> has_child(n, false);
  for (int column = 0; column < positive; ++column) {
    const int parent = elimination.parent[column];
    if (parent < 0) continue;
    has_child[parent] = true;
    if (has_child[column] || groups.width[column] != 1 || groups.below[column] <= kFewRows + 1) continue;
    next_leaf[column] = std::exchange(first_leaf[parent], column);
  }
  int bundle = -1;
  for (int parent = 0; parent < n; ++parent) {
    for (int leaf = first_leaf[parent]; leaf >= 0; leaf = next_leaf[leaf]) {
      const Graph::Run rows = graph.around(elimination.order[leaf]);
      bool joins =
          bundle >= 0 && groups.parent[bundle] == groups.parent[leaf] && groups.width[bundle] < kWidestBundle;
      int joint = 0;
      if (joins) {
        const int width = groups.width[bundle];
        joint = groups.below[bundle];
        for (const int row : rows) joint += marks[row] != bundle;
        joins = bundle_cost(width + 1, joint) - bundle_cost(width, groups.below[bundle]) <
                0.8 * bundle_cost(1, groups.below[leaf]);
      }
      if (joins) {
        groups.of_column[leaf] = bundle;
        groups.width[bundle] += std::exchange(groups.width[leaf], 0);
        groups.below[bundle] = joint;
      } else {
        bundle = leaf;
      }
      for (const int row : rows) marks[row] = bundle;
    }
  }
}

}  // namespace

Supernodes::Supernodes(const SymmetricPattern& pattern, const Graph& graph, const Elimination& elimination,
                       int positive) {
  find_rows(pattern, group_columns(graph, elimination, positive));
}

// A wide group is cut into several supernodes. Returns the first of its group for each supernode.
Indices Supernodes::group_columns(const Graph& graph, const Elimination& elimination, int positive) {
  const int n = length(elimination.order);
  Groups groups = merge_chains(elimination, positive);
  bundle_leaves(graph, elimination, positive, groups);
  Indices sequence = postorder(groups.parent);
  sequence.erase(
      std::remove_if(sequence.begin(), sequence.end(), [&](int j) { return groups.width[j] == 0; }),
      sequence.end());
  if (positive < n)
    std::stable_partition(sequence.begin(), sequence.end(), [&](int j) { return j < positive; });

  Indices next_place(n), first_node(n), leaders;
  std::size_t row_count = 0;
  int placed = 0;
  nodes.reserve(sequence.size() + n / kWidestPanel);
  for (const int group : sequence) {
    next_place[group] = placed;
    first_node[group] = length(nodes);
    for (int left = groups.width[group]; left > 0;) {
      const int taken = std::min(left, kWidestPanel), height = left + groups.below[group];
      nodes.push_back({placed, taken, height, -1, row_count, size});
      leaders.push_back(first_node[group]);
      row_count += height;
      size += static_cast<std::size_t>(height) * taken;
      tallest = std::max(tallest, height);
      placed += taken;
      left -= taken;
      if (left > 0) nodes.back().parent = length(nodes);
    }
  }
  for (const int group : sequence) {
    const int last_node = first_node[group] + (groups.width[group] - 1) / kWidestPanel;
    if (groups.parent[group] >= 0) nodes[last_node].parent = first_node[groups.parent[group]];
  }
  order.resize(n);
  for (int column = 0; column < n; ++column)
    order[next_place[groups.of_column[column]]++] = elimination.order[column];
  rows.resize(row_count);
  return leaders;
}

// Row i belongs to the supernodes on the paths from its matrix entries up to its own. Taking the rows in turn
// leaves each list sorted, and the updates grouped by target.
void Supernodes::find_rows(const SymmetricPattern& pattern, const Indices& leaders) {
  const int n = length(order);
  const Indices column_of = inverse_permutation(order);
  const auto for_each_entry = [&](auto&& visit) {
    for (int unknown = 0; unknown < n; ++unknown) {
      for (int entry = pattern.starts[unknown]; entry < pattern.starts[unknown + 1]; ++entry) {
        const int a = column_of[unknown], b = column_of[pattern.rows[entry]];
        visit(entry, std::max(a, b), std::min(a, b));
      }
    }
    checkpoint();
  };
  Indices row_starts(n + 2, 0);
  for_each_entry([&](int, int row, int) { ++row_starts[row + 2]; });
  std::partial_sum(row_starts.begin(), row_starts.end(), row_starts.begin());
  std::vector<std::pair<int, int>> by_row(row_starts.back());
  for_each_entry([&](int entry, int row, int column) { by_row[row_starts[row + 1]++] = {entry, column}; });

  struct Progress {
    int last_row = -1, filled = 0;
    std::size_t update = 0;
  };
  std::vector<Progress> progress(nodes.size());
  Indices node_of(n);
  placements.resize(by_row.size());
  diagonal_entries.resize(n);
  updates.reserve(std::min(rows.size(), 4 * nodes.size()));
  update_starts.reserve(nodes.size() + 1);
  for (int target = 0; target < length(nodes); ++target) {
    const int first = nodes[target].first;
    update_starts.push_back(updates.size());
    for (int row = first; row < first + nodes[target].width; ++row) {
      if (row % 256 == 255) checkpoint();
      node_of[row] = target;
      progress[target].last_row = row;
      rows[nodes[target].rows + progress[target].filled++] = row;
      for (int k = row_starts[row]; k < row_starts[row + 1]; ++k) {
        const auto [entry, column] = by_row[k];
        const int owner = node_of[column];
        for (int source = leaders[owner]; progress[source].last_row != row; source = nodes[source].parent) {
          Progress& state = progress[source];
          if (state.last_row < first) {
            state.update = updates.size();
            updates.push_back({source, state.filled, 0});
          }
          ++updates[state.update].count;
          state.last_row = row;
          rows[nodes[source].rows + state.filled++] = row;
        }
        const Supernode& node = nodes[owner];
        placements[entry] = {owner, (column - node.first) * node.height + progress[owner].filled - 1};
        if (column == row) diagonal_entries[row] = entry;
      }
    }
  }
  update_starts.push_back(updates.size());
}

}  // namespace fejer
