// One row of a sparse matrix, for methods that step a point at a time and cannot afford a call for each.
#pragma once

#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {

struct SparsePoint {
  SparsePoint() = default;
  SparsePoint(const SparseMatrix& points, int i)
      : columns(points.columns().data() + points.starts()[i]),
        values(points.values().data() + points.starts()[i]),
        count(points.row_length(i)) {}

  double dot(const double* x) const {
    double even = 0, odd = 0;
    int p = 0;
    for (; p + 1 < count; p += 2) even += values[p] * x[columns[p]], odd += values[p + 1] * x[columns[p + 1]];
    return even + odd + (p < count ? values[p] * x[columns[p]] : 0);
  }

  // x += factor·p
  void add(double factor, double* x) const {
    for (int p = 0; p < count; ++p) x[columns[p]] += factor * values[p];
  }

  void prefetch() const {
    __builtin_prefetch(columns), __builtin_prefetch(columns + count);
    __builtin_prefetch(values), __builtin_prefetch(values + count / 2), __builtin_prefetch(values + count);
  }

  const int* columns = nullptr;
  const double* values = nullptr;
  int count = 0;
};

}  // namespace fejer
