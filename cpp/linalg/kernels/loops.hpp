// Loops over the entries of vectors, on as many threads as their length deserves, and in AVX2 where the
// processor has it. The calls of a body must be independent of each other. It vectorises best if it loads
// what it needs first, and only then chooses among the values.
#pragma once

#include <array>

#include "linalg/kernels/kernels.hpp"
#include "parallel/owned_scope.hpp"
#include "parallel/team.hpp"

// `omp simd` would say the same, but GCC then reloads the address of each vector for every entry.
#ifdef __clang__
#define FEJER_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#define FEJER_ROLLED
#else
#define FEJER_INDEPENDENT _Pragma("GCC ivdep")
#define FEJER_ROLLED _Pragma("GCC unroll 1")  // a short loop that is unrolled first is seldom vectorised
#endif

namespace fejer {

template <std::size_t kCount>
using Terms = std::array<double, kCount>;

namespace loops {

constexpr int kLanes = 32, kFewLanes = 4, kLongFold = 256, kMostShards = 64;
constexpr double kWorkPerEntry = 3;

template <int kMaxima, std::size_t kCount>
double combine(std::size_t which, double total, double term) {
  return which + kMaxima < kCount ? total + term : term > total ? term : total;
}

template <int kMaxima, std::size_t kCount>
void merge(Terms<kCount>& totals, const Terms<kCount>& terms) {
  for (std::size_t q = 0; q < kCount; ++q) totals[q] = combine<kMaxima, kCount>(q, totals[q], terms[q]);
}

// Adds whole groups of kWidth terms to `totals`, and returns where they end. Each lane has totals of its own,
// so the compiler may vectorise without reordering a sum.
template <int kWidth, int kMaxima, class Body, std::size_t kCount>
int fold_lanes(Range part, const Body& body, Terms<kCount>& totals) {
  int k = part.begin;
  if (part.size() < 2 * kWidth) return k;
  double lanes[kCount][kWidth] = {};
  for (; k + kWidth <= part.end; k += kWidth) {
    FEJER_INDEPENDENT
    FEJER_ROLLED
    for (int lane = 0; lane < kWidth; ++lane) {
      const auto terms = body(k + lane);
      for (std::size_t q = 0; q < kCount; ++q)
        lanes[q][lane] = combine<kMaxima, kCount>(q, lanes[q][lane], terms[q]);
    }
  }
  for (std::size_t q = 0; q < kCount; ++q) {
    for (int half = kWidth / 2; half > 0; half /= 2) {
      for (int lane = 0; lane < half; ++lane)
        lanes[q][lane] = combine<kMaxima, kCount>(q, lanes[q][lane], lanes[q][lane + half]);
    }
    totals[q] = combine<kMaxima, kCount>(q, totals[q], lanes[q][0]);
  }
  return k;
}

template <int kMaxima, class Body>
auto fold(Range part, const Body body) {
  decltype(body(0)) totals{};
  int k = part.begin;
  if (part.size() >= kLongFold) k = fold_lanes<kLanes, kMaxima>(part, body, totals);
  k = fold_lanes<kFewLanes, kMaxima>({k, part.end}, body, totals);
  for (; k < part.end; ++k) merge<kMaxima>(totals, body(k));
  return totals;
}

template <class Loop>
#ifdef __x86_64__
[[gnu::target("avx2,fma")]]
#endif
[[gnu::flatten]] auto run_wide(const Loop& loop, Range part) {
  return loop(part);
}

template <class Loop>
[[gnu::flatten]] auto run(const Loop& loop, Range part) {
  return kernels().has_avx2 ? run_wide(loop, part) : loop(part);
}

}  // namespace loops

// Calls body(k) for each k below `count`.
template <class Body>
void each(int count, Body body) {
  const auto loop = [&body](Range part) {
    const Body own = body;
    FEJER_INDEPENDENT
    for (int k = part.begin; k < part.end; ++k) own(k);
  };
  const int shards = shards_for(loops::kWorkPerEntry * count);
  for_each_shard(shards, [&](int shard) { loops::run(loop, share(count, shard, shards)); });
}

// Adds up the Terms that body(k) returns, for k below `count`. Of the last kMaxima of them it takes the
// largest instead, or zero if that is larger. It never leaves this rank.
template <int kMaxima = 0, class Body>
auto own_totals_of(int count, Body body) {
  const auto loop = [&body](Range part) { return loops::fold<kMaxima>(part, body); };
  const int shards = std::min(loops::kMostShards, shards_for(loops::kWorkPerEntry * count));
  decltype(body(0)) parts[loops::kMostShards];
  for_each_shard(shards, [&](int shard) { parts[shard] = loops::run(loop, share(count, shard, shards)); });
  for (int shard = 1; shard < shards; ++shard) loops::merge<kMaxima>(parts[0], parts[shard]);
  return parts[0];
}

// Completes such totals inside an OwnedScope. Those of several loops can share one call.
template <int kMaxima = 0, std::size_t kCount>
Terms<kCount> over_owners(Terms<kCount> totals) {
  static_assert(kMaxima <= 10 && kCount - kMaxima <= 10, "more would not fit in one meeting");
  combine_owned(totals.data(), kCount - kMaxima, kMaxima);
  return totals;
}

template <int kMaxima = 0, class Body>
auto totals_of(int count, Body body) {
  return over_owners<kMaxima>(own_totals_of<kMaxima>(count, body));
}

template <class Body>
double sum_of(int count, Body body) {
  return totals_of(count, [body](int k) { return Terms<1>{body(k)}; })[0];
}

template <class Body>
double largest_of(int count, Body body) {
  return totals_of<1>(count, [body](int k) { return Terms<1>{body(k)}; })[0];
}

}  // namespace fejer
