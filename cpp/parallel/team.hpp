// All threading goes through this file. Nested regions, and regions in a forked child, run on one thread.
#pragma once

#include <cstdint>

#include "parallel/basics.hpp"

namespace fejer {

// Cores that the process may use, after OMP_NUM_THREADS, the affinity mask and the limit below.
int default_threads();
void limit_default_threads(int most);

// Threads that a region started from here would get.
int team_size();

// Sets the calling thread's team size while it lives. Zero means the default.
class TeamScope {
 public:
  explicit TeamScope(int threads);
  ~TeamScope();
  TeamScope(const TeamScope&) = delete;
  TeamScope& operator=(const TeamScope&) = delete;

 private:
  int previous_;
};

// How many threads are worth waking for this many multiply-adds: between 1 and team_size().
inline int shards_for(double work) {
  constexpr double kWorkPerShard = 15'000;  // below this, waking a thread costs more than it saves
  return work < 2 * kWorkPerShard ? 1 : static_cast<int>(std::min<double>(team_size(), work / kWorkPerShard));
}

// Calls body(shard) for each shard in [0, shards). A shard usually meets the same thread, which keeps its
// cache warm. The first exception is rethrown once all have ended.
void for_each_shard(int shards, FunctionRef<void(int)> body);

// Calls body(task, thread) for each task in [0, tasks), dealt in order to whichever thread is free.
// thread < team_size(), and thread 0 is the caller. An exception cancels the tasks not yet begun.
void for_each_task(int tasks, FunctionRef<void(int, int)> body);

struct Range {
  int begin, end;
  int size() const { return end - begin; }
};

// Part `part` of [0, count) cut into `parts` nearly equal runs.
inline Range share(int count, int part, int parts) {
  return {static_cast<int>(std::int64_t{count} * part / parts),
          static_cast<int>(std::int64_t{count} * (part + 1) / parts)};
}

// Calls body(range) on runs that cover [0, count), on as many threads as `work` deserves.
template <class Body>
void for_each_range(int count, double work, Body&& body) {
  const int shards = shards_for(work);
  if (shards == 1) return body(Range{0, count});
  for_each_shard(shards, [&](int shard) { body(share(count, shard, shards)); });
}

}  // namespace fejer
