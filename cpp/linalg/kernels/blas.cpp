#include "linalg/kernels/blas.hpp"

#include <dlfcn.h>
#include <pthread.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <mutex>
#include <optional>
#include <stdexcept>
#include <string>

#include "linalg/kernels/openblas_drivers.hpp"
#include "parallel/flush.hpp"
#include "parallel/parking.hpp"

namespace fejer {

// Of the three ways to keep it on one thread, at most one is set.
struct Blas::Library {
  BlasRoutines routines;
  std::optional<OpenBlasDrivers> drivers;
  int (*swap_own_threads)(int) = nullptr;  // MKL has a count for each calling thread
  int (*get_threads)() = nullptr;          // the last resort is the count of the whole process
  void (*set_threads)(int) = nullptr;
};

namespace {

BlasRoutines (*load_routines)() = nullptr;
Blas::Library loaded_library;
std::atomic<bool> loaded{false};
std::mutex state_lock;
int users = 0, threads_to_restore = 1;

// The threads that were using the BLAS do not exist in a forked child.
[[maybe_unused]] const int fork_handler =
    pthread_atfork([] { state_lock.lock(); }, [] { state_lock.unlock(); },
                   [] {
                     users = 0;
                     state_lock.unlock();
                   });

Blas::Library inspect(const BlasRoutines& routines) {
  constexpr int kOnOpenMp = 2;  // such a build shares our pool, and its setter would shrink our team
  Blas::Library library{routines, std::nullopt};
  Dl_info module;
  void* handle =
      dladdr(routines.dgemm, &module) ? dlopen(module.dli_fname, RTLD_LAZY | RTLD_NOLOAD) : nullptr;
  if (!handle) return library;
  library.drivers = OpenBlasDrivers::find([&](const char* name) { return dlsym(handle, name); });
  if (library.drivers) return library;
  library.swap_own_threads = reinterpret_cast<int (*)(int)>(dlsym(handle, "MKL_Set_Num_Threads_Local"));
  if (library.swap_own_threads) return library;
  for (const std::string prefix : {"flexiblas_", "scipy_openblas_", "openblas_"}) {
    for (const char* suffix : {"", "64_"}) {
      const auto find = [&](const char* name) { return dlsym(handle, (prefix + name + suffix).c_str()); };
      const auto threading = reinterpret_cast<int (*)()>(find("get_parallel"));
      const auto get = reinterpret_cast<int (*)()>(find("get_num_threads"));
      const auto set = reinterpret_cast<void (*)(int)>(find("set_num_threads"));
      if (!get || !set || (threading && threading() == kOnOpenMp)) continue;
      library.get_threads = get;
      library.set_threads = set;
      return library;
    }
  }
  return library;
}

// The loader waits for the interpreter's lock, so threads race through it rather than wait for each other.
const Blas::Library& library() {
  if (loaded) return loaded_library;
  if (!load_routines) throw std::logic_error("no BLAS loader is installed");
  const NoFlush starts_threads;
  const Blas::Library found = inspect(load_routines());
  const std::lock_guard<std::mutex> guard(state_lock);
  if (!loaded) {
    loaded_library = found;
    loaded = true;
  }
  return loaded_library;
}

void take_one_thread() {
  const std::lock_guard<std::mutex> guard(state_lock);
  if (users++ > 0) return;
  const int present = loaded_library.get_threads();
  if (present == 1) return;
  threads_to_restore = present;
  const NoFlush may_start_threads;
  loaded_library.set_threads(1);
}

void restore_threads() {
  const std::lock_guard<std::mutex> guard(state_lock);
  if (--users > 0 || threads_to_restore == 1) return;
  const NoFlush may_start_threads;
  // A count that another thread has chosen meanwhile stands.
  if (loaded_library.get_threads() == 1) loaded_library.set_threads(threads_to_restore);
  threads_to_restore = 1;
}

constexpr ProcessSetting kOneThread{take_one_thread, restore_threads};

// Holds the calling thread's own count at one, if the library has such a count.
class OneThread {
 public:
  explicit OneThread(int (*swap)(int)) : swap_(swap), before_(swap ? swap(1) : 0) {}
  ~OneThread() {
    if (swap_) swap_(before_);
  }

 private:
  int (*swap_)(int);
  int before_;
};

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

Blas::Blas() : library_(library()) {
  if (!library_.set_threads) return;
  take_one_thread();
  if (Parking* parking = Parking::current()) parking->add_holds(kOneThread, 1);
}

Blas::~Blas() {
  if (!library_.set_threads) return;
  if (Parking* parking = Parking::current()) parking->add_holds(kOneThread, -1);
  restore_threads();
}

void Blas::trapezoid(int m, int n, int k, double scale, const double* a, int a_stride, bool by_rows,
                     double keep, double* c, int c_stride) const {
  if (library_.drivers)
    return library_.drivers->trapezoid(m, n, k, scale, a, a_stride, by_rows, keep, c, c_stride);
  const BlasRoutines& routines = library_.routines;
  const OneThread alone(library_.swap_own_threads);
  const auto integer = [&](int value) { return Integer(value, routines.integer_bytes); };
  const char* left = by_rows ? "T" : "N";
  const char* right = by_rows ? "N" : "T";
  reinterpret_cast<Syrk>(routines.dsyrk)("L", left, integer(n), integer(k), &scale, a, integer(a_stride),
                                         &keep, c, integer(c_stride));
  if (m == n) return;
  const double* below = a + (by_rows ? std::ptrdiff_t{n} * a_stride : n);
  reinterpret_cast<Gemm>(routines.dgemm)(left, right, integer(m - n), integer(n), integer(k), &scale, below,
                                         integer(a_stride), a, integer(a_stride), &keep, c + n,
                                         integer(c_stride));
}

}  // namespace fejer
