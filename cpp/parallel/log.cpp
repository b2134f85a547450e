#include "parallel/log.hpp"

#include <cstdarg>
#include <cstdio>
#include <utility>

namespace fejer {
namespace {

constexpr std::int64_t kUnthinnedSteps = 30;  // of a stage; after them the lines come ever further apart
constexpr double kThinning = 1.5, kLongestSilence = 2;

}  // namespace

void Counts::add(const Counts& other) {
  for (const auto& [stage, count] : other.steps) steps[stage] += count;
  factorisations += other.factorisations;
  pivots += other.pivots;
  bytes_sent += other.bytes_sent;
}

double Log::seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
}

void Log::say(const char* format, ...) const {
  if (!writer_) return;
  char line[400];
  const int stamp = std::snprintf(line, sizeof line, "%9.4f s  ", seconds());
  va_list arguments;
  va_start(arguments, format);
  std::vsnprintf(line + stamp, sizeof line - stamp, format, arguments);
  va_end(arguments);
  writer_(line);
}

void Log::begin_stage(const char* name, const char* why) {
  if (!why && std::string_view(name) == stage_) return;
  stage_ = name;
  stage_steps_ = next_line_ = 0;
  figures_ = {};
  why ? say("%s: %s", name, why) : say("%s", name);
}

void Log::count_step(std::int64_t total) {
  count_steps(1);
  if (!writer_) return;
  const double now = seconds();
  if (++stage_steps_ < next_line_ && now - last_line_ < kLongestSilence) return;
  last_line_ = now;
  next_line_ = stage_steps_ < kUnthinnedSteps ? 0 : static_cast<std::int64_t>(kThinning * stage_steps_);
  std::string text;
  for (const auto& [name, value] : figures_) {
    if (!name) break;
    char cell[80];
    std::snprintf(cell, sizeof cell, text.empty() ? "  %s %-15.8g" : "  %s %-9.3g", name, value);
    text += cell;
  }
  text.erase(text.find_last_not_of(' ') + 1);
  say("%8lld%s", static_cast<long long>(total), text.c_str());
}

const char* Log::enter(const char* phase) {
  const double now = seconds();
  seconds_[phase_] += now - std::exchange(entered_, now);
  return std::exchange(phase_, phase);
}

const Totals<double>& Log::seconds_by_phase() {
  enter(phase_);
  return seconds_;
}

}  // namespace fejer
