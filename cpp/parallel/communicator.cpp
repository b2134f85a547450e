#include "parallel/communicator.hpp"

#include <cmath>
#include <cstring>
#include <numeric>

#include "parallel/monitor.hpp"

namespace fejer {
namespace {

enum Act { kSum, kMin, kMax, kCombine, kBroadcast, kGather, kAllToAll, kSplit, kCompare, kLeave, kActs };

// The maxima of a header. A negated field gives a minimum.
enum Field { kTask, kNegatedTask, kNegatedDepth, kNegatedCulprit, kLate, kIntruded, kFirstRider };

constexpr std::size_t kRiders = Tally::kSums;  // a sum or a maximum this short travels in the header
static_assert(kFirstRider + kRiders == Tally::kMaxima);
constexpr std::chrono::seconds kIntruderPatience{1};
constexpr std::size_t kLongestFault = 2000;

const Fault kDrift{
    "RuntimeError",
    "the ranks fell out of step; all must make the same calls in the same order, with the same "
    "libraries on the same kind of processor"};

const Fault kIntrusion{"RuntimeError",
                       "two threads made calls on one communicator at once, so it cannot be used again; give "
                       "each thread its own, from comm.Dup()"};

std::uint64_t mixed(std::uint64_t hash, const Vector& values) {
  for (const double value : values) {
    std::uint64_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    hash = (hash << 7 | hash >> 57) + bits;
  }
  return hash;
}

}  // namespace

void Tally::merge(const Tally& other) {
  for (int k = 0; k < kMaxima; ++k) maxima[k] = std::fmax(maxima[k], other.maxima[k]);
  for (int k = 0; k < kSums; ++k) sums[k] += other.sums[k];
}

struct Communicator::Header : Tally {
  Header(Act act, double detail) {
    maxima[kTask] = act + kActs * detail, maxima[kNegatedTask] = -maxima[kTask];
    maxima[kNegatedCulprit] = -kInfinity;
  }

  double& operator[](Field field) { return maxima[field]; }
};

Communicator::Communicator(std::unique_ptr<Transport> transport)
    : transport_(std::move(transport)), label_(rank()) {
  keep_no_spare_arrays();  // ranks often share a machine
}

void Communicator::meet(Header& header, const Fault* own) const {
  if (fault_) throw RankFailure(*fault_);
  header[kNegatedDepth] = -depth_, header[kIntruded] = intruded_;
  if (own) header[kNegatedCulprit] = -rank();
  if (own || header[kLate] > 0) transport_->raise_alarm();
  transport_->reduce(header);
  count_bytes(std::ceil(std::log2(size())) * sizeof(Tally));
  ++traffic_.meetings;
  const bool failed = header[kNegatedCulprit] > -kInfinity, late = header[kLate] > 0;
  const bool intruded = header[kIntruded] > 0;
  if (failed || late) transport_->drain();
  if (intruded) spoilt_ = true;
  if (!failed && !intruded && late) throw OutOfTime();
  if (!failed && !intruded && header[kTask] == -header[kNegatedTask]) return;
  const Fault fault = intruded ? kIntrusion
                      : failed ? share_fault(own, static_cast<int>(-header[kNegatedCulprit]))
                               : kDrift;
  fault_depth_ = static_cast<int>(-header[kNegatedDepth]);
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

void Communicator::count_bytes(double bytes) const {
  traffic_.bytes += bytes;
  current_log().counts.bytes_sent += std::llround(bytes);
}

void Communicator::count_collective(double bytes) const {
  count_bytes(bytes * (size() - 1) / size());
  ++traffic_.meetings;
}

void Communicator::combine(double* values, int sums, int maxima) const {
  Header header(kCombine, sums + Tally::kMaxima * maxima);
  std::copy_n(values, sums, header.sums);
  std::copy_n(values + sums, maxima, &header[kFirstRider]);
  meet(header);
  std::copy_n(header.sums, sums, values);
  std::copy_n(&header[kFirstRider], maxima, values + sums);
}

void Communicator::reduce(double* values, std::size_t count, Reduction how) const {
  if (count <= kRiders && how == Reduction::sum) return combine(values, count, 0);
  if (count <= kRiders && how == Reduction::max) return combine(values, 0, count);
  Header header(static_cast<Act>(how), count);
  meet(header);
  transport_->reduce(values, count, how);
  count_collective(2.0 * count * sizeof(double));
}

void Communicator::broadcast(double* values, std::size_t count, int root) const {
  Header header(kBroadcast, double(count) * size() + root);
  meet(header);
  transport_->broadcast(values, count, root);
  count_collective(count * sizeof(double));
}

void Communicator::all_gather(double* values, const Indices& counts) const {
  const double total = std::accumulate(counts.begin(), counts.end(), 0.0);
  Header header(kGather, total);
  meet(header);
  transport_->all_gather(values, counts);
  count_collective(total * sizeof(double));
}

Vector Communicator::all_to_all(const Vector& values) const {
  Header header(kAllToAll, 0);
  meet(header);
  count_collective(size() * sizeof(double));
  return transport_->all_to_all(values);
}

std::vector<Indices> Communicator::all_to_all(const std::vector<Indices>& lists) const {
  Vector counts;
  for (const Indices& list : lists) counts.push_back(length(list));
  counts = all_to_all(counts);
  std::vector<Indices> answers(size());
  Messages sent, received;
  for (int other = 0; other < size(); ++other) {
    answers[other].resize(static_cast<std::size_t>(counts[other]));
    sent.emplace_back(other, lists[other].data(), lists[other].size());
    received.emplace_back(other, answers[other].data(), answers[other].size());
  }
  exchange(sent, received);
  return answers;
}

void Communicator::exchange(const Messages& sent, const Messages& received) const {
  if (fault_) throw RankFailure(*fault_);
  const auto is_own = [&](const Message& message) { return message.rank == rank(); };
  auto inbox = received.begin();
  for (const Message& message : sent) {
    if (is_own(message)) {
      inbox = std::find_if(inbox, received.end(), is_own);
      std::copy_n(static_cast<const char*>(message.data), message.bytes, static_cast<char*>(inbox++->data));
    } else if (message.bytes > 0) {
      count_bytes(message.bytes);
      ++traffic_.messages;
    }
  }
  if (transport_->exchange(sent, received)) return;
  Header header(kLeave, 0);
  meet(header);  // which throws what the alarm was about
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
  group->label_ = label_, group->memory_ = memory_;
  return group;
}

void Communicator::require_lockstep(const Vector& first, const Vector& second) const {
  const std::uint64_t hash = mixed(mixed(0, first), second);
  Header header(kCompare, hash % 281'474'976'710'597);  // a prime below 2⁴⁸, so that a double holds the task
  meet(header);
}

void Communicator::call_time() const {
  Header header(kLeave, 0);
  header[kLate] = 1;
  meet(header);
  throw OutOfTime();
}

// An intruder waits until the ranks have heard of it, or else until the other thread has left.
void Communicator::enter() const {
  const std::thread::id self = std::this_thread::get_id();
  const auto deadline = std::chrono::steady_clock::now() + kIntruderPatience;
  while (user_ != self) {
    if (spoilt_ || std::chrono::steady_clock::now() > deadline) throw RankFailure(kIntrusion);
    if (std::thread::id nobody; user_.compare_exchange_strong(nobody, self)) {
      intruded_ = false;
    } else {
      intruded_ = true;
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
  ++depth_;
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
  if (depth_ == 0) user_ = std::thread::id();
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
