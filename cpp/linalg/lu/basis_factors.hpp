// The inverse of a sparse basis as a product of elementary matrices: those of an LU factorisation, and one
// more for each exchange since (Dantzig and Orchard-Hays, 1954).
#pragma once

#include "linalg/matrix/local_matrix.hpp"

namespace fejer {

class BasisFactors {
 public:
  // `columns` has a row for each variable, and its last m rows are those of the identity. Picks m independent
  // variables, from earlier groups first and in the end from the identity, and returns the one in each place.
  Indices factor(const CompressedRows& columns, int m, const std::vector<Indices>& groups);

  void solve(Vector& v) const;             // v ← B⁻¹v
  void solve_transposed(Vector& v) const;  // v ← B⁻ᵀv

  // Gives a place to the variable whose column, after solve(), is `solved`.
  void exchange(int place, const Vector& solved);

  int updates() const { return updates_; }
  // True once the exchanges have added more work to the solves than a new factorisation would take.
  bool is_worn() const;
  double entries() const { return double(fresh_entries_); }

 private:
  // Step t does v[place] ← v[place] / pivot, and then v[i] ← v[i] − value·v[place] for each of its entries.
  struct Steps {
    Indices places;
    Vector inverse_pivots;
    CompressedRows entries;

    void add(int i, double value) { entries.columns.push_back(i), entries.values.push_back(value); }
    void close(int place, double pivot);
  };
  class Elimination;

  Steps steps_;
  std::size_t fresh_entries_ = 0, size_ = 0;
  double added_work_ = 0;
  int updates_ = 0;
};

}  // namespace fejer
