// The serial routines that OpenBLAS's own dgemm and dsyrk call when they decide on one thread. Its count of
// threads belongs to the whole process, so another thread could see a change of it, and later "restore" it.
#pragma once

#include <optional>

#include "parallel/basics.hpp"

namespace fejer {

class OpenBlasDrivers {
 public:
  // Nothing unless the library is an OpenBLAS 0.3 that exports them.
  static std::optional<OpenBlasDrivers> find(FunctionRef<void*(const char*)> symbol);

  // As Blas::trapezoid.
  void trapezoid(int m, int n, int k, double scale, const double* a, int a_stride, bool by_rows, double keep,
                 double* c, int c_stride) const;

 private:
  struct Arguments;
  using Driver = int (*)(Arguments*, long* rows, long* columns, void* packed_a, void* packed_b, long thread);

  Driver gemm_[2], syrk_[2];  // for A by columns, and by rows
  void* (*borrow_buffer_)(int);
  void (*return_buffer_)(void*);
};

}  // namespace fejer
