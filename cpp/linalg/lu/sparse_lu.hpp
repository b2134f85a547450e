// B = L R⁻¹ U for a basis B whose columns come and go, where R holds Forrest and Tomlin's row etas.
//
// The factors are stored in the order of the pivots, and an update moves its pivot to a new place at the end.
// So every solve runs straight up or down the places, and a bitmap lets it skip those that hold a zero.
#pragma once

#include <cstdint>

#include "linalg/lu/markowitz.hpp"
#include "linalg/lu/sparse_vector.hpp"

namespace fejer {

class SparseLu {
 public:
  // To be filled with any number of columns before factor().
  Lines& candidates() { return elimination_.columns; }

  // Takes as many independent candidates as there are, and fills up with columns −eᵢ. For each slot of the
  // basis, `chosen` gets the number of its candidate, or else ~i.
  void factor(int rows, Markowitz::Rule rule, Indices& chosen);

  // From rows to slots, v ← B⁻¹v, and from slots to rows, v ← B⁻ᵀv.
  void solve(SparseVector& v, bool for_update);
  void solve_transposed(SparseVector& v, bool for_update);

  // Puts a column in a slot. It, and the slot's unit vector, must be the last that were solved for an update.
  // `pivot` is the slot's entry of the solved column.
  void update(int slot, double pivot);

  int updates() const { return places_ - m_; }
  // True once the updates have cost the solves more than new factors and `besides` would.
  bool is_worn(double besides) const;
  double work() const { return work_; }  // in entries that were visited

 private:
  class Bitmap {
   public:
    void resize(int size) {
      words_.assign(size / 64 + 1, 0);
      busy_.assign(size / 4096 + 1, 0);
    }
    void set(int place) {
      words_[place >> 6] |= std::uint64_t{1} << (place & 63);
      busy_[place >> 12] = 1;
    }
    // Clears each bit and visits it. The visitor may set bits that lie further on.
    template <bool kUpward, class Visit>
    void drain(Visit&& visit);

   private:
    Array<std::uint64_t> words_;
    Array<std::uint16_t> busy_;  // for each 64 words, whether any may have a bit
  };

  struct Entries {
    Indices places;
    Vector values;

    void clear() { places.clear(), values.clear(); }
    void append(int place, double value) { places.push_back(place), values.push_back(value); }
  };

  template <bool kSparse>
  int subtract(const Lines& lines, int line, double factor, Bitmap& marks);
  template <bool kSparse>
  void solve_by(SparseVector& v, bool for_update);
  template <bool kSparse>
  void solve_transposed_by(SparseVector& v, bool for_update);
  bool suits_bitmap(const SparseVector& v) const;
  void account(SparseVector& v, double visited);

  Markowitz elimination_;
  int m_ = 0, places_ = 0, capacity_ = 0, lower_begin_ = 0;  // L has no column before lower_begin_
  Lines lower_columns_, lower_rows_, upper_columns_, upper_rows_;
  Vector inverse_pivot_, x_;  // by place; x_ is zero between solves
  Indices place_of_row_, row_at_, place_of_slot_, slot_at_;
  Entries etas_, spike_, partial_row_;
  Indices eta_starts_, eta_sources_;  // eta e moves the value at eta_sources_[e] to the place m + e
  Bitmap marks_, next_marks_;
  double work_ = 0, factor_work_ = 0, added_entries_ = 0, drag_ = 0;
};

}  // namespace fejer
