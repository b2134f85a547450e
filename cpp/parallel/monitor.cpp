#include "parallel/monitor.hpp"

#include "parallel/parking.hpp"

namespace fejer {
namespace {

constexpr double kPollPeriod = 0.05;  // polling takes the interpreter's lock, so it is rationed

thread_local Monitor* current_monitor = nullptr;

void park_if_due() {
  if (Parking* parking = Parking::current()) parking->check();
}

bool is_called_off() { return Parking::current() && Parking::current()->is_called_off(); }

}  // namespace

Monitor::Monitor(Settings settings) : settings_(std::move(settings)) {}

void Monitor::absorb(const Counts& counts, bool as_own) {
  Counts taken = counts;
  if (!as_own) taken.steps = {};
  for (const auto& [stage, count] : taken.steps) steps_ += count;
  log_.counts.add(taken);
}

void Monitor::poll() {
  park_if_due();
  if (!settings_.poll || std::this_thread::get_id() != owner_) return;
  const double now = seconds();
  if (now - last_poll_ < kPollPeriod) return;
  last_poll_ = now;
  settings_.poll();
}

bool Monitor::observer_due() const {
  if (!settings_.observer) return false;
  // Across ranks the clocks differ, so there the count of steps decides.
  if (settings_.comm) return settings_.observer_period == 0 || steps_ % 16 == 0;
  return seconds() - last_observed_ >= settings_.observer_period;
}

void Monitor::save_every(double period, std::function<void()> save) {
  save_ = std::move(save);
  save_period_ = period;
  next_save_ = seconds() + period;
  save_due_ = false;
}

void Monitor::save() {
  save_();
  save_due_ = false;
  next_save_ = seconds() + save_period_;
}

void Monitor::resume() {
  stop_requested_ = false;
  pause_at(kInfinity, kInfinity);
  if (reason_ == Status::stopped) reason_ = Status::stalled;
}

Status Monitor::local_reason() {
  poll();
  const bool observe = observer_due();
  log_.count_step(++steps_);
  if (observe) {
    last_observed_ = seconds();
    if (!settings_.observer()) return Status::stopped;
  }
  if (Parking* parking = settings_.observer ? Parking::current() : nullptr)
    settings_.observer_period = parking->wants_next_point() ? 0 : kInfinity;
  if (stop_requested_ || is_called_off()) return Status::stopped;
  if (steps_ >= settings_.max_steps) return Status::iteration_limit;
  if (out_of_time()) return Status::time_limit;
  const bool paused = steps_ >= pause_steps_ || (pause_seconds_ < kInfinity && seconds() >= pause_seconds_);
  return paused ? Status::stopped : Status::stalled;
}

bool Monitor::step() {
  if (halted()) return false;
  double votes[] = {static_cast<double>(local_reason()), save_ && seconds() >= next_save_ ? 1.0 : 0};
  if (settings_.comm) settings_.comm->reduce(votes, 2, Reduction::max);
  reason_ = static_cast<Status>(static_cast<int>(votes[0]));
  save_due_ = save_ && (votes[1] > 0 || halted());
  return !halted();
}

Monitor::Settings Monitor::for_part(CommunicatorPtr comm) {
  Settings part;
  if (settings_.time_limit < kInfinity) part.time_limit = settings_.time_limit - seconds();
  part.threads = settings_.threads;
  part.poll = [this] { poll(); };
  part.comm = std::move(comm);
  return part;
}

MonitorScope::MonitorScope(Monitor& monitor) : previous_(current_monitor) { current_monitor = &monitor; }

MonitorScope::~MonitorScope() { current_monitor = previous_; }

Log& current_log() {
  thread_local Log unread;
  return current_monitor ? current_monitor->log() : unread;
}

bool is_save_due() { return current_monitor && current_monitor->is_save_due(); }

const Communicator* current_ranks() { return current_monitor ? current_monitor->comm().get() : nullptr; }

void checkpoint() {
  if (!current_monitor) return park_if_due();
  current_monitor->poll();
  if (!current_monitor->out_of_time() && !is_called_off()) return;
  if (current_monitor->comm()) current_monitor->comm()->call_time();
  throw OutOfTime();
}

}  // namespace fejer
