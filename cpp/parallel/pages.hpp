// Large arrays go on huge pages. Faulting in small ones can take longer than the whole solve of an easy
// problem, and each scattered read of them misses the cache of addresses.
#pragma once

#include <memory>

namespace fejer {

inline constexpr std::size_t kShortArray = 512;  // bytes

// Memory that starts on a cache line, so that no vector load straddles two.
void* allocate_long(std::size_t bytes);
void free_long(void* memory);
// Some large arrays are kept for reuse when they are freed. This ends that for good.
void keep_no_spare_arrays();

template <class T>
using LongArray = std::unique_ptr<T[], void (*)(void*)>;

// Not zeroed, so that the threads that fill it share the page faults.
template <class T>
LongArray<T> long_array(std::size_t count) {
  return {static_cast<T*>(allocate_long(count * sizeof(T))), free_long};
}

template <class T>
struct PageAllocator {
  using value_type = T;

  PageAllocator() = default;
  template <class Other>
  PageAllocator(const PageAllocator<Other>&) {}

  T* allocate(std::size_t count) {
    const std::size_t bytes = count * sizeof(T);
    return static_cast<T*>(bytes < kShortArray ? ::operator new(bytes) : allocate_long(bytes));
  }

  void deallocate(T* memory, std::size_t count) {
    count * sizeof(T) < kShortArray ? ::operator delete(memory) : free_long(memory);
  }

  bool operator==(const PageAllocator&) const { return true; }
  bool operator!=(const PageAllocator&) const { return false; }
};

}  // namespace fejer
