// SciPy's BLAS, loaded at first use and run on the calling thread, so that its pool never spins against our
// team. Wherever the library allows it, no setting that the rest of the process can see is touched.
#pragma once

namespace fejer {

struct BlasRoutines {
  void* dgemm;
  void* dsyrk;
  int integer_bytes;
};

// The loader may be called by several threads at once, and never under a lock of ours.
void set_blas_loader(BlasRoutines (*loader)());

// Access to the BLAS. Threads may share one.
class Blas {
 public:
  Blas();
  ~Blas();
  Blas(const Blas&) = delete;
  Blas& operator=(const Blas&) = delete;

  // C = keep · C + scale · A Aₙᵀ on and below the diagonal. C is m × n with m ≥ n, A is m × k, and Aₙ is its
  // first n rows. All are column-major, unless `by_rows` says that A is not.
  void trapezoid(int m, int n, int k, double scale, const double* a, int a_stride, bool by_rows, double keep,
                 double* c, int c_stride) const;

  struct Library;

 private:
  const Library& library_;
};

}  // namespace fejer
