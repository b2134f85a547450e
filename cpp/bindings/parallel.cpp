#include "bindings/common.hpp"

namespace fejer::bindings {
namespace {

// Calls a fejer._ranks.Channel, which wraps an mpi4py communicator.
class PythonCommunicator final : public Communicator {
 public:
  explicit PythonCommunicator(py::object channel)
      : channel_(std::move(channel)),
        rank_(channel_.attr("rank").cast<int>()),
        size_(channel_.attr("size").cast<int>()) {}

  ~PythonCommunicator() override {
    const py::gil_scoped_acquire gil;
    channel_ = py::object();
  }

  int rank() const override { return rank_; }
  int size() const override { return size_; }

  void reduce(double* values, std::size_t count, Reduction how) const override {
    exchange("reduce", values, count, static_cast<int>(how));
  }

  void broadcast(double* values, std::size_t count, int root) const override {
    exchange("broadcast", values, count, root);
  }

  CommunicatorPtr split(int colour) const override {
    const py::gil_scoped_acquire gil;
    return std::make_shared<PythonCommunicator>(channel_.attr("split")(colour));
  }

 private:
  void exchange(const char* method, double* values, std::size_t count, int argument) const {
    if (size_ == 1 || count == 0) return;
    const py::gil_scoped_acquire gil;
    channel_.attr(method)(py::array_t<double>(static_cast<py::ssize_t>(count), values, py::none()), argument);
  }

  py::object channel_;
  int rank_, size_;
};

void raise_pending_signals() {
  const py::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
}

std::unique_ptr<Monitor> make_monitor(double time_limit, std::int64_t max_steps, int threads,
                                      py::object observer, double observer_period, py::object channel) {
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
  if (!channel.is_none()) settings.comm = std::make_shared<PythonCommunicator>(channel);
  return std::make_unique<Monitor>(std::move(settings));
}

const Room room("parallel", [](py::module_& module) {
  module.def("default_threads", default_threads);
  py::class_<Monitor>(module, "Monitor")
      .def(py::init(&make_monitor))
      .def("step", &Monitor::step)
      .def("request_stop", &Monitor::request_stop)
      .def("resume", &Monitor::resume)
      .def("reason", [](const Monitor& monitor) { return static_cast<int>(monitor.reason()); })
      .def("steps", &Monitor::steps)
      .def("seconds", &Monitor::seconds);
});

}  // namespace
}  // namespace fejer::bindings
