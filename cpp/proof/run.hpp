#pragma once

#include "parallel/monitor.hpp"
#include "proof/judge.hpp"

namespace fejer {

enum class Method { automatic, sweep, newton, interior };

// What a stage needs beside its problem.
struct Run {
  Judge& judge;
  Monitor& monitor;
  double tol;

  // Ends a step. The judge sees the point if an observer is about to look, or if the run must end.
  bool proceed(FunctionRef<Iterate()> point) {
    const bool shown = monitor.observer_due();
    if (shown) judge.consider(point());
    if (monitor.step()) return true;
    if (!shown) judge.consider(point());
    return false;
  }
};

// How a stage ended. The last two are suspicions, which only a certificate can turn into verdicts.
enum class Ending { proven, halted, stuck, seems_empty, seems_unbounded };

}  // namespace fejer
