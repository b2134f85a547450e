#ifdef __x86_64__
#include "linalg/kernels/kernels_body.hpp"

namespace fejer {

extern const Kernels kAvx512Kernels = make_kernels<64>("avx512");

}  // namespace fejer
#endif
