#pragma once

namespace fejer {

// In the order of fejer.Status, from best to worst. Python maps them by number.
enum class Status {
  optimal,
  feasible,
  intersecting,
  infeasible,
  unbounded,
  stalled,
  time_limit,
  iteration_limit,
  stopped,
};

inline bool is_verdict(Status status) { return status < Status::stalled; }

}  // namespace fejer
