#include "parallel/memory.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>

#include "parallel/monitor.hpp"

namespace fejer {
namespace {

double machine_memory() {
  double bytes = double(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  if (!(bytes > 0)) bytes = kInfinity;
  for (const char* path : {"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"}) {
    if (double limit; std::ifstream(path) >> limit) bytes = std::min(bytes, limit);
  }
  return bytes;
}

}  // namespace

double process_memory(int sharing) {
  if (const char* text = std::getenv("FEJER_MEMORY_MB"); text && *text) {
    char* end;
    const double megabytes = std::strtod(text, &end);
    if (*end || !(megabytes > 0))
      throw std::invalid_argument("FEJER_MEMORY_MB must be a positive number, not '" + std::string(text) +
                                  "'");
    return 1e6 * megabytes;
  }
  static const double machine = machine_memory();
  rlimit limit;
  const bool is_limited = getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
  return std::min(machine / sharing, is_limited ? double(limit.rlim_cur) : kInfinity);
}

double memory_allowance() {
  const Communicator* ranks = current_ranks();
  return ranks ? ranks->memory() : process_memory();
}

}  // namespace fejer
