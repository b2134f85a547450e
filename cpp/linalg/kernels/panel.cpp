#include "linalg/kernels/panel.hpp"

#include <string_view>

#include "linalg/kernels/kernels.hpp"

namespace fejer {
namespace {

constexpr int kLanes = 2, kPacks = 2;
using Pack = double __attribute__((vector_size(16)));

inline Pack load_lanes(const double* from, int begin, int end) {
  return Pack{begin <= 0 && end > 0 ? from[0] : 0, begin <= 1 && end > 1 ? from[1] : 0};
}

inline void store_lanes(double* to, Pack pack, int begin, int end) {
  if (begin <= 0 && end > 0) to[0] = pack[0];
  if (begin <= 1 && end > 1) to[1] = pack[1];
}

inline double sum_lanes(Pack pack) { return pack[0] + pack[1]; }

}  // namespace
}  // namespace fejer

#include "linalg/kernels/panel_body.hpp"

namespace fejer {

const PanelKernels kBaselinePanels = kThisLevel;

const PanelKernels& panel_kernels() {
#ifdef __x86_64__
  static const std::string_view level = kernels().level;
  if (level == "avx512") return kAvx512Panels;
  if (level == "avx2") return kAvx2Panels;
#endif
  return kBaselinePanels;
}

}  // namespace fejer
