#ifdef __AVX512F__
#include <immintrin.h>

namespace fejer {
namespace {

constexpr int kLanes = 8, kPacks = 4;
using Pack = __m512d;

inline __mmask8 lane_mask(int begin, int end) {
  return static_cast<__mmask8>(~(~0u << end) & (~0u << begin));
}

inline Pack load_lanes(const double* from, int begin, int end) {
  return _mm512_maskz_loadu_pd(lane_mask(begin, end), from);
}

inline void store_lanes(double* to, Pack pack, int begin, int end) {
  _mm512_mask_storeu_pd(to, lane_mask(begin, end), pack);
}

inline double sum_lanes(Pack pack) {
  const __m256d half =
      __m256d{pack[0], pack[1], pack[2], pack[3]} + _mm512_maskz_extractf64x4_pd(15, pack, 1);
  const __m128d quarter = _mm256_castpd256_pd128(half) + _mm256_extractf128_pd(half, 1);
  return quarter[0] + quarter[1];
}

}  // namespace
}  // namespace fejer

#include "linalg/kernels/panel_body.hpp"

const fejer::PanelKernels fejer::kAvx512Panels = kThisLevel;
#endif
