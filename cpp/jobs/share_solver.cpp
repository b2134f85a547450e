#include "jobs/share_solver.hpp"

#include "engine/solver.hpp"
#include "engine/tuning.hpp"
#include "linalg/kkt/iterative_kkt.hpp"
#include "parallel/owned_scope.hpp"
#include "stages/pdhg.hpp"
#include "stages/sweep.hpp"

namespace fejer {

using namespace tuning::engine;

bool ShareSolver::suits(Method method, bool linear) const {
  if (method != Method::automatic) return method == Method::sweep || method == Method::pdhg;
  return !linear || (needs_iterative_kkt(*spread_) && !spread_->can_be_copied());
}

// Goes on while the engine would put off its ordering.
Ending ShareSolver::sweep(const Problem& own, Iterate start, bool forced, Run& run) {
  const double pass = Sweep::step_work(own, spread_->rows());
  double rival = -1;
  Sweep sweep(own, std::move(start));
  for (double until = kProbeSweeps * pass;; until = kSweepGrowth * sweep.work()) {
    const Ending ending = sweep.run(run, until);
    if (ending != Ending::paused && ending != Ending::stuck) return ending;
    const double spent = sweep.work(), predicted = sweep.predicted_work();
    const double passes = kInteriorSteps * kPassesPerInteriorStep * pass;
    if (rival < 0 && spent + predicted > passes) rival = passes + least_kkt_cost(*spread_, false);
    const bool pays =
        forced ? spent < kLeastForcedSweeps * pass || predicted < kHopelessFactor * spent
               : rival < 0 ||
                     spent < rival * (predicted < kSteadyPromise * rival ? kSteadySpent : kDoubtfulShare);
    if (ending == Ending::paused && pays) continue;
    made_headway_ = sweep.has_settled();
    return ending_of(run.judge.consider(sweep.point()));
  }
}

Status ShareSolver::solve(const Problem& own, Method method, double tol, Monitor& monitor) {
  const OwnedScope scope(spread_->comm().get());
  Iterate start = std::move(record_.point);
  made_headway_ = false;
  ProblemJudge judge(own, tol, record_);
  start = fitted(own.set, start.x.empty() ? Iterate{own.target, {}} : std::move(start));
  if (on_any_owner(plain_conflict(own.set, 0).has_value()) || monitor.settings().max_steps == 0)
    return Status::stalled;

  const bool sweeps = method == Method::sweep || (method == Method::automatic && !own.is_linear());
  stage_ = sweeps ? "sweep" : "pdhg";
  monitor.log().begin_stage(stage_, "it only multiplies, so each rank holds just its own entries");
  const Phase phase(stage_);
  Run run{judge, monitor, tol};
  Ending ending = Ending::halted;
  try {
    ending = sweeps ? sweep(own, std::move(start), method == Method::sweep, run)
                    : Pdhg(own, std::move(start)).run(run, kInfinity);
  } catch (const OutOfTime&) {
    monitor.halt(Status::time_limit);
  }
  if (record_.point.x.empty()) record_.point = fitted(own.set, {own.target, {}});
  const Status status =
      ending == Ending::proven ? Status::optimal : settled(monitor.reason(), record_.excess);
  if (status != Status::optimal) return status;
  made_headway_ = true;
  return record_.evidence.leans_on_size ? Status::stalled : status;
}

}  // namespace fejer
