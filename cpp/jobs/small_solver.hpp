// Solves of a few microseconds: the engine's first stage and the judge's rules, with nothing around them.
#pragma once

#include "stages/goldfarb_idnani.hpp"

namespace fejer {

class SmallSolver {
 public:
  // For a problem that suits the active-set method. Returns the number of steps that led to a proof, or −1 if
  // it takes the whole engine.
  int solve(const Problem& problem, double tol);

  const Record& record() const { return record_; }

 private:
  GoldfarbIdnani method_;
  Record record_;
};

}  // namespace fejer
