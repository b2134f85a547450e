// Lets data move by the count of steps or by the clock, without a call into Python at every step.
#pragma once

#include "parallel/monitor.hpp"

namespace fejer {

// In the monitor's own steps and seconds.
struct Pause {
  double steps = kInfinity, seconds = kInfinity;
};

// Runs the job under the monitor, but ends it as `stopped` at the first step that reaches the pause.
inline Status run_until(const Pause& pause, Monitor& monitor, FunctionRef<Status(Monitor&)> job) {
  if (pause.steps == kInfinity && pause.seconds == kInfinity) return job(monitor);
  Monitor::Settings settings = monitor.settings();
  settings.time_limit -= monitor.seconds();
  settings.observer_period = 0;
  settings.observer = [&] {
    return monitor.step() && double(monitor.steps()) < pause.steps && monitor.seconds() < pause.seconds;
  };
  Monitor paced(std::move(settings));
  const Status status = job(paced);
  return status == Status::stopped && monitor.halted() ? monitor.reason() : status;
}

}  // namespace fejer
