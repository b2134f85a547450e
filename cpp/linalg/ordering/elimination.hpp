// What an order of elimination implies, found in time nearly linear in the matrix rather than in its factor.
#pragma once

#include "linalg/ordering/ordering.hpp"

namespace fejer {

// Columns are numbered by their place in the order.
struct Elimination {
  Indices order;   // the vertex of each column
  Indices parent;  // in the elimination tree, or −1
  Indices below;   // entries of the factor under each diagonal
  double entries = 0, flops = 0;
};

Elimination eliminate(const Graph& graph, Indices order);

// The nodes of a forest, each straight after its descendants. Parents must follow their children.
Indices postorder(const Indices& parent);

Indices inverse_permutation(const Indices& order);

}  // namespace fejer
