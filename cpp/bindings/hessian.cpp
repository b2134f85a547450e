#include "model/hessian.hpp"

#include "bindings/common.hpp"

namespace fejer::bindings {
namespace {

using HessianPtr = std::shared_ptr<Hessian>;

// (the Hessian, whether it is exactly sign·Q, an entry that breaks the symmetry, a direction that curves
// down)
py::tuple inspect(const Matrix& Q, double sign, double asymmetry, Monitor& monitor) {
  SplitMatrix split;
  Vector direction;
  {
    const Computing computing(monitor);
    split = split_matrix(dynamic_cast<const LocalMatrix&>(Q), sign, asymmetry);
    if (split.row < 0) direction = negative_direction(split.hessian);
  }
  return py::make_tuple(std::make_shared<Hessian>(std::move(split.hessian)), split.is_exact,
                        split.row < 0 ? py::object(py::none()) : py::make_tuple(split.row, split.column),
                        direction.empty() ? py::object(py::none()) : to_array(direction));
}

const Room room("hessian", [](py::module_& module) {
  py::class_<Hessian, HessianPtr>(module, "Hessian")
      .def("diagonal", [](const Hessian& self) { return to_array(self.diagonal); })
      .def("square", [](const Hessian& self, const DoubleArray& x) { return self.square(to_vector(x)); })
      .def("is_diagonal", [](const Hessian& self) { return !self.coupling; });
  module.def("of_weights",
             [](const DoubleArray& weights) { return HessianPtr(new Hessian{to_vector(weights), nullptr}); });
  module.def("inspect", inspect);
});

}  // namespace
}  // namespace fejer::bindings
