#include "bindings/model.hpp"
#include "jobs/tracker.hpp"
#include "pseudo/targeting.hpp"

namespace fejer::bindings {
namespace {

template <class Job>
void set_program(Job& job, const py::tuple& set, const DoubleArray& c, bool maximize) {
  Vector cost = to_vector(c);
  if (maximize) std::transform(cost.begin(), cost.end(), cost.begin(), std::negate<>());
  job.set_program(to_polyhedron(set), std::move(cost));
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
      .def("set_program", set_program<Tracker>)
      .def("run", track)
      .def("record", [](Tracker& tracker) { return to_tuple(tracker.record()); })
      .def("stage", &Tracker::stage)
      .def("factorisations", &Tracker::factorisations);

  py::class_<Targeting>(module, "Targeting")
      .def(py::init<>())
      .def("set_program", set_program<Targeting>)
      .def("begin", begin)
      .def("run", target)
      .def("record", [](Targeting& targeting, double tol) { return to_tuple(targeting.record(tol)); })
      .def("cross", cross_tuple);
});

}  // namespace
}  // namespace fejer::bindings
