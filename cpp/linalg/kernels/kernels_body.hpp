// The kernels, for a vector width of kBytes. Each SIMD level includes this once. Everything here has internal
// linkage and uses no library templates, so the linker cannot hand wide code to a narrow caller.
#pragma once

#include "linalg/kernels/kernels.hpp"

namespace fejer {
namespace {

template <class Real, int kBytes>
struct Simd {
  typedef Real Pack __attribute__((vector_size(kBytes)));
  using Half = Simd<Real, kBytes / 2>;
  static constexpr int kLanes = kBytes / sizeof(Real);

  static Pack load(const Real* from) {
    Pack pack;
    __builtin_memcpy(&pack, from, sizeof pack);
    return pack;
  }

  static void store(Real* to, Pack pack) { __builtin_memcpy(to, &pack, sizeof pack); }

  static Real total(Pack pack) {
    if constexpr (kBytes == 16) {
      return pack[0] + pack[1];
    } else {
      typename Half::Pack halves[2];
      __builtin_memcpy(halves, &pack, sizeof pack);
      return Half::total(halves[0] + halves[1]);
    }
  }

  template <class Value>
  static Value magnitude(Value value) {
    return value > -value ? value : -value;
  }

  static Pack lane_numbers() {
    Pack numbers;
    for (int lane = 0; lane < kLanes; ++lane) numbers[lane] = lane;
    return numbers;
  }

  static Real largest(Pack pack) {
    if constexpr (kBytes == 16) {
      return pack[0] > pack[1] ? pack[0] : pack[1];
    } else {
      typename Half::Pack halves[2];
      __builtin_memcpy(halves, &pack, sizeof pack);
      return Half::largest(halves[0] > halves[1] ? halves[0] : halves[1]);
    }
  }

  // With kSizes, these also sum the magnitudes of the terms.
  template <bool kSizes, int kRows>
  static void dot_group(const Real* const* rows, const Real* x, int n, Real* out, Real* sizes) {
    if (n < kLanes) {
      if constexpr (kBytes > 16) return Half::template dot_group<kSizes, kRows>(rows, x, n, out, sizes);
      for (int r = 0; r < kRows; ++r) {
        out[r] = n > 0 ? rows[r][0] * x[0] : 0;
        if (kSizes) sizes[r] = magnitude(out[r]);
      }
      return;
    }
    Pack even[kRows] = {}, odd[kRows] = {}, magnitudes[kRows] = {};
    const auto add = [&](Pack* sums, int r, Pack left, Pack right) {
      sums[r] += left * right;
      if (kSizes) magnitudes[r] += magnitude(left) * magnitude(right);
    };
    int j = 0;
    for (; j + 2 * kLanes <= n; j += 2 * kLanes) {
      const Pack first = load(x + j), second = load(x + j + kLanes);
      for (int r = 0; r < kRows; ++r)
        add(even, r, load(rows[r] + j), first), add(odd, r, load(rows[r] + j + kLanes), second);
    }
    if (j + kLanes <= n) {
      for (int r = 0; r < kRows; ++r) add(even, r, load(rows[r] + j), load(x + j));
      j += kLanes;
    }
    if (const int last = n - kLanes; j < n) {  // this pack overlaps the one before
      const auto is_new = lane_numbers() >= Real(j - last);
      const Pack rest = is_new ? load(x + last) : Pack{};
      for (int r = 0; r < kRows; ++r) add(odd, r, is_new ? load(rows[r] + last) : Pack{}, rest);
    }
    for (int r = 0; r < kRows; ++r) {
      out[r] = total(even[r] + odd[r]);
      if (kSizes) sizes[r] = total(magnitudes[r]);
    }
  }

  // Entries [j, n). What is left of a pack goes to narrower ones.
  template <bool kSizes, int kRows>
  [[gnu::always_inline]] static void add_group(const Real* const* given_rows, const Real* given_weights,
                                               int j, int n, Real* sum, Real* sizes) {
    // Copies, so that stores to `sum` cannot be thought to change them.
    const Real* rows[kRows];
    Real weights[kRows];
    for (int r = 0; r < kRows; ++r) rows[r] = given_rows[r], weights[r] = given_weights[r];
    for (; j + kLanes <= n; j += kLanes) {
      Pack pack = load(sum + j), size = kSizes ? load(sizes + j) : Pack{};
      for (int r = 0; r < kRows; ++r) {
        const Pack entries = load(rows[r] + j);
        pack += weights[r] * entries;
        size += magnitude(weights[r]) * magnitude(entries);
      }
      store(sum + j, pack);
      if (kSizes) store(sizes + j, size);
    }
    if (j == n) return;
    if constexpr (kBytes > 16)
      return Half::template add_group<kSizes, kRows>(rows, weights, j, n, sum, sizes);
    for (int r = 0; r < kRows; ++r) {
      sum[j] += weights[r] * rows[r][j];
      if (kSizes) sizes[j] += magnitude(weights[r]) * magnitude(rows[r][j]);
    }
  }

  template <bool kSizes>
  static void dot_rows(const RowList<Real>& list, const Real* x, Real* out, Real* sizes) {
    const Real* rows[4];
    int k = 0;
    for (; k + 4 <= list.count; k += 4) {
      for (int r = 0; r < 4; ++r) rows[r] = list.values + list.rows[k + r] * list.stride;
      dot_group<kSizes, 4>(rows, x, list.cols, out + k, kSizes ? sizes + k : nullptr);
    }
    for (; k < list.count; ++k) {
      rows[0] = list.values + list.rows[k] * list.stride;
      dot_group<kSizes, 1>(rows, x, list.cols, out + k, kSizes ? sizes + k : nullptr);
    }
  }

  // Rows of weight zero are sifted out first, since a branch on them would often be missed.
  template <bool kSizes>
  static void add_rows(const RowList<Real>& list, const Real* weights, Real* sum, Real* sizes) {
    constexpr int kSifted = 64;
    const Real* rows[kSifted + 3];
    Real held[kSifted + 3];
    int count = 0;
    for (int k = 0; k < list.count;) {
      for (const int end = k + kSifted < list.count ? k + kSifted : list.count; k < end; ++k) {
        rows[count] = list.values + list.rows[k] * list.stride;
        held[count] = weights[k];
        count += weights[k] != 0;
      }
      int done = 0;
      for (; done + 4 <= count; done += 4)
        add_group<kSizes, 4>(rows + done, held + done, 0, list.cols, sum, sizes);
      count -= done;
      for (int r = 0; r < (count & 3); ++r) rows[r] = rows[done + r], held[r] = held[done + r];
    }
    if (count & 2) add_group<kSizes, 2>(rows, held, 0, list.cols, sum, sizes);
    if (count & 1) add_group<kSizes, 1>(rows + count - 1, held + count - 1, 0, list.cols, sum, sizes);
  }

  // kPacks vectors of the sum stay in registers while all the rows go by.
  template <int kPacks>
  static void add_strip(const RowList<Real>& list, int first, const Real* weights, Real* sum) {
    Pack packs[kPacks];
    for (int p = 0; p < kPacks; ++p) packs[p] = load(sum + first + p * kLanes);
    for (int k = 0; k < list.count; ++k) {
      const Real* row = list.values + list.rows[k] * list.stride + first;
      for (int p = 0; p < kPacks; ++p) packs[p] += weights[k] * load(row + p * kLanes);
    }
    for (int p = 0; p < kPacks; ++p) store(sum + first + p * kLanes, packs[p]);
  }

  static void add_padded_rows(const RowList<Real>& list, const Real* weights, Real* sum) {
    int j = 0;
    for (; j + 8 * kLanes <= list.cols; j += 8 * kLanes) add_strip<8>(list, j, weights, sum);
    if (j + 4 * kLanes <= list.cols) add_strip<4>(list, j, weights, sum), j += 4 * kLanes;
    if (j + 3 * kLanes == list.cols) add_strip<3>(list, j, weights, sum);
    if (j + 2 * kLanes == list.cols) add_strip<2>(list, j, weights, sum);
    if (j + kLanes == list.cols) add_strip<1>(list, j, weights, sum);
  }

  // Each violation carries its place in its last bits, so that one chain of maxima finds both.
  static int most_violated(const Real* value, const Real* lower, const Real* upper, int n, Real threshold) {
    using Bits = decltype(Pack{} > Pack{});
    constexpr long long kPlaceBits = kMostCompared - 1;
    Bits place, worst{};  // positive numbers have the order of their bits
    for (int lane = 0; lane < kLanes; ++lane) place[lane] = lane;
    for (int j = 0; j < n; j += kLanes, place += kLanes) {
      const Pack above = load(value + j) - load(upper + j), below = load(lower + j) - load(value + j);
      const Bits marked = (Bits(above > below ? above : below) & ~kPlaceBits) | place;
      worst = marked > worst ? marked : worst;
    }
    const Real most = largest(Pack(worst));
    long long bits;
    __builtin_memcpy(&bits, &most, sizeof bits);
    return most > threshold && bits > kPlaceBits ? static_cast<int>(bits & kPlaceBits) : -1;
  }

  static Real dot(const Real* x, const Real* y, int n) {
    Real sum;
    dot_group<false, 1>(&x, y, n, &sum, nullptr);
    return sum;
  }

  static void axpy(Real a, const Real* x, Real* y, int n) { add_group<false, 1>(&x, &a, 0, n, y, nullptr); }

  static void add_outer(Real a, const Real* v, int rows, int cols, Real* matrix, std::size_t stride) {
    for (int j = 0; j < cols; j += kLanes) {
      const Pack pack = load(v + j);
      for (int i = 0; i < rows; ++i)
        store(matrix + i * stride + j, load(matrix + i * stride + j) + a * v[i] * pack);
    }
  }
};

template <int kBytes>
constexpr Kernels make_kernels(const char* level) {
  using Double = Simd<double, kBytes>;
  return {level,
          kBytes >= 32,
          Double::dot,
          Double::axpy,
          [](const RowList<double>& list, const double* x, double* out) {
            Double::template dot_rows<false>(list, x, out, nullptr);
          },
          [](const RowList<double>& list, const double* weights, double* sum) {
            Double::template add_rows<false>(list, weights, sum, nullptr);
          },
          Double::template dot_rows<true>,
          Double::template add_rows<true>,
          Double::add_outer,
          Double::add_padded_rows,
          Double::most_violated};
}

}  // namespace
}  // namespace fejer
