#pragma once

#include <cstddef>
#include <memory>

namespace fejer {

enum class Reduction { sum, min, max };

// A group of processes. Every call but rank() and size() is collective, and is made from the thread that
// began the solve. A reduction leaves the same bits on every rank.
class Communicator {
 public:
  virtual ~Communicator() = default;
  virtual int rank() const = 0;
  virtual int size() const = 0;
  virtual void reduce(double* values, std::size_t count, Reduction how) const = 0;
  virtual void broadcast(double* values, std::size_t count, int root) const = 0;
  // The ranks that give the same colour form a group, in their present order.
  virtual std::shared_ptr<Communicator> split(int colour) const = 0;
};

using CommunicatorPtr = std::shared_ptr<Communicator>;

}  // namespace fejer
