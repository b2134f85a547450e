// How one loop serves both a whole vector and a rank's own entries of it.
#pragma once

namespace fejer {

class Communicator;

// While this lives, the calling thread's vectors are this rank's own entries of longer ones. The reductions
// of linalg/kernels, such as totals_of, dot and all_finite, are then over all ranks, and so collective. A
// plain loop sees the own entries alone. With null, vectors are whole again.
class OwnedScope {
 public:
  explicit OwnedScope(const Communicator* comm);
  ~OwnedScope();
  OwnedScope(const OwnedScope&) = delete;
  OwnedScope& operator=(const OwnedScope&) = delete;

 private:
  const Communicator* previous_;
};

// Communicator::combine inside such a scope, and nothing outside one.
void combine_owned(double* values, int sums, int maxima);

inline double sum_over_owners(double value) { return combine_owned(&value, 1, 0), value; }
inline bool on_any_owner(bool holds) { return sum_over_owners(holds) > 0; }

}  // namespace fejer
