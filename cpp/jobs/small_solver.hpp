// Solves of a few microseconds: the engine's first stage and the judge's rules, with nothing around them.
#pragma once

#include "stages/goldfarb_idnani.hpp"
#include "stages/knapsack.hpp"

namespace fejer {

class SmallSolver {
 public:
  static bool suits(const Problem& problem, int solves) {
    return Knapsack::suits(problem) || GoldfarbIdnani::suits(problem, solves);
  }

  // Returns the number of steps that led to a proof, or −1 if it takes the whole engine.
  int solve(const Problem& problem, double tol);

  const Record& record() const { return record_; }

 private:
  int find_point(const Problem& problem, double tol);

  Knapsack knapsack_;
  GoldfarbIdnani method_;
  Record record_;
};

}  // namespace fejer
