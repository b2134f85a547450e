#include "parallel/pages.hpp"

#include <sys/mman.h>

#include <cstdint>

namespace fejer {

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(memory), offset = address % 4096;
  madvise(reinterpret_cast<void*>(address - offset), bytes + offset, MADV_HUGEPAGE);
#endif
}

}  // namespace fejer
