// The layout of a sparse factor: runs of columns that share their rows, each stored as one dense panel.
#pragma once

#include <cstddef>

#include "linalg/cholesky/sparse_ldl.hpp"
#include "linalg/ordering/elimination.hpp"

namespace fejer {

struct Supernode {
  int first, width;          // its columns
  int height;                // its rows, of which the first are its own columns
  int parent;                // or −1
  std::size_t rows, values;  // where they begin
};

// Rows [offset, offset + count) of a source are columns of the supernode that it updates.
struct Update {
  int source, offset, count;
};

struct Placement {
  int node, offset;
};

struct Supernodes {
  Supernodes(const SymmetricPattern& pattern, const Graph& graph, const Elimination& elimination,
             int positive);

  Indices order;                 // the unknown of each column; the negative ones are still last
  std::vector<Supernode> nodes;  // children before parents; none mixes signs
  Indices rows;
  std::vector<Update> updates;  // grouped by target
  std::vector<std::size_t> update_starts;
  std::vector<Placement> placements;  // of each entry of the pattern
  Indices diagonal_entries;           // in the pattern, of each column
  std::size_t size = 0;               // of the factor, with its padding
  int tallest = 0;

 private:
  Indices group_columns(const Graph& graph, const Elimination& elimination, int positive);
  void find_rows(const SymmetricPattern& pattern, const Indices& leaders);
};

}  // namespace fejer
