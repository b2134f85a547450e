#pragma once

#include "parallel/basics.hpp"

namespace fejer {

// A full array with a list of the entries that may not be zero, so that work follows their number.
struct SparseVector {
  void resize(int size) {
    values.assign(size, 0);
    listed.resize(size + 1);
    count = 0;
  }

  void clear() {
    if (4 * count > length(values)) {
      std::fill(values.begin(), values.end(), 0.0);
    } else {
      for (const int i : *this) values[i] = 0;
    }
    count = 0;
  }

  // An entry that cancels keeps a trace, which marks it as listed.
  void add(int i, double value) {
    constexpr double kTrace = 1e-300;
    const double before = values[i], sum = before + value;
    listed[count] = i;
    count += before == 0;
    values[i] = sum == 0 ? kTrace : sum;
  }

  // Makes the list anew, after `values` were written directly.
  void relist() {
    count = 0;
    for (int i = 0; i < length(values); ++i) {
      listed[count] = i;
      count += values[i] != 0;
    }
  }

  double operator[](int i) const { return values[i]; }
  const int* begin() const { return listed.data(); }
  const int* end() const { return listed.data() + count; }

  Vector values;
  Indices listed;
  int count = 0;
  double negligible = 1e-14;  // a solve may drop what is no larger
  double density = 0;         // of the last solves into this vector, by which the next chooses its loops
};

}  // namespace fejer
