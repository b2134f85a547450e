#include "linalg/kernels/blas.hpp"

#include <dlfcn.h>
#include <pthread.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <mutex>
#include <stdexcept>
#include <string>

namespace fejer {
namespace {

// OpenBLAS's count of threads, which belongs to the whole process.
struct ThreadCount {
  int (*get)() = nullptr;
  void (*set)(int) = nullptr;
  int users = 0;
  int to_restore = 1;
};

BlasRoutines (*load_routines)() = nullptr;
BlasRoutines loaded_routines;
std::atomic<bool> loaded{false};
ThreadCount thread_count;
std::mutex state_lock;

// The threads that were using the BLAS do not exist in a forked child.
[[maybe_unused]] const int fork_handler =
    pthread_atfork([] { state_lock.lock(); }, [] { state_lock.unlock(); },
                   [] {
                     thread_count.users = 0;
                     state_lock.unlock();
                   });

ThreadCount find_thread_count(void* routine) {
  constexpr int kOwnPool = 1;  // a build on OpenMP shares our pool, and its setter would shrink our team
  Dl_info module;
  if (!dladdr(routine, &module)) return {};
  void* library = dlopen(module.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  if (!library) return {};
  for (const std::string prefix : {"scipy_openblas_", "openblas_"}) {
    for (const char* suffix : {"", "64_"}) {
      const auto find = [&](const char* name) { return dlsym(library, (prefix + name + suffix).c_str()); };
      const auto threading = reinterpret_cast<int (*)()>(find("get_parallel"));
      const auto get = reinterpret_cast<int (*)()>(find("get_num_threads"));
      const auto set = reinterpret_cast<void (*)(int)>(find("set_num_threads"));
      if (threading && get && set && threading() == kOwnPool) return {get, set};
    }
  }
  return {};
}

// The loader waits for the interpreter's lock, so threads race through it rather than wait for each other.
const BlasRoutines& routines() {
  if (loaded) return loaded_routines;
  if (!load_routines) throw std::logic_error("no BLAS loader is installed");
  const BlasRoutines found = load_routines();
  const ThreadCount count = find_thread_count(found.dgemm);
  const std::lock_guard<std::mutex> guard(state_lock);
  if (!loaded) {
    loaded_routines = found;
    thread_count = count;
    loaded = true;
  }
  return loaded_routines;
}

// A Fortran integer argument of either width.
class Integer {
 public:
  Integer(int value, int bytes) : storage_(bytes == sizeof storage_ ? value : 0) {
    if (bytes != sizeof storage_) std::memcpy(&storage_, &value, sizeof value);
  }
  operator const void*() const { return &storage_; }

 private:
  std::int64_t storage_;
};

using Gemm = void (*)(const char*, const char*, const void*, const void*, const void*, const double*,
                      const double*, const void*, const double*, const void*, const double*, double*,
                      const void*);
using Syrk = void (*)(const char*, const char*, const void*, const void*, const double*, const double*,
                      const void*, const double*, double*, const void*);

}  // namespace

void set_blas_loader(BlasRoutines (*loader)()) { load_routines = loader; }

Blas::Blas() : routines_(routines()) {
  if (!thread_count.set) return;
  const std::lock_guard<std::mutex> guard(state_lock);
  if (thread_count.users++ > 0) return;
  const int present = thread_count.get();
  if (present == 1) return;
  thread_count.to_restore = present;
  thread_count.set(1);
}

Blas::~Blas() {
  if (!thread_count.set) return;
  const std::lock_guard<std::mutex> guard(state_lock);
  if (--thread_count.users > 0 || thread_count.to_restore == 1) return;
  thread_count.set(thread_count.to_restore);
  thread_count.to_restore = 1;
}

void Blas::trapezoid(int m, int n, int k, double scale, const double* a, int a_stride, bool by_rows,
                     double keep, double* c, int c_stride) const {
  const auto integer = [&](int value) { return Integer(value, routines_.integer_bytes); };
  const char* left = by_rows ? "T" : "N";
  const char* right = by_rows ? "N" : "T";
  reinterpret_cast<Syrk>(routines_.dsyrk)("L", left, integer(n), integer(k), &scale, a, integer(a_stride),
                                          &keep, c, integer(c_stride));
  if (m == n) return;
  const double* below = a + (by_rows ? std::ptrdiff_t{n} * a_stride : n);
  reinterpret_cast<Gemm>(routines_.dgemm)(left, right, integer(m - n), integer(n), integer(k), &scale, below,
                                          integer(a_stride), a, integer(a_stride), &keep, c + n,
                                          integer(c_stride));
}

}  // namespace fejer
