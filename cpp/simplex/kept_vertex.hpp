// Exchanges on the vertex stage's dense inverse, for programs with few columns or dense rows.
#pragma once

#include <optional>

#include "simplex/exchanges.hpp"
#include "simplex/vertex.hpp"

namespace fejer {

class KeptVertex final : public Exchanges {
 public:
  // False where a dense copy of the rows and a dense inverse would take too much memory.
  static bool can_hold(const Matrix& matrix);

  const char* name() const override { return "vertex"; }
  double pivot_work(const Matrix& matrix) const override;
  bool is_warm(const Matrix& matrix) const override { return vertex_ && vertex_->columns() == matrix.cols(); }
  void forget() override;
  void seed(const Problem& problem, const Record& answer) override;
  Status solve(const Problem& problem, std::int64_t most_pivots, Run run) override;
  Iterate point() const override;

 private:
  void load(const Problem& problem);
  void load_rows(const MatrixPtr& matrix);
  Status prove(Vertex::Outcome outcome, Judge& judge) const;
  Vector by_user_row(const Vector& by_place) const;

  std::optional<Vertex> vertex_;
  MatrixPtr matrix_;
  Vector scale_;   // x = scale ∘ (the vertex stage's x); powers of two, at most one
  Indices place_;  // of each of the user's rows in the vertex stage
  Vector marks_;
  Vector low_, high_;
};

}  // namespace fejer
