// The tracker's fast path: a set of active limits with its factors, kept in step with a program that changes.
#pragma once

#include "proof/run.hpp"

namespace fejer {

// Speaks the user's numbers, and scales them itself.
class Exchanges {
 public:
  virtual ~Exchanges() = default;
  virtual const char* name() const = 0;

  // The work of one exchange, in entries of a product with a dense matrix.
  virtual double pivot_work(const Matrix& matrix) const = 0;

  virtual bool is_warm(const Matrix& matrix) const = 0;
  virtual void forget() = 0;
  // Begins again, with new scales, from the limits that are active at this answer.
  virtual void seed(const Problem& problem, const Record& answer) = 0;

  // The judge holds the answer. `stalled` means that no proof came within `most_pivots`, or that the monitor
  // ended the run.
  virtual Status solve(const Problem& problem, std::int64_t most_pivots, Run run) = 0;
  // Where the steps stand, also from within an observer.
  virtual Iterate point() const = 0;

  std::int64_t factorisations() const { return factorisations_; }

 protected:
  std::int64_t factorisations_ = 0;
};

// Each row's product with one irregular vector, so that equal rows have equal marks.
Vector row_marks(const Matrix& matrix);

// For each new row, the old one that it continues, or −1: one with its mark, or else the one in its position.
Indices match_rows(const Vector& marks_before, const Vector& marks_now);

struct Touch {
  int index;  // j for a bound, and n + i for a row
  int side;   // +1 for the upper limit and −1 for the lower
  bool idle;  // an inequality without a multiplier
};

// The limits that an answer touches, the idle ones last. Bounds lead each group, and then the strongest.
std::vector<Touch> touched_limits(const Problem& problem, const Record& answer);

}  // namespace fejer
