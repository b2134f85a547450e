// A matrix cut into blocks of columns, each with only the rows that it meets.
#pragma once

#include "linalg/matrix/local_matrix.hpp"
#include "parallel/communicator.hpp"
#include "parallel/team.hpp"

namespace fejer {

struct Block {
  Range columns;
  Indices rows;
  LocalMatrixPtr matrix;
};

// This rank's blocks, the most laborious first. The columns are cut into `count` runs, of which the first are
// one longer where they do not divide, and the ranks get about equal work. `comm` may be null.
std::vector<Block> deal_blocks(const MatrixPtr& matrix, int count, const Communicator* comm);

// Block `index` of `count` ≤ `cols`.
Range block_columns(int cols, int index, int count);

}  // namespace fejer
