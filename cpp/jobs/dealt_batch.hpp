// A batch of points in rounds, each dealt to the ranks.
#pragma once

#include <string>

#include "parallel/monitor.hpp"
#include "parallel/team.hpp"

namespace fejer {

// The caller's arrays for the answers, each with a row for every point.
struct Answers {
  struct Table {
    double* values;
    std::size_t width;
  };

  int count;
  std::vector<Table> tables;
  int* statuses;
};

struct Remarks {
  Vector certificate;  // if a point found the set empty
  std::string stage;
};

// solve(points, monitor) fills the answers for a run of points, under a monitor that has no observer. Every
// rank ends with all answers. With `in_lockstep` every rank is given every run, and a monitor on all ranks.
Remarks deal_batch(const Answers& answers, bool in_lockstep, Monitor& monitor,
                   FunctionRef<Remarks(Range, Monitor&)> solve);

}  // namespace fejer
