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
  Run around(int vertex) const {
    return {neighbours.data() + starts[vertex], neighbours.data() + starts[vertex + 1]};
  }
};

// Approximate minimum degree (Amestoy, Davis and Duff) on the first `count` vertices.
Indices minimum_degree_order(const Graph& graph, int count);

}  // namespace fejer
