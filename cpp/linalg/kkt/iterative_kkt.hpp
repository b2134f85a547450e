// For a matrix that no rank holds whole, and whose dense factor would outgrow a rank's share of it.
#pragma once

#include "linalg/kkt/kkt.hpp"

namespace fejer {

bool needs_iterative_kkt(const Matrix& matrix);

// Conjugate gradients in place of a factorisation. It needs only vectors, and is far less accurate.
std::unique_ptr<Kkt> make_iterative_kkt(const MatrixPtr& matrix);

}  // namespace fejer
