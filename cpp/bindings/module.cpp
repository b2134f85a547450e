#include "bindings/common.hpp"

namespace fejer::bindings {
namespace {

auto& rooms() {
  static std::vector<std::pair<const char*, void (*)(py::module_&)>> registered;
  return registered;
}

}  // namespace

Room::Room(const char* name, void (*bind)(py::module_&)) { rooms().emplace_back(name, bind); }

PYBIND11_MODULE(_core, core) {
  core.doc() = "The compiled core of fejer. Private: use the classes of the package.";
  for (const auto& [name, bind] : rooms()) {
    py::module_ room = core.def_submodule(name);
    bind(room);
  }
}

}  // namespace fejer::bindings
