// Large arrays go on huge pages. Faulting in small ones can take longer than the whole solve of an easy
// problem, and each scattered read of them misses the cache of addresses.
#pragma once

#include <memory>

namespace fejer {

inline constexpr std::size_t kHugePage = 2 << 20;

void prefer_huge_pages(void* memory, std::size_t bytes);

template <class T>
struct PageAllocator {
  using value_type = T;

  PageAllocator() = default;
  template <class Other>
  PageAllocator(const PageAllocator<Other>&) {}

  T* allocate(std::size_t count) {
    T* memory = std::allocator<T>().allocate(count);
    // Neighbours on the heap share a huge page.
    if (count * sizeof(T) >= kHugePage / 4) prefer_huge_pages(memory, count * sizeof(T));
    return memory;
  }

  void deallocate(T* memory, std::size_t count) { std::allocator<T>().deallocate(memory, count); }

  bool operator==(const PageAllocator&) const { return true; }
  bool operator!=(const PageAllocator&) const { return false; }
};

}  // namespace fejer
