#include "engine/accepting.hpp"

#include "engine/solver.hpp"

namespace fejer {
namespace {

constexpr double kLoosestTol = 1e-3;
constexpr double kSafePart = 0.25;  // of its allowance: a set that is empty by less is solved with ease

}  // namespace

Emptiness measure_emptiness(const Polyhedron& set, const Vector& certificate, bool may_solve,
                            Monitor& monitor) {
  Emptiness found{emptiness(set, certificate)};
  if (!(may_solve && found.depth > 0 && found.depth <= kSafePart * kLoosestTol)) return found;
  Monitor own(monitor.for_part(monitor.comm()));
  Solver solver;
  solver.set_polyhedron(set);
  for (double tol = 0;;) {
    tol = std::max(10 * tol, std::pow(10, std::ceil(std::log10(found.depth / kSafePart))));
    if (tol > 2 * kLoosestTol) return found;
    solver.start_from({});
    const Status status = solver.project(Vector(set.cols()), Method::automatic, tol, own);
    if (status == Status::optimal) found.accepting_tol = tol;
    if (status != Status::infeasible) return found;
    found.depth = std::max(found.depth, emptiness(set, solver.record().certificate));
  }
}

}  // namespace fejer
