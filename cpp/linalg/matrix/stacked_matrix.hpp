#pragma once

#include "linalg/matrix/local_matrix.hpp"

namespace fejer {

// A band of rows that is zero outside the columns of `matrix`, which begin at `first_column`.
struct Band {
  MatrixPtr matrix;
  int first_column;
};

// The bands one below the other. Dense ones are shared, not copied.
MatrixPtr stack(const std::vector<Band>& bands, int cols);

}  // namespace fejer
