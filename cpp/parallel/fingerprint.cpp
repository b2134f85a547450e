#include "parallel/fingerprint.hpp"

namespace fejer {

std::uint64_t fingerprint(const double* values, std::size_t count, std::ptrdiff_t stride) {
  std::uint64_t sum = 0;
  for (std::size_t k = 0; k < count; ++k) sum += fingerprint(k, values[std::ptrdiff_t(k) * stride]);
  return sum;
}

}  // namespace fejer
