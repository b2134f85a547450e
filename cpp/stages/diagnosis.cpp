#include "stages/diagnosis.hpp"

#include "linalg/kernels/vectors.hpp"
#include "model/coupling.hpp"
#include "stages/certificates.hpp"
#include "stages/interior.hpp"
#include "stages/tuning.hpp"

namespace fejer {
namespace {

using namespace tuning::diagnosis;

// Ends the auxiliary solve once a candidate has become a certificate, or has shrunk to nothing.
class Prospector final : public Judge {
 public:
  Prospector(bool from_multipliers, double data_size, FunctionRef<bool(const Vector&)> prove)
      : from_multipliers_(from_multipliers), data_size_(data_size), prove_(prove) {}

  Appraisal consider(Iterate point) override {
    if (found_) return {kInfinity, true};
    const Vector& candidate = from_multipliers_ ? point.multipliers : point.x;
    const double size = largest_magnitude(candidate);
    // A candidate that no longer shrinks is there to stay.
    const bool steady = std::abs(size - previous_size_) < 0.1 * size;
    previous_size_ = size;
    if (steady && attempts_++ < kMostAttempts) found_ = prove_(candidate);
    const double excess = size / (kNothing * data_size_);
    return {excess, found_ || attempts_ > kMostAttempts || excess <= 1};
  }

  bool accept_farkas(Vector) override { return false; }
  bool found() const { return found_; }

 private:
  bool from_multipliers_, found_ = false;
  double data_size_, previous_size_ = kInfinity;
  int attempts_ = 0;
  FunctionRef<bool(const Vector&)> prove_;
};

bool prospect(const Problem& auxiliary, Kkt& kkt, Prospector prospector, const Run& outer) {
  Run run{prospector, outer.monitor, 1e-20};
  Interior interior(auxiliary, kkt, false);
  for (Ending ending = Ending::seems_empty; ending == Ending::seems_empty;)
    ending = interior.run(run, kInfinity);
  return prospector.found();
}

}  // namespace

bool search_for_farkas(const Problem& problem, Kkt& kkt, Run& run) {
  Problem elastic(problem.set);
  for (int i = 0; i < problem.set.rows(); ++i) {
    elastic.softness[i] = 1;
    if (problem.softness[i] > 0) elastic.set.lower[i] = -kInfinity, elastic.set.upper[i] = kInfinity;
  }
  const auto prove = [&](const Vector& multipliers) {
    return prove_empty(problem, kkt, multipliers, run.judge);
  };
  return prospect(elastic, kkt, Prospector(true, 1, prove), run);
}

bool search_for_ray(const Problem& problem, Kkt& kkt, Run& run) {
  if (largest_magnitude(problem.cost) == 0) return false;
  Vector downhill = normalised(problem.cost);
  scale(-1, downhill);
  const auto prove = [&](const Vector& ray) { return prove_unbounded(problem, kkt, ray, run.judge); };
  Polyhedron cone = flat_cone(problem);
  const std::unique_ptr<Kkt> own = kkt_of_cone(problem, cone);
  return prospect(projection_problem(std::move(cone), std::move(downhill)), own ? *own : kkt,
                  Prospector(false, 1, prove), run);
}

}  // namespace fejer
