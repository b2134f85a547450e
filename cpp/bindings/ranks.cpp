#include <pybind11/stl.h>

#include "bindings/model.hpp"
#include "engine/solver.hpp"
#include "jobs/dealt_batch.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "parallel/parts.hpp"

namespace fejer::bindings {
namespace {

using MatrixHolder = std::shared_ptr<Matrix>;
using OutArray = py::array_t<double, py::array::c_style>;

MatrixHolder held(const MatrixPtr& matrix) { return std::const_pointer_cast<Matrix>(matrix); }

Layout to_layout(const std::string& name) {
  if (name == "rows") return Layout::rows;
  if (name == "columns") return Layout::columns;
  return name == "cells" ? Layout::cells : Layout::automatic;
}

py::tuple deal(std::vector<OutArray> tables, py::array_t<int, py::array::c_style> statuses, bool in_lockstep,
               Monitor& monitor, const py::function& solve) {
  Answers answers{static_cast<int>(statuses.size()), {}, statuses.mutable_data()};
  for (OutArray& table : tables)
    answers.tables.push_back({table.mutable_data(), std::size_t(table.shape(1))});
  const TeamScope team(monitor.settings().threads);
  const Remarks remarks = deal_batch(answers, in_lockstep, monitor, [&](Range points, Monitor& own) {
    const py::tuple given = solve(py::slice(points.begin, points.end, 1), &own);
    return Remarks{to_vector(given[0].cast<DoubleArray>()), given[1].cast<std::string>()};
  });
  return py::make_tuple(to_array(remarks.certificate), remarks.stage);
}

// A batch on a matrix that no rank holds whole, so that all ranks project each point. The tables are for x,
// the multipliers, those of the bounds, and the errors.
py::tuple project_together(const py::tuple& set, const DoubleArray& points, std::vector<OutArray> tables,
                           py::array_t<int, py::array::c_style> statuses, const std::string& method,
                           double tol, Monitor& monitor) {
  Solver solver;
  solver.set_polyhedron(to_polyhedron(set));
  const Record& record = solver.record();
  Vector certificate;
  const auto project = [&](int k, int, Monitor& own) {
    if (!certificate.empty()) return;
    Vector y(points.data(k), points.data(k) + points.shape(1));
    const Status status = [&] {
      const Computing computing(own);
      solver.start_from({});
      return solver.project(std::move(y), to_method(method), tol, own);
    }();
    const Errors& errors = record.evidence.errors;
    const Vector rows[] = {record.point.x,
                           record.point.multipliers,
                           record.evidence.bound_multipliers,
                           {errors.primal, errors.dual, errors.gap}};
    for (int t = 0; t < 4; ++t) std::copy(rows[t].begin(), rows[t].end(), tables[t].mutable_data(k));
    statuses.mutable_at(k) = static_cast<int>(status);
    if (status == Status::infeasible) certificate = record.certificate;
  };
  monitor.add_steps(
      for_each_part(points.shape(0), monitor, monitor.comm(), monitor.settings().max_steps, project));
  return py::make_tuple(to_array(certificate), solver.engine().stage());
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
  module.def("project_together", project_together);
  module.def("deal_batch", deal);
});

}  // namespace
}  // namespace fejer::bindings
