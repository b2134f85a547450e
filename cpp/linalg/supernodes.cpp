#include "linalg/supernodes.hpp"

#include <cstdlib>
#include <numeric>

#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr int kWidestPanel = 128;

// Merging a child into its parent pads each of its `width` columns with `padding` zeros, which cost
// arithmetic, and saves scattering its `below` rows. The weights are rough cycles for one factorisation and a
// few solves.
bool worth_merging(double width, double below, double padding) {
  if (below < 4) return padding == 0 && width > 2;
  return width * padding * (4 + 0.12 * (below + padding / 2)) <= below * (8 + 0.6 * below);
}

// The last column of the supernode that each column joins.
Indices amalgamate(const Elimination& elimination, int positive, Indices& width) {
  const auto& [order, parent, below, entries, flops] = elimination;
  const int n = length(parent);
  Indices top(n), tallest_child(n, -1);
  std::iota(top.begin(), top.end(), 0);
  width.assign(n, 1);
  for (int column = 0; column < n; ++column) {
    const int child = tallest_child[column];
    if (child >= 0 && worth_merging(width[child], below[child], below[column] + 1 - below[child])) {
      top[child] = column;
      width[column] += width[child];
    }
    const int next = parent[column];
    if (next < 0 || (column < positive) != (next < positive)) continue;
    if (tallest_child[next] < 0 || below[column] >= below[tallest_child[next]]) tallest_child[next] = column;
  }
  for (int column = n - 1; column >= 0; --column) top[column] = top[top[column]];
  return top;
}

}  // namespace

Supernodes::Supernodes(const SymmetricPattern& pattern, const Elimination& elimination, int positive) {
  find_rows(pattern, group_columns(elimination, positive));
}

// A wide group is cut into several supernodes. Returns the first of its group for each supernode.
Indices Supernodes::group_columns(const Elimination& elimination, int positive) {
  const int n = length(elimination.order);
  Indices width;
  const Indices top = amalgamate(elimination, positive, width);
  Indices sequence = postorder(elimination.parent);
  if (positive < n)
    std::stable_partition(sequence.begin(), sequence.end(), [&](int j) { return j < positive; });

  Indices next_place(n), first_node(n), leaders;
  std::size_t row_count = 0;
  int placed = 0;
  nodes.reserve(n);
  for (const int column : sequence) {
    if (top[column] != column) continue;
    next_place[column] = placed;
    first_node[column] = length(nodes);
    for (int left = width[column]; left > 0;) {
      const int taken = std::min(left, kWidestPanel), height = left + elimination.below[column];
      nodes.push_back({placed, taken, height, -1, row_count, size});
      leaders.push_back(first_node[column]);
      row_count += height;
      size += static_cast<std::size_t>(height) * taken;
      tallest = std::max(tallest, height);
      placed += taken;
      left -= taken;
      if (left > 0) nodes.back().parent = length(nodes);
    }
  }
  order.resize(n);
  for (int column = 0; column < n; ++column) {
    order[next_place[top[column]]++] = elimination.order[column];
    if (top[column] != column || elimination.parent[column] < 0) continue;
    const int last_node = first_node[column] + (width[column] - 1) / kWidestPanel;
    nodes[last_node].parent = first_node[top[elimination.parent[column]]];
  }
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
  destinations.resize(by_row.size());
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
        destinations[entry] = node.values + static_cast<std::size_t>(column - node.first) * node.height +
                              progress[owner].filled - 1;
        if (column == row) diagonal_entries[row] = entry;
      }
    }
  }
  update_starts.push_back(updates.size());
}

}  // namespace fejer
