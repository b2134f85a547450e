// The panel kernels, compiled once for each SIMD level. The including file first defines, in an unnamed
// namespace: Pack, a vector of kLanes doubles; kPacks, how many of them make a tile's height; and load_lanes
// and store_lanes, which touch only lanes [begin, end). Nothing here may call the standard library, whose
// inline functions the linker shares between levels.
#pragma once

#include "linalg/kernels/panel.hpp"

namespace fejer {
namespace {

#define FEJER_UNROLL _Pragma("GCC unroll 8")
#define FEJER_INLINE inline __attribute__((always_inline))

constexpr int kBlock = 4;  // columns of a tile
constexpr int kTileHeight = kPacks * kLanes;
constexpr int kCachedEntries = 4096;  // what the first-level cache holds

template <int Value>
struct Constant {
  static constexpr int value = Value;
};

// Calls body(Constant<count>), for a count from 1 up, which is cut to Most.
template <int Most, class Body>
FEJER_INLINE void with_constant(int count, Body&& body) {
  if constexpr (Most > 1) {
    if (count < Most) return with_constant<Most - 1>(count, body);
  }
  body(Constant<Most>());
}

FEJER_INLINE Pack load(const double* from) {
  Pack pack;
  __builtin_memcpy(&pack, from, sizeof pack);
  return pack;
}

FEJER_INLINE void store(double* to, Pack pack) { __builtin_memcpy(to, &pack, sizeof pack); }

FEJER_INLINE int smaller(int a, int b) { return a < b ? a : b; }

// Packs × Width sums, held in registers. Only the last pack may be short of rows.
template <int Packs, int Width>
struct Tile {
  Pack sums[Width][Packs] = {};
  int last_lanes;

  // sums(i, j) = Σₖ source(row + i, k) source(column + j, k)
  FEJER_INLINE Tile(const Columns& source, int row, int rows, int column)
      : last_lanes(rows - (Packs - 1) * kLanes) {
    const double* entries = source.values;
    for (int k = 0; k < source.width; ++k, entries += source.stride) {
      Pack left[Packs];
      FEJER_UNROLL for (int p = 0; p < Packs; ++p) left[p] = read(entries + row, p);
      FEJER_UNROLL for (int j = 0; j < Width; ++j) {
        const double right = entries[column + j];
        FEJER_UNROLL for (int p = 0; p < Packs; ++p) sums[j][p] += left[p] * right;
      }
    }
  }

  FEJER_INLINE Pack read(const double* column, int p) const {
    return p + 1 < Packs ? load(column + p * kLanes) : load_lanes(column + p * kLanes, 0, last_lanes);
  }

  FEJER_INLINE void write(double* column, int p, Pack pack) const {
    if (p + 1 < Packs) return store(column + p * kLanes, pack);
    store_lanes(column + p * kLanes, pack, 0, last_lanes);
  }
};

// Calls body(Constant<packs>, row, rows) on tiles that cover rows [begin, end).
template <class Body>
FEJER_INLINE void for_each_tile(int begin, int end, Body&& body) {
  for (int row = begin; row < end; row += kTileHeight) {
    const int rows = smaller(end - row, kTileHeight);
    with_constant<kPacks>((rows + kLanes - 1) / kLanes, [&](auto packs) { body(packs, row, rows); });
  }
}

template <int Packs, int Width>
void add_tile(const Columns& source, double scale, const Panel& target, int row, int rows, int column) {
  const Tile<Packs, Width> tile(source, row, rows, column);
  const std::ptrdiff_t stride = target.stride;
  double* corner = target.values + row + column * stride;
  FEJER_UNROLL for (int j = 0; j < Width; ++j) {
    FEJER_UNROLL for (int p = 0; p < Packs; ++p) {
      double* entries = corner + j * stride;
      if (j > p * kLanes && row == column) {
        const int begin = smaller(j - p * kLanes, kLanes), end = smaller(rows - p * kLanes, kLanes);
        entries += p * kLanes;
        store_lanes(entries, load_lanes(entries, begin, end) + scale * tile.sums[j][p], begin, end);
      } else {
        tile.write(entries, p, tile.read(entries, p) + scale * tile.sums[j][p]);
      }
    }
  }
}

template <int Packs, int Width>
void scatter_tile(const Columns& source, double scale, const int* places, const Panel& target, int row,
                  int rows, int column) {
  const Tile<Packs, Width> tile(source, row, rows, column);
  double terms[Width][Packs * kLanes];
  double* columns[Width];
  FEJER_UNROLL for (int j = 0; j < Width; ++j) {
    columns[j] = target.values + places[column + j] * target.stride;
    FEJER_UNROLL for (int p = 0; p < Packs; ++p) store(terms[j] + p * kLanes, scale * tile.sums[j][p]);
  }
  int i = 0;
  if (row == column) {
    FEJER_UNROLL for (; i < Width - 1; ++i) {
      FEJER_UNROLL for (int j = 0; j <= i; ++j) columns[j][places[row + i]] += terms[j][i];
    }
  }
  for (; i < rows; ++i) {
    const int place = places[row + i];
    FEJER_UNROLL for (int j = 0; j < Width; ++j) columns[j][place] += terms[j][i];
  }
}

// Calls body(Constant<packs>, Constant<width>, row, rows, column) on tiles that cover a panel.
template <class Body>
FEJER_INLINE void cover(const Panel& panel, Body&& body) {
  for (int column = 0; column < panel.width; column += kBlock) {
    with_constant<kBlock>(panel.width - column, [&](auto width) {
      for_each_tile(column, panel.height,
                    [&](auto packs, int row, int rows) { body(packs, width, row, rows, column); });
    });
  }
}

void add_product(const Columns& source, double scale, const Panel& target) {
  cover(target, [&](auto packs, auto width, int row, int rows, int column) {
    add_tile<packs.value, width.value>(source, scale, target, row, rows, column);
  });
}

void scatter_product(const Columns& source, double scale, const int* places, const Panel& target) {
  cover(target, [&](auto packs, auto width, int row, int rows, int column) {
    scatter_tile<packs.value, width.value>(source, scale, places, target, row, rows, column);
  });
}

// L(i, j) = (A(i, j) − Σₖ L(i, k) L(j, k)) / L(j, j) over k < j, on a tile below a finished diagonal block.
template <int Packs, int Width>
void finish_tile(const Panel& panel, const double* reciprocals, int row, int rows, int column) {
  const std::ptrdiff_t stride = panel.stride;
  Tile<Packs, Width> tile({panel.values, column, stride}, row, rows, column);
  double* block = panel.values + column * stride;
  FEJER_UNROLL for (int j = 0; j < Width; ++j) {
    const double reciprocal = reciprocals[column + j];
    FEJER_UNROLL for (int p = 0; p < Packs; ++p) {
      Pack rest = tile.read(block + j * stride + row, p) - tile.sums[j][p];
      FEJER_UNROLL for (int k = 0; k < j; ++k) rest -= tile.sums[k][p] * block[k * stride + column + j];
      tile.sums[j][p] = reciprocal == 0 ? Pack{} : rest * reciprocal;
    }
  }
  FEJER_UNROLL for (int j = 0; j < Width; ++j) {
    FEJER_UNROLL for (int p = 0; p < Packs; ++p) tile.write(block + j * stride + row, p, tile.sums[j][p]);
  }
}

template <int Width>
void factor_diagonal_block(const Panel& panel, double* floors, double* reciprocals, int column) {
  constexpr int kNeeded = (Width + kLanes - 1) / kLanes;
  const std::ptrdiff_t stride = panel.stride;
  const Tile<kNeeded, Width> tile({panel.values, column, stride}, column, Width, column);
  double* block = panel.values + column * stride + column;
  double factor[Width][Width];
  FEJER_UNROLL for (int j = 0; j < Width; ++j) {
    FEJER_UNROLL for (int i = j; i < Width; ++i) {
      factor[j][i] = block[j * stride + i] - tile.sums[j][i / kLanes][i % kLanes];
      FEJER_UNROLL for (int k = 0; k < j; ++k) factor[j][i] -= factor[k][i] * factor[k][j];
    }
    const double pivot = factor[j][j];
    const bool sound = pivot > floors[column + j] && pivot > kLeastPivot && pivot <= kGreatestPivot;
    const double root = sound ? __builtin_sqrt(pivot) : kDependentRoot, reciprocal = sound ? 1 / root : 0;
    floors[column + j] = pivot;
    reciprocals[column + j] = reciprocal;
    block[j * stride + j] = root;
    FEJER_UNROLL for (int i = j + 1; i < Width; ++i) {
      block[j * stride + i] = factor[j][i] = sound ? factor[j][i] * reciprocal : 0;
    }
  }
}

void factor(const Panel& panel, double* floors, double* reciprocals) {
  // The rows of a large panel are finished a tile at a time, which then stays in cache.
  const int head = panel.height <= kCachedEntries / panel.width ? panel.height : panel.width;
  for (int column = 0; column < panel.width; column += kBlock) {
    with_constant<kBlock>(panel.width - column, [&](auto width) {
      constexpr int kWidth = width.value;
      factor_diagonal_block<kWidth>(panel, floors, reciprocals, column);
      for_each_tile(column + kWidth, head, [&](auto packs, int row, int rows) {
        finish_tile<packs.value, kWidth>(panel, reciprocals, row, rows, column);
      });
    });
  }
  for_each_tile(head, panel.height, [&](auto packs, int row, int rows) {
    constexpr int kHeight = packs.value;
    for (int column = 0; column < panel.width; column += kBlock) {
      with_constant<kBlock>(panel.width - column, [&](auto width) {
        finish_tile<kHeight, width.value>(panel, reciprocals, row, rows, column);
      });
    }
  });
}

template <int Width>
FEJER_INLINE void forward_block(const double* block, std::ptrdiff_t stride, int height,
                                const double* reciprocals, double* x) {
  double solved[Width];
  FEJER_UNROLL for (int j = 0; j < Width; ++j) {
    double rest = x[j];
    FEJER_UNROLL for (int k = 0; k < j; ++k) rest -= block[k * stride + j] * solved[k];
    x[j] = solved[j] = rest * reciprocals[j];
  }
  int i = Width;
  for (; i + kLanes <= height; i += kLanes) {
    Pack rest = load(x + i);
    FEJER_UNROLL for (int j = 0; j < Width; ++j) rest -= load(block + j * stride + i) * solved[j];
    store(x + i, rest);
  }
  if (i == height) return;
  Pack rest = load_lanes(x + i, 0, height - i);
  FEJER_UNROLL for (int j = 0; j < Width; ++j) {
    rest -= load_lanes(block + j * stride + i, 0, height - i) * solved[j];
  }
  store_lanes(x + i, rest, 0, height - i);
}

template <int Width>
FEJER_INLINE void backward_block(const double* block, std::ptrdiff_t stride, int height,
                                 const double* reciprocals, double* x) {
  Pack sums[Width] = {};
  // Upwards, so that the entries solved last are needed last.
  int i = height - kLanes;
  for (; i >= Width; i -= kLanes) {
    const Pack known = load(x + i);
    FEJER_UNROLL for (int j = 0; j < Width; ++j) sums[j] += load(block + j * stride + i) * known;
  }
  if (const int lanes = i + kLanes - Width; lanes > 0) {
    const Pack known = load_lanes(x + Width, 0, lanes);
    FEJER_UNROLL for (int j = 0; j < Width; ++j) {
      sums[j] += load_lanes(block + j * stride + Width, 0, lanes) * known;
    }
  }
  double solved[Width];
  FEJER_UNROLL for (int j = Width - 1; j >= 0; --j) {
    double rest = x[j] - sum_lanes(sums[j]);
    FEJER_UNROLL for (int k = Width - 1; k > j; --k) rest -= block[j * stride + k] * solved[k];
    x[j] = solved[j] = rest * reciprocals[j];
  }
}

void forward(const Columns& panel, int height, const double* reciprocals, double* x) {
  for (int j = 0; j < panel.width; j += kBlock) {
    with_constant<kBlock>(panel.width - j, [&](auto width) {
      forward_block<width.value>(panel.values + j * panel.stride + j, panel.stride, height - j,
                                 reciprocals + j, x + j);
    });
  }
}

void backward(const Columns& panel, int height, const double* reciprocals, double* x) {
  for (int j = (panel.width - 1) / kBlock * kBlock; j >= 0; j -= kBlock) {
    with_constant<kBlock>(panel.width - j, [&](auto width) {
      backward_block<width.value>(panel.values + j * panel.stride + j, panel.stride, height - j,
                                  reciprocals + j, x + j);
    });
  }
}

constexpr PanelKernels kThisLevel = {
    kLanes * kLanes / 64.0, add_product, scatter_product, factor, forward, backward};

}  // namespace
}  // namespace fejer
