#include "parallel/pages.hpp"

#include <sys/mman.h>

#include <cstdint>

namespace fejer {
namespace {

constexpr std::size_t kHugePage = 2 << 20;

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(memory), offset = address % 4096;
  madvise(reinterpret_cast<void*>(address - offset), bytes + offset, MADV_HUGEPAGE);
#endif
}

}  // namespace

// Aligned by hand, since glibc's memalign is slow to reuse what is freed. The byte before holds the offset.
void* allocate_long(std::size_t bytes) {
  constexpr std::size_t kLine = 64;
  auto* block = static_cast<unsigned char*>(::operator new(bytes + kLine));
  const std::size_t offset = kLine - reinterpret_cast<std::uintptr_t>(block) % kLine;
  block[offset - 1] = static_cast<unsigned char>(offset);
  // Neighbours on the heap share a huge page.
  if (bytes >= kHugePage / 4) prefer_huge_pages(block, bytes);
  return block + offset;
}

void free_long(void* memory) {
  auto* start = static_cast<unsigned char*>(memory);
  ::operator delete(start - start[-1]);
}

}  // namespace fejer
