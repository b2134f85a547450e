#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr double kPollPeriod = 0.05;  // polling takes the interpreter's lock, so it is rationed

thread_local Monitor* current_monitor = nullptr;

}  // namespace

Monitor::Monitor(Settings settings) : settings_(std::move(settings)) {}

double Monitor::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

void Monitor::poll() {
  if (!settings_.poll || std::this_thread::get_id() != owner_) return;
  const double now = seconds();
  if (now - last_poll_ < kPollPeriod) return;
  last_poll_ = now;
  settings_.poll();
}

bool Monitor::observer_due() {
  if (!settings_.observer) return false;
  // Across ranks the clocks differ, so there the count of steps decides.
  if (settings_.comm) return settings_.observer_period == 0 || steps_ % 16 == 0;
  observer_due_ = observer_due_ || seconds() - last_observed_ >= settings_.observer_period;
  return observer_due_;
}

void Monitor::resume() {
  stop_requested_ = false;
  if (reason_ == Status::stopped) reason_ = Status::stalled;
}

Status Monitor::local_reason() {
  poll();
  const bool observe = observer_due();
  ++steps_;
  if (observe) {
    observer_due_ = false;
    last_observed_ = seconds();
    if (!settings_.observer()) return Status::stopped;
  }
  if (stop_requested_) return Status::stopped;
  if (steps_ >= settings_.max_steps) return Status::iteration_limit;
  return out_of_time() ? Status::time_limit : Status::stalled;
}

bool Monitor::step() {
  if (halted()) return false;
  double vote = static_cast<double>(local_reason());
  if (settings_.comm) settings_.comm->reduce(&vote, 1, Reduction::max);
  reason_ = static_cast<Status>(static_cast<int>(vote));
  return !halted();
}

Monitor::Settings Monitor::for_part(CommunicatorPtr comm) {
  Settings part;
  part.time_limit = settings_.time_limit - seconds();
  part.threads = settings_.threads;
  part.poll = [this] { poll(); };
  part.comm = std::move(comm);
  return part;
}

MonitorScope::MonitorScope(Monitor& monitor) : previous_(current_monitor) { current_monitor = &monitor; }

MonitorScope::~MonitorScope() { current_monitor = previous_; }

void checkpoint() {
  if (!current_monitor) return;
  current_monitor->poll();
  if (!current_monitor->out_of_time()) return;
  if (current_monitor->comm()) current_monitor->comm()->call_time();
  throw OutOfTime();
}

}  // namespace fejer
