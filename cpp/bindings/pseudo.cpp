#include "bindings/model.hpp"
#include "pseudo/alternation.hpp"

namespace fejer::bindings {
namespace {

Recipe make_recipe(bool published, bool anchored, int blocks, int local_steps, const DoubleArray& weights,
                   const DoubleArray& relaxations) {
  return {published, anchored, true, blocks, local_steps, {to_vector(weights), to_vector(relaxations)}};
}

py::tuple project_batch(Pseudoprojector& self, const DoubleArray& points, const py::list& answers,
                        OutIntArray statuses, const Recipe& recipe, double tol, Monitor& monitor) {
  const Batch batch = to_batch(points, answers, statuses);
  return to_tuple(compute(monitor, [&] { return self.project(batch, recipe, tol, monitor); }));
}

const Room room("pseudo", [](py::module_& module) {
  py::class_<Recipe>(module, "Recipe").def(py::init(&make_recipe));

  py::class_<Pseudoprojector>(module, "Pseudoprojector")
      .def(py::init<>())
      .def("set_polyhedron",
           [](Pseudoprojector& self, const py::tuple& set) { self.set_polyhedron(to_polyhedron(set)); })
      .def("project",
           [](Pseudoprojector& self, const DoubleArray& y, const Recipe& recipe, double tol,
              Monitor& monitor) {
             Vector start = to_vector(y);
             const Computing computing(monitor);
             return static_cast<int>(self.project(std::move(start), recipe, tol, monitor));
           })
      .def("project_batch", project_batch)
      .def("record", [](const Pseudoprojector& self) {
        return py::make_tuple(to_array(self.point()), to_array(self.certificate()), self.error(),
                              self.rounds(), self.stage());
      });

  py::class_<Alternation>(module, "Alternation")
      .def(py::init<>())
      .def("set_polyhedra",
           [](Alternation& self, const py::tuple& M, const py::tuple& N) {
             self.set_polyhedra(to_polyhedron(M), to_polyhedron(N));
           })
      .def("solve",
           [](Alternation& self, const DoubleArray& start, const Recipe* recipe, double tol,
              Monitor& monitor) {
             Vector w = to_vector(start);
             const Computing computing(monitor);
             return static_cast<int>(
                 self.solve(std::move(w), recipe ? std::optional(*recipe) : std::nullopt, tol, monitor));
           })
      .def("slab", [](const Alternation& self) { return slab_tuple(self.slab()); });
});

}  // namespace
}  // namespace fejer::bindings
