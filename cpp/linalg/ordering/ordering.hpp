// Orders of elimination that keep a Cholesky factor sparse. An order lists the vertices, first to last.
#pragma once

#include "parallel/basics.hpp"

namespace fejer {

// Undirected: each edge is listed at both ends. There are no loops.
struct Graph {
  Indices starts{0};
  Indices neighbours;

  struct Run {
    const int *first, *last;
    const int* begin() const { return first; }
    const int* end() const { return last; }
  };

  int size() const { return length(starts) - 1; }
  int degree(int vertex) const { return starts[vertex + 1] - starts[vertex]; }
  bool nearly_dense(int vertex) const { return 1.0 * degree(vertex) * degree(vertex) > 100.0 * size(); }
  Run around(int vertex) const {
    return {neighbours.data() + starts[vertex], neighbours.data() + starts[vertex + 1]};
  }
};

enum class Score { degree, fill };

// Vertices whose scores are multiplied by `factor`, so that they tend to go late.
struct Handicap {
  Indices vertices;
  float factor = 1;
};

struct GreedyOrder {
  Indices order;
  double work;  // list entries visited
};

// Repeatedly eliminates the vertex with the least score. The first `leading` vertices go before all others.
GreedyOrder greedy_order(const Graph& graph, int leading, Score score, const Handicap& handicap = {});

// What the search for a separator minimises on its coarse graphs. Vertices usually serve better, but edges
// still tell cuts apart where the coarse graphs are nearly complete.
enum class CutOf { vertices, edges };

// The separators of a nested dissection of the first `leading` vertices.
Indices find_separators(const Graph& graph, int leading, CutOf kind, unsigned seed);

}  // namespace fejer
