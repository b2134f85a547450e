#include "parallel/process.hpp"

#include "bindings/common.hpp"

namespace fejer::bindings {
namespace {

const Room room("process", [](py::module_& module) {
  module.def("has_openmp", has_openmp);
  module.def("pinned_cores", [] { return to_array(pinned_cores()); });
  module.def("limit_default_threads", limit_default_threads);
});

}  // namespace
}  // namespace fejer::bindings
