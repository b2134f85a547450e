// What the binding files share. Each of them fills one submodule of _core.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include "parallel/monitor.hpp"
#include "parallel/team.hpp"

namespace fejer::bindings {

namespace py = pybind11;

using DoubleArray = py::array_t<double, py::array::c_style | py::array::forcecast>;
using IntArray = py::array_t<int, py::array::c_style | py::array::forcecast>;
using OutArray = py::array_t<double, py::array::c_style>;
using OutIntArray = py::array_t<int, py::array::c_style>;

// A static Room adds the submodule _core.<name> when the module loads.
struct Room {
  Room(const char* name, void (*bind)(py::module_&));
};

template <class T, int Flags>
Array<T> to_vector(const py::array_t<T, Flags>& array) {
  return Array<T>(array.data(), array.data() + array.size());
}

template <class T, class Allocator>
py::array_t<T> to_array(const std::vector<T, Allocator>& values) {
  py::array_t<T> array(static_cast<py::ssize_t>(values.size()));
  std::copy(values.begin(), values.end(), array.mutable_data());
  return array;
}

// While this lives the GIL is released, and the monitor's threads and checkpoints are in force.
class Computing {
 public:
  explicit Computing(Monitor& monitor) : team_(monitor.settings().threads), scope_(monitor) {}

 private:
  py::gil_scoped_release released_;
  TeamScope team_;
  MonitorScope scope_;
};

template <class Job>
auto compute(Monitor& monitor, Job&& job) {
  const Computing computing(monitor);
  return job();
}

}  // namespace fejer::bindings
