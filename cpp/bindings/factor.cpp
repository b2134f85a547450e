// Gives the core SciPy's BLAS, and exposes the factorisations to the tests.
#include "bindings/common.hpp"
#include "linalg/cholesky/dense_factor.hpp"
#include "linalg/cholesky/sparse_ldl.hpp"
#include "linalg/kernels/blas.hpp"

namespace fejer::bindings {
namespace {

using Square = py::array_t<double, py::array::f_style | py::array::forcecast>;

BlasRoutines load_blas() {
  const py::gil_scoped_acquire gil;
  const py::module_ finder = py::module_::import("fejer._blas");
  const auto [dgemm, dsyrk] = finder.attr("capsules")().cast<std::pair<py::capsule, py::capsule>>();
  return {dgemm.get_pointer(), dsyrk.get_pointer(), finder.attr("integer_bytes")(dgemm.name()).cast<int>()};
}

void require(bool condition, const char* message) {
  if (!condition) throw py::value_error(message);
}

int order_of(const Square& matrix) {
  require(matrix.ndim() == 2 && matrix.shape(0) == matrix.shape(1), "the matrix must be square");
  return static_cast<int>(matrix.shape(0));
}

Square copy_of(const Square& matrix) {
  const int n = order_of(matrix);
  return Square({n, n}, matrix.data());
}

Square outer_products(Monitor& monitor, const DoubleArray& vectors, int n, double sign, const Square& gram) {
  require(vectors.ndim() == 2 && n == order_of(gram) && n <= vectors.shape(1), "vectors do not fit gram");
  Square sum = copy_of(gram);
  const Computing computing(monitor);
  add_outer_products(vectors.data(), vectors.shape(0), n, vectors.shape(1), sign, sum.mutable_data());
  return sum;
}

Square inner_products(Monitor& monitor, const DoubleArray& vectors, int count, const Square& gram) {
  require(
      vectors.ndim() == 2 && vectors.shape(0) == order_of(gram) && 0 <= count && count <= vectors.shape(1),
      "vectors do not fit gram");
  Square sum = copy_of(gram);
  const Computing computing(monitor);
  add_inner_products(vectors.data(), vectors.shape(0), count, vectors.shape(1), sum.mutable_data());
  return sum;
}

py::tuple dense_factor(Monitor& monitor, const Square& matrix, double pivot_floor) {
  Square factor = copy_of(matrix);
  const int dependent = [&] {
    const Computing computing(monitor);
    return factor_cholesky(factor.mutable_data(), order_of(factor), pivot_floor);
  }();
  return py::make_tuple(factor, dependent);
}

py::array_t<double> dense_solve(const Square& factor, const DoubleArray& b) {
  require(b.size() == order_of(factor), "b does not fit the factor");
  Vector x = to_vector(b);
  solve_cholesky(factor.data(), length(x), x.data());
  return to_array(x);
}

struct CheckedLdl {
  SparseLdl ldl;
  int unknowns, entries;
};

CheckedLdl* analyse(Monitor& monitor, const IntArray& starts, const IntArray& rows, int positive) {
  const SymmetricPattern pattern{to_vector(starts), to_vector(rows)};
  const int n = length(pattern.starts) - 1;
  require(0 <= positive && positive <= n, "positive must lie between 0 and the order");
  require(pattern.starts[0] == 0 && pattern.starts[n] == length(pattern.rows) &&
              std::is_sorted(pattern.starts.begin(), pattern.starts.end()),
          "starts must rise from 0 to the number of entries");
  for (const int row : pattern.rows) require(0 <= row && row < n, "rows must lie within the matrix");
  std::vector<std::pair<int, int>> pairs;
  for (int j = 0; j < n; ++j)
    for (int k = pattern.starts[j]; k < pattern.starts[j + 1]; ++k)
      pairs.push_back(std::minmax(j, pattern.rows[k]));
  std::sort(pairs.begin(), pairs.end());
  require(std::adjacent_find(pairs.begin(), pairs.end()) == pairs.end(), "rows must hold each pair once");
  require(std::count_if(pairs.begin(), pairs.end(), [](auto pair) { return pair.first == pair.second; }) == n,
          "rows must hold every diagonal entry");
  const Computing computing(monitor);
  return new CheckedLdl{{pattern, positive}, n, length(pattern.rows)};
}

void improve_ordering(CheckedLdl& self, Monitor& monitor) {
  const Computing computing(monitor);
  self.ldl.improve_ordering();
}

int sparse_factor(CheckedLdl& self, Monitor& monitor, const DoubleArray& values, double pivot_floor) {
  require(values.size() == self.entries, "values do not fit the pattern");
  const Computing computing(monitor);
  return self.ldl.factor(values.data(), pivot_floor);
}

py::array_t<double> sparse_solve(CheckedLdl& self, Monitor& monitor, const DoubleArray& b) {
  require(b.size() == self.unknowns, "b does not fit the pattern");
  Vector x = to_vector(b);
  {
    const Computing computing(monitor);
    self.ldl.solve(x.data());
  }
  return to_array(x);
}

const Room room("factor", [](py::module_& module) {
  set_blas_loader(load_blas);
  module.def("add_outer_products", outer_products);
  module.def("add_inner_products", inner_products);
  module.def("factor_cholesky", dense_factor);
  module.def("solve_cholesky", dense_solve);
  py::class_<CheckedLdl>(module, "SparseLdl")
      .def(py::init(&analyse))
      .def("improve_ordering", improve_ordering)
      .def("flops", [](const CheckedLdl& self) { return self.ldl.flops(); })
      .def("entries", [](const CheckedLdl& self) { return self.ldl.entries(); })
      .def("factor", sparse_factor)
      .def("solve", sparse_solve);
});

}  // namespace
}  // namespace fejer::bindings
