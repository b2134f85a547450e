// A problem while it is being reduced. It keeps each row's range of activity up to date, and writes every
// change that a postsolve must undo on the trail. The rules decide which changes are valid.
#pragma once

#include "linalg/kernels/compensated.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "model/presolve/trail.hpp"

namespace fejer::presolve {

// A side is +1 for an upper limit and −1 for a lower one.
inline int sign_of(double value) { return value > 0 ? 1 : -1; }

// One that is gone has the value zero.
struct Entry {
  double value;
  int row, column, next_in_row, next_in_column;
};

// The entries of a row or a column, for a range-based loop. It unlinks those that are gone as it meets them.
// No entry may be added meanwhile.
template <int Entry::* Next>
class Chain {
 public:
  struct End {};

  Chain(Entry* entries, int* first) : entries_(entries), link_(first) { skip(); }

  Chain begin() const { return *this; }
  End end() const { return {}; }
  bool operator!=(End) const { return *link_ >= 0; }
  Entry& operator*() const { return entries_[*link_]; }
  void operator++() { link_ = &(entries_[*link_].*Next), skip(); }

 private:
  void skip() {
    while (*link_ >= 0 && entries_[*link_].value == 0) *link_ = entries_[*link_].*Next;
  }

  Entry* entries_;
  int* link_;
};

// The least or the most that the bounds let a row's activity be.
struct Extreme {
  double sum = 0;   // of the finite terms
  double size = 0;  // of every term that has been in the sum
  int infinite = 0;

  void change(double term, int count) {
    const bool finite = std::abs(term) < kInfinity;
    sum += finite ? count * term : 0, size += finite ? std::abs(term) : 0, infinite += finite ? 0 : count;
  }
};

struct Row {
  Compensated lower, upper;
  Extreme least, most;
  double folded = 0;   // the size of the terms that were moved into the limits
  double largest = 0;  // no entry is larger
  double unit = 1;     // of its allowance
  int first = -1, count = 0;
  bool kept = true, hard = true, queued = false, drifted = false;

  double limit(int side) const { return (side > 0 ? upper : lower).value(); }
  const Extreme& extreme(int side) const { return side > 0 ? most : least; }
  bool is_equation() const { return hard && lower.value() == upper.value(); }
};

struct Column {
  Interval bounds;
  Price price;
  int first = -1, count = 0;
  bool kept = true;
};

// Multipliers that seem to prove the set empty, as it stood after `steps` steps of the trail.
struct Conflict {
  TermList multipliers, pull;  // λ and Aᵀλ
  int steps = 0;
  double severity = 1;  // its excess, as a multiple of what rounding could explain
};

class Workspace {
 public:
  Workspace(const Problem& problem, const SparseMatrix& A);

  int rows() const { return length(rows_); }
  int cols() const { return length(columns_); }
  const Row& row(int i) const { return rows_[i]; }
  const Column& column(int j) const { return columns_[j]; }
  Chain<&Entry::next_in_row> in_row(int i) { return {entries_.data(), &rows_[i].first}; }
  Chain<&Entry::next_in_column> in_column(int j) { return {entries_.data(), &columns_[j].first}; }
  const Array<Entry>& entries() const { return entries_; }
  Entry* find(int i, int j);

  int lines_left() const { return lines_left_; }  // rows and columns
  // False once the work is out of proportion to the matrix.
  bool has_budget() const { return work_ < budget_; }

  // Sums a row's extremes afresh. They are not kept up to date before measure_rows().
  void measure(int i);
  void measure_rows();
  // A hard row that has changed since it was last taken, or −1.
  int take_changed_row();

  void drop_row(int i);
  void drop_limit(int i, int side);
  void free_bound(int j, int side);
  void fix_column(int j, double value, Place place);
  void absorb_singleton(int i);
  void force_row(int i, int side);
  // Eliminates column j by row i, held at its limit on `side`. The row then keeps the column within `bounds`.
  // The column must have no weight.
  void substitute(int i, int j, int side, Interval bounds);
  // The limits are in the units of the kept row.
  void merge_rows(int kept, int dropped, double ratio, Interval limits);
  void merge_columns(int kept, int dropped, double ratio);

  // Keeps the worst conflict.
  void suspect(const TermList& multipliers, double severity);

  Trail trail;
  Conflict conflict;
  Indices pivots;  // the row and the column of each substitution that changed entries
  Compensated constant;

 private:
  void touch(int i);
  void count_in(const Entry& entry, int count);
  void set_value(Entry& entry, double value);
  void add_to_entry(int i, int j, double change);
  void set_bounds(int j, Interval bounds);
  void fold(int i, double entry, double value);
  Range record_row(int i, int except = -1);
  Range remove_column(int j, int except = -1);

  Array<Entry> entries_;
  Array<Row> rows_;
  Array<Column> columns_;
  Indices changed_;
  int lines_left_;
  double work_ = 0, budget_;
  bool measured_ = false;
};

// a + b, or zero if that is no more than the rounding of earlier steps.
inline double sum_or_zero(double a, double b) {
  constexpr double kCancelled = 1e-14;
  return std::abs(a + b) <= kCancelled * std::abs(a) ? 0 : a + b;
}

}  // namespace fejer::presolve
