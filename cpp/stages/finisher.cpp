#include "stages/finisher.hpp"

#include "linalg/kkt/dense_kkt.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "parallel/memory.hpp"
#include "stages/polish.hpp"
#include "stages/tuning.hpp"

namespace fejer {

using namespace tuning::finisher;

Finisher::Finisher(const Problem& problem)
    : problem_(problem),
      applies_(dynamic_cast<const SparseMatrix*>(problem.set.A.get()) && problem.has_unit_weights()) {}

Ending Finisher::try_from(const Stage& sweeps, double predicted, Run& run) {
  const double allowed = std::min(kShareOfSweeps * sweeps.work() - spent_, kShareOfPrediction * predicted);
  const Matrix& A = *problem_.set.A;
  if (!applies_ || allowed < kPassesPerStep * A.entries()) return Ending::stuck;
  Iterate point = sweeps.point();
  Sides sides = guess_sides(problem_, point);
  const double free = std::count(sides.begin(), sides.begin() + A.cols(), 0),
               active = A.rows() - std::count(sides.begin() + A.cols(), sides.end(), 0);
  const double entries = A.entries() * active / A.rows();
  const double cost = kPassesPerStep * A.entries() + entries * entries / A.cols() / 2 +
                      active * active * (kWorkPerGramEntry + active / kCholeskySpeedUp);
  if (active > free || cost > allowed || sizeof(double) * active * active > kMemoryShare * memory_allowance())
    return Ending::stuck;

  run.monitor.log().say("the sweeps are slow, so Newton steps are tried on their %.0f active rows", active);
  const auto kkt = make_dense_kkt(problem_.set.A);
  Polish polish(problem_, *kkt, std::move(sides), std::move(point), kMostSteps);
  Ending ending;
  do {
    ending = polish.run(run, polish.work());
    spent_ += cost;
    // From a guess with many faults the steps only get worse.
  } while (ending == Ending::paused && polish.last_changes() <= kMostFaults * active + kFewFaults);
  return ending == Ending::paused ? Ending::stuck : ending;
}

}  // namespace fejer
