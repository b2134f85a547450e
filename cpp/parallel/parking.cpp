#include "parallel/parking.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace fejer {
namespace {

constexpr double kPointsPerCall = 4, kLongestPointPeriod = 0.1;
constexpr double kWorkPerPoint = 8;  // between two points lies this many times the time that one takes

thread_local Parking* current_parking = nullptr;

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace

Parking::Parking(std::int64_t max_steps, int threads)
    : monitor_(settings(max_steps, threads)), idle_seconds_(now()) {}

Monitor::Settings Parking::settings(std::int64_t max_steps, int threads) {
  Monitor::Settings own;
  own.max_steps = max_steps;
  own.threads = threads;
  own.observer = [this] { return show_point(); };
  return own;
}

void Parking::allow(double seconds, bool every_point, bool lines) {
  deadline_ = now() + seconds;
  every_point_ = every_point;
  point_period_ = std::min(seconds / kPointsPerCall, kLongestPointPeriod);
  Log::Writer writer = [this](const std::string& line) {
    line_ = line;
    stand_still(Event::line);
  };
  if (lines != monitor_.log().is_written()) monitor_.log().write_to(lines ? std::move(writer) : nullptr);
}

// With the lock held.
void Parking::wake() {
  for (; restored_ > 0; --restored_) setting_->take();
  if (idle_since_ > 0) idle_seconds_ += now() - std::exchange(idle_since_, 0);
  workers_ += std::exchange(waiting_, 0);
  ++turn_;
}

void Parking::resume() {
  {
    const std::lock_guard<std::mutex> guard(lock_);
    wake();
  }
  resumed_.notify_all();
}

std::optional<Parking::Event> Parking::wait(double seconds) {
  std::unique_lock<std::mutex> guard(lock_);
  if (!stopped_.wait_for(guard, std::chrono::duration<double>(seconds), [&] { return is_callers_turn(); }))
    return std::nullopt;
  if (has_ended_) return Event::end;
  for (; restored_ < holds_; ++restored_) setting_->restore();
  if (event_ == Event::deadline) idle_since_ = now();
  return event_;
}

void Parking::pass_counts(Monitor& call) {
  const Counts& all = monitor_.log().counts;
  Counts added;
  for (const auto& [stage, count] : all.steps) {
    if (count > passed_.steps[stage]) added.steps[stage] = count - passed_.steps[stage];
  }
  added.factorisations = all.factorisations - passed_.factorisations;
  added.pivots = all.pivots - passed_.pivots;
  passed_ = all;
  call.absorb(added, true);
  call.log().show(monitor_.log().figures());
}

void Parking::call_off() {
  std::unique_lock<std::mutex> guard(lock_);
  is_called_off_ = true;
  monitor_.request_stop();
  if (waiting_ > 0) wake();
  resumed_.notify_all();
  stopped_.wait(guard, [&] { return has_ended_; });
}

void Parking::run(FunctionRef<void()> solve) {
  struct Ending {
    Parking& parking;
    ~Ending() {
      const std::lock_guard<std::mutex> guard(parking.lock_);
      parking.has_ended_ = true;
      parking.workers_ = 0;
      parking.stopped_.notify_all();
    }
  } const ending{*this};
  {
    std::unique_lock<std::mutex> guard(lock_);
    resumed_.wait(guard, [&] { return turn_ > 0; });
  }
  thread_ = std::this_thread::get_id();
  const ParkingScope scope(this);
  solve();
}

Parking* Parking::current() { return current_parking; }

void Parking::stand_still(Event event) {
  std::unique_lock<std::mutex> guard(lock_);
  if (is_called_off_) return;
  // A line may come from one thread of a team. It goes before the deadline of the others.
  if (waiting_++ == 0 || event != Event::deadline) event_ = event;
  if (--workers_ == 0) stopped_.notify_all();
  resumed_.wait(guard, [&, turn = turn_] { return turn_ != turn; });
}

void Parking::check() {
  if (is_called_off_) return;
  const double time = now();
  if (std::this_thread::get_id() == thread_) check_before_ = std::exchange(last_check_, time - idle_seconds_);
  if (time >= deadline_) stand_still(Event::deadline);
}

double Parking::seconds_worked() const { return now() - idle_seconds_; }

bool Parking::show_point() {
  // A batch offers its points after each round, unasked.
  const double time = seconds_worked();
  if (!every_point_ && !is_point_wanted_ && time < next_point_) return true;
  // A point that was asked for has been judged between the last two checks.
  const double begun = is_point_wanted_ ? check_before_ : time;
  stand_still(Event::point);
  if (is_called_off_) return false;
  last_step_ = seconds_worked();
  next_point_ = last_step_ + std::max(point_period_, kWorkPerPoint * (last_step_ - begun));
  return true;
}

bool Parking::wants_next_point() {
  const double time = seconds_worked(), step = time - std::exchange(last_step_, time);
  return is_point_wanted_ = every_point_ || time + step >= next_point_;
}

void Parking::add_workers(int count) {
  const std::lock_guard<std::mutex> guard(lock_);
  workers_ += count;
  if (is_callers_turn()) stopped_.notify_all();
}

void Parking::add_holds(const ProcessSetting& setting, int count) {
  const std::lock_guard<std::mutex> guard(lock_);
  setting_ = &setting;
  holds_ += count;
}

ParkingScope::ParkingScope(Parking* parking) : previous_(std::exchange(current_parking, parking)) {}

ParkingScope::~ParkingScope() { current_parking = previous_; }

}  // namespace fejer
