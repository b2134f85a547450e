// Tasks that are dealt in order, each of which may wait for results of earlier ones.
#pragma once

#include <atomic>
#include <thread>
#include <vector>

#include "parallel/monitor.hpp"
#include "parallel/team.hpp"

namespace fejer {

class Pipeline {
 public:
  explicit Pipeline(int results) : ready_(results) {}

  // Calls body(task, thread) for each task. An exception releases whoever waits, and is then rethrown.
  void run(int tasks, FunctionRef<void(int, int)> body) {
    for_each_task(tasks, [&](int task, int thread) {
      try {
        if (!failed_) body(task, thread);
      } catch (const Abandoned&) {
      } catch (...) {
        failed_ = true;
        throw;
      }
    });
  }

  void publish(int result) { ready_[result].store(true, std::memory_order_release); }

  void await(int result) const {
    while (!ready_[result].load(std::memory_order_acquire)) {
      check();
      std::this_thread::yield();
    }
  }

  // A checkpoint that also ends this task if another has failed.
  void check() const {
    if (failed_) throw Abandoned();
    checkpoint();
  }

 private:
  struct Abandoned {};

  std::vector<std::atomic<bool>> ready_;
  std::atomic<bool> failed_{false};
};

}  // namespace fejer
