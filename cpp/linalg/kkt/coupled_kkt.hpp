#pragma once

#include "linalg/kkt/kkt.hpp"

namespace fejer {

// The system for a Hessian with entries off its diagonal, which `coupling` holds. Both are local matrices.
std::unique_ptr<Kkt> make_coupled_kkt(const MatrixPtr& matrix, const MatrixPtr& coupling,
                                      bool has_equalities);

}  // namespace fejer
