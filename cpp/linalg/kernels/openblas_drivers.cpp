#include "linalg/kernels/openblas_drivers.hpp"

#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>

namespace fejer {
namespace {

// A packed block of A is sized for the second cache, a megabyte or so. Pages that it leaves alone cost
// nothing.
constexpr std::size_t kPackedBytes = 16 << 20, kPage = 4096;

void* packing_space() {
  thread_local std::unique_ptr<void, void (*)(void*)> space(nullptr, std::free);
  if (!space) space.reset(std::aligned_alloc(kPage, kPackedBytes));
  if (!space) throw std::bad_alloc();
  return space.get();
}

bool is_known_series(FunctionRef<void*(const char*)> symbol) {
  for (const char* name : {"scipy_openblas_get_config", "scipy_openblas_get_config64_", "openblas_get_config",
                           "openblas_get_config64_"}) {
    if (const auto describe = reinterpret_cast<const char* (*)()>(symbol(name)))
      return std::strstr(describe(), "OpenBLAS 0.3.") != nullptr;
  }
  return false;
}

}  // namespace

// The library's blas_arg_t. Its later members depend on the build, and serve only the threaded routines.
struct OpenBlasDrivers::Arguments {
  const void *a, *b;
  void *c, *d;
  const void *alpha, *beta;
  long m, n, k, lda, ldb, ldc, ldd;
  long later[16];
};

std::optional<OpenBlasDrivers> OpenBlasDrivers::find(FunctionRef<void*(const char*)> symbol) {
  bool complete = is_known_series(symbol);
  const auto bind = [&](auto& routine, const char* name) {
    routine = reinterpret_cast<std::remove_reference_t<decltype(routine)>>(symbol(name));
    complete = complete && routine;
  };
  OpenBlasDrivers found;
  bind(found.gemm_[0], "dgemm_nt");
  bind(found.gemm_[1], "dgemm_tn");
  bind(found.syrk_[0], "dsyrk_LN");
  bind(found.syrk_[1], "dsyrk_LT");
  bind(found.borrow_buffer_, "blas_memory_alloc");
  bind(found.return_buffer_, "blas_memory_free");
  if (!complete) return std::nullopt;
  return found;
}

void OpenBlasDrivers::trapezoid(int m, int n, int k, double scale, const double* a, int a_stride,
                                bool by_rows, double keep, double* c, int c_stride) const {
  if (n == 0) return;
  void* packed_a = packing_space();
  const std::unique_ptr<void, void (*)(void*)> packed_b(borrow_buffer_(0), return_buffer_);
  if (!packed_b) throw std::bad_alloc();
  Arguments product{a, a, c, nullptr, &scale, &keep, n, n, k, a_stride, a_stride, c_stride, 0, {}};
  syrk_[by_rows](&product, nullptr, nullptr, packed_a, packed_b.get(), 0);
  if (m == n) return;
  product.a = a + (by_rows ? std::ptrdiff_t{n} * a_stride : n);
  product.c = c + n;
  product.m = m - n;
  gemm_[by_rows](&product, nullptr, nullptr, packed_a, packed_b.get(), 0);
}

}  // namespace fejer
