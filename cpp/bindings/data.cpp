// Copies of plain input, and changes of shape. A copy that cannot be made at once gives None, and Python then
// converts the value or words the error.
#include <cmath>
#include <cstring>
#include <optional>

#include "bindings/common.hpp"
#include "linalg/matrix/dense_matrix.hpp"
#include "linalg/matrix/reshape.hpp"

namespace fejer::bindings {
namespace {

constexpr py::ssize_t kMostIndices = 1 << 30;
constexpr py::ssize_t kQuickCopy = 1 << 14;  // entries that are not worth releasing the GIL for

// An ndarray of native doubles. A subclass may have a mask or labels.
bool is_plain_array(py::handle value) {
  const auto& numpy = py::detail::npy_api::get();
  if (Py_TYPE(value.ptr()) != numpy.PyArray_Type_) return false;
  static PyObject* const native = py::dtype::of<double>().release().ptr();
  PyObject* const kind = py::detail::array_proxy(value.ptr())->descr;
  return kind == native || numpy.PyArray_EquivTypes_(kind, native);  // an unpickled array has its own
}

// NaN for what is not a float or a small int, so that the test of the range refuses it.
double plain_number(PyObject* value) {
  if (PyFloat_Check(value)) return PyFloat_AS_DOUBLE(value);
  if (!PyLong_CheckExact(value)) return NAN;
  int overflow = 0;
  const long long whole = PyLong_AsLongLongAndOverflow(value, &overflow);
  return overflow ? NAN : static_cast<double>(whole);
}

// A read-only copy of an array, list or tuple of `size` numbers in [least, most], or of one number repeated.
py::object frozen_copy(py::handle value, py::ssize_t size, double least, double most) {
  const auto copy_of = [&](auto&& entry) -> py::object {
    const auto& numpy = py::detail::npy_api::get();
    Py_intptr_t shape = size;
    auto copy = py::reinterpret_steal<py::object>(
        numpy.PyArray_NewFromDescr_(numpy.PyArray_Type_, py::dtype::of<double>().release().ptr(), 1, &shape,
                                    nullptr, nullptr, 0, nullptr));
    if (!copy) throw py::error_already_set();
    auto* fields = py::detail::array_proxy(copy.ptr());
    double* out = reinterpret_cast<double*>(fields->data);
    for (py::ssize_t k = 0; k < size; ++k) {
      out[k] = entry(k);
      if (!(out[k] >= least && out[k] <= most)) return py::none();
    }
    fields->flags &= ~py::detail::npy_api::NPY_ARRAY_WRITEABLE_;
    return copy;
  };
  if (is_plain_array(value)) {
    const auto* given = py::detail::array_proxy(value.ptr());
    if (given->nd != 1 || given->dimensions[0] != size) return py::none();
    return copy_of([data = given->data, stride = given->strides[0]](py::ssize_t k) {
      double number;
      std::memcpy(&number, data + k * stride, sizeof number);  // it need not be aligned
      return number;
    });
  }
  if (PyList_CheckExact(value.ptr()) || PyTuple_CheckExact(value.ptr())) {
    if (PySequence_Fast_GET_SIZE(value.ptr()) != size) return py::none();
    return copy_of([&](py::ssize_t k) { return plain_number(PySequence_Fast_GET_ITEM(value.ptr(), k)); });
  }
  const double number = plain_number(value.ptr());
  if (!(number >= least && number <= most)) return py::none();
  return copy_of([number](py::ssize_t) { return number; });
}

bool has_finite_norms(const Matrix& matrix) {
  const Vector& norms = matrix.row_norms();
  return std::all_of(norms.begin(), norms.end(), [](double norm) { return std::isfinite(norm); });
}

bool is_plain_matrix(py::handle value) {
  if (!is_plain_array(value)) return false;
  constexpr int kLayout =
      py::detail::npy_api::NPY_ARRAY_C_CONTIGUOUS_ | py::detail::npy_api::NPY_ARRAY_ALIGNED_;
  const auto* given = py::detail::array_proxy(value.ptr());
  return given->nd == 2 && (given->flags & kLayout) == kLayout && given->dimensions[1] > 0 &&
         std::max(given->dimensions[0], given->dimensions[1]) <= kMostIndices;
}

// The core's copy of a C-ordered array of finite numbers.
std::shared_ptr<Matrix> dense_copy(py::handle value) {
  if (!is_plain_matrix(value)) return nullptr;
  const auto* given = py::detail::array_proxy(value.ptr());
  const py::ssize_t rows = given->dimensions[0], cols = given->dimensions[1];
  const double* values = reinterpret_cast<const double*>(given->data);
  std::optional<py::gil_scoped_release> released;
  if (rows * cols > kQuickCopy) released.emplace();
  auto matrix = std::make_shared<DenseMatrix>(static_cast<int>(rows), static_cast<int>(cols), values);
  return has_finite_norms(*matrix) ? matrix : nullptr;
}

// Limits on one side, where None stands for the infinity `absent`.
py::object plain_limits(py::handle value, py::ssize_t size, double absent) {
  constexpr double kLargest = std::numeric_limits<double>::max();
  const py::object given = value.is_none() ? py::float_(absent) : py::reinterpret_borrow<py::object>(value);
  return frozen_copy(given, size, absent < 0 ? absent : -kLargest, absent < 0 ? kLargest : absent);
}

// (matrix, upper, lower, (lo, hi)) in one call, which for a tiny polyhedron costs a third of five.
py::object plain_polyhedron(py::handle A, py::handle upper, py::handle lower, py::handle bounds) {
  if (!is_plain_matrix(A)) return py::none();
  const auto* shape = py::detail::array_proxy(A.ptr())->dimensions;
  const py::ssize_t rows = shape[0], cols = shape[1];
  py::handle lo = bounds, hi = bounds;
  if (!bounds.is_none()) {
    if (!PyTuple_CheckExact(bounds.ptr()) || PyTuple_GET_SIZE(bounds.ptr()) != 2) return py::none();
    lo = PyTuple_GET_ITEM(bounds.ptr(), 0);
    hi = PyTuple_GET_ITEM(bounds.ptr(), 1);
    if (cols == 2 && PyTuple_Check(lo.ptr())) return py::none();  // perhaps a pair for each variable
  }
  const py::object sides[] = {plain_limits(upper, rows, kInfinity), plain_limits(lower, rows, -kInfinity),
                              plain_limits(lo, cols, -kInfinity), plain_limits(hi, cols, kInfinity)};
  for (const py::object& side : sides) {
    if (side.is_none()) return side;
  }
  std::shared_ptr<Matrix> matrix = dense_copy(A);
  if (!matrix) return py::none();
  return py::make_tuple(std::move(matrix), sides[0], sides[1], py::make_tuple(sides[2], sides[3]));
}

const LocalMatrix& whole(const Matrix& matrix) {
  const auto* local = dynamic_cast<const LocalMatrix*>(&matrix);
  if (!local) throw py::value_error("no rank holds the whole matrix, so its shape cannot change");
  return *local;
}

// Joined matrices are dense if the first is, unless that would blow up a sparse second one.
std::shared_ptr<Matrix> joined(const Matrix& first, const Matrix& second, bool by_rows) {
  if (by_rows ? first.cols() != second.cols() : first.rows() != second.rows())
    throw py::value_error("the matrices do not fit together");
  const LocalMatrix &old = whole(first), &added = whole(second);
  const auto is_dense = [](const Matrix& matrix) { return dynamic_cast<const DenseMatrix*>(&matrix); };
  const bool dense = is_dense(old) && (is_dense(added) || 1.0 * added.rows() * added.cols() <= old.entries());
  const double side = by_rows ? 1.0 * old.rows() + added.rows() : 1.0 * old.cols() + added.cols();
  if (side > kMostIndices || (!dense && old.count_nonzeros() + added.count_nonzeros() > kMostIndices))
    throw py::value_error("the matrix would pass the limit of 1,073,741,824 rows, columns or sparse entries");
  const py::gil_scoped_release released;
  return by_rows ? rows_joined(old, added, dense) : columns_joined(old, added, dense);
}

std::shared_ptr<Matrix> taken(const Matrix& matrix, const IntArray& places, bool by_rows) {
  const Indices listed = to_vector(places);
  std::vector<bool> seen(by_rows ? matrix.rows() : matrix.cols());
  for (const int place : listed) {
    if (place < 0 || place >= static_cast<int>(seen.size()) || seen[place])
      throw py::value_error("the places must be distinct, and inside the matrix");
    seen[place] = true;
  }
  const LocalMatrix& local = whole(matrix);
  const py::gil_scoped_release released;
  return by_rows ? rows_taken(local, listed) : columns_taken(local, listed);
}

const Room room("data", [](py::module_& module) {
  module.def("frozen_copy", frozen_copy);
  module.def("dense_copy", dense_copy);
  module.def("plain_limits", plain_limits);
  module.def("plain_polyhedron", plain_polyhedron);
  module.def("joined", joined);
  module.def("taken", taken);
});

}  // namespace
}  // namespace fejer::bindings
