#include "bindings/model.hpp"
#include "engine/solver.hpp"
#include "jobs/batch.hpp"
#include "jobs/separator.hpp"

namespace fejer::bindings {
namespace {

template <Status (Solver::*kSolve)(Vector, Method, double, Monitor&)>
int solve_for(Solver& solver, const DoubleArray& vector, const std::string& method, double tol,
              Monitor& monitor) {
  Vector values = to_vector(vector);
  const Computing computing(monitor);
  return static_cast<int>((solver.*kSolve)(std::move(values), to_method(method), tol, monitor));
}

py::tuple solve_batch(Solver& solver, const DoubleArray& points, const py::list& answers,
                      OutIntArray statuses, bool warm, const std::string& method, double tol,
                      Monitor& monitor) {
  const Batch batch = to_batch(points, answers, statuses);
  return to_tuple(compute(monitor, [&] {
    return project_batch(solver.polyhedron(), batch, warm, to_method(method), tol, monitor);
  }));
}

const Room room("jobs", [](py::module_& module) {
  py::class_<Solver>(module, "Solver")
      .def(py::init<>())
      .def("set_polyhedron",
           [](Solver& solver, const py::tuple& set) { solver.set_polyhedron(to_polyhedron(set)); })
      .def("start_from",
           [](Solver& solver, const DoubleArray& x, const DoubleArray& multipliers) {
             solver.start_from({to_vector(x), to_vector(multipliers)});
           })
      .def("project", solve_for<&Solver::project>)
      .def("minimise", solve_for<&Solver::minimise>)
      .def("project_batch", solve_batch)
      .def("record", [](const Solver& solver) { return to_tuple(solver.record()); })
      .def("stage", [](const Solver& solver) { return solver.engine().stage(); })
      .def("factorisations", [](const Solver& solver) { return solver.engine().factorisations(); });

  py::class_<Separator>(module, "Separator")
      .def(py::init<>())
      .def("set_polyhedra",
           [](Separator& separator, const py::tuple& M, const py::tuple& N) {
             separator.set_polyhedra(to_polyhedron(M), to_polyhedron(N));
           })
      .def("start_from",
           [](Separator& separator, const DoubleArray& x, const DoubleArray& multipliers) {
             separator.start_from({to_vector(x), to_vector(multipliers)});
           })
      .def("solve",
           [](Separator& separator, const std::string& method, double tol, Monitor& monitor) {
             const Computing computing(monitor);
             return static_cast<int>(separator.solve(to_method(method), tol, monitor));
           })
      .def("slab", [](const Separator& separator) { return slab_tuple(separator.slab()); })
      .def("stage", [](const Separator& separator) { return separator.engine().stage(); })
      .def("factorisations", [](const Separator& separator) { return separator.engine().factorisations(); });
});

}  // namespace
}  // namespace fejer::bindings
