// Conversions that the bindings of every polyhedral job share.
#pragma once

#include "bindings/common.hpp"
#include "parallel/batch.hpp"
#include "proof/run.hpp"
#include "proof/slab.hpp"

namespace fejer::bindings {

// From Polyhedron._core_data(): the matrix, lower, upper, lo and hi.
inline Polyhedron to_polyhedron(const py::tuple& data) {
  const auto vector = [&](int k) { return to_vector(data[k].cast<DoubleArray>()); };
  return {data[0].cast<std::shared_ptr<Matrix>>(), vector(1), vector(2), vector(3), vector(4)};
}

inline Method to_method(const std::string& name) {
  if (name == "sweep") return Method::sweep;
  if (name == "pdhg") return Method::pdhg;
  if (name == "simplex") return Method::simplex;
  if (name == "newton") return Method::newton;
  return name == "interior" ? Method::interior : Method::automatic;
}

// A byte for each place.
inline Basis to_basis(const py::bytes& bytes) {
  const std::string_view view(bytes);
  const auto* places = reinterpret_cast<const Place*>(view.data());
  return {places, places + view.size()};
}

inline py::bytes to_bytes(const Basis& basis) {
  return {reinterpret_cast<const char*>(basis.data()), basis.size()};
}

// The arrays must outlive the batch.
inline Batch to_batch(const DoubleArray& points, const py::list& answers, OutIntArray& statuses) {
  Batch batch{static_cast<int>(points.shape(0)),
              points.data(),
              std::size_t(points.shape(1)),
              {},
              statuses.mutable_data()};
  for (const py::handle item : answers) {
    auto table = py::reinterpret_borrow<OutArray>(item);
    batch.answers.push_back({table.mutable_data(), std::size_t(table.shape(1))});
  }
  return batch;
}

inline py::tuple to_tuple(const BatchOutcome& outcome) {
  return py::make_tuple(to_array(outcome.certificate), outcome.stage);
}

inline py::dict to_dict(const Errors& errors) {
  return py::dict(py::arg("primal") = errors.primal, py::arg("dual") = errors.dual,
                  py::arg("gap") = errors.gap);
}

// (x, multipliers, bound multipliers, certificate, residuals)
inline py::tuple to_tuple(const Record& record) {
  return py::make_tuple(to_array(record.point.x), to_array(record.point.multipliers),
                        to_array(record.evidence.bound_multipliers), to_array(record.certificate),
                        to_dict(record.evidence.errors));
}

inline py::tuple face_tuple(const Face& face) {
  return py::make_tuple(to_array(face.point), to_array(face.multipliers), to_array(face.bound_multipliers),
                        face.offset);
}

inline py::tuple slab_tuple(const Slab& slab) {
  return py::make_tuple(face_tuple(slab.faces[0]), face_tuple(slab.faces[1]), to_array(slab.normal),
                        slab.distance, slab.width(), slab.empty_set, to_array(slab.certificate),
                        to_dict(slab.errors));
}

}  // namespace fejer::bindings
