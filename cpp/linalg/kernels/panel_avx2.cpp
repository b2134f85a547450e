#ifdef __AVX2__
#include <immintrin.h>

namespace fejer {
namespace {

constexpr int kLanes = 4, kPacks = 3;
using Pack = __m256d;

inline __m256i lane_mask(int begin, int end) {
  const __m256i lanes = {0, 1, 2, 3};
  return (lanes >= begin) & (lanes < end);
}

inline Pack load_lanes(const double* from, int begin, int end) {
  return _mm256_maskload_pd(from, lane_mask(begin, end));
}

inline void store_lanes(double* to, Pack pack, int begin, int end) {
  _mm256_maskstore_pd(to, lane_mask(begin, end), pack);
}

inline double sum_lanes(Pack pack) {
  const __m128d half = _mm256_castpd256_pd128(pack) + _mm256_extractf128_pd(pack, 1);
  return half[0] + half[1];
}

}  // namespace
}  // namespace fejer

#include "linalg/kernels/panel_body.hpp"

const fejer::PanelKernels fejer::kAvx2Panels = kThisLevel;
#endif
