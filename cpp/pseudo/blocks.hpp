// A matrix cut into blocks of columns, each with only the rows that it meets. Across ranks each gets a run of
// blocks and owns their columns, so that only the rows that several ranks meet are ever exchanged.
#pragma once

#include "linalg/matrix/owned_matrix.hpp"
#include "parallel/team.hpp"

namespace fejer {

struct Block {
  Range columns;  // of the whole matrix
  Indices slots;  // its rows, as places in Dealing::rows
  LocalMatrixPtr matrix;

  // Of one local step, against one entry.
  double work() const;
};

// What one rank gets.
struct Dealing {
  int count = 0;              // of the blocks of all ranks
  Indices edges;              // rank r has the blocks from edges[r] to edges[r + 1]
  std::vector<Block> blocks;  // the most laborious first
  int first_column = 0;
  Indices rows;           // that its blocks meet
  OwnedMatrixPtr matrix;  // null on a single rank
};

// Block `index` of `count` ≤ `cols`. The first are one longer where the columns do not divide.
Range block_columns(int cols, int index, int count);

// The work of a local step of each block. Collective for joined rows.
Vector block_work(const MatrixPtr& matrix, int count);

// Runs of blocks, one for each speed, that take about the same time.
Indices even_edges(const Vector& work, const Vector& speeds);

// `comm` may be null.
Dealing deal_blocks(const MatrixPtr& matrix, Indices edges, const CommunicatorPtr& comm);

}  // namespace fejer
