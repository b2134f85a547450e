#include <cstdlib>
#include <stdexcept>
#include <string>

#include "linalg/kernels/kernels_body.hpp"

namespace fejer {

extern const Kernels kAvx2Kernels, kAvx512Kernels;

namespace {

const Kernels kBaselineKernels = make_kernels<16>("baseline");

const Kernels& choose_kernels() {
  const char* named = std::getenv("FEJER_SIMD");
  const std::string widest = named && *named ? named : "avx512";
  if (widest != "baseline" && widest != "avx2" && widest != "avx512") {
    throw std::invalid_argument("FEJER_SIMD must be baseline, avx2 or avx512, not '" + widest + "'");
  }
#ifdef __x86_64__
  if (widest == "avx512" && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl") &&
      __builtin_cpu_supports("avx512dq")) {
    return kAvx512Kernels;
  }
  if (widest != "baseline" && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    return kAvx2Kernels;
  }
#endif
  return kBaselineKernels;
}

}  // namespace

const Kernels& kernels() {
  static const Kernels& chosen = choose_kernels();
  return chosen;
}

}  // namespace fejer
