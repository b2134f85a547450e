// What the presolve did, step by step, and the postsolve that undoes it. Rows and columns keep their
// original numbers throughout. A row that was only dropped leaves no step: it is basic, without a multiplier.
#pragma once

#include <cmath>
#include <variant>

#include "model/problem.hpp"
#include "parallel/team.hpp"

namespace fejer::presolve {

struct Term {
  int index;
  double value;
};
using TermList = Array<Term>;

struct Interval {
  double lo, hi;

  double end(int side) const { return side > 0 ? hi : lo; }
  // The point of it that a nonbasic variable takes when either end would do.
  Place resting_place() const {
    if (lo == -kInfinity && hi == kInfinity) return Place::free;
    return std::abs(lo) <= std::abs(hi) ? Place::lower : Place::upper;
  }
  double at(Place place) const { return place == Place::free ? 0 : end(static_cast<int>(place)); }
  Interval times(double factor) const {
    return {factor * end(factor > 0 ? -1 : 1), factor * end(factor > 0 ? 1 : -1)};
  }
  Interval over(double divisor) const {
    return {end(divisor > 0 ? -1 : 1) / divisor, end(divisor > 0 ? 1 : -1) / divisor};
  }
};

// One column's part of the objective.
struct Price {
  double weight, target, cost;

  double at(double x) const { return weight * (x - target) * (x - target) / 2 + cost * x; }
  double gradient(double x) const { return weight * (x - target) + cost; }
};

// A `place` of `basic` in a step leaves the side to the sign of the multiplier. A Range is of Trail::terms.
struct FixedColumn {
  int column;
  Place place;
  double value, gradient;
  Range column_terms;
};

// A row of one entry became bounds. `given` is infinite where it tightened nothing.
struct SingletonRow {
  int row, column;
  double entry;
  Interval given;
};

// A row can only just keep its limit on this side. The steps that fix its columns follow.
struct ForcingRow {
  int row, side;
  Range row_terms;
};

// An equation gave one of its columns in terms of the others, and from then on stands for that one's bounds.
struct Substitution {
  int row, column;
  Place row_place;
  double pivot, right_side, cost;
  Interval bounds;
  Range row_terms, column_terms;  // without the pivot
};

// The dropped row is `ratio` times the kept one, and gave it the limits that it tightened.
struct MergedRows {
  int kept, dropped;
  double ratio;
  bool gave_lower, gave_upper;
};

// The dropped column is `ratio` times the kept one, which now stands for x_kept + ratio · x_dropped.
struct MergedColumns {
  int kept, dropped;
  double ratio;
  Interval kept_bounds, dropped_bounds;
};

// A bound that the rows imply was taken away.
struct FreedBound {
  int column;
  Interval bounds;
};

// What a postsolve carries back; the parts that it does not need are empty. A point has the first three,
// Farkas multipliers have no x, and a ray has only x.
struct Solution {
  Vector x, multipliers;
  Vector reduced_costs;     // gradient + Aᵀλ
  Vector coupled_gradient;  // what a coupling adds to the gradient of a fixed column; usually empty
  Basis basis;
  double negligible = 0;  // a reduced cost this small is rounding
};

class Trail {
 public:
  using Step = std::variant<FixedColumn, SingletonRow, ForcingRow, Substitution, MergedRows, MergedColumns,
                            FreedBound>;

  struct Span {
    const Term *first, *last;

    const Term* begin() const { return first; }
    const Term* end() const { return last; }
  };

  void add(const Step& step) { steps_.push_back(step); }
  int steps() const { return length(steps_); }

  void add_term(int index, double value) { terms_.push_back({index, value}); }
  int term_count() const { return length(terms_); }
  Span terms(Range range) const { return {terms_.data() + range.begin, terms_.data() + range.end}; }

  // Undoes the first `count` steps, the last of them first.
  void undo(Solution& solution, int count) const;
  // Carries a point of the original through every step.
  void redo(Iterate& point) const;

 private:
  Array<Step> steps_;
  TermList terms_;
};

}  // namespace fejer::presolve
