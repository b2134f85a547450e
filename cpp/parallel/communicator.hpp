// A group of processes that succeed or fail together.
//
// Before each exchange the ranks compare a short header: what they are about to do, and whether one has
// failed. A rank that throws, at any place, sends that header from leave(), and the others meet it at their
// next exchange. So nobody waits for a rank that has given up, or that has taken another path.
#pragma once

#include <cstddef>
#include <exception>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>

#include "parallel/basics.hpp"

namespace fejer {

enum class Reduction { sum, min, max };

struct Fault {
  std::string kind, message;  // the kind is the name of a Python exception
};

// What the other ranks throw when one has failed.
struct RankFailure : std::runtime_error {
  explicit RankFailure(const Fault& fault) : std::runtime_error(fault.message), kind(fault.kind) {}
  std::string kind;
};

// The bare collectives of an MPI communicator.
class Transport {
 public:
  virtual ~Transport() = default;
  virtual int rank() const = 0;
  virtual int size() const = 0;
  virtual void reduce(double* values, std::size_t count, Reduction how) = 0;
  virtual void broadcast(double* values, std::size_t count, int root) = 0;
  virtual std::unique_ptr<Transport> split(int colour) = 0;
  virtual Fault describe(std::exception_ptr error) const = 0;
};

// Every call but rank(), size() and enter() is collective, and is made from the thread that began the solve.
// A reduction leaves the same bits on every rank.
class Communicator {
 public:
  explicit Communicator(std::unique_ptr<Transport> transport);

  int rank() const { return transport_->rank(); }
  int size() const { return transport_->size(); }

  void reduce(double* values, std::size_t count, Reduction how) const;
  void reduce(Vector& values, Reduction how = Reduction::sum) const {
    reduce(values.data(), values.size(), how);
  }
  void broadcast(double* values, std::size_t count, int root) const;
  // The others need not know the length.
  void broadcast(Vector& values, int root) const;
  // The ranks that give the same colour form a group, in their present order.
  std::shared_ptr<Communicator> split(int colour) const;

  // Throws on every rank unless all hold the same bits.
  void require_lockstep(const Vector& first, const Vector& second) const;

  // Throws OutOfTime here, and on the other ranks at their next exchange.
  [[noreturn]] void call_time() const;

  // If the body throws on any rank, this throws on all. It may be nested.
  void together(FunctionRef<void()> body) const;
  // The same in two halves. A rank that gives an error to leave() rethrows it itself.
  void enter() const { ++depth_; }
  void leave(std::exception_ptr error) const;
  bool is_entered() const { return depth_ > 0; }

 private:
  struct Header;

  void meet(Header& header, const Fault* own = nullptr) const;
  Fault share_fault(const Fault* own, int root) const;

  std::unique_ptr<Transport> transport_;
  int label_;  // the rank that the user knows, which a group inherits
  mutable int depth_ = 0;
  // A failure that every rank knows of. No more is exchanged until they have left `fault_depth_`.
  mutable std::optional<Fault> fault_;
  mutable int fault_depth_ = 0;
};

using CommunicatorPtr = std::shared_ptr<Communicator>;

}  // namespace fejer
