// Factorisation of a sparse symmetric quasi-definite matrix, whose pivot signs are known beforehand.
#pragma once

#include <memory>

#include "parallel/basics.hpp"

namespace fejer {

// One triangle by columns: each off-diagonal pair stands once, on either side, in any order, and every
// diagonal entry is present.
struct SymmetricPattern {
  Indices starts;  // n + 1 of them
  Indices rows;
};

class SparseLdl {
 public:
  // Orders and counts, but allocates no factor, so that asking for flops() is cheap. The first `positive`
  // unknowns have positive pivots. The others have negative ones and are eliminated last.
  SparseLdl(const SymmetricPattern& pattern, int positive);
  ~SparseLdl();

  // Tries costlier orderings where tens of factorisations would repay them, and keeps the best. Call it
  // before the first factor(); afterwards it does nothing.
  void improve_ordering();

  double flops() const;    // multiply-adds of one factorisation
  double entries() const;  // of the factor

  // `values` follow the pattern. A positive pivot that has fallen to `pivot_floor` times its original
  // diagonal entry, or any pivot of the wrong sign, marks a dependent row: its unknown is then held near
  // zero in every solve. Returns the number of such rows.
  int factor(const double* values, double pivot_floor);

  void solve(double* b);  // in place

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace fejer
