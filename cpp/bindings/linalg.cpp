#include <cmath>

#include "bindings/common.hpp"
#include "linalg/matrix/dense_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "model/scaling.hpp"

namespace fejer::bindings {
namespace {

template <class T>
py::array frozen_view(std::vector<py::ssize_t> shape, const T* values, py::handle owner) {
  py::array_t<T> view(std::move(shape), values, owner);
  view.attr("setflags")(false);
  return view;
}

template <class T>
py::array frozen_view(const Array<T>& values, py::handle owner) {
  return frozen_view({length(values)}, values.data(), owner);
}

// The index of the first value that is NaN or outside [least, most], or -1.
py::ssize_t first_outside(const DoubleArray& array, double least, double most) {
  const double* values = array.data();
  for (py::ssize_t k = 0, size = array.size(); k < size; ++k) {
    if (!(values[k] >= least && values[k] <= most)) return k;
  }
  return -1;
}

std::shared_ptr<Matrix> dense(const DoubleArray& values) {
  const int rows = values.shape(0), cols = values.shape(1);
  const py::gil_scoped_release released;
  return std::make_shared<DenseMatrix>(rows, cols, values.data());
}

std::shared_ptr<Matrix> sparse(int cols, const IntArray& starts, const IntArray& columns,
                               const DoubleArray& values) {
  CompressedRows rows{to_vector(starts), to_vector(columns), to_vector(values)};
  check_rows(rows, cols);
  return std::make_shared<SparseMatrix>(cols, std::move(rows));
}

// Read-only views: (values,) of a dense matrix, or (values, columns, starts) of a sparse one.
py::tuple arrays(py::handle self) {
  const Matrix& matrix = self.cast<const Matrix&>();
  if (const auto* full = dynamic_cast<const DenseMatrix*>(&matrix)) {
    return py::make_tuple(frozen_view({full->rows(), full->cols()}, full->row(0), self));
  }
  const auto& rows = dynamic_cast<const SparseMatrix&>(matrix);
  return py::make_tuple(frozen_view(rows.values(), self), frozen_view(rows.columns(), self),
                        frozen_view(rows.starts(), self));
}

const Room room("linalg", [](py::module_& module) {
  module.def("simd_level", [] { return kernels().level; });
  module.def("first_outside", first_outside);
  module.def("equilibrate", [](const Matrix& matrix) {
    const Scales scales = equilibrate(matrix);
    return py::make_tuple(to_array(scales.rows), to_array(scales.columns));
  });
  module.def("dense", dense);
  module.def("sparse", sparse);
  py::class_<Matrix, std::shared_ptr<Matrix>>(module, "Matrix")
      .def_property_readonly(
          "shape", [](const Matrix& matrix) { return py::make_tuple(matrix.rows(), matrix.cols()); })
      .def("row_norms",
           [](py::handle self) { return frozen_view(self.cast<const Matrix&>().row_norms(), self); })
      .def("entries", &Matrix::entries)
      .def("arrays", arrays);
});

}  // namespace
}  // namespace fejer::bindings
