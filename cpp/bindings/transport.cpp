#include "bindings/transport.hpp"

#include <cstring>
#include <thread>

namespace fejer::bindings {
namespace {

constexpr int kDataTag = 0, kAlarmTag = 1;
constexpr int kEagerTests = 20, kYieldingTests = 2000, kTestsPerLook = 64;
constexpr std::chrono::milliseconds kSlowYield{1}, kCrowdedSpell{50}, kLongWait{100};
constexpr std::chrono::microseconds kShortSleep{20}, kLongSleep{1000};

py::array_t<double> view(double* values, std::size_t count) {
  return py::array_t<double>(static_cast<py::ssize_t>(count), values, py::none());
}

py::memoryview raw_view(void* data, std::size_t bytes) {
  return py::memoryview::from_memory(data, static_cast<py::ssize_t>(bytes));
}

// MPI's own wait spins. Where ranks share a core, that would starve the one that is waited for. A yield
// to a busy process costs its whole turn, so after one of those we sleep instead for a while.
bool wait_until(FunctionRef<bool()> is_done, FunctionRef<bool()> must_give_up) {
  using Clock = std::chrono::steady_clock;
  thread_local Clock::time_point crowded_until;
  const Clock::time_point began = Clock::now();
  for (std::int64_t tests = 1; !is_done(); ++tests) {
    if (tests < kEagerTests) continue;
    if (tests % kTestsPerLook == 0 && must_give_up()) return false;
    const py::gil_scoped_release released;
    if (const Clock::time_point start = Clock::now(); tests < kYieldingTests && start >= crowded_until) {
      std::this_thread::yield();
      if (const Clock::time_point end = Clock::now(); end - start > kSlowYield)
        crowded_until = end + kCrowdedSpell;
    } else {
      std::this_thread::sleep_for(start - began < kLongWait ? kShortSleep : kLongSleep);
    }
  }
  return true;
}

void wait_for(const py::object& request) {
  const py::object test = request.attr("Test");
  wait_until([&] { return test().cast<bool>(); }, [] { return false; });
}

// Tally::merge as MPI's operation, and the type that keeps MPI from cutting a tally in two.
py::tuple tally_handles(const py::module_& mpi) {
  const auto merge = [](const py::buffer& given, const py::buffer& kept, py::handle) {
    const py::buffer_info from = given.request(), to = kept.request(true);
    for (py::ssize_t at = 0; at < to.size * to.itemsize; at += sizeof(Tally)) {
      Tally own, other;
      std::memcpy(&own, static_cast<char*>(to.ptr) + at, sizeof own);
      std::memcpy(&other, static_cast<char*>(from.ptr) + at, sizeof other);
      own.merge(other);
      std::memcpy(static_cast<char*>(to.ptr) + at, &own, sizeof own);
    }
  };
  static py::handle kept;  // for the life of the process, since MPI allows few operations
  if (!kept) {
    kept = py::make_tuple(
               mpi.attr("Op").attr("Create")(py::cpp_function(merge), true),
               mpi.attr("DOUBLE").attr("Create_contiguous")(sizeof(Tally) / sizeof(double)).attr("Commit")())
               .release();
  }
  return py::reinterpret_borrow<py::tuple>(kept);
}

// Names the nearest built-in class, which every rank can raise.
Fault describe_python(const py::error_already_set& raised) {
  const auto name = [](py::handle type) { return type.attr("__name__").cast<std::string>(); };
  Fault fault{"RuntimeError", name(raised.type())};
  for (const py::handle base : raised.type().attr("__mro__")) {
    if (base.attr("__module__").cast<std::string>() != "builtins") continue;
    fault.kind = name(base);
    break;
  }
  try {
    const std::string text = py::str(raised.value());
    if (!text.empty()) fault.message = fault.kind == fault.message ? text : fault.message + ": " + text;
  } catch (const py::error_already_set&) {  // the name must do
  }
  return fault;
}

// Calls mpi4py's compiled methods and no Python code, so that no signal handler can run between the halves of
// an exchange.
class Mpi4py final : public Transport {
 public:
  Mpi4py(py::object comm, bool owned)
      : rank_(comm.attr("Get_rank")().cast<int>()),
        size_(comm.attr("Get_size")().cast<int>()),
        owned_(owned),
        handles_(std::in_place, comm, py::module_::import("mpi4py.MPI")) {}

  ~Mpi4py() override {
    const py::gil_scoped_acquire gil;
    try {
      if (!handles_->is_finalized().cast<bool>()) {
        if (post_) post_->comm.attr("Free")();
        if (owned_) handles_->comm.attr("Free")();
      }
    } catch (py::error_already_set& error) {
      error.discard_as_unraisable("freeing a communicator");
    }
    post_.reset(), handles_.reset();
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }

  void reduce(Tally& tally) override {
    if (size_ == 1) return;
    const py::gil_scoped_acquire gil;
    const py::tuple buffer = py::make_tuple(raw_view(&tally, sizeof tally), 1, handles_->tally[1]);
    wait_for(handles_->reduce(handles_->in_place, buffer, handles_->tally[0]));
  }

  void reduce(double* values, std::size_t count, Reduction how) override {
    in_pieces(values, count, [&](py::handle array) {
      return handles_->reduce(handles_->in_place, array, handles_->operations[static_cast<int>(how)]);
    });
  }

  void broadcast(double* values, std::size_t count, int root) override {
    in_pieces(values, count, [&](py::handle array) { return handles_->comm.attr("Ibcast")(array, root); });
  }

  void all_gather(double* values, const Indices& counts) override {
    const py::gil_scoped_acquire gil;
    py::list sizes;
    std::size_t total = 0;
    for (const int count : counts) sizes.append(count), total += count;
    wait_for(
        handles_->comm.attr("Iallgatherv")(handles_->in_place, py::make_tuple(view(values, total), sizes)));
  }

  Vector all_to_all(const Vector& values) override {
    const py::gil_scoped_acquire gil;
    if (!post_) {
      const py::tuple copy = handles_->comm.attr("Idup")();
      wait_for(copy[1]);
      post_.emplace(copy[0], size_);
    }
    Vector answers(size_);
    wait_for(handles_->comm.attr("Ialltoall")(to_array(values), view(answers.data(), size_)));
    return answers;
  }

  bool exchange(const Messages& sent, const Messages& received) override {
    const py::gil_scoped_acquire gil;
    Post& post = *post_;
    py::list requests;
    for_each_piece(received, [&](int source, py::handle memory) {
      requests.append(post.receives.emplace_back(post.receive(memory, source, kDataTag)));
    });
    for_each_piece(sent, [&](int target, py::handle memory) {
      requests.append(post.sends.emplace_back(post.send(memory, target, kDataTag)));
      ++post.sent_to[target];
    });
    if (!wait_until([&] { return handles_->test_all(requests).cast<bool>(); },
                    [&] { return post.probe(handles_->any_source, kAlarmTag).cast<bool>(); }))
      return false;
    post.received += post.receives.size();
    post.receives.clear(), post.sends.clear();
    return true;
  }

  void raise_alarm() override {
    if (!post_) return;
    const py::gil_scoped_acquire gil;
    for (int other = 0; other < size_; ++other) {
      if (other == rank_) continue;
      post_->sends.push_back(post_->send(py::bytes(), other, kAlarmTag));
      ++post_->sent_to[other];
    }
  }

  // Takes in every message that is still under way, so that none is mistaken for a later one.
  void drain() override {
    if (!post_) return;
    const py::gil_scoped_acquire gil;
    Post& post = *post_;
    const py::object status = handles_->make_status();
    for (const py::object& request : post.receives) {
      request.attr("Cancel")();
      wait_until([&] { return request.attr("Test")(status).cast<bool>(); }, [] { return false; });
      post.received += !status.attr("Is_cancelled")().cast<bool>();
    }
    reduce(post.sent_to.data(), size_, Reduction::sum);
    for (; post.received < post.sent_to[rank_]; ++post.received) {
      wait_until([&] { return post.probe(py::arg("status") = status).cast<bool>(); }, [] { return false; });
      std::string unread(status.attr("Get_count")().cast<std::size_t>(), 0);
      wait_for(
          post.receive(raw_view(unread.data(), unread.size()), status.attr("source"), status.attr("tag")));
    }
    for (const py::object& request : post.sends) wait_for(request);
    post.receives.clear(), post.sends.clear();
    post.sent_to.assign(size_, 0), post.received = 0;
    Tally nothing;
    reduce(nothing);  // or a quick rank's next message might be drained too
  }

  std::unique_ptr<Transport> split(int colour) override {
    const py::gil_scoped_acquire gil;
    return std::make_unique<Mpi4py>(handles_->comm.attr("Split")(colour, rank_), true);
  }

  Fault describe(std::exception_ptr error) const override {
    const py::gil_scoped_acquire gil;
    try {
      std::rethrow_exception(error);
    } catch (const py::error_already_set& raised) {
      return describe_python(raised);
    } catch (const std::bad_alloc&) {
      return {"MemoryError", "out of memory"};
    } catch (const std::invalid_argument& refusal) {
      return {"ValueError", refusal.what()};
    } catch (const std::exception& other) {
      return {"RuntimeError", other.what()};
    } catch (...) {
      return {"RuntimeError", "an unknown error"};
    }
  }

 private:
  struct Handles {
    Handles(py::object communicator, const py::module_& mpi)
        : comm(std::move(communicator)),
          is_finalized(mpi.attr("Is_finalized")),
          reduce(comm.attr("Iallreduce")),
          test_all(mpi.attr("Request").attr("Testall")),
          make_status(mpi.attr("Status")),
          in_place(mpi.attr("IN_PLACE")),
          any_source(mpi.attr("ANY_SOURCE")),
          operations{mpi.attr("SUM"), mpi.attr("MIN"), mpi.attr("MAX")},
          tally(tally_handles(mpi)) {}

    py::object comm, is_finalized, reduce, test_all, make_status, in_place, any_source, operations[3];
    py::tuple tally;
  };

  // Messages travel on a copy of the communicator, where the user's own cannot meet them.
  struct Post {
    Post(py::object copy, int ranks)
        : comm(std::move(copy)),
          send(comm.attr("Isend")),
          receive(comm.attr("Irecv")),
          probe(comm.attr("Iprobe")),
          sent_to(ranks) {}

    py::object comm, send, receive, probe;
    std::vector<py::object> sends, receives;  // under way
    Vector sent_to;                           // counts of messages since the last drain
    double received = 0;
  };

  void for_each_piece(const Messages& messages, FunctionRef<void(int, py::handle)> start) const {
    for (const auto& [other, data, bytes] : messages) {
      for (std::size_t done = 0; done < bytes && other != rank_; done += kLongestMessageBytes)
        start(other, raw_view(static_cast<char*>(data) + done, std::min(kLongestMessageBytes, bytes - done)));
    }
  }

  void in_pieces(double* values, std::size_t count, FunctionRef<py::object(py::handle)> start) const {
    constexpr std::size_t kMost = kLongestMessageBytes / sizeof(double);
    if (size_ == 1) return;
    const py::gil_scoped_acquire gil;
    for (std::size_t done = 0; done < count; done += kMost)
      wait_for(start(view(values + done, std::min(kMost, count - done))));
  }

  int rank_, size_;
  bool owned_;
  std::optional<Handles> handles_;
  std::optional<Post> post_;
};

}  // namespace

std::unique_ptr<Transport> make_transport(py::object comm) {
  return std::make_unique<Mpi4py>(std::move(comm), false);
}

}  // namespace fejer::bindings
