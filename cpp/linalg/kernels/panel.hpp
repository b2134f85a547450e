// Kernels on a panel: some columns of a Cholesky factor, from their diagonal down. They serve blocks too
// small to repay a BLAS call, and the pivots, where LAPACK would give up at the first dependent row.
#pragma once

#include <cstddef>

namespace fejer {

// Column-major, with height ≥ width. Nothing above the diagonal is read or written.
struct Panel {
  double* values;
  int height, width;
  std::ptrdiff_t stride;
};

// Part of a matrix that is only read: `width` columns, `stride` apart.
struct Columns {
  const double* values;
  int width;
  std::ptrdiff_t stride;
};

inline constexpr double kLeastPivot = 1e-290;  // its reciprocal leaves room below overflow
inline constexpr double kGreatestPivot = 1.7976931348623157e308;
inline constexpr double kDependentRoot = 1e150;  // the factor's diagonal entry in a dependent row

struct PanelKernels {
  // How large a product they can take before the BLAS is quicker, against 1 for the widest level.
  double reach;

  // target(i, j) += scale · Σₖ source(i, k) source(j, k)
  void (*add_product)(const Columns& source, double scale, const Panel& target);

  // The same for i < height and j < width, into target.values[places[i] + places[j] · target.stride].
  void (*scatter_product)(const Columns& source, double scale, const int* places, const Panel& target);

  // Factorises in place, and gives the reciprocals of the diagonal. A column whose pivot is not above its
  // floor becomes zero, with reciprocal zero. Each floor is replaced by the pivot that was found.
  void (*factor)(const Panel& panel, double* floors, double* reciprocals);

  // The panel's share of solving with L, or with Lᵀ, on the `height` entries of x.
  void (*forward)(const Columns& panel, int height, const double* reciprocals, double* x);
  void (*backward)(const Columns& panel, int height, const double* reciprocals, double* x);
};

const PanelKernels& panel_kernels();  // for this processor

extern const PanelKernels kBaselinePanels, kAvx2Panels, kAvx512Panels;

}  // namespace fejer
