// Deadlines, step limits, observers, interrupts and the log of one call.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>
#include <functional>
#include <thread>

#include "parallel/basics.hpp"
#include "parallel/communicator.hpp"
#include "parallel/log.hpp"
#include "parallel/status.hpp"

namespace fejer {

// Thrown by checkpoint() to leave a long step once the time is up.
struct OutOfTime : std::exception {
  const char* what() const noexcept override { return "the time limit was reached"; }
};

class Monitor {
 public:
  struct Settings {
    double time_limit = kInfinity;  // seconds from construction
    std::int64_t max_steps = std::numeric_limits<std::int64_t>::max();
    int threads = 0;
    std::function<void()> poll;      // throws if the user has interrupted
    std::function<bool()> observer;  // returns false to stop the run
    double observer_period = 0;      // least seconds between its calls
    CommunicatorPtr comm;            // null in a serial run
  };

  Monitor() : Monitor(Settings{}) {}
  explicit Monitor(Settings settings);

  // Counts a step and calls the observer if it is due. False means that the run must end, for reason().
  // With a communicator it is collective: all ranks get the same answer.
  bool step();

  // True if the observer looks at every step, and so wants the point. A progress bar needs only the figures.
  bool shows_points() const { return settings_.observer && settings_.observer_period == 0; }

  // From now on a save falls due about this often and when the run is halted, on all ranks at the same step.
  void save_every(double seconds, std::function<void()> save);
  bool is_save_due() const { return save_due_; }
  // Call it while the point to save is the one on record.
  void save();

  // Ends the run as `stopped` at the first step that reaches either, so that data can move without an
  // observer.
  void pause_at(double steps, double seconds) { pause_steps_ = steps, pause_seconds_ = seconds; }

  // Any thread may ask the run to end at its next step, as `stopped`.
  void request_stop() { stop_requested_ = true; }
  bool stop_requested() const { return stop_requested_; }

  // Forgets a stop or a pause that was requested, so that the run can go on under the same limits.
  void resume();

  // For another solve with the same deadline, and a fresh allowance of steps. The log's counts go on.
  void restart() { steps_ = 0, reason_ = Status::stalled, stop_requested_ = false; }

  // Safe on any thread, and never collective.
  bool out_of_time() const { return settings_.time_limit < kInfinity && seconds() >= settings_.time_limit; }

  // Throws on an interrupt. Cheap, and does nothing off the thread that made the monitor.
  void poll();

  // For a solve inside this one, on this rank alone or on `comm`. It has the same deadline and interrupts,
  // but no observer and no limit on its steps.
  Settings for_part(CommunicatorPtr comm = nullptr);

  // Counts steps of the present stage that were too short to be monitored.
  void add_steps(std::int64_t count) { steps_ += count, log_.count_steps(count); }
  // Counts the work of solves inside this one, and with `as_own` their steps too.
  void absorb(const Counts& counts, bool as_own);

  void halt(Status reason) { reason_ = reason; }
  bool halted() const { return reason_ != Status::stalled; }
  Status reason() const { return reason_; }  // `stalled` until a limit or the observer has ended the run
  std::int64_t steps() const { return steps_; }
  double seconds() const { return log_.seconds(); }
  Log& log() { return log_; }
  const Settings& settings() const { return settings_; }
  const CommunicatorPtr& comm() const { return settings_.comm; }

 private:
  bool observer_due() const;
  Status local_reason();

  Settings settings_;
  Log log_;
  std::thread::id owner_ = std::this_thread::get_id();
  double last_poll_ = 0, last_observed_ = -kInfinity;
  double pause_steps_ = kInfinity, pause_seconds_ = kInfinity;
  std::function<void()> save_;
  double save_period_ = kInfinity, next_save_ = kInfinity;
  bool save_due_ = false;
  std::int64_t steps_ = 0;
  std::atomic<bool> stop_requested_{false};
  Status reason_ = Status::stalled;
};

// Makes a monitor the one that checkpoint() and current_log() consult on this thread.
class MonitorScope {
 public:
  explicit MonitorScope(Monitor& monitor);
  ~MonitorScope();
  MonitorScope(const MonitorScope&) = delete;
  MonitorScope& operator=(const MonitorScope&) = delete;

 private:
  Monitor* previous_;
};

// True while the solve in progress on this thread has a save due.
bool is_save_due();

// The ranks of the solve in progress on this thread, or null.
const Communicator* current_ranks();

// For use inside one long step, such as a factorisation. Throws on an interrupt, and OutOfTime after the
// deadline. The other ranks then throw the same at their next exchange.
void checkpoint();

}  // namespace fejer
