#include "parallel/pages.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <mutex>

namespace fejer {
namespace {

constexpr std::size_t kLargeArray = 1 << 19;  // a quarter of a huge page, which neighbours on the heap share
#ifdef __SANITIZE_ADDRESS__
constexpr std::size_t kShelvedBytes = 0;  // the shelf would hide a use after free
#else
constexpr std::size_t kShelvedBytes = 128 << 20;
#endif

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(memory), offset = address % 4096;
  madvise(reinterpret_cast<void*>(address - offset), bytes + offset, MADV_HUGEPAGE);
#endif
}

// Stands just before the memory that is handed out.
struct Header {
  void* block;
  std::size_t bytes;
};

Header& header_of(void* memory) { return static_cast<Header*>(memory)[-1]; }

// Freed arrays that wait for the next one of their size. The C library would return them to the system, and
// faulting them in again takes as long as an easy solve. A busy shelf is passed by, so that no thread waits
// and a forked child cannot hang.
class Shelf {
 public:
  // What does not fit makes way for what is wanted, so that the shelf adds nothing to the core's peak.
  void* take(std::size_t bytes) {
    const std::unique_lock<std::mutex> lock(mutex_, std::try_to_lock);
    if (!lock) return nullptr;
    for (int k = count_ - 1; k >= 0; --k) {
      if (header_of(arrays_[k]).bytes == bytes) return remove(k);
    }
    shrink_to(bytes_ - std::min(bytes, bytes_));
    return nullptr;
  }

  bool keep(void* memory) {
    const std::unique_lock<std::mutex> lock(mutex_, std::try_to_lock);
    const std::size_t bytes = header_of(memory).bytes;
    if (!lock || is_closed_ || bytes > kShelvedBytes / 4) return false;
    shrink_to(kShelvedBytes - bytes);
    arrays_[count_++] = memory;
    bytes_ += bytes;
    return true;
  }

  void close() {
    is_closed_ = true;
    const std::unique_lock<std::mutex> lock(mutex_, std::try_to_lock);
    if (lock) shrink_to(0);
  }

 private:
  void* remove(int k) {
    void* const memory = arrays_[k];
    bytes_ -= header_of(memory).bytes;
    std::copy(arrays_ + k + 1, arrays_ + count_--, arrays_ + k);
    return memory;
  }

  void shrink_to(std::size_t bytes) {
    while (bytes_ > bytes) ::operator delete(header_of(remove(0)).block);
  }

  std::mutex mutex_;
  std::atomic<bool> is_closed_{false};
  void* arrays_[kShelvedBytes / kLargeArray + 1] = {};  // the oldest first
  int count_ = 0;
  std::size_t bytes_ = 0;
};

Shelf shelf;

}  // namespace

// Aligned by hand, since glibc's memalign is slow to reuse what is freed.
void* allocate_long(std::size_t bytes) {
  constexpr std::size_t kLine = 64;
  if (void* kept = bytes >= kLargeArray ? shelf.take(bytes) : nullptr) return kept;
  auto* block = static_cast<unsigned char*>(::operator new(bytes + sizeof(Header) + kLine));
  unsigned char* memory = block + sizeof(Header);
  memory += -reinterpret_cast<std::uintptr_t>(memory) % kLine;
  header_of(memory) = {block, bytes};
  if (bytes >= kLargeArray) prefer_huge_pages(block, bytes);
  return memory;
}

void keep_no_spare_arrays() { shelf.close(); }

void free_long(void* memory) {
  const auto [block, bytes] = header_of(memory);
  if (bytes < kLargeArray || !shelf.keep(memory)) ::operator delete(block);
}

}  // namespace fejer
