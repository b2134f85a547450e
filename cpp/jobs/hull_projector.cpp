#include "jobs/hull_projector.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {

Status HullProjector::project(const double* y, Method method, double tol, Monitor& monitor) {
  separator_.set_bodies({hull_, {}}, {{std::make_shared<DenseMatrix>(1, hull_.dim(), y)}, {}});
  if (const Iterate hint = std::exchange(hint_, {}); length(hint.x) == hull_.dim()) {
    Vector normal = difference(Vector(y, y + hull_.dim()), hint.x);
    scale(1 / norm(normal), normal);
    separator_.start_from({{Iterate{hint.multipliers, {}}, Iterate{{1.0}, {}}}, std::move(normal)});
  }
  const Status status = separator_.solve(method, tol, monitor);
  return status == Status::intersecting ? Status::optimal : status;
}

Record HullProjector::record() const {
  const Slab& slab = separator_.slab();
  Record record{
      {slab.faces[0].point, slab.faces[0].multipliers}, {slab.errors, slab.normal}, slab.excess, {}};
  scale(slab.distance, record.evidence.bound_multipliers);
  return record;
}

BatchOutcome HullProjector::project(const Batch& batch, bool warm, Method method, double tol,
                                    Monitor& monitor) const {
  return run_batch(batch, false, monitor, [&](int k, int, Monitor& own) {
    HullProjector fresh;  // so that no answer depends on how the points were dealt
    fresh.set_hull(hull_);
    if (warm) fresh.start_from(stored_point(batch, k));
    const Status status = fresh.project(batch.point(k), method, tol, own);
    store(fresh.record(), batch, k);
    return PointOutcome{status, fresh.stage()};
  });
}

}  // namespace fejer
