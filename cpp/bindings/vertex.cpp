// The vertex stage on its own, for its tests. Nothing public uses this.
#include "simplex/vertex.hpp"

#include "bindings/common.hpp"

namespace fejer::bindings {
namespace {

const double* sized(const DoubleArray& array, py::ssize_t size) {
  if (array.size() != size) throw py::value_error("an array has the wrong size");
  return array.data();
}

template <void (Vertex::*Fill)(double*, double*) const>
py::tuple rows_and_bounds(const Vertex& vertex) {
  Vector of_rows(vertex.rows()), of_bounds(vertex.columns());
  (vertex.*Fill)(of_rows.data(), of_bounds.data());
  return py::make_tuple(to_array(of_rows), to_array(of_bounds));
}

const char* solve(Vertex& vertex, double cut_off, std::int64_t max_pivots, Monitor* monitor) {
  static const char* const names[] = {"optimal",     "infeasible", "unbounded", "cut_off",
                                      "pivot_limit", "halted",     "stalled"};
  Vertex::Settings settings;
  settings.cut_off = cut_off;
  settings.max_pivots = max_pivots;
  return names[static_cast<int>(vertex.solve(settings, monitor))];
}

IntArray active_set(const Vertex& vertex) {
  Indices pairs;
  for (const auto& [constraint, side] : vertex.active_set()) pairs.insert(pairs.end(), {constraint, side});
  return to_array(pairs).reshape({length(pairs) / 2, 2});
}

void start_from(Vertex& vertex, const IntArray& pairs) {
  Vertex::ActiveSet guess;
  for (py::ssize_t at = 0; at + 1 < pairs.size(); at += 2)
    guess.push_back({pairs.data()[at], Vertex::Side(std::clamp(pairs.data()[at + 1], -1, 1))});
  vertex.start_from(guess);
}

const Room room("vertex", [](py::module_& module) {
  using Array = const DoubleArray&;
  py::class_<Vertex>(module, "Vertex")
      .def(py::init<int>())
      .def("set_costs", [](Vertex& v, Array costs) { v.set_costs(sized(costs, v.columns())); })
      .def("set_bounds", [](Vertex& v, Array lo,
                            Array hi) { v.set_bounds(sized(lo, v.columns()), sized(hi, v.columns())); })
      .def("set_row_limits",
           [](Vertex& v, Array lower, Array upper) {
             v.set_row_limits(sized(lower, v.rows()), sized(upper, v.rows()));
           })
      .def("add_rows",
           [](Vertex& v, Array rows, Array lower, Array upper) {
             const int count = static_cast<int>(lower.size());
             v.add_rows(sized(rows, lower.size() * v.columns()), count, lower.data(), sized(upper, count));
           })
      .def("set_row",
           [](Vertex& v, int i, Array entries) {
             if (i < 0 || i >= v.rows()) throw py::index_error("no such row");
             v.set_row(i, sized(entries, v.columns()));
           })
      .def("drop_rows",
           [](Vertex& v, Array mask) {
             const double* dropped = sized(mask, v.rows());
             v.drop_rows([&](int i) { return dropped[i] != 0; });
           })
      .def("start_cold", &Vertex::start_cold)
      .def("start_from", start_from)
      .def("active_set", active_set)
      .def("solve", solve, py::arg("cut_off") = kInfinity,
           py::arg("max_pivots") = Vertex::Settings().max_pivots, py::arg("monitor") = nullptr)
      .def("x", [](const Vertex& v) { return to_array(Vector(v.x(), v.x() + v.columns())); })
      .def("multipliers", rows_and_bounds<&Vertex::multipliers>)
      .def("farkas", rows_and_bounds<&Vertex::farkas>)
      .def("ray", [](const Vertex& v) { return to_array(v.ray()); })
      .def("work", [](const Vertex& v) {
        const Vertex::Work& work = v.work();
        return py::dict(py::arg("dual_pivots") = work.dual_pivots,
                        py::arg("primal_pivots") = work.primal_pivots,
                        py::arg("inversions") = work.inversions, py::arg("scans") = work.scans,
                        py::arg("rows_scanned") = work.rows_scanned);
      });
});

}  // namespace
}  // namespace fejer::bindings
