#include "bindings/model.hpp"
#include "engine/accepting.hpp"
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

int minimise_quadratic(Solver& solver, const Hessian& W, const DoubleArray& target, const DoubleArray& cost,
                       const std::string& method, double tol, Monitor& monitor) {
  Vector centre = to_vector(target), costs = to_vector(cost);
  const Computing computing(monitor);
  return static_cast<int>(
      solver.minimise_quadratic(W, std::move(centre), std::move(costs), to_method(method), tol, monitor));
}

// From Polyhedra._own: None or a C array for each of A, lower, upper, lo and hi. A may be a tuple.
Stack to_stack(const py::tuple& parts) {
  const auto own = [&](int k) {
    return py::isinstance<py::array>(parts[k]) ? py::reinterpret_borrow<OutArray>(parts[k]).data() : nullptr;
  };
  Stack stack{own(0), own(1), own(2), own(3), own(4), {}};
  if (!py::isinstance<py::tuple>(parts[0])) return stack;
  for (const py::handle matrix : parts[0]) stack.matrices.push_back(matrix.cast<std::shared_ptr<Matrix>>());
  return stack;
}

py::tuple solve_batch(Solver& solver, const DoubleArray& points, const py::list& answers,
                      OutIntArray statuses, bool warm, const std::string& method, double tol,
                      Monitor& monitor, const py::object& parts, const Hessian* metric) {
  const Batch batch = to_batch(points, answers, statuses);
  const bool stacked = !parts.is_none();
  const Stack stack = stacked ? to_stack(parts) : Stack();
  return to_tuple(compute(monitor, [&] {
    return project_batch(solver.polyhedron(), stacked ? &stack : nullptr, metric, batch, warm,
                         to_method(method), tol, monitor);
  }));
}

// What a point and its multipliers prove of the least cost·x: (multipliers, bound multipliers, gap,
// residuals).
py::tuple prove_face(const py::tuple& data, const DoubleArray& cost, const DoubleArray& x,
                     const DoubleArray& multipliers, double tol) {
  const Polyhedron set = to_polyhedron(data);
  Iterate point{to_vector(x), to_vector(multipliers)};
  const Evidence evidence = weigh_face(set, to_vector(cost), point, tol);
  return py::make_tuple(to_array(point.multipliers), to_array(evidence.bound_multipliers), evidence.gap,
                        to_dict(evidence.errors));
}

// (depth, accepting tolerance)
py::tuple emptiness_of(const py::tuple& data, const DoubleArray& certificate, bool may_solve,
                       Monitor& monitor) {
  const Polyhedron set = to_polyhedron(data);
  const Vector multipliers = to_vector(certificate);
  const Emptiness found =
      compute(monitor, [&] { return measure_emptiness(set, multipliers, may_solve, monitor); });
  return py::make_tuple(found.depth, found.accepting_tol);
}

const Room room("jobs", [](py::module_& module) {
  module.def("weigh_face", prove_face);
  module.def("measure_emptiness", emptiness_of);
  py::class_<Solver>(module, "Solver")
      .def(py::init<>())
      .def("set_polyhedron",
           [](Solver& solver, const py::tuple& set) { solver.set_polyhedron(to_polyhedron(set)); })
      .def("start_from",
           [](Solver& solver, const DoubleArray& x, const DoubleArray& multipliers) {
             solver.start_from({to_vector(x), to_vector(multipliers)});
           })
      .def("start_from_basis",
           [](Solver& solver, const py::bytes& basis) { solver.start_from_basis(to_basis(basis)); })
      .def("want_vertex", &Solver::want_vertex)
      .def("basis", [](const Solver& solver) { return to_bytes(solver.engine().basis()); })
      .def("project", solve_for<&Solver::project>)
      .def("minimise", solve_for<&Solver::minimise>)
      .def("minimise_quadratic", minimise_quadratic)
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
