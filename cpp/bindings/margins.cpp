#include "bindings/common.hpp"
#include "hulls/descent.hpp"
#include "hulls/gather.hpp"
#include "hulls/separator.hpp"

namespace fejer::bindings {
namespace {

// Each cloud is the points, the cap, and each point's share of it, or no shares.
std::array<Hull, 2> to_hulls(const py::sequence& clouds) {
  std::array<Hull, 2> hulls;
  for (int side = 0; side < 2; ++side) {
    const auto data = clouds[side].cast<py::tuple>();
    hulls[side] = {std::dynamic_pointer_cast<const LocalMatrix>(data[0].cast<std::shared_ptr<Matrix>>()),
                   data[1].cast<double>(), to_vector(data[2].cast<DoubleArray>())};
  }
  return hulls;
}

py::tuple to_gap(Status status, const Vector& normal, double distance, const Vector& first,
                 const Vector& second) {
  return py::make_tuple(static_cast<int>(status), to_array(normal), distance, to_array(first),
                        to_array(second));
}

py::tuple gather_rows(const IntArray& starts, const IntArray& columns, const DoubleArray& values, int cols,
                      const IntArray& first, const IntArray& second) {
  const Gathered gathered =
      gather({starts.data(), columns.data(), values.data(), cols}, {to_vector(first), to_vector(second)});
  return py::make_tuple(std::shared_ptr<Matrix>(gathered.clouds[0]),
                        std::shared_ptr<Matrix>(gathered.clouds[1]), to_array(gathered.features));
}

py::tuple descend_from(const py::sequence& clouds, const DoubleArray& normal, const DoubleArray& first,
                       const DoubleArray& second, double tol, double least_distance, Monitor& monitor) {
  const std::array<Hull, 2> hulls = to_hulls(clouds);
  const Descended found = compute(monitor, [&] {
    return descend(hulls, {to_vector(first), to_vector(second)}, to_vector(normal), tol, least_distance,
                   monitor);
  });
  return to_gap(found.status, found.normal, found.distance, found.weights[0], found.weights[1]);
}

py::tuple separate_from(const py::sequence& clouds, const DoubleArray& normal, const DoubleArray& first,
                        const DoubleArray& second, double tol, Monitor& monitor) {
  std::array<Hull, 2> hulls = to_hulls(clouds);
  HullSeparator separator;
  separator.set_bodies({std::move(hulls[0]), {}}, {std::move(hulls[1]), {}});
  separator.start_from({{Iterate{to_vector(first), {}}, Iterate{to_vector(second), {}}}, to_vector(normal)});
  const Status status = compute(monitor, [&] { return separator.solve(Method::automatic, tol, monitor); });
  const Slab& slab = separator.slab();
  return to_gap(status, slab.normal, slab.distance, slab.faces[0].multipliers, slab.faces[1].multipliers);
}

const Room room("margins", [](py::module_& module) {
  module.def("gather", gather_rows);
  module.def("descend", descend_from);
  module.def("separate", separate_from);
});

}  // namespace
}  // namespace fejer::bindings
