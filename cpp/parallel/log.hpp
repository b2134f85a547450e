// What a call has done and how long each part took, and the lines that tell of it. Nothing here steers a
// solve.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace fejer {

// Totals by name, in the order of first use. The names must be literals.
template <class T>
class Totals {
 public:
  T& operator[](std::string_view name) {
    for (auto& [known, total] : entries_) {
      if (known == name) return total;
    }
    if (entries_.empty()) entries_.reserve(8);
    return entries_.emplace_back(name, T()).second;
  }
  auto begin() const { return entries_.begin(); }
  auto end() const { return entries_.end(); }

 private:
  std::vector<std::pair<std::string_view, T>> entries_;
};

struct Counts {
  Totals<std::int64_t> steps;  // by stage
  std::int64_t factorisations = 0, pivots = 0, bytes_sent = 0;

  void add(const Counts& other);
};

// A number by which to follow a run, such as its objective or a residual. The name must be a literal.
struct Figure {
  const char* name = nullptr;
  double value = 0;
};
using Figures = std::array<Figure, 4>;

class Log {
 public:
  using Writer = std::function<void(const std::string&)>;

  void write_to(Writer writer) { writer_ = std::move(writer); }
  bool is_written() const { return static_cast<bool>(writer_); }
  void say(const char* format, ...) const __attribute__((format(printf, 2, 3)));

  // The steps from here on are this stage's. Without a reason, it is announced only if it is another stage.
  void begin_stage(const char* name, const char* why = nullptr);
  // For the line of the next step, and for progress bars.
  void show(const Figures& figures) { figures_ = figures; }
  const Figures& figures() const { return figures_; }
  // Counts a step, and gives it a line unless the run is long and had one lately.
  void count_step(std::int64_t total);
  void count_steps(std::int64_t count) { counts.steps[stage_] += count; }

  // The time from here on is this phase's. Returns the phase that it was.
  const char* enter(const char* phase);
  // Each moment belongs to one phase, so these add up to seconds().
  const Totals<double>& seconds_by_phase();
  double seconds() const;

  Counts counts;

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  Writer writer_;
  const char *stage_ = "search", *phase_ = "other";
  Totals<double> seconds_;
  Figures figures_;
  double entered_ = 0, last_line_ = 0;
  std::int64_t stage_steps_ = 0, next_line_ = 0;
};

// That of the monitor in force on this thread, or else one that nobody reads.
Log& current_log();

// While this lives, time is counted under its name.
class Phase {
 public:
  explicit Phase(const char* name) : log_(current_log()), previous_(log_.enter(name)) {}
  ~Phase() { log_.enter(previous_); }
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;

 private:
  Log& log_;
  const char* previous_;
};

}  // namespace fejer
