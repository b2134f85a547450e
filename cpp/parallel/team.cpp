#include "parallel/team.hpp"

#include <pthread.h>

#include <atomic>
#include <chrono>
#include <exception>
#include <mutex>

#ifdef _OPENMP
#include <omp.h>
#endif

#include "parallel/flush.hpp"
#include "parallel/parking.hpp"
#include "parallel/process.hpp"

namespace fejer {
namespace {

constexpr int kMostThreads = 1024;

// GNU OpenMP's pool does not survive a fork: a child that entered a region would wait for ever.
std::atomic<bool> forked{may_have_inherited_pool()};
[[maybe_unused]] const int fork_handler = pthread_atfork(nullptr, nullptr, [] { forked = true; });

std::atomic<int> most_default_threads{kMostThreads};
thread_local int requested_threads = 0;

double now() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

// When other processes hold the cores, every region waits a time slice for its slowest thread, and a solve of
// many short regions takes twenty times as long as on one thread. The caller then does all shards itself for
// a while. The shards stay the same, and so does every result.
class Crowding {
 public:
  bool is_avoided(double time) const { return time < alone_until_; }

  void record(double start, double end, double time_alone) {
    loss_ = std::max(0.0, loss_ + (end - start) - time_alone);
    if (loss_ < kMostLoss) return;
    // The pause doubles while the crowding lasts.
    pause_ = start - alone_until_ < kLongestPause / 4 ? std::min(2 * pause_, kLongestPause) : kShortestPause;
    alone_until_ = end + pause_;
    loss_ = 0;
  }

 private:
  static constexpr double kMostLoss = 0.01, kShortestPause = 0.01, kLongestPause = 0.25;  // seconds
  double loss_ = 0, pause_ = kShortestPause, alone_until_ = 0;
};

thread_local Crowding crowding;

void run_team(int threads, FunctionRef<void(int, int)> body) {
#ifdef _OPENMP
  if (threads > 1) {
    std::exception_ptr failure;
    std::mutex failure_lock;
    const bool flushing = FlushToZero::is_on();
    const NoFlush may_start_threads;
    Parking* const parking = Parking::current();
    if (parking) parking->add_workers(threads - 1);
#pragma omp parallel num_threads(threads)
    {
      const TeamScope nested(1);
      const FlushToZero flush(flushing);
      const ParkingScope shared(parking);
      if (parking && omp_get_thread_num() == 0) parking->add_workers(omp_get_num_threads() - threads);
      try {
        body(omp_get_thread_num(), omp_get_num_threads());
      } catch (...) {
        const std::lock_guard<std::mutex> guard(failure_lock);
        if (!failure) failure = std::current_exception();
      }
      if (parking) parking->add_workers(-1);
    }
    if (parking) parking->add_workers(1);
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  static_cast<void>(threads);
  body(0, 1);
}

}  // namespace

int default_threads() {
#ifdef _OPENMP
  return forked ? 1 : std::min<int>(omp_get_max_threads(), most_default_threads);
#else
  return 1;
#endif
}

void limit_default_threads(int most) { most_default_threads = std::clamp(most, 1, kMostThreads); }

int team_size() {
  if (forked) return 1;
  return requested_threads > 0 ? requested_threads : default_threads();
}

TeamScope::TeamScope(int threads) : previous_(requested_threads) {
  requested_threads = std::min(threads, kMostThreads);
}

TeamScope::~TeamScope() { requested_threads = previous_; }

void for_each_shard(int shards, FunctionRef<void(int)> body) {
  if (shards == 1) return body(0);
  const int team = std::min(shards, team_size());
  const double start = team > 1 ? now() : 0;
  double own = 0;
  const bool alone = team == 1 || crowding.is_avoided(start);
  run_team(alone ? 1 : team, [&](int thread, int threads) {
    const double begun = !alone && thread == 0 ? now() : 0;
    for (int shard = thread; shard < shards; shard += threads) body(shard);
    if (!alone && thread == 0) own = now() - begun;
  });
  if (!alone) crowding.record(start, now(), own * team);
}

void for_each_task(int tasks, FunctionRef<void(int, int)> body) {
  std::atomic<int> next{0};
  run_team(std::min(tasks, team_size()), [&](int thread, int) {
    try {
      for (int task = next++; task < tasks; task = next++) body(task, thread);
    } catch (...) {
      next = tasks;
      throw;
    }
  });
}

}  // namespace fejer
