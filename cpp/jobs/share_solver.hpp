// A projection or a linear program on a spread matrix, of whose vectors this rank holds only its own entries,
// in the stages and in the proof alike. It can prove an optimum. Whatever else is needed, a factorisation or
// a certificate, it leaves to a Solver.
#pragma once

#include "linalg/matrix/owned_matrix.hpp"
#include "stages/stage.hpp"

namespace fejer {

// Every call but record() and stage() is collective.
class ShareSolver {
 public:
  explicit ShareSolver(std::shared_ptr<const SpreadMatrix> matrix) : spread_(std::move(matrix)) {}

  // False where the engine would begin with a factorisation.
  bool suits(Method method, bool linear) const;
  const OwnedMatrixPtr& matrix() const { return spread_->owned(); }

  void start_from(Iterate own) { record_.point = std::move(own); }
  // `own` is on matrix(). Gives `optimal`, a limit that was reached, or `stalled` to pass the problem on.
  Status solve(const Problem& own, Method method, double tol, Monitor& monitor);

  const Record& record() const { return record_; }
  const char* stage() const { return stage_; }
  // Whether a solve that is passed on had better begin where this one ended.
  bool made_headway() const { return made_headway_; }

 private:
  Ending sweep(const Problem& own, Iterate start, bool forced, Run& run);

  std::shared_ptr<const SpreadMatrix> spread_;
  Record record_;
  const char* stage_ = "sweep";
  bool made_headway_ = false;
};

}  // namespace fejer
