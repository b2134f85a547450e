// The presolve on its own, for its tests. Nothing public uses this.
#include "model/presolve.hpp"

#include "bindings/model.hpp"

namespace fejer::bindings {
namespace {

Vector sized(const DoubleArray& array, int size) {
  if (array.size() != size) throw py::value_error("an array has the wrong size");
  return to_vector(array);
}

Iterate to_point(const Polyhedron& set, const DoubleArray& x, const DoubleArray& multipliers) {
  return {sized(x, set.cols()), sized(multipliers, set.rows())};
}

py::tuple point_tuple(const Iterate& point) {
  return py::make_tuple(to_array(point.x), to_array(point.multipliers));
}

Problem to_problem(const py::tuple& data, const DoubleArray& cost, const DoubleArray& weight,
                   const DoubleArray& target) {
  Problem problem(to_polyhedron(data));
  const int n = problem.set.cols();
  problem.cost = sized(cost, n), problem.weight = sized(weight, n), problem.target = sized(target, n);
  if (!problem.set.A->sparse_form()) throw py::value_error("the presolve takes a sparse matrix");
  return problem;
}

struct Presolved {
  Problem original;
  Presolve presolve;

  Presolved(const py::tuple& data, const DoubleArray& cost, const DoubleArray& weight,
            const DoubleArray& target, bool full)
      : original(to_problem(data, cost, weight, target)),
        presolve(original, original.set.A->sparse_form(),
                 full ? Presolve::Reach::full : Presolve::Reach::plain) {}

  const Polyhedron& set() const { return presolve.reduced().set; }
};

py::dict reduced(const Presolved& self) {
  const Problem& problem = self.presolve.reduced();
  const SparseMatrixPtr A = problem.set.A->sparse_form();
  py::dict out;
  out["A"] = py::make_tuple(to_array(A->values()), to_array(A->columns()), to_array(A->starts()));
  out["lower"] = to_array(problem.set.lower), out["upper"] = to_array(problem.set.upper);
  out["lo"] = to_array(problem.set.lo), out["hi"] = to_array(problem.set.hi);
  out["cost"] = to_array(problem.cost), out["weight"] = to_array(problem.weight);
  out["target"] = to_array(problem.target), out["constant"] = problem.constant;
  return out;
}

IntArray basis(const Presolved& self, const DoubleArray& x, const DoubleArray& multipliers,
               const DoubleArray& places) {
  Basis given;
  for (const double place : sized(places, self.set().cols() + self.set().rows()))
    given.push_back(Place(int(place)));
  Indices out;
  for (const Place place :
       self.presolve.postsolve_basis(self.original, to_point(self.set(), x, multipliers), given)) {
    out.push_back(static_cast<int>(place));
  }
  return to_array(out);
}

const Room room("presolve", [](py::module_& module) {
  using Array = const DoubleArray&;
  using Self = const Presolved&;
  py::class_<Presolved>(module, "Presolve")
      .def(py::init<const py::tuple&, Array, Array, Array, bool>())
      .def("reduced", reduced)
      .def("reduce",
           [](Self self, Array x, Array multipliers) {
             return point_tuple(self.presolve.reduce(to_point(self.original.set, x, multipliers)));
           })
      .def("point",
           [](Self self, Array x, Array multipliers) {
             return point_tuple(self.presolve.postsolve(to_point(self.set(), x, multipliers)));
           })
      .def("basis", basis)
      .def("farkas",
           [](Self self, Array multipliers) {
             return to_array(self.presolve.postsolve_farkas(sized(multipliers, self.set().rows())));
           })
      .def("ray",
           [](Self self, Array ray) {
             return to_array(self.presolve.postsolve_ray(sized(ray, self.set().cols())));
           })
      .def("conflict", [](Self self) { return to_array(self.presolve.suspected_conflict()); });
});

}  // namespace
}  // namespace fejer::bindings
