#include "parallel/parking.hpp"

#include "bindings/model.hpp"
#include "proof/verdict.hpp"

namespace fejer::bindings {
namespace {

constexpr double kSignalPeriod = 0.05;

// Python's lock is let go before the parking's is taken, and is not held while either side waits.
void run(Parking& parking, const py::object& solve) {
  const py::gil_scoped_release released;
  parking.run([&] {
    const py::gil_scoped_acquire gil;
    solve();
  });
}

Parking::Event advance(Parking& parking) {
  const py::gil_scoped_release released;
  parking.resume();
  while (true) {
    if (const auto event = parking.wait(kSignalPeriod)) return *event;
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  }
}

const Room room("parking", [](py::module_& module) {
  module.def("primal_error", [](const py::tuple& set, const DoubleArray& x) {
    return primal_error(to_polyhedron(set), to_vector(x));
  });
  py::class_<Parking>(module, "Parking")
      .def(py::init<std::int64_t, int>())
      .def("monitor", &Parking::monitor, py::return_value_policy::reference_internal)
      .def("allow", &Parking::allow)
      .def("advance", [](Parking& parking) { return static_cast<int>(advance(parking)); })
      .def(
          "line",
          [](const Parking& parking) { return py::bytes(parking.line()).attr("decode")("utf-8", "replace"); })
      .def("pass_counts", &Parking::pass_counts)
      .def("call_off", &Parking::call_off, py::call_guard<py::gil_scoped_release>())
      .def("run", run);
});

}  // namespace
}  // namespace fejer::bindings
