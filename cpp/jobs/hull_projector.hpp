// Projection onto a hull, as its separation from one point. The weights stand in place of multipliers.
#pragma once

#include "hulls/separator.hpp"
#include "jobs/batch.hpp"

namespace fejer {

class HullProjector {
 public:
  void set_hull(Hull hull) { hull_ = std::move(hull); }
  // Replaces the start of the next solve.
  void start_from(Iterate hint) { hint_ = std::move(hint); }

  Status project(const double* y, Method method, double tol, Monitor& monitor);
  // As project_batch does for a polyhedron.
  BatchOutcome project(const Batch& batch, bool warm, Method method, double tol, Monitor& monitor) const;

  // During a solve, the best point so far. Its bound multipliers are y − x.
  Record record() const;
  const char* stage() const { return separator_.stage(); }

 private:
  Hull hull_;
  Iterate hint_;
  HullSeparator separator_;
};

}  // namespace fejer
