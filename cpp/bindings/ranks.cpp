#include <numeric>

#include "bindings/model.hpp"
#include "jobs/share_solver.hpp"
#include "parallel/fingerprint.hpp"
#include "stages/on_shares.hpp"

namespace fejer::bindings {
namespace {

using MatrixHolder = std::shared_ptr<Matrix>;

MatrixHolder held(const MatrixPtr& matrix) { return std::const_pointer_cast<Matrix>(matrix); }

Layout to_layout(const std::string& name) {
  if (name == "rows") return Layout::rows;
  if (name == "columns") return Layout::columns;
  return name == "cells" ? Layout::cells : Layout::automatic;
}

// A vector that is read where it lies, even if it is one number repeated.
class VectorView {
 public:
  explicit VectorView(py::handle array)
      : array_(array.cast<py::array_t<double>>()),
        stride_(array_.strides(0) / py::ssize_t{sizeof(double)}),
        data_(array_.data()) {}

  double operator[](int k) const { return data_[k * stride_]; }
  std::uint64_t print() const { return fingerprint(data_, array_.size(), stride_); }

 private:
  py::array_t<double> array_;
  py::ssize_t stride_;
  const double* data_;
};

// `data` is as from Polyhedron._core_data(), and `vector` the point or the costs.
int solve_share(ShareSolver& solver, const py::tuple& data, py::handle vector, bool linear,
                const std::string& method, double tol, Monitor& monitor) {
  const VectorView lower(data[1]), upper(data[2]), lo(data[3]), hi(data[4]), given(vector);
  return static_cast<int>(compute(monitor, [&] {
    const OwnedMatrixPtr A = solver.matrix();
    const auto make = linear ? linear_problem : projection_problem;
    const Problem own = make(share_of_set(A, lower, upper, lo, hi), A->column_halo().own_of(given));
    return solver.solve(own, to_method(method), tol, monitor);
  }));
}

// (x, multipliers, bound multipliers, residuals): whole, or this rank's run of each.
py::tuple share_record(const ShareSolver& solver, bool whole) {
  const OwnedMatrixPtr A = solver.matrix();
  const auto collect = [whole](const Halo& halo, const Vector& kept) {
    const Vector zeros(kept.empty() ? halo.size() : 0),
        &own = kept.empty() ? zeros : kept;  // before any is judged
    if (!whole) return to_array(halo.run_of(own));
    auto all = py::module_::import("numpy").attr("zeros")(halo.total()).cast<py::array_t<double>>();
    halo.gather(own, all.mutable_data());
    return all;
  };
  const Record& record = solver.record();
  const auto x = collect(A->column_halo(), record.point.x);
  const auto multipliers = collect(A->row_halo(), record.point.multipliers);
  return py::make_tuple(x, multipliers, collect(A->column_halo(), record.evidence.bound_multipliers),
                        to_dict(record.evidence.errors));
}

// The numbers of all ranks, in their order.
py::array_t<double> all_gather(const Communicator& comm, const DoubleArray& own) {
  Vector sizes(comm.size());
  sizes[comm.rank()] = own.size();
  comm.reduce(sizes);
  const Indices counts(sizes.begin(), sizes.end());
  py::array_t<double> all(std::accumulate(counts.begin(), counts.end(), py::ssize_t{0}));
  std::copy_n(
      own.data(), own.size(),
      all.mutable_data() + std::accumulate(counts.begin(), counts.begin() + comm.rank(), py::ssize_t{0}));
  comm.all_gather(all.mutable_data(), counts);
  return all;
}

// Rank 0's bytes for `target`. The other ranks get nothing.
py::array_t<std::uint8_t> pass_from_first(const Communicator& comm, const py::bytes& content, int target) {
  const auto given = static_cast<std::string_view>(content);
  Vector sizes(comm.size());
  if (comm.rank() == 0) sizes[target] = given.size();
  py::array_t<std::uint8_t> received(static_cast<py::ssize_t>(comm.all_to_all(sizes)[0]));
  comm.exchange(comm.rank() == 0 ? Messages{{target, given.data(), given.size()}} : Messages(),
                {{0, received.data(), std::size_t(received.size())}});
  return received;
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
  module.def("all_gather", all_gather);
  // For what Python sends in the middle of a solve, which the monitor does not see.
  module.def("count_bytes",
             [](Monitor& monitor, std::int64_t bytes) { monitor.log().counts.bytes_sent += bytes; });
  module.def("pass_from_first", pass_from_first);
  module.def("matrix_fingerprint", [](const MatrixHolder& matrix) { return fingerprint(matrix); });
  module.def("fingerprint", [](py::handle vector) { return VectorView(vector).print(); });
  module.def("is_spread", [](const Matrix& matrix) {
    const auto* cells = dynamic_cast<const SpreadMatrix*>(&matrix);
    return cells && cells->comm()->size() > 1;
  });
  py::class_<ShareSolver>(module, "ShareSolver")
      .def(py::init([](const MatrixHolder& matrix) {
        return ShareSolver(std::static_pointer_cast<const SpreadMatrix>(matrix));
      }))
      .def("suits", [](const ShareSolver& solver, const std::string& method,
                       bool linear) { return solver.suits(to_method(method), linear); })
      .def("start_from",
           [](ShareSolver& solver, py::handle x, py::handle multipliers) {
             const OwnedMatrixPtr A = solver.matrix();
             solver.start_from(
                 {A->column_halo().own_of(VectorView(x)), A->row_halo().own_of(VectorView(multipliers))});
           })
      .def("solve", solve_share)
      .def("record", share_record)
      .def("stage", &ShareSolver::stage)
      .def("made_headway", &ShareSolver::made_headway);
});

}  // namespace
}  // namespace fejer::bindings
