#pragma once

#include "linalg/kkt/kkt.hpp"

namespace fejer {

// Factorises A H⁻¹Aᵀ + E on the rows not dropped, or Aᵀ E⁻¹A + H, whichever is smaller at the time.
std::unique_ptr<Kkt> make_dense_kkt(const MatrixPtr& matrix);

double dense_kkt_cost(const Matrix& matrix);

}  // namespace fejer
