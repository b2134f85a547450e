#include "parallel/communicator.hpp"

#include <cstdint>
#include <cstring>

#include "parallel/monitor.hpp"

namespace fejer {
namespace {

enum Act { kSum, kMin, kMax, kBroadcast, kSplit, kCompare, kLeave, kActs };

constexpr std::size_t kRiders = 11;  // a maximum this short travels in the header
constexpr std::size_t kLongestFault = 2000;

const Fault kDrift{
    "RuntimeError",
    "the ranks fell out of step; all must make the same calls in the same order, with the same "
    "libraries on the same kind of processor"};

std::uint64_t mixed(std::uint64_t hash, const Vector& values) {
  for (const double value : values) {
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    hash = (hash << 7 | hash >> 57) + bits;
  }
  return hash;
}

}  // namespace

// Reduced by its maximum, so a negated field gives a minimum.
struct Communicator::Header {
  Header(Act act, double detail) : task(act + kActs * detail), negated_task(-task) {}

  double task, negated_task;
  double negated_depth = 0, negated_culprit = -kInfinity, late = 0;
  double riders[kRiders] = {};
};

Communicator::Communicator(std::unique_ptr<Transport> transport)
    : transport_(std::move(transport)), label_(rank()) {}

void Communicator::meet(Header& header, const Fault* own) const {
  if (fault_) throw RankFailure(*fault_);
  header.negated_depth = -depth_;
  if (own) header.negated_culprit = -rank();
  current_log().counts.bytes_sent += sizeof header;
  transport_->reduce(&header.task, sizeof header / sizeof(double), Reduction::max);
  const bool failed = header.negated_culprit > -kInfinity;
  if (!failed && header.late > 0) throw OutOfTime();
  if (!failed && header.task == -header.negated_task) return;
  const Fault fault = failed ? share_fault(own, static_cast<int>(-header.negated_culprit)) : kDrift;
  fault_depth_ = static_cast<int>(-header.negated_depth);
  if (depth_ > 0) fault_ = fault;
  throw RankFailure(fault);
}

Fault Communicator::share_fault(const Fault* own, int root) const {
  Vector letters(kLongestFault);
  if (rank() == root) {
    const std::string text = (own->kind + ' ' + own->message).substr(0, kLongestFault - 1);
    std::copy(text.begin(), text.end(), letters.begin());
  }
  transport_->broadcast(letters.data(), letters.size(), root);
  const std::string text(letters.begin(), std::find(letters.begin(), letters.end(), 0.0));
  const std::size_t space = text.find(' ');
  return {text.substr(0, space), text.substr(space + 1)};
}

void Communicator::reduce(double* values, std::size_t count, Reduction how) const {
  Header header(static_cast<Act>(how), count);
  const bool rides = how == Reduction::max && count <= kRiders;
  if (rides) std::copy_n(values, count, header.riders);
  meet(header);
  if (rides) {
    std::copy_n(header.riders, count, values);
  } else {
    current_log().counts.bytes_sent += sizeof(double) * count;
    transport_->reduce(values, count, how);
  }
}

void Communicator::broadcast(double* values, std::size_t count, int root) const {
  Header header(kBroadcast, double(count) * size() + root);
  meet(header);
  if (rank() == root) current_log().counts.bytes_sent += sizeof(double) * count;
  transport_->broadcast(values, count, root);
}

void Communicator::broadcast(Vector& values, int root) const {
  double count = rank() == root ? values.size() : 0;
  reduce(&count, 1, Reduction::max);
  values.resize(static_cast<std::size_t>(count));
  if (!values.empty()) broadcast(values.data(), values.size(), root);
}

CommunicatorPtr Communicator::split(int colour) const {
  Header header(kSplit, 0);
  meet(header);
  auto group = std::make_shared<Communicator>(transport_->split(colour));
  group->label_ = label_;
  return group;
}

void Communicator::require_lockstep(const Vector& first, const Vector& second) const {
  const std::uint64_t hash = mixed(mixed(0, first), second);
  Header header(kCompare, hash % 281'474'976'710'597);  // a prime below 2⁴⁸, so that a double holds the task
  meet(header);
}

void Communicator::call_time() const {
  Header header(kLeave, 0);
  header.late = 1;
  meet(header);
  throw OutOfTime();
}

void Communicator::leave(std::exception_ptr error) const {
  std::optional<Fault> own;
  if (error) {
    try {
      std::rethrow_exception(error);
    } catch (const RankFailure& failure) {
      own = Fault{failure.kind, failure.what()};
    } catch (...) {
      own = transport_->describe(error);
      own->message = "rank " + std::to_string(label_) + ": " + own->message;
    }
  }
  std::exception_ptr outcome;
  for (bool again = true; std::exchange(again, false);) {
    try {
      Header header(kLeave, depth_);
      meet(header, own ? &*own : nullptr);
    } catch (const OutOfTime&) {
      again = true;  // the rank that called time is on its way here
    } catch (...) {
      outcome = std::current_exception();
    }
  }
  if (--depth_ < std::max(1, fault_depth_)) fault_.reset();
  if (outcome && !error) std::rethrow_exception(outcome);
}

void Communicator::together(FunctionRef<void()> body) const {
  enter();
  try {
    body();
  } catch (...) {
    leave(std::current_exception());
    throw;
  }
  leave(nullptr);
}

}  // namespace fejer
