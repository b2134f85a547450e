#include "parallel/parts.hpp"

#include "parallel/team.hpp"

namespace fejer {
namespace {

// Thrown on one thread when another has failed or been interrupted.
struct Abandoned {};

}  // namespace

std::int64_t for_each_part(int parts, Monitor& monitor, const CommunicatorPtr& comm, std::int64_t max_steps,
                           FunctionRef<void(int, int, Monitor&)> solve) {
  std::atomic<std::int64_t> steps{0};
  std::atomic<bool> abandoned{false};
  const auto run = [&](int part, int thread) {
    Monitor::Settings settings = monitor.for_part(comm);
    settings.max_steps = max_steps;
    settings.poll = [&] {
      monitor.poll();
      if (abandoned) throw Abandoned();
    };
    Monitor own(std::move(settings));
    const MonitorScope scope(own);
    try {
      monitor.poll();
      solve(part, thread, own);
    } catch (const Abandoned&) {
    } catch (...) {
      abandoned = true;
      throw;
    }
    steps += own.steps();
  };
  if (comm) {
    for (int part = 0; part < parts; ++part) run(part, 0);
  } else {
    for_each_task(parts, run);
  }
  return steps;
}

}  // namespace fejer
