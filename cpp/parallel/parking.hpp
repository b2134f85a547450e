// Lets a solve on a thread of its own stand still at a deadline, in the middle of any step, and go on later.
// The caller and the solve take turns, so neither needs a lock to read what the other wrote.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>

#include "parallel/monitor.hpp"

namespace fejer {

// A setting of the whole process that a solve holds for a while.
struct ProcessSetting {
  void (*take)();
  void (*restore)();
};

class Parking {
 public:
  // Why the solve stands still. At `point` its record may be read, as from an observer.
  enum class Event { deadline, point, line, end };

  Parking(std::int64_t max_steps, int threads);

  Monitor& monitor() { return monitor_; }  // the solve's own, which has no deadline

  // On the caller's side. But for wait(), these need the solve to stand still.

  // Sets the deadline, and what the solve stops for on the way. Otherwise it gives a point only now and then.
  void allow(double seconds, bool every_point, bool lines);
  // The solve goes at least as far as its next checkpoint.
  void resume();
  // Nothing if the solve is still running after so long.
  std::optional<Event> wait(double seconds);
  const std::string& line() const { return line_; }
  // Counts on a call's monitor what the solve has done since it was last asked.
  void pass_counts(Monitor& call);
  // Ends the solve as a deadline would, whether it runs or not, and waits for that.
  void call_off();

  // On the solve's side.

  // Waits for the first resume(), and solves.
  void run(FunctionRef<void()> solve);
  // That of the solve on this thread, or null.
  static Parking* current();
  // Stands still if the time is up.
  void check();
  bool is_called_off() const { return is_called_off_; }
  // Call it after each step. True if the next one should show its point.
  bool wants_next_point();
  // The caller's turn comes when no thread of the solve is at work.
  void add_workers(int count);
  // While the caller has its turn, such a setting is restored.
  void add_holds(const ProcessSetting& setting, int count);

 private:
  Monitor::Settings settings(std::int64_t max_steps, int threads);
  void stand_still(Event event);
  void wake();
  bool is_callers_turn() const { return workers_ == 0 && (waiting_ > 0 || has_ended_); }
  bool show_point();
  double seconds_worked() const;

  Monitor monitor_;
  Counts passed_;
  std::string line_;

  std::mutex lock_;
  std::condition_variable resumed_, stopped_;
  Event event_ = Event::deadline;
  int workers_ = 0, waiting_ = 1;
  std::int64_t turn_ = 0;
  bool has_ended_ = false;
  std::atomic<bool> is_called_off_{false};
  std::thread::id thread_;  // the first of the solve's threads
  double deadline_ = 0, idle_since_ = 0, idle_seconds_ = 0;

  const ProcessSetting* setting_ = nullptr;
  int holds_ = 0, restored_ = 0;

  bool every_point_ = false, is_point_wanted_ = false;
  // By seconds_worked().
  double point_period_ = 0, next_point_ = 0, last_step_ = 0, last_check_ = 0, check_before_ = 0;
};

// Makes a parking, or none, the one that this thread's checkpoints consult.
class ParkingScope {
 public:
  explicit ParkingScope(Parking* parking);
  ~ParkingScope();
  ParkingScope(const ParkingScope&) = delete;
  ParkingScope& operator=(const ParkingScope&) = delete;

 private:
  Parking* previous_;
};

}  // namespace fejer
