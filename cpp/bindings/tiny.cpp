// Whole calls of a few microseconds. They keep the interpreter's lock and need no monitor. Each gives None
// where it has no proof, or no plain input, and the usual way must be taken.
#include "bindings/model.hpp"
#include "hulls/gjk.hpp"
#include "jobs/small_solver.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer::bindings {
namespace {

using Api = py::detail::npy_api;

// pybind11's own constructor spends longer on the shape than NumPy does on the array.
py::object new_array(const Vector& values) {
  static PyObject* const kind = py::dtype::of<double>().release().ptr();
  const Api& api = Api::get();
  const Py_intptr_t size = values.size();
  Py_INCREF(kind);
  PyObject* array =
      api.PyArray_NewFromDescr_(api.PyArray_Type_, kind, 1, &size, nullptr, nullptr, 0, nullptr);
  if (!array) throw py::error_already_set();
  std::copy(values.begin(), values.end(), reinterpret_cast<double*>(py::detail::array_proxy(array)->data));
  return py::reinterpret_steal<py::object>(array);
}

// False unless it is a plain array of that many doubles.
bool read_vector(py::handle given, int size, Vector& out) {
  if (Py_TYPE(given.ptr()) != Api::get().PyArray_Type_ || !OutArray::check_(given)) return false;
  const auto array = py::reinterpret_borrow<OutArray>(given);
  if (array.ndim() != 1 || array.size() != size) return false;
  out.assign(array.data(), array.data() + size);
  return true;
}

double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// (x, distance, multipliers, bound multipliers, the three errors, steps, seconds)
py::object project(std::shared_ptr<Matrix> A, py::handle lower, py::handle upper, py::handle lo,
                   py::handle hi, py::handle y, double tol) {
  const int m = A->rows(), n = A->cols();
  if (!GoldfarbIdnani::is_tiny(m, n)) return py::none();
  const auto start = std::chrono::steady_clock::now();
  thread_local struct {
    Problem problem;
    SmallSolver solver;
  } kept;
  auto& [problem, solver] = kept;
  Polyhedron& set = problem.set;
  if (set.rows() != m || set.cols() != n) problem = projection_problem({A, Vector(m), {}, Vector(n), {}}, {});
  set.A = std::move(A);
  const bool is_plain = read_vector(lower, m, set.lower) && read_vector(upper, m, set.upper) &&
                        read_vector(lo, n, set.lo) && read_vector(hi, n, set.hi) &&
                        read_vector(y, n, problem.target) && all_finite(problem.target);
  if (!is_plain || !GoldfarbIdnani::suits(problem, 1) || plain_conflict(set)) return py::none();
  const int steps = solver.solve(problem, tol);
  if (steps < 0) return py::none();
  const auto& [x, multipliers] = solver.record().point;
  const Evidence& evidence = solver.record().evidence;
  double square = 0;
  for (int j = 0; j < n; ++j) square += (x[j] - problem.target[j]) * (x[j] - problem.target[j]);
  // All three before the tuple, whose allocation may run a finaliser that comes here again.
  const py::object arrays[] = {new_array(x), new_array(multipliers), new_array(evidence.bound_multipliers)};
  const Errors errors = evidence.errors;
  return py::make_tuple(arrays[0], std::sqrt(square), arrays[1], arrays[2], errors.primal, errors.dual,
                        errors.gap, steps, seconds_since(start));
}

// (status, then for each hull its point, weights, outward normal and offset, the normal, distance, width, the
// three errors, steps, seconds)
py::object separate(const std::shared_ptr<Matrix>& M, const std::shared_ptr<Matrix>& N, double tol) {
  const auto start = std::chrono::steady_clock::now();
  const auto body = [](const MatrixPtr& points) {
    return Body{{std::dynamic_pointer_cast<const LocalMatrix>(points)}, {}};
  };
  const auto [status, steps, slab] = separate_small_hulls({body(M), body(N)}, tol);
  if (status == Status::stalled) return py::none();
  const auto face = [](const Face& own) {
    return py::make_tuple(new_array(own.point), new_array(own.multipliers), new_array(own.bound_multipliers),
                          own.offset);
  };
  return py::make_tuple(static_cast<int>(status), face(slab.faces[0]), face(slab.faces[1]),
                        new_array(slab.normal), slab.distance, slab.width(), slab.errors.primal,
                        slab.errors.dual, slab.errors.gap, steps, seconds_since(start));
}

const Room room("tiny", [](py::module_& module) {
  module.def("project", project);
  module.def("separate", separate);
});

}  // namespace
}  // namespace fejer::bindings
