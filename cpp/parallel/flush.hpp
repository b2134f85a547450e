#pragma once

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace fejer {

// While this lives, results below 1e-308 become zero, on this thread and on the teams that it starts. The
// entries of a factor often decay that far, and each operation on one then costs a hundred others.
class FlushToZero {
 public:
  explicit FlushToZero(bool wanted = true) : before_(is_on()) { turn(wanted); }
  ~FlushToZero() { turn(before_); }
  FlushToZero(const FlushToZero&) = delete;
  FlushToZero& operator=(const FlushToZero&) = delete;

#ifdef __SSE2__
  static bool is_on() { return _MM_GET_FLUSH_ZERO_MODE() == _MM_FLUSH_ZERO_ON; }

 private:
  static void turn(bool on) {
    if (on != is_on()) _MM_SET_FLUSH_ZERO_MODE(on ? _MM_FLUSH_ZERO_ON : _MM_FLUSH_ZERO_OFF);
  }
#else
  static bool is_on() { return false; }

 private:
  static void turn(bool) {}
#endif

  bool before_;
};

// A new thread inherits its parent's mode for good. Whatever may start a pool that others use runs under
// this.
struct NoFlush : FlushToZero {
  NoFlush() : FlushToZero(false) {}
};

}  // namespace fejer
