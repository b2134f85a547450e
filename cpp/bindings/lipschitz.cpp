#include "bindings/common.hpp"
#include "lipschitz/search.hpp"

namespace fejer::bindings {
namespace {

using namespace lipschitz;

void require(bool holds, const char* message) {
  if (!holds) throw py::value_error(message);
}

void check_level(const Curve& curve, int level) {
  require(level >= 1 && level <= finest_level(curve.dimensions()), "the level is out of range");
}

// Keys cross the boundary as little-endian bytes, which Python turns into integers of any width.
py::list cell_of(const Curve& curve, const std::string& bytes, int level) {
  check_level(curve, level);
  require(bytes.size() == Key::kBits / 8, "the key has the wrong width");
  Key key;
  for (int i = 0; i < length(bytes); ++i) key.set_bits(8 * i, static_cast<unsigned char>(bytes[i]));
  const Cell cell = curve.cell(key, level);
  py::list coordinates;
  for (int axis = 0; axis < curve.dimensions(); ++axis) coordinates.append(cell[axis]);
  return coordinates;
}

py::bytes key_of(const Curve& curve, const py::list& coordinates, int level) {
  check_level(curve, level);
  require(length(coordinates) == curve.dimensions(), "the cell has the wrong length");
  Cell cell{};
  for (int axis = 0; axis < curve.dimensions(); ++axis) cell[axis] = coordinates[axis].cast<std::uint64_t>();
  const Key key = curve.key(cell, level);
  std::string bytes(Key::kBits / 8, 0);
  for (int i = 0; i < length(bytes); ++i) bytes[i] = static_cast<char>(key.bits(8 * i, 8));
  return bytes;
}

std::unique_ptr<Search> make_search(const DoubleArray& lower, const DoubleArray& upper, int constraints,
                                    bool published, double reliability, int level, int curves, double tol) {
  return std::make_unique<Search>(to_vector(lower), to_vector(upper), constraints,
                                  Settings{published, reliability, level, curves, tol});
}

const double* checked_point(const Search& search, const DoubleArray& point) {
  require(point.size() == search.trials().variables(), "the point has the wrong length");
  return point.data();
}

py::array_t<double> point_of(const Search& search, int trial) {
  const Trials& trials = search.trials();
  require(trial >= 0 && trial < trials.size(), "there is no such trial");
  py::array_t<double> point(trials.variables());
  std::copy_n(trials.point(trial), trials.variables(), point.mutable_data());
  return point;
}

void tell(Search& search, int trial, const py::list& told) {
  Vector values;
  values.reserve(told.size());
  for (const py::handle value : told) values.push_back(value.cast<double>());
  search.tell(trial, values.data(), length(values));
}

py::list pending(const Search& search) {
  py::list trials;
  for (const int trial : search.trials().pending()) trials.append(trial);
  return trials;
}

py::array_t<int> told_since(const Search& search, int first) {
  const Indices& told = search.trials().told();
  require(first >= 0 && first <= length(told), "there are no such trials");
  return to_array(Indices(told.begin() + first, told.end()));
}

// The points of some trials, their values, and the number of functions that each evaluated.
py::tuple table(const Search& search, const IntArray& chosen) {
  const Trials& trials = search.trials();
  const int count = static_cast<int>(chosen.size());
  py::array_t<double> points({count, trials.variables()}), values({count, trials.functions()});
  py::array_t<std::int64_t> evaluated(count);
  for (int i = 0; i < count; ++i) {
    const int trial = chosen.data()[i];
    require(trial >= 0 && trial < trials.size(), "there is no such trial");
    std::copy_n(trials.point(trial), trials.variables(), points.mutable_data(i));
    std::copy_n(trials.values(trial), trials.functions(), values.mutable_data(i));
    evaluated.mutable_data()[i] = trials.evaluated(trial);
  }
  return py::make_tuple(points, values, evaluated);
}

// Calls are short, and keep the GIL, so that neither a thread nor Ctrl-C can come between their parts.
const Room room("lipschitz", [](py::module_& module) {
  module.attr("MOST_DIMENSIONS") = kMostDimensions;
  module.attr("KEY_BYTES") = Key::kBits / 8;
  module.attr("ASKED") = kAsked;
  module.attr("ASKED_IN_VAIN") = kAskedInVain;
  module.attr("ADOPTED") = kAdopted;
  module.def("finest_level", finest_level);
  py::class_<Curve>(module, "Curve").def(py::init<int, int>()).def("cell", cell_of).def("key", key_of);
  py::class_<Search>(module, "Search")
      .def(py::init(&make_search))
      .def("ask", &Search::ask)
      .def("adopt", [](Search& search,
                       const DoubleArray& point) { return search.adopt(checked_point(search, point)); })
      .def("find",
           [](const Search& search, const DoubleArray& point) {
             return search.trials().find(checked_point(search, point));
           })
      .def("tell", tell)
      .def("point", point_of)
      .def("table", table)
      .def("pending", pending)
      .def("told", told_since)
      .def("history", [](const Search& search) { return to_array(search.history()); })
      .def("size", [](const Search& search) { return search.trials().size(); })
      .def("closed", [](const Search& search) { return search.trials().closed(); })
      .def("best", [](const Search& search) { return search.trials().best(); })
      .def("record",
           [](const Search& search) {
             const Outcome record = search.trials().record();
             return py::make_tuple(record.index, record.value);
           })
      .def("widest_gap", &Search::widest_gap)
      .def("stage", [](const Search& search) { return static_cast<int>(search.stage()); })
      .def("level", &Search::level)
      .def("curves", &Search::curves);
});

}  // namespace
}  // namespace fejer::bindings
