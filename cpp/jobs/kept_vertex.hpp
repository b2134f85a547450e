// The vertex stage kept in step with a linear program that changes. It speaks the user's numbers, scales the
// columns itself, and recognises the rows that a new matrix has in common with the last.
#pragma once

#include <optional>

#include "engine/run.hpp"
#include "engine/vertex.hpp"

namespace fejer {

class KeptVertex {
 public:
  // False where a dense copy of the rows and a dense inverse would take too much memory.
  static bool can_hold(const Matrix& matrix);

  // Work, in entries of a product with a matrix: of one exchange, and of a solve that needs none.
  static double pivot_work(const Matrix& matrix);
  static double rest_work(const Matrix& matrix);

  bool is_warm(const Matrix& matrix) const { return vertex_ && vertex_->columns() == matrix.cols(); }
  void forget() { *this = {}; }

  // Begins again, with new scales, from the limits that are active at this answer.
  void seed(const Problem& problem, const Record& answer);

  // The judge holds the answer. `stalled` means that no proof came within `most_pivots`, or that the monitor
  // ended the run.
  Status solve(const Problem& problem, std::int64_t most_pivots, Run run);

  // Where the steps stand, also from within an observer.
  Iterate point() const;
  const Vertex::Work& work() const { return work_; }  // of the last solve

 private:
  void load(const Problem& problem);
  void load_rows(const MatrixPtr& matrix);
  Status prove(Vertex::Outcome outcome, Judge& judge) const;
  Vector by_user_row(const Vector& by_place) const;

  std::optional<Vertex> vertex_;
  MatrixPtr matrix_;
  Vector scale_;   // x = scale ∘ (the vertex stage's x); powers of two, at most one
  Indices place_;  // of each of the user's rows in the vertex stage
  Vector marks_;   // of each of the user's rows: equal rows have equal marks
  Vector low_, high_;
  Vertex::Work work_;
};

}  // namespace fejer
