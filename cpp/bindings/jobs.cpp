#include "bindings/model.hpp"
#include "engine/solver.hpp"
#include "jobs/batch.hpp"
#include "jobs/separator.hpp"

namespace fejer::bindings {
namespace {

using OutArray = py::array_t<double, py::array::c_style>;

template <Status (Solver::*kSolve)(Vector, Method, double, Monitor&)>
int solve_for(Solver& solver, const DoubleArray& vector, const std::string& method, double tol,
              Monitor& monitor) {
  Vector values = to_vector(vector);
  const Computing computing(monitor);
  return static_cast<int>((solver.*kSolve)(std::move(values), to_method(method), tol, monitor));
}

py::tuple solve_batch(Solver& solver, const DoubleArray& points, OutArray x, OutArray multipliers,
                      OutArray bound_multipliers, OutArray errors,
                      py::array_t<int, py::array::c_style> statuses, const std::string& method, double tol,
                      Monitor& monitor) {
  const Batch batch{static_cast<int>(points.shape(0)),
                    points.data(),
                    x.mutable_data(),
                    multipliers.mutable_data(),
                    bound_multipliers.mutable_data(),
                    errors.mutable_data(),
                    statuses.mutable_data()};
  const BatchOutcome outcome = [&] {
    const Computing computing(monitor);
    return project_batch(solver.polyhedron(), batch, to_method(method), tol, monitor);
  }();
  return py::make_tuple(to_array(outcome.certificate), outcome.stage);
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
