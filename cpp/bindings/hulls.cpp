#include "bindings/model.hpp"
#include "jobs/hull_projector.hpp"

namespace fejer::bindings {
namespace {

// From Hull._core_data(): the points and the cap.
Hull to_hull(const py::tuple& data) {
  return {std::dynamic_pointer_cast<const LocalMatrix>(data[0].cast<std::shared_ptr<Matrix>>()),
          data[1].cast<double>()};
}

Body to_body(const py::tuple& data) {
  return data.size() == 2 ? Body{to_hull(data), {}} : Body{{}, to_polyhedron(data)};
}

py::tuple project_rows(const HullProjector& projector, const DoubleArray& points, const py::list& answers,
                       OutIntArray statuses, bool warm, const std::string& method, double tol,
                       Monitor& monitor) {
  const Batch batch = to_batch(points, answers, statuses);
  return to_tuple(
      compute(monitor, [&] { return projector.project(batch, warm, to_method(method), tol, monitor); }));
}

const Room room("hulls", [](py::module_& module) {
  py::class_<HullProjector>(module, "Projector")
      .def(py::init<>())
      .def("set_hull", [](HullProjector& self, const py::tuple& hull) { self.set_hull(to_hull(hull)); })
      .def("start_from",
           [](HullProjector& self, const DoubleArray& x, const DoubleArray& weights) {
             self.start_from({to_vector(x), to_vector(weights)});
           })
      .def("project",
           [](HullProjector& self, const DoubleArray& y, const std::string& method, double tol,
              Monitor& monitor) {
             const Computing computing(monitor);
             return static_cast<int>(self.project(y.data(), to_method(method), tol, monitor));
           })
      .def("project_batch", project_rows)
      .def("record", [](const HullProjector& self) { return to_tuple(self.record()); })
      .def("stage", &HullProjector::stage);

  py::class_<HullSeparator>(module, "Separator")
      .def(py::init<>())
      .def("set_sets", [](HullSeparator& self, const py::tuple& M,
                          const py::tuple& N) { self.set_bodies(to_body(M), to_body(N)); })
      .def("start_from",
           [](HullSeparator& self, const DoubleArray& normal, const DoubleArray& first,
              const DoubleArray& second) {
             self.start_from(
                 {{Iterate{to_vector(first), {}}, Iterate{to_vector(second), {}}}, to_vector(normal)});
           })
      .def("solve",
           [](HullSeparator& self, const std::string& method, double tol, Monitor& monitor) {
             const Computing computing(monitor);
             return static_cast<int>(self.solve(to_method(method), tol, monitor));
           })
      .def("slab", [](const HullSeparator& self) { return slab_tuple(self.slab()); })
      .def("stage", &HullSeparator::stage)
      .def("work", [](const HullSeparator& self) {
        const HullSeparator::Work& work = self.work();
        return py::dict(py::arg("rounds") = work.rounds, py::arg("largest_set") = work.largest_set,
                        py::arg("factorisations") = work.factorisations);
      });
});

}  // namespace
}  // namespace fejer::bindings
