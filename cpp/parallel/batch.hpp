// Many small solves inside one call: the one loop that deals them to threads, and to ranks.
#pragma once

#include <string>

#include "parallel/monitor.hpp"

namespace fejer {

// Calls solve(part, thread, its monitor) for each part in [0, parts), under the deadline and the interrupts
// of `monitor` and with `max_steps` each. Returns their work. The parts are dealt to threads, unless `comm`
// is given: then its ranks solve each part together.
Counts for_each_part(int parts, Monitor& monitor, const CommunicatorPtr& comm, std::int64_t max_steps,
                     FunctionRef<void(int, int, Monitor&)> solve);

// The caller's row-major arrays, each with a row for every point.
struct Batch {
  struct Table {
    double* values;
    std::size_t width;

    double* row(std::size_t k) const { return values + k * width; }
  };

  int count;
  const double* points;
  std::size_t dim;
  std::vector<Table> answers;
  int* statuses;

  const double* point(std::size_t k) const { return points + k * dim; }
};

struct PointOutcome {
  Status status;
  const char* stage;
  const Vector* certificate = nullptr;  // that the set which all points share is empty; this ends the batch
};

struct BatchOutcome {
  Vector certificate;
  std::string stage;  // of the first point
};

// solve(point, thread, its monitor) fills a row of the answers. The monitor's step limit holds for each
// point, and its observer is called between rounds of points; until its turn a point has the status
// `stopped`. The points are dealt to the monitor's ranks, unless they must solve each `in_lockstep`. All end
// with all answers.
BatchOutcome run_batch(const Batch& batch, bool in_lockstep, Monitor& monitor,
                       FunctionRef<PointOutcome(int, int, Monitor&)> solve);

}  // namespace fejer
