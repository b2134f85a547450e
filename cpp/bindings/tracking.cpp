#include "bindings/model.hpp"
#include "jobs/tracker.hpp"
#include "pseudo/targeting.hpp"

namespace fejer::bindings {
namespace {

Vector to_minimise(const DoubleArray& c, bool maximize) {
  Vector cost = to_vector(c);
  if (maximize) std::transform(cost.begin(), cost.end(), cost.begin(), std::negate<>());
  return cost;
}

// `rows` and `columns` are None, or the former place of each.
void set_tracked(Tracker& tracker, const py::tuple& set, const DoubleArray& c, bool maximize,
                 const py::object& rows, const py::object& columns) {
  const auto places = [](const py::object& given) {
    return given.is_none() ? Indices() : to_vector(given.cast<IntArray>());
  };
  tracker.set_program(to_polyhedron(set), to_minimise(c, maximize), {places(rows), places(columns), {}});
}

void set_targeted(Targeting& targeting, const py::tuple& set, const DoubleArray& c, bool maximize) {
  targeting.set_program(to_polyhedron(set), to_minimise(c, maximize));
}

int track(Tracker& tracker, const std::string& method, double tol, Monitor& monitor) {
  const Computing computing(monitor);
  return static_cast<int>(tracker.solve(to_method(method), tol, monitor));
}

int target(Targeting& targeting, const std::string& method, double tol, Monitor& monitor) {
  const Computing computing(monitor);
  return static_cast<int>(method == "quest" ? targeting.quest(tol, monitor) : targeting.solve(tol, monitor));
}

void begin(Targeting& targeting, const DoubleArray& start, const py::object& options) {
  CrossSettings settings;
  const auto read = [&](const char* name, auto& field) {
    const py::object value = options.attr(name);
    if (!value.is_none()) field = value.cast<std::decay_t<decltype(field)>>();
  };
  settings.repaired = options.attr("method").cast<std::string>() != "published";
  read("K", settings.cells), read("s", settings.edge);
  read("w", settings.widening), read("tries", settings.tries);
  read("near", settings.near), read("shrink", settings.shrink);
  read("far", settings.far), read("stretch", settings.stretch);
  read("stop_distance", settings.stop_distance), read("relaxation", settings.relaxation);
  read("cell_steps", settings.cell_steps), read("cell_tol", settings.cell_tol);
  targeting.begin(to_vector(start), settings);
}

py::object cross_tuple(const Targeting& targeting) {
  const Cross& cross = targeting.cross();
  if (cross.centre.empty()) return py::none();
  return py::make_tuple(to_array(cross.centre), cross.edge, cross.offset, to_array(cross.points),
                        to_array(cross.best));
}

const Room room("tracking", [](py::module_& module) {
  py::class_<Tracker>(module, "Tracker")
      .def(py::init<>())
      .def("set_program", set_tracked)
      .def("run", track)
      .def("record", [](Tracker& tracker) { return to_tuple(tracker.record()); })
      .def("basis", [](const Tracker& tracker) { return to_bytes(tracker.basis()); })
      .def("stage", &Tracker::stage)
      .def("factorisations", &Tracker::factorisations);

  py::class_<Targeting>(module, "Targeting")
      .def(py::init<>())
      .def("set_program", set_targeted)
      .def("begin", begin)
      .def("run", target)
      .def("record", [](Targeting& targeting, double tol) { return to_tuple(targeting.record(tol)); })
      .def("cross", cross_tuple);
});

}  // namespace
}  // namespace fejer::bindings
