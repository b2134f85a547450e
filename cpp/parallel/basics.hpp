// The few types that every room shares.
#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "parallel/pages.hpp"

namespace fejer {

template <class T>
using Array = std::vector<T, PageAllocator<T>>;
using Vector = Array<double>;
using Indices = Array<int>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

template <class Container>
int length(const Container& items) {
  return static_cast<int>(items.size());
}

// Unlike std::clamp, this is defined for crossed limits and compiles without branches.
inline double clip(double value, double low, double high) {
  const double raised = value > low ? value : low;
  return raised < high ? raised : high;
}

// A callable that is borrowed for the length of a call, so that passing it never allocates.
template <class Signature>
class FunctionRef;

template <class Result, class... Args>
class FunctionRef<Result(Args...)> {
 public:
  template <class F, class = std::enable_if_t<!std::is_same_v<std::decay_t<F>, FunctionRef>>>
  FunctionRef(F&& callable)
      : object_(const_cast<void*>(static_cast<const void*>(std::addressof(callable)))),
        call_([](void* object, Args... args) -> Result {
          return (*static_cast<std::remove_reference_t<F>*>(object))(std::forward<Args>(args)...);
        }) {}

  Result operator()(Args... args) const { return call_(object_, std::forward<Args>(args)...); }

 private:
  void* object_;
  Result (*call_)(void*, Args...);
};

}  // namespace fejer
