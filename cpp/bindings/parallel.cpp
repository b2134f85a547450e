#include <set>

#include "bindings/transport.hpp"
#include "parallel/memory.hpp"
#include "parallel/owned_scope.hpp"

namespace fejer::bindings {
namespace {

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
  const OwnedScope alone(nullptr);  // Python code may start a solve of its own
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
      const OwnedScope alone(nullptr);
      const py::gil_scoped_acquire gil;
      return observer().cast<bool>();
    };
  }
  if (!comm.is_none()) settings.comm = comm.cast<CommunicatorPtr>();
  return std::make_unique<Monitor>(std::move(settings));
}

void write_log(Monitor& monitor, py::object write) {
  monitor.log().write_to([write](const std::string& line) {
    const OwnedScope alone(nullptr);
    const py::gil_scoped_acquire gil;
    write(py::bytes(line).attr("decode")("utf-8", "replace"));
  });
}

void save_every(Monitor& monitor, double seconds, py::object save) {
  if (save.is_none()) return monitor.save_every(kInfinity, nullptr);
  monitor.save_every(seconds, [save] {
    const OwnedScope alone(nullptr);
    const py::gil_scoped_acquire gil;
    save();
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
  module.def("process_memory", process_memory);
  py::class_<Communicator, CommunicatorPtr>(module, "Communicator")
      .def(py::init(
          [](py::object comm) { return std::make_shared<Communicator>(make_transport(std::move(comm))); }))
      .def_property_readonly("rank", &Communicator::rank)
      .def_property_readonly("size", &Communicator::size)
      .def_property_readonly("is_entered", &Communicator::is_entered)
      .def("set_memory", &Communicator::set_memory)
      .def("traffic",
           [](const Communicator& comm) {
             return py::make_tuple(comm.traffic().bytes, comm.traffic().messages, comm.traffic().meetings);
           })
      .def("sum", [](Communicator& comm, const DoubleArray& array) { return reduced(comm, array, false); })
      .def("max", [](Communicator& comm, const DoubleArray& array) { return reduced(comm, array, true); })
      .def("__enter__", &Communicator::enter, py::call_guard<py::gil_scoped_release>())
      .def("__exit__",
           [](Communicator& comm, py::handle, py::handle error, py::handle) { leave(comm, error); });
  py::class_<Monitor>(module, "Monitor")
      .def(py::init(&make_monitor))
      .def("step", &Monitor::step)
      .def("request_stop", &Monitor::request_stop)
      .def("pause_at", &Monitor::pause_at)
      .def("write_log", write_log)
      .def("save_every", save_every)
      .def("shows_points", &Monitor::shows_points)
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
