#include "bindings/common.hpp"
#include "linalg/matrix/spread_matrix.hpp"

namespace fejer::bindings {
namespace {

using MatrixHolder = std::shared_ptr<Matrix>;

MatrixHolder held(const MatrixPtr& matrix) { return std::const_pointer_cast<Matrix>(matrix); }

Layout to_layout(const std::string& name) {
  if (name == "rows") return Layout::rows;
  if (name == "columns") return Layout::columns;
  return name == "cells" ? Layout::cells : Layout::automatic;
}

const Room room("ranks", [](py::module_& module) {
  module.def("spread", [](const MatrixHolder& whole, const CommunicatorPtr& comm, const std::string& layout) {
    return held(spread(whole_of(whole), comm, to_layout(layout)));
  });
  module.def("join_rows", [](const MatrixHolder& own, const CommunicatorPtr& comm) {
    return held(join_rows(whole_of(own), comm));
  });
  // This rank's cell of a matrix that is spread, its first row and its communicator.
  module.def("cell", [](const MatrixHolder& matrix) {
    const auto& cells = dynamic_cast<const SpreadMatrix&>(*matrix);
    const Cell& cell = cells.cell();
    return py::make_tuple(held(cell.matrix), cell.rows.empty() ? 0 : cell.rows[0], cells.comm());
  });
});

}  // namespace
}  // namespace fejer::bindings
