// For a matrix whose factor would not fit in memory, or would outgrow a rank's share of joined rows.
#pragma once

#include "linalg/kkt/kkt.hpp"

namespace fejer {

bool needs_iterative_kkt(const Matrix& matrix);
double iterative_kkt_cost(const Matrix& matrix);

// Conjugate gradients in place of a factorisation. It needs only vectors, and is far less accurate.
std::unique_ptr<Kkt> make_iterative_kkt(const MatrixPtr& matrix);

}  // namespace fejer
