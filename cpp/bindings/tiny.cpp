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

// The names of a result's fields, made once.
struct Keys {
  static py::handle key(const char* name) { return PyUnicode_InternFromString(name); }

  py::handle x = key("x"), y = key("y"), distance = key("distance"), normal = key("normal"),
             offsets = key("offsets"), width = key("width"), weights = key("weights"),
             multipliers = key("multipliers"), bound_multipliers = key("bound_multipliers"), nit = key("nit"),
             seconds = key("seconds"), steps = key("steps"), stats = key("stats"), method = key("method"),
             residuals = key("residuals"), primal = key("primal"), dual = key("dual"), gap = key("gap");
};

const Keys& keys() {
  static const Keys made;
  return made;
}

void put(py::handle dict, py::handle key, py::handle value) {
  if (PyDict_SetItem(dict.ptr(), key.ptr(), value.ptr()) < 0) throw py::error_already_set();
}

py::object copy_of(py::handle dict) {
  PyObject* copy = PyDict_Copy(dict.ptr());
  if (!copy) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(copy);
}

// A result's fields, from a blank that has every key and the values that never change. Copying a dict is
// several times faster than building one.
py::object common_fields(py::handle blank, const Errors& errors, int steps, double elapsed) {
  const Keys& key = keys();
  const auto part = [&](py::handle name) { return py::handle(PyDict_GetItem(blank.ptr(), name.ptr())); };
  const py::object fields = copy_of(blank), residuals = copy_of(part(key.residuals)),
                   stats = copy_of(part(key.stats));
  const py::float_ seconds(elapsed);
  const py::int_ nit(steps);
  const py::dict by_phase, by_stage;
  put(by_phase, part(key.method), seconds);
  if (steps > 0) put(by_stage, part(key.method), nit);
  put(stats, key.seconds, by_phase);
  put(stats, key.steps, by_stage);
  put(residuals, key.primal, py::float_(errors.primal));
  put(residuals, key.dual, py::float_(errors.dual));
  put(residuals, key.gap, py::float_(errors.gap));
  put(fields, key.nit, nit);
  put(fields, key.seconds, seconds);
  put(fields, key.stats, stats);
  put(fields, key.residuals, residuals);
  return fields;
}

py::object project(std::shared_ptr<Matrix> A, py::handle lower, py::handle upper, py::handle lo,
                   py::handle hi, py::handle y, double tol, py::handle blank) {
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
  if (!is_plain || !GoldfarbIdnani::suits(problem, 1) || plain_conflict(set, 0)) return py::none();
  const int steps = solver.solve(problem, tol);
  if (steps < 0) return py::none();
  const auto& [x, multipliers] = solver.record().point;
  const Evidence& evidence = solver.record().evidence;
  double square = 0;
  for (int j = 0; j < n; ++j) square += (x[j] - problem.target[j]) * (x[j] - problem.target[j]);
  // All is read before the first dict, whose allocation may run a finaliser that comes here again.
  const py::object arrays[] = {new_array(x), new_array(multipliers), new_array(evidence.bound_multipliers)};
  const Errors errors = evidence.errors;
  const py::object fields = common_fields(blank, errors, steps, seconds_since(start));
  const Keys& key = keys();
  put(fields, key.x, arrays[0]);
  put(fields, key.distance, py::float_(std::sqrt(square)));
  put(fields, key.multipliers, arrays[1]);
  put(fields, key.bound_multipliers, arrays[2]);
  return fields;
}

// The blanks are for hulls that are apart, and for hulls that meet.
py::object separate(const std::shared_ptr<Matrix>& M, const std::shared_ptr<Matrix>& N, double tol,
                    py::handle apart, py::handle meeting) {
  const auto start = std::chrono::steady_clock::now();
  const auto body = [](const MatrixPtr& points) {
    return Body{{std::dynamic_pointer_cast<const LocalMatrix>(points)}, {}};
  };
  const auto [status, steps, slab] = separate_small_hulls({body(M), body(N)}, tol);
  if (status == Status::stalled) return py::none();
  const py::object fields =
      common_fields(status == Status::optimal ? apart : meeting, slab.errors, steps, seconds_since(start));
  const auto& [first, second] = slab.faces;
  const Keys& key = keys();
  put(fields, key.x, new_array(first.point));
  put(fields, key.y, new_array(second.point));
  put(fields, key.distance, py::float_(slab.distance));
  put(fields, key.normal, new_array(slab.normal));
  put(fields, key.offsets, py::make_tuple(first.offset, 0.0 - second.offset));
  put(fields, key.width, py::float_(slab.width()));
  put(fields, key.bound_multipliers,
      py::make_tuple(new_array(first.bound_multipliers), new_array(second.bound_multipliers)));
  put(fields, key.weights, py::make_tuple(new_array(first.multipliers), new_array(second.multipliers)));
  return fields;
}

const Room room("tiny", [](py::module_& module) {
  module.def("project", project);
  module.def("separate", separate);
});

}  // namespace
}  // namespace fejer::bindings
