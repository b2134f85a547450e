#ifdef __x86_64__
#include "linalg/kernels/kernels_body.hpp"

namespace fejer {

extern const Kernels kAvx2Kernels = make_kernels<32>("avx2");

}  // namespace fejer
#endif
