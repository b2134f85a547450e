// The step of the schedule that sweeps, and how long it goes on.
#include "engine/attempt.hpp"
#include "engine/tuning.hpp"
#include "linalg/kernels/vectors.hpp"
#include "stages/finisher.hpp"
#include "stages/on_shares.hpp"
#include "stages/sweep.hpp"

namespace fejer {
namespace {

using namespace tuning::engine;

double pass_work(const Problem& problem) { return Sweep::step_work(problem, problem.set.rows()); }

double least_sweep_work(const Problem& problem) { return Sweep::least_steps(problem) * pass_work(problem); }

}  // namespace

// Whether the observed rate promises a cheaper end than factorising. The cost of that is first bounded from
// below, since even working it out, which takes the presolve and the ordering, may cost more than the sweeps.
bool Engine::Attempt::sweeps_pay(double spent, double predicted) {
  const double passes = interior_passes(problem_), least = least_sweep_work(problem_);
  double& rival = factorising_work_;
  if (dynamic_cast<const SparseMatrix*>(problem_.set.A.get()))
    spent *= kSparseSweepWeight, predicted *= kSparseSweepWeight;
  const auto pays = [&] {
    return least < rival && spent < rival * (predicted < rival ? kHopefulShare : kDoubtfulShare);
  };
  if (rival < 0 && least < passes && spent + predicted < passes + preparing_work(problem_)) return true;
  if (rival < 0) rival = passes + least_kkt_cost(*problem_.set.A, problem_.has_equalities());
  if (pays() || is_prepared_) return pays();
  const bool ordering_is_large = rival > kLargeJob && rival > kLargeBesidePasses * passes;
  if (ordering_is_large && spent < kSteadySpent * rival && predicted < kSteadyPromise * rival) return true;
  prepare();
  if (prepared_.suspects_conflict()) return false;
  rival = passes + kInteriorSteps * prepared_.kkt().cost();
  return pays();
}

bool Engine::Attempt::may_sweep() {
  if (problem_.coupling) return false;
  if (is_near_ || method_ == Method::sweep) return !is_near_;
  const double least = least_sweep_work(problem_);
  return !problem_.is_linear() && (least <= interior_passes(problem_) || sweeps_pay(0, least));
}

Status Engine::Attempt::sweep() {
  const double pass = pass_work(problem_);
  Reweighted* const reweighted = Reweighted::is_needed(problem_) ? &engine_.reweighted_ : nullptr;
  if (reweighted) reweighted->prepare(problem_, run_.judge);
  Run run{reweighted ? *reweighted : run_.judge, run_.monitor, run_.tol};
  const Problem& swept = reweighted ? reweighted->problem() : problem_;
  OnShares<Sweep> sweep(swept, reweighted ? reweighted->reduce(point_) : point_);
  Finisher finisher(swept);
  Vector earlier;
  // On an empty set the multipliers drift along a certificate. Where bounds take up what its columns leave,
  // it needs no refining.
  const auto drift_proves_empty = [&] {
    if (!dynamic_cast<const LocalMatrix*>(problem_.set.A.get())) return false;
    Iterate drift = sweep.point();
    const Vector before = std::exchange(earlier, drift.multipliers);
    if (before.empty()) return false;
    add_scaled(-1, before, drift.multipliers);
    make_admissible(problem_.set, drift);
    return run.judge.accept_farkas(std::move(drift.multipliers));
  };
  for (double until = kProbeSweeps * pass;; until = kSweepGrowth * sweep.work()) {
    const Ending ending = sweep.run(run, until);
    if (ending == Ending::stuck) break;
    if (ending != Ending::paused) return verdict(ending, sweep);
    const double spent = sweep.work(), predicted = sweep.inner().predicted_work();
    if (predicted > kSuspectFactor * spent && drift_proves_empty()) return Status::infeasible;
    if (method_ == Method::automatic && sweep.inner().has_settled()) {
      const Ending finish = finisher.try_from(sweep, predicted, run);
      if (finish != Ending::stuck) return verdict(finish, sweep);
    }
    const bool hopeless = spent > kLeastForcedSweeps * pass && predicted > kHopelessFactor * spent;
    if (method_ == Method::sweep ? hopeless : !sweeps_pay(spent, predicted)) break;
  }
  swept_ = reweighted ? reweighted->in_original_numbers(sweep.point()) : sweep.point();
  if (!warm_ && sweep.inner().has_settled()) {
    point_ = swept_;
    warm_ = true;
  }
  return verdict(ending_of(run.judge.consider(sweep.point())), sweep);
}

}  // namespace fejer
