#include "parallel/process.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

#if defined(_OPENMP) && defined(__linux__)
#include <dlfcn.h>
#include <link.h>

#include <cstdio>
#include <cstring>
#endif

namespace fejer {

#ifdef _OPENMP

bool has_openmp() { return true; }

Indices pinned_cores() {
  Indices cores;
  for (int place = 0; place < omp_get_num_places(); ++place) {
    const int known = length(cores);
    cores.resize(known + omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, cores.data() + known);
  }
  return cores;
}

#else

bool has_openmp() { return false; }

Indices pinned_cores() { return {}; }

#endif

#if defined(_OPENMP) && defined(__linux__)

namespace {

// The kernel's flags are the seventh field after the program's name, which may itself hold brackets.
bool was_forked_without_exec() {
  constexpr unsigned kForkNoExec = 0x40;
  std::FILE* file = std::fopen("/proc/self/stat", "r");
  if (!file) return false;
  char line[256] = {};
  const bool read = std::fread(line, 1, sizeof line - 1, file) > 0;
  std::fclose(file);
  const char* fields = read ? std::strrchr(line, ')') : nullptr;
  unsigned flags = 0;
  return fields && std::sscanf(fields, ") %*c %*d %*d %*d %*d %*d %u", &flags) == 1 && (flags & kForkNoExec);
}

// Libraries are listed in the order of their loading, and one that we brought in comes after us.
bool gnu_runtime_came_first() {
  struct Files {
    Dl_info runtime, own;
  } files;
  if (!dladdr(reinterpret_cast<void*>(&omp_get_max_threads), &files.runtime) ||
      !dladdr(reinterpret_cast<void*>(&gnu_runtime_came_first), &files.own) ||
      !std::strstr(files.runtime.dli_fname, "libgomp"))
    return false;
  const auto visit = [](dl_phdr_info* library, std::size_t, void* wanted) {
    const Files& sought = *static_cast<const Files*>(wanted);
    if (std::strcmp(library->dlpi_name, sought.runtime.dli_fname) == 0) return 1;
    return std::strcmp(library->dlpi_name, sought.own.dli_fname) == 0 ? -1 : 0;
  };
  return dl_iterate_phdr(visit, &files) > 0;
}

}  // namespace

bool may_have_inherited_pool() { return was_forked_without_exec() && gnu_runtime_came_first(); }

#else

bool may_have_inherited_pool() { return false; }

#endif

}  // namespace fejer
