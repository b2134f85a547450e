#include "bindings/model.hpp"
#include "parallel/parts.hpp"
#include "pseudo/alternation.hpp"

namespace fejer::bindings {
namespace {

Recipe make_recipe(bool published, bool anchored, int blocks, int local_steps, const DoubleArray& weights,
                   const DoubleArray& relaxations) {
  return {published, anchored, true, blocks, local_steps, {to_vector(weights), to_vector(relaxations)}};
}

// Fills a row of `x`, of `figures` (error, rounds) and of `statuses` for each point that gets its turn.
py::tuple project_batch(Pseudoprojector& shared, const DoubleArray& points,
                        py::array_t<double, py::array::c_style> x,
                        py::array_t<double, py::array::c_style> figures,
                        py::array_t<int, py::array::c_style> statuses, const Recipe& recipe, double tol,
                        Monitor& monitor) {
  const std::size_t n = points.shape(1), count = points.shape(0);
  const double* in = points.data();
  double *out = x.mutable_data(), *figure = figures.mutable_data();
  int* status = statuses.mutable_data();
  Vector certificate;
  const char* stage = "";
  {
    const Computing computing(monitor);
    std::vector<Pseudoprojector> others(team_size() - 1);
    for (Pseudoprojector& other : others) other.set_polyhedron(shared.polyhedron());
    std::atomic<bool> empty{false};
    const auto project = [&](int k, int thread, Monitor& own) {
      if (empty) return;
      Pseudoprojector& worker = thread == 0 ? shared : others[thread - 1];
      const Status found = worker.project(Vector(in + k * n, in + (k + 1) * n), recipe, tol, own);
      std::copy_n(worker.point().begin(), n, out + k * n);
      figure[2 * k] = worker.error(), figure[2 * k + 1] = worker.rounds();
      status[k] = static_cast<int>(found);
      if (k == 0) stage = worker.stage();
      if (found == Status::infeasible && !empty.exchange(true)) certificate = worker.certificate();
    };
    monitor.add_steps(for_each_part(count, monitor, monitor.comm(), monitor.settings().max_steps, project));
  }
  return py::make_tuple(to_array(certificate), stage);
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
      .def(
          "solve",
          [](Alternation& self, const Recipe* recipe, double tol, Monitor& monitor) {
            const Computing computing(monitor);
            return static_cast<int>(self.solve(recipe ? std::optional(*recipe) : std::nullopt, tol, monitor));
          })
      .def("slab", [](const Alternation& self) { return slab_tuple(self.slab()); });
});

}  // namespace
}  // namespace fejer::bindings
