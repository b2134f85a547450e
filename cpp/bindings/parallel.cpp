#include <set>
#include <thread>

#include "bindings/common.hpp"

namespace fejer::bindings {
namespace {

// Calls mpi4py's compiled methods and no Python code, so that no signal handler can run between the halves of
// an exchange.
class Mpi4py final : public Transport {
 public:
  Mpi4py(py::object comm, bool owned)
      : rank_(comm.attr("Get_rank")().cast<int>()),
        size_(comm.attr("Get_size")().cast<int>()),
        owned_(owned) {
    const py::object mpi = py::module_::import("mpi4py.MPI");
    handles_.emplace(Handles{comm,
                             mpi.attr("Is_finalized"),
                             comm.attr("Iallreduce"),
                             comm.attr("Ibcast"),
                             mpi.attr("IN_PLACE"),
                             {mpi.attr("SUM"), mpi.attr("MIN"), mpi.attr("MAX")}});
  }

  ~Mpi4py() override {
    const py::gil_scoped_acquire gil;
    try {
      if (owned_ && !handles_->is_finalized().cast<bool>()) handles_->comm.attr("Free")();
    } catch (py::error_already_set& error) {
      error.discard_as_unraisable("freeing a communicator");
    }
    handles_.reset();
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }

  void reduce(double* values, std::size_t count, Reduction how) override {
    exchange(values, count, [&](py::handle array) {
      return handles_->reduce(handles_->in_place, array, handles_->operations[static_cast<int>(how)]);
    });
  }

  void broadcast(double* values, std::size_t count, int root) override {
    exchange(values, count, [&](py::handle array) { return handles_->broadcast(array, root); });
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
    py::object comm, is_finalized, reduce, broadcast, in_place, operations[3];
  };

  // Names the nearest built-in class, which every rank can raise.
  static Fault describe_python(const py::error_already_set& raised) {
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

  // MPI's own wait spins. Where ranks share a core, that would starve the one that is waited for.
  void exchange(double* values, std::size_t count, FunctionRef<py::object(py::handle)> start) const {
    constexpr std::size_t kLongestMessage = 1 << 27;
    constexpr int kEagerTests = 20, kYieldingTests = 2000;
    if (size_ == 1) return;
    const py::gil_scoped_acquire gil;
    for (std::size_t done = 0; done < count; done += kLongestMessage) {
      const py::ssize_t size = std::min(kLongestMessage, count - done);
      const py::array_t<double> array(size, values + done, py::none());
      const py::object test = start(array).attr("Test");
      for (int tests = 0; !test().cast<bool>(); tests += tests < kYieldingTests) {
        if (tests < kEagerTests) continue;
        const py::gil_scoped_release released;
        if (tests < kYieldingTests) {
          std::this_thread::yield();
        } else {
          std::this_thread::sleep_for(std::chrono::microseconds(20));
        }
      }
    }
  }

  std::optional<Handles> handles_;
  int rank_, size_;
  bool owned_;
};

void raise_rank_failure(std::exception_ptr error) {
  try {
    if (error) std::rethrow_exception(error);
  } catch (const RankFailure& failure) {
    // These would end a loop or the process without a word, or take other arguments.
    const bool unfit = failure.kind.rfind("Unicode", 0) == 0 || failure.kind == "SystemExit" ||
                       failure.kind == "StopIteration" || failure.kind.find("Group") != std::string::npos;
    const py::object kind =
        py::module_::import("builtins").attr(unfit ? "RuntimeError" : failure.kind.c_str());
    py::set_error(kind, py::bytes(failure.what()).attr("decode")("utf-8", "replace"));
  }
}

void leave(Communicator& comm, py::handle error) {
  if (error.is_none()) return comm.leave(nullptr);
  py::set_error(py::type::handle_of(error), error);
  comm.leave(std::make_exception_ptr(py::error_already_set()));
}

py::array_t<double> reduced(Communicator& comm, const DoubleArray& array, bool greatest) {
  Vector values = to_vector(array);
  comm.reduce(values, greatest ? Reduction::max : Reduction::sum);
  return to_array(values);
}

void raise_pending_signals() {
  const py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

std::unique_ptr<Monitor> make_monitor(double time_limit, std::int64_t max_steps, int threads,
                                      py::object observer, double observer_period, py::object comm) {
  Monitor::Settings settings;
  settings.time_limit = time_limit;
  settings.max_steps = max_steps;
  settings.threads = threads;
  settings.poll = raise_pending_signals;
  settings.observer_period = observer_period;
  if (!observer.is_none()) {
    settings.observer = [observer] {
      const py::gil_scoped_acquire gil;
      return observer().cast<bool>();
    };
  }
  if (!comm.is_none()) settings.comm = comm.cast<CommunicatorPtr>();
  return std::make_unique<Monitor>(std::move(settings));
}

void write_log(Monitor& monitor, py::object write) {
  monitor.log().write_to([write](const std::string& line) {
    const py::gil_scoped_acquire gil;
    write(py::bytes(line).attr("decode")("utf-8", "replace"));
  });
}

// The log keeps names by address, so those from Python are kept for good.
const char* lasting(const std::string& name) {
  static std::set<std::string> names;
  return names.insert(name).first->c_str();
}

void show(Monitor& monitor, const py::dict& given) {
  Figures figures;
  std::size_t k = 0;
  for (const auto& [name, value] : given)
    figures.at(k++) = {lasting(name.cast<std::string>()), value.cast<double>()};
  monitor.log().show(figures);
}

py::dict figures_of(Monitor& monitor) {
  py::dict figures;
  for (const auto& [name, value] : monitor.log().figures()) {
    if (name) figures[name] = value;
  }
  return figures;
}

template <class T>
py::dict to_dict(const Totals<T>& totals) {
  py::dict entries;
  for (const auto& [name, total] : totals) entries[py::str(name.data(), name.size())] = total;
  return entries;
}

py::dict stats_of(Monitor& monitor) {
  Log& log = monitor.log();
  py::dict stats;
  stats["seconds"] = to_dict(log.seconds_by_phase());
  stats["steps"] = to_dict(log.counts.steps);
  stats["factorisations"] = log.counts.factorisations;
  stats["pivots"] = log.counts.pivots;
  stats["bytes_sent"] = log.counts.bytes_sent;
  return stats;
}

const Room room("parallel", [](py::module_& module) {
  py::register_local_exception_translator(raise_rank_failure);
  module.def("default_threads", default_threads);
  py::class_<Communicator, CommunicatorPtr>(module, "Communicator")
      .def(py::init([](py::object comm) {
        return std::make_shared<Communicator>(std::make_unique<Mpi4py>(std::move(comm), false));
      }))
      .def_property_readonly("rank", &Communicator::rank)
      .def_property_readonly("size", &Communicator::size)
      .def_property_readonly("is_entered", &Communicator::is_entered)
      .def("sum", [](Communicator& comm, const DoubleArray& array) { return reduced(comm, array, false); })
      .def("max", [](Communicator& comm, const DoubleArray& array) { return reduced(comm, array, true); })
      .def("__enter__", &Communicator::enter)
      .def("__exit__",
           [](Communicator& comm, py::handle, py::handle error, py::handle) { leave(comm, error); });
  py::class_<Monitor>(module, "Monitor")
      .def(py::init(&make_monitor))
      .def("step", &Monitor::step)
      .def("request_stop", &Monitor::request_stop)
      .def("pause_at", &Monitor::pause_at)
      .def("write_log", write_log)
      .def("say", [](Monitor& monitor, const std::string& line) { monitor.log().say("%s", line.c_str()); })
      .def("begin_stage",
           [](Monitor& monitor, const std::string& name, const std::string& why) {
             monitor.log().begin_stage(lasting(name), why.empty() ? nullptr : why.c_str());
           })
      .def("enter_phase",
           [](Monitor& monitor, const std::string& name) { return monitor.log().enter(lasting(name)); })
      .def("show", show)
      .def("figures", figures_of)
      .def("stats", stats_of)
      .def("resume", &Monitor::resume)
      .def("reason", [](const Monitor& monitor) { return static_cast<int>(monitor.reason()); })
      .def("steps", &Monitor::steps)
      .def("seconds", &Monitor::seconds);
});

}  // namespace
}  // namespace fejer::bindings
