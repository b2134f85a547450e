// Which rows and columns of a changed matrix are those of the last one. A wrong guess only costs time.
#pragma once

#include "linalg/matrix/matrix.hpp"

namespace fejer {

// The former place of each row and column, or −1 for a new one.
struct Correspondence {
  Indices rows, columns;
  std::vector<char> changed_columns;  // among their rows that were there before
};

// Lines are matched by content, unless `known` has them already. One that has changed goes with its
// neighbours.
Correspondence correspond(const Matrix& before, const Matrix& now, Correspondence known);

}  // namespace fejer
