// A group of processes that succeed or fail together.
//
// Before each collective step the ranks meet, and compare a short header: what they are about to do, and
// whether one has failed. A rank that throws, at any place, sends that header from leave(), and the others
// find it at their next meeting. Messages between neighbours need no meeting, so that rank also raises an
// alarm, which calls to the meeting those who wait for a message. So nobody waits for a rank that has given
// up.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>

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

// What a meeting reduces, in one collective.
struct Tally {
  static constexpr int kMaxima = 16, kSums = 10;

  double maxima[kMaxima] = {}, sums[kSums] = {};

  void merge(const Tally& other);
};

// Memory to send to a rank, or to fill from one.
struct Message {
  template <class T>
  Message(int other, const T* values, std::size_t count)
      : rank(other), data(const_cast<T*>(values)), bytes(count * sizeof(T)) {}

  int rank;
  void* data;
  std::size_t bytes;
};
using Messages = std::vector<Message>;

// Up to this size, a message may be shorter than the memory that awaits it.
inline constexpr std::size_t kLongestMessageBytes = std::size_t{1} << 30;

// The bare operations of an MPI communicator.
class Transport {
 public:
  virtual ~Transport() = default;
  virtual int rank() const = 0;
  virtual int size() const = 0;
  virtual void reduce(Tally& tally) = 0;
  virtual void reduce(double* values, std::size_t count, Reduction how) = 0;
  virtual void broadcast(double* values, std::size_t count, int root) = 0;
  virtual void all_gather(double* values, const Indices& counts) = 0;
  // One number to each rank, and one from each. The first call also opens the way for messages.
  virtual Vector all_to_all(const Vector& values) = 0;
  // False if an alarm came first. The memory is then in use until drain(), which all ranks must call.
  virtual bool exchange(const Messages& sent, const Messages& received) = 0;
  virtual void raise_alarm() = 0;
  virtual void drain() = 0;
  virtual std::unique_ptr<Transport> split(int colour) = 0;
  virtual Fault describe(std::exception_ptr error) const = 0;
};

// What one rank has put on the network. A collective counts as the usual algorithm would send it.
struct Traffic {
  double bytes = 0, messages = 0, meetings = 0;
};

// Every call that moves data is collective, and is made from the thread that
// entered.
// A reduction leaves the same bits on every rank.
class Communicator {
 public:
  explicit Communicator(std::unique_ptr<Transport> transport);

  int rank() const { return transport_->rank(); }
  int size() const { return transport_->size(); }
  // The bytes that each rank may plan on. All must set the same.
  double memory() const { return memory_; }
  void set_memory(double bytes) { memory_ = bytes; }
  const Traffic& traffic() const { return traffic_; }

  // Sums, and after them maxima, in a single meeting. There may be up to ten of each.
  void combine(double* values, int sums, int maxima) const;
  void reduce(double* values, std::size_t count, Reduction how) const;
  void reduce(Vector& values, Reduction how = Reduction::sum) const {
    reduce(values.data(), values.size(), how);
  }
  void broadcast(double* values, std::size_t count, int root) const;
  // The others need not know the length.
  void broadcast(Vector& values, int root) const;
  // Rank r has counts[r] of the values, each at its place. Afterwards all have all.
  void all_gather(double* values, const Indices& counts) const;
  // Entry r goes to rank r, and entry r of the answer comes from it.
  Vector all_to_all(const Vector& values) const;
  std::vector<Indices> all_to_all(const std::vector<Indices>& lists) const;
  // Involves only the ranks that are named, whose lists must match in order. It may follow any all_to_all().
  void exchange(const Messages& sent, const Messages& received) const;
  // The ranks that give the same colour form a group, in their present order.
  std::shared_ptr<Communicator> split(int colour) const;

  // Throws on every rank unless all hold the same bits.
  void require_lockstep(const Vector& first, const Vector& second) const;

  // Throws OutOfTime here, and on the other ranks at their next exchange.
  [[noreturn]] void call_time() const;

  // If the body throws on any rank, this throws on all. It may be nested.
  void together(FunctionRef<void()> body) const;
  // The same in two halves. A rank that gives an error to leave() rethrows it itself.
  // A second thread that enters gets an error, and so from then on does every call on every rank.
  void enter() const;
  void leave(std::exception_ptr error) const;
  bool is_entered() const { return depth_ > 0; }

 private:
  struct Header;

  void meet(Header& header, const Fault* own = nullptr) const;
  Fault share_fault(const Fault* own, int root) const;
  void count_bytes(double bytes) const;
  void count_collective(double bytes) const;

  std::unique_ptr<Transport> transport_;
  int label_;  // the rank that the user knows, which a group inherits
  double memory_ = kInfinity;
  mutable Traffic traffic_;
  mutable std::atomic<std::thread::id> user_{};
  mutable std::atomic<bool> intruded_{false}, spoilt_{false};  // by a second thread: here, and as all know
  mutable int depth_ = 0;
  // A failure that every rank knows of. No more is exchanged until they have left `fault_depth_`.
  mutable std::optional<Fault> fault_;
  mutable int fault_depth_ = 0;
};

using CommunicatorPtr = std::shared_ptr<Communicator>;

}  // namespace fejer
