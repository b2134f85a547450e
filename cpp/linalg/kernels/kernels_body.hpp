// The kernels, for a vector width of kBytes. Each SIMD level includes this once. Everything here has internal
// linkage and uses no library templates, so the linker cannot hand wide code to a narrow caller.
#pragma once

#include "linalg/kernels/kernels.hpp"

namespace fejer {
namespace {

template <class Real, int kBytes>
struct Simd {
  typedef Real Pack __attribute__((vector_size(kBytes)));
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
      typename Simd<Real, kBytes / 2>::Pack halves[2];
      __builtin_memcpy(halves, &pack, sizeof pack);
      return Simd<Real, kBytes / 2>::total(halves[0] + halves[1]);
    }
  }

  template <bool kAbsolute, class Value>
  static Value seen(Value value) {
    if constexpr (kAbsolute) return value > -value ? value : -value;
    return value;
  }

  template <bool kAbsolute, int kRows>
  static void dot_group(const Real* const* rows, const Real* x, int n, Real* out) {
    Pack even[kRows] = {}, odd[kRows] = {};
    int j = 0;
    for (; j + 2 * kLanes <= n; j += 2 * kLanes) {
      const Pack first = load(x + j), second = load(x + j + kLanes);
      for (int r = 0; r < kRows; ++r) {
        even[r] += seen<kAbsolute>(load(rows[r] + j) * first);
        odd[r] += seen<kAbsolute>(load(rows[r] + j + kLanes) * second);
      }
    }
    if (j + kLanes <= n) {
      for (int r = 0; r < kRows; ++r) even[r] += seen<kAbsolute>(load(rows[r] + j) * load(x + j));
      j += kLanes;
    }
    Real sums[kRows];
    for (int r = 0; r < kRows; ++r) sums[r] = total(even[r] + odd[r]);
    for (int tail = 1; tail < kLanes && j < n; ++tail, ++j) {
      for (int r = 0; r < kRows; ++r) sums[r] += seen<kAbsolute>(rows[r][j] * x[j]);
    }
    for (int r = 0; r < kRows; ++r) out[r] = sums[r];
  }

  template <bool kAbsolute, int kRows>
  static void add_group(const Real* const* given_rows, const Real* given_weights, int n, Real* sum) {
    // Copies, so that stores to `sum` cannot be thought to change them.
    const Real* rows[kRows];
    Real weights[kRows];
    for (int r = 0; r < kRows; ++r) rows[r] = given_rows[r], weights[r] = given_weights[r];
    int j = 0;
    for (; j + kLanes <= n; j += kLanes) {
      Pack pack = load(sum + j);
      for (int r = 0; r < kRows; ++r) pack += seen<kAbsolute>(weights[r] * load(rows[r] + j));
      store(sum + j, pack);
    }
    for (int tail = 1; tail < kLanes && j < n; ++tail, ++j) {
      Real value = sum[j];
      for (int r = 0; r < kRows; ++r) value += seen<kAbsolute>(weights[r] * rows[r][j]);
      sum[j] = value;
    }
  }

  template <bool kAbsolute>
  static void dot_rows(const RowList<Real>& list, const Real* x, Real* out) {
    const Real* rows[4];
    int k = 0;
    for (; k + 4 <= list.count; k += 4) {
      for (int r = 0; r < 4; ++r) rows[r] = list.values + list.rows[k + r] * list.stride;
      dot_group<kAbsolute, 4>(rows, x, list.cols, out + k);
    }
    for (; k < list.count; ++k) {
      rows[0] = list.values + list.rows[k] * list.stride;
      dot_group<kAbsolute, 1>(rows, x, list.cols, out + k);
    }
  }

  template <bool kAbsolute>
  static void add_rows(const RowList<Real>& list, const Real* weights, Real* sum) {
    const Real* rows[4];
    Real held[4];
    int count = 0;
    for (int k = 0; k < list.count; ++k) {
      rows[count] = list.values + list.rows[k] * list.stride;
      held[count] = weights[k];
      count += weights[k] != 0;
      if (count < 4) continue;
      add_group<kAbsolute, 4>(rows, held, list.cols, sum);
      count = 0;
    }
    if (count & 2) add_group<kAbsolute, 2>(rows, held, list.cols, sum);
    if (count & 1) add_group<kAbsolute, 1>(rows + count - 1, held + count - 1, list.cols, sum);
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

  static int most_violated(const Real* value, const Real* lower, const Real* upper, int n, Real threshold) {
    Pack worst = Pack{} + threshold, where = Pack{} - 1, place;
    for (int lane = 0; lane < kLanes; ++lane) place[lane] = lane;
    for (int j = 0; j < n; j += kLanes, place += kLanes) {
      const Pack above = load(value + j) - load(upper + j), below = load(lower + j) - load(value + j);
      const Pack violation = above > below ? above : below;
      where = violation > worst ? place : where;
      worst = violation > worst ? violation : worst;
    }
    Real worsts[kLanes], wheres[kLanes], most = threshold;
    store(worsts, worst), store(wheres, where);
    int best = 0;
    for (int lane = 0; lane < kLanes; ++lane) {
      best += (worsts[lane] > most) * (lane - best);
      most = worsts[lane] > most ? worsts[lane] : most;
    }
    return static_cast<int>(wheres[best]);
  }

  static Real dot(const Real* x, const Real* y, int n) {
    Real sum;
    dot_group<false, 1>(&x, y, n, &sum);
    return sum;
  }

  static void axpy(Real a, const Real* x, Real* y, int n) { add_group<false, 1>(&x, &a, n, y); }

  static void add_outer(Real a, const Real* v, int rows, int cols, Real* matrix, std::size_t stride) {
    for (int i = 0; i < rows; ++i) axpy(a * v[i], v, matrix + i * stride, cols);
  }
};

template <int kBytes>
constexpr Kernels make_kernels(const char* level) {
  using Double = Simd<double, kBytes>;
  return {level,
          kBytes >= 32,
          Double::dot,
          Double::axpy,
          Double::template dot_rows<false>,
          Double::template add_rows<false>,
          Double::template dot_rows<true>,
          Double::template add_rows<true>,
          Double::add_outer,
          Double::add_padded_rows,
          Double::most_violated};
}

}  // namespace
}  // namespace fejer
