// MPI, through mpi4py, so that the core links none.
#pragma once

#include "bindings/common.hpp"

namespace fejer::bindings {

std::unique_ptr<Transport> make_transport(py::object comm);

}  // namespace fejer::bindings
