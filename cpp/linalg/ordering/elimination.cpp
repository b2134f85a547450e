#include "linalg/ordering/elimination.hpp"

#include <numeric>

#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr int kColumnsPerCheckpoint = 1024;

// Liu's algorithm, with path compression.
Indices elimination_tree(const Graph& graph, const Indices& order, const Indices& column_of) {
  const int n = graph.size();
  Indices parent(n, -1), ancestor(n, -1);
  for (int column = 0; column < n; ++column) {
    if ((column + 1) % kColumnsPerCheckpoint == 0) checkpoint();
    for (const int vertex : graph.around(order[column])) {
      for (int node = column_of[vertex]; node < column;) {
        const int next = std::exchange(ancestor[node], column);
        if (next < 0) parent[node] = column;
        node = next < 0 ? column : next;
      }
    }
  }
  return parent;
}

// After Gilbert, Ng and Peyton. Row i of the factor is a subtree. Put +1 on each of its matrix entries, −1 on
// the common ancestor of each with the one before it in postorder, and −1 on i: then the sum over a node's
// descendants is 1 if the node lies in the subtree, under i, and otherwise 0.
Indices count_below(const Graph& graph, const Indices& order, const Indices& column_of,
                    const Indices& parent) {
  const int n = graph.size();
  Indices below(n, 0), previous(n, -1), merged(n);
  std::iota(merged.begin(), merged.end(), 0);
  int visited = 0;
  for (const int column : postorder(parent)) {
    if (++visited % kColumnsPerCheckpoint == 0) checkpoint();
    int weight = 0;
    for (const int vertex : graph.around(order[column])) {
      const int row = column_of[vertex];
      if (row < column) continue;
      int meeting = std::exchange(previous[row], column);
      if (meeting < 0) meeting = row;
      while (merged[meeting] != meeting) meeting = merged[meeting] = merged[merged[meeting]];
      ++weight;
      --below[meeting];
    }
    below[column] += weight;
    if (parent[column] < 0) continue;
    merged[column] = parent[column];
    below[parent[column]] += below[column];
  }
  return below;
}

}  // namespace

Indices inverse_permutation(const Indices& order) {
  Indices place(order.size());
  for (int i = 0; i < length(order); ++i) place[order[i]] = i;
  return place;
}

Indices postorder(const Indices& parent) {
  const int n = length(parent);
  Indices room(n, 1), order(n);
  for (int node = 0; node < n; ++node)
    if (parent[node] >= 0) room[parent[node]] += room[node];
  // From here a placed node's `room` is the end of the free places under it.
  int free_end = n;
  for (int node = n - 1; node >= 0; --node) {
    int& end = parent[node] < 0 ? free_end : room[parent[node]];
    const int place = end - 1;
    end -= std::exchange(room[node], place);
    order[place] = node;
  }
  return order;
}

Elimination eliminate(const Graph& graph, Indices order) {
  Elimination result;
  const Indices column_of = inverse_permutation(order);
  result.parent = elimination_tree(graph, order, column_of);
  result.below = count_below(graph, order, column_of, result.parent);
  result.order = std::move(order);
  for (const double below : result.below) {
    result.entries += below + 1;
    result.flops += below * (below + 3) / 2;
  }
  return result;
}

}  // namespace fejer
