// Dense kernels, compiled once for each SIMD level and picked at run time.
#pragma once

#include <cstddef>

namespace fejer {

// Some rows of a row-major matrix: row k of the list begins at values + rows[k] · stride.
template <class Real>
struct RowList {
  const Real* values;
  std::size_t stride;
  int cols;
  const int* rows;
  int count;
};

inline constexpr int kMostCompared = 2048;  // values, in most_violated

struct Kernels {
  const char* level;
  bool has_avx2;
  double (*dot)(const double* x, const double* y, int n);
  // y += a·x
  void (*axpy)(double a, const double* x, double* y, int n);
  // out[k] = aₖ·x
  void (*dot_rows)(const RowList<double>& list, const double* x, double* out);
  // sum += Σ weights[k]·aₖ; rows of weight zero are not read
  void (*add_rows)(const RowList<double>& list, const double* weights, double* sum);
  // dot_rows, and sizes[k] = |aₖ|·|x|
  void (*dot_with_sizes)(const RowList<double>& list, const double* x, double* out, double* sizes);
  // add_rows, and sizes += Σ |weights[k]|·|aₖ|
  void (*add_with_sizes)(const RowList<double>& list, const double* weights, double* sum, double* sizes);
  // matrix(i, j) += a·v[i]·v[j] for i < rows and j < cols, a multiple of 8, in a row-major matrix
  void (*add_outer)(double a, const double* v, int rows, int cols, double* matrix, std::size_t stride);
  // add_rows for short rows in the cache, whose length is a multiple of 8
  void (*add_padded_rows)(const RowList<double>& list, const double* weights, double* sum);
  // Where a value is furthest outside its limits, if by more than `threshold`, or −1. n is a multiple of 8.
  int (*most_violated)(const double* value, const double* lower, const double* upper, int n,
                       double threshold);
};

// The widest level that the processor has, or a narrower one named in FEJER_SIMD: baseline, avx2 or avx512.
const Kernels& kernels();

}  // namespace fejer
