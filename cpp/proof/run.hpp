#pragma once

#include "parallel/monitor.hpp"
#include "proof/judge.hpp"

namespace fejer {

enum class Method { automatic, sweep, newton, interior, pdhg, simplex };

// What a stage needs beside its problem.
struct Run {
  Judge& judge;
  Monitor& monitor;
  double tol;

  // Ends a step. False if the run must end; the judge has then seen the point.
  bool proceed(FunctionRef<Iterate()> point) {
    if (monitor.shows_points()) {
      judge.preview(point(), [&] { monitor.step(); });
    } else {
      monitor.step();
    }
    if (monitor.is_save_due()) judge.preview(point(), [&] { monitor.save(); });
    if (monitor.halted()) judge.consider(point());
    return !monitor.halted();
  }
};

}  // namespace fejer
