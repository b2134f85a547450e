// Many small solves inside one call.
#pragma once

#include "parallel/monitor.hpp"

namespace fejer {

// Calls solve(part, thread, its monitor) for each part in [0, parts), under the deadline of `monitor` and
// with `max_steps` each. Returns the steps made. The parts are dealt to threads, unless `comm` is given: then
// its ranks solve each part together.
std::int64_t for_each_part(int parts, Monitor& monitor, const CommunicatorPtr& comm, std::int64_t max_steps,
                           FunctionRef<void(int, int, Monitor&)> solve);

}  // namespace fejer
