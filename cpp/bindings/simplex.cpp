// Ranging, and the sparse LU on its own for its tests.
#include "bindings/model.hpp"
#include "linalg/lu/sparse_lu.hpp"
#include "stages/pivoting.hpp"

namespace fejer::bindings {
namespace {

py::object ranges(const py::tuple& set, const DoubleArray& cost, const py::bytes& places, double tol,
                  Monitor& monitor) {
  const Problem problem = linear_problem(to_polyhedron(set), to_vector(cost));
  const Basis basis = to_basis(places);
  if (length(basis) != problem.set.rows() + problem.set.cols()) return py::none();
  const auto found = compute(monitor, [&] { return ranges_at(problem, basis, tol, monitor); });
  if (!found) return py::none();
  return py::make_tuple(to_array(found->costs), to_array(found->limits));
}

SparseVector to_sparse(const DoubleArray& array, bool by_bitmap) {
  SparseVector v;
  v.resize(static_cast<int>(array.size()));
  v.values = to_vector(array);
  v.relist();
  v.density = !by_bitmap;
  return v;
}

py::array_t<int> factor(SparseLu& lu, int rows, const IntArray& starts, const IntArray& places,
                        const DoubleArray& values) {
  Lines& lines = lu.candidates();
  lines.reset(static_cast<int>(starts.size()) - 1);
  for (int j = 0; j + 1 < starts.size(); ++j) {
    for (int at = starts.at(j); at < starts.at(j + 1); ++at) lines.append(j, places.at(at), values.at(at));
  }
  Indices chosen;
  lu.factor(rows, {tuning::simplex::kDependent, tuning::simplex::kThreshold}, chosen);
  return to_array(chosen);
}

template <void (SparseLu::*kSolve)(SparseVector&, bool)>
py::array_t<double> solve(SparseLu& lu, const DoubleArray& array, bool by_bitmap) {
  SparseVector v = to_sparse(array, by_bitmap);
  (lu.*kSolve)(v, true);
  return to_array(v.values);
}

const Room room("simplex", [](py::module_& module) {
  module.def("ranges", ranges);
  py::class_<SparseLu>(module, "SparseLu")
      .def(py::init<>())
      .def("factor", factor)
      .def("solve", solve<&SparseLu::solve>)
      .def("solve_transposed", solve<&SparseLu::solve_transposed>)
      .def("update", &SparseLu::update)
      .def("work", &SparseLu::work);
});

}  // namespace
}  // namespace fejer::bindings
