#include "engine/first_order.hpp"

#include "engine/tuning.hpp"
#include "linalg/kkt/iterative_kkt.hpp"
#include "stages/certificates.hpp"
#include "stages/on_shares.hpp"
#include "stages/pdhg.hpp"

namespace fejer {
namespace {

constexpr double kTypicalSteps = 20'000;
constexpr double kShareOfRival = 0.5;  // so that a failure adds at most this much to a solve

}  // namespace

double pdhg_allowance(const Problem& problem, const Kkt& kkt) {
  const double typical = kTypicalSteps * Pdhg::step_work(problem);
  const double rival = tuning::engine::kInteriorSteps * kkt.cost();
  // Without a factor the later stages do far worse. What is not linear has had its sweeps.
  if (kkt.iterates()) return problem.is_linear() ? kInfinity : typical;
  return problem.is_linear() && rival > typical ? kShareOfRival * rival : 0;
}

Status solve_by_pdhg(const Problem& problem, Iterate& point, double most_work, Run& run, bool& called_off) {
  OnShares<Pdhg> stage(problem, fitted(problem.set, point));
  while (true) {
    const Ending ending = stage.run(run, most_work);
    called_off |= ending == Ending::called_off;
    if (ending == Ending::proven) point = stage.point();
    if (ending != Ending::seems_empty && ending != Ending::seems_unbounded)
      return ending == Ending::proven ? Status::optimal : Status::stalled;
    Iterate drift = stage.whole(stage.inner().drift());
    const std::unique_ptr<Kkt> kkt = make_iterative_kkt(problem.set.A);
    if (ending == Ending::seems_empty && prove_empty(problem, *kkt, std::move(drift.multipliers), run.judge))
      return Status::infeasible;
    if (ending == Ending::seems_unbounded && prove_unbounded(problem, *kkt, std::move(drift.x), run.judge))
      return Status::unbounded;
  }
}

}  // namespace fejer
