#pragma once

#include "linalg/matrix/matrix.hpp"

namespace fejer {

// Powers of two, so that scaling rounds nothing.
struct Scales {
  Vector rows, columns;
};

// Brings the entries of diag(rows) A diag(columns) near 1.
Scales equilibrate(const Matrix& matrix);

}  // namespace fejer
