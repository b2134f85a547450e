#include "engine/attempt.hpp"

#include "engine/far_limits.hpp"
#include "engine/first_order.hpp"
#include "engine/tuning.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "stages/certificates.hpp"
#include "stages/diagnosis.hpp"
#include "stages/interior.hpp"
#include "stages/knapsack.hpp"
#include "stages/newton.hpp"
#include "stages/sweep.hpp"

namespace fejer {
namespace {

using namespace tuning::engine;

bool is_suspicion(Ending ending) {
  return ending == Ending::seems_empty || ending == Ending::seems_unbounded;
}

}  // namespace

Engine::Attempt::Attempt(Engine& engine, const Problem& problem, const Iterate& start, Method method, Run run)
    : engine_(engine),
      prepared_(engine.prepared_),
      problem_(problem),
      start_(start),
      method_(method),
      run_(run),
      scaled_run_{prepared_, run.monitor, run.tol},
      point_(fitted(problem.set, start)),
      warm_(start.fits(problem.set)) {
  // A warm solve gains more from the last ordering, which only the plain presolve is likely to keep.
  if ((!warm_ || method == Method::simplex) && problem.is_linear()) reach_ = Presolve::Reach::full;
}

void Engine::Attempt::prepare() {
  if (!std::exchange(is_prepared_, true)) prepared_.prepare(problem_, run_.judge, reach_);
}

Status Engine::Attempt::verdict(Ending ending, const Stage& stage) {
  called_off_ |= ending == Ending::called_off;
  if (ending == Ending::seems_empty &&
      prove_empty(prepared_.problem(), prepared_.kkt(), stage.point().multipliers, prepared_))
    return Status::infeasible;
  if (ending == Ending::seems_unbounded &&
      prove_unbounded(prepared_.problem(), prepared_.kkt(), stage.point().x, prepared_))
    return Status::unbounded;
  if (ending == Ending::proven && engine_.wants_vertex_) proven_point_ = stage.point();
  return status_of(ending);
}

double Engine::Attempt::pivoting_units(const Problem& problem) {
  return dynamic_cast<const SparseMatrix*>(problem.set.A.get()) ? 1 : kDenseWeight;
}

double Engine::Attempt::preparing_work(const Problem& problem) {
  return pivoting_units(problem) * kPreparingWork *
         (problem.set.A->entries() + problem.set.rows() + problem.set.cols());
}

double Engine::Attempt::interior_passes(const Problem& problem) {
  return kInteriorSteps * kPassesPerInteriorStep * Sweep::step_work(problem, problem.set.rows());
}

double Engine::Attempt::least_interior_work(const Problem& problem) {
  return pivoting_units(problem) *
         (interior_passes(problem) + least_kkt_cost(*problem.set.A, problem.has_equalities()));
}

bool Engine::Attempt::is_small() {
  return !is_near_ && GoldfarbIdnani::suits(problem_, warm_ ? kWarmSolves : 1);
}

Status Engine::Attempt::active_set() {
  const Ending ending = solve_by_active_set(engine_.active_set_, problem_, warm_ ? &point_ : nullptr, run_);
  called_off_ = ending == Ending::called_off;
  return ending == Ending::proven ? Status::optimal : Status::stalled;
}

bool Engine::Attempt::has_one_row() { return !is_near_ && Knapsack::suits(problem_); }

Status Engine::Attempt::knapsack() {
  Iterate point;
  if (!Knapsack().solve(problem_, point) || !run_.proceed([&] { return point; })) return Status::stalled;
  const Ending ending = ending_of(run_.judge.consider(std::move(point)));
  called_off_ = ending == Ending::called_off;
  return status_of(ending);
}

bool Engine::Attempt::may_keep_factors() {
  return warm_ && !is_near_ && (engine_.needed_factors_ || problem_.coupling) &&
         largest_magnitude(problem_.weight) > 0 && dynamic_cast<const LocalMatrix*>(problem_.set.A.get());
}

// On the user's own rows and columns, which stay the same from solve to solve as the presolve's do not.
Status Engine::Attempt::polish_on_kept_factors() {
  UpdatedKkt& kkt = engine_.kept_factors_;
  kkt.set_matrices(problem_.set.A, problem_.coupling, problem_.has_equalities());
  Polish polish(problem_, kkt, guess_sides(problem_, point_), point_, kKeptPolishes);
  const Ending ending = polish.run(run_, kInfinity);
  start_misleads_ = polish.was_accurate();
  return verdict(ending, polish);
}

bool Engine::Attempt::may_be_unbounded() {
  const bool has_flat_columns = std::count(problem_.weight.begin(), problem_.weight.end(), 0.0) > 0;
  return (has_flat_columns || problem_.coupling) && largest_magnitude(problem_.cost) > 0;
}

bool Engine::Attempt::has_far_limits() { return !is_near_ && (near_ = without_far_limits(problem_)); }

Status Engine::Attempt::solve_without_far_limits() {
  NearJudge judge(problem_, *near_, run_.judge);
  const Iterate start = warm_ ? point_ : Iterate();
  Attempt attempt(engine_, *near_, start, method_, {judge, run_.monitor, run_.tol});
  attempt.is_near_ = true;
  attempt.reach_ = reach_;
  is_prepared_ = false;
  const Status status = attempt.solve();
  called_off_ = attempt.called_off_ && !judge.far_limits_matter();
  return judge.far_limits_matter() ? Status::stalled : status;
}

Status Engine::Attempt::presolve() {
  prepare();
  if (prepared_.found_empty()) return Status::infeasible;
  const Problem& reduced = prepared_.problem();
  point_ = fitted(reduced.set, prepared_.reduce(point_));
  if (reduced.set.cols() > 0) return Status::stalled;
  const Appraisal appraisal = prepared_.consider(point_);
  called_off_ = appraisal.calls_off;
  if (appraisal.proves()) proven_point_ = point_;
  return appraisal.proves() ? Status::optimal : Status::stalled;
}

Status Engine::Attempt::solve_with_plain_presolve() {
  const Iterate cold;
  Attempt attempt(engine_, problem_, cold, method_, run_);
  attempt.is_near_ = true;  // the sweep and the far limits have had their turn
  attempt.reach_ = Presolve::Reach::plain;
  const Status status = attempt.solve();
  called_off_ = attempt.called_off_;
  handed_over_ = true;
  return status;
}

bool Engine::Attempt::may_polish() {
  return warm_ && !start_misleads_ && (method_ == Method::newton || !pdhg_may_pay());
}

Status Engine::Attempt::polish_start() {
  const Problem& problem = prepared_.problem();
  Polish polish(problem, prepared_.kkt(), guess_sides(problem, point_), point_,
                problem.is_linear() ? kLinearPolishes : kQuadraticPolishes);
  return verdict(polish.run(scaled_run_, kInfinity), polish);
}

double Engine::Attempt::work_for_pdhg() {
  if (problem_.coupling) return 0;
  return method_ == Method::pdhg ? kInfinity : pdhg_allowance(prepared_.problem(), prepared_.kkt());
}

// What the presolve leaves is whole on every rank, so across ranks the original is the faster way.
Status Engine::Attempt::pdhg() {
  if (dynamic_cast<const SpreadMatrix*>(problem_.set.A.get())) {
    Iterate start = start_;
    return solve_by_pdhg(problem_, start, work_for_pdhg(), run_, called_off_);
  }
  const Status status = solve_by_pdhg(prepared_.problem(), point_, work_for_pdhg(), scaled_run_, called_off_);
  // A crossover needs factors, which whoever asks for PDHG, or has no room for them, means to avoid.
  if (status == Status::optimal && method_ == Method::automatic && !prepared_.kkt().iterates())
    proven_point_ = point_;
  return status;
}

Status Engine::Attempt::newton() {
  const int steps = method_ == Method::newton ? kMostNewtonSteps : kRescueNewtonSteps;
  for (int attempt = 0; attempt < 2; ++attempt) {
    const auto stage = make_newton(prepared_.problem(), prepared_.kkt(), point_, steps);
    const Ending ending = stage->run(scaled_run_, kInfinity);
    const Status status = verdict(ending, *stage);
    if (status != Status::stalled || ending != Ending::seems_empty) return status;
    point_ = fitted(prepared_.problem().set, {});  // a poor start may have thrown it off
  }
  return Status::stalled;
}

Status Engine::Attempt::run_interior(bool cautious) {
  if (cautious) {
    prepared_.move_origin(point_.x);
    scale(0, point_.x);
  }
  Interior interior(prepared_.problem(), prepared_.kkt(), cautious);
  if (!cautious && !swept_.x.empty()) interior.start_near(prepared_.reduce(swept_));
  // Under a limit on steps the proof comes first, since the crossover may not get to its end.
  const bool crosses_over = may_pivot() && (engine_.wants_vertex_ || method_ == Method::automatic);
  if (crosses_over && engine_.wants_vertex_ && run_.monitor.settings().max_steps > kUnlimitedSteps)
    interior.stop_near_optimum();
  Ending ending;
  Status status;
  double counted = 0;
  do {
    ending = interior.run(scaled_run_, kInfinity);
    engine_.work_ += pivoting_units(problem_) * (interior.work() - std::exchange(counted, interior.work()));
    status = verdict(ending, interior);
    // A long crossover waits for the proof, which a deadline then cannot take away.
    const bool has_deadline = run_.monitor.settings().time_limit < kInfinity;
    if (ending == Ending::near_optimum)
      status = cross_over(interior.point(), has_deadline ? kUnprovenShare * counted
                                                         : kCrossoverShare * counted + kLeastCleaningWork);
  } while (status == Status::stalled && !called_off_ && !run_.monitor.halted() &&
           (is_suspicion(ending) || ending == Ending::near_optimum));
  if (crosses_over && ending == Ending::stuck && (crossing_ || interior.was_nearly_feasible()))
    status = cross_over(interior.best(), kCrossoverShare * counted + kLeastCleaningWork);
  if (status == Status::stalled) crossing_.reset();
  if (!cautious && status == Status::stalled) {
    // The multipliers may have grown without need, so later stages get the point alone.
    point_ = fitted(prepared_.problem().set, {interior.best().x, {}});
    seems_feasible_ = interior.was_nearly_feasible();
  }
  return status;
}

Status Engine::Attempt::look_for_farkas() {
  return search_for_farkas(prepared_.problem(), prepared_.kkt(), scaled_run_) ? Status::infeasible
                                                                              : Status::stalled;
}

Status Engine::Attempt::look_for_ray() {
  return search_for_ray(prepared_.problem(), prepared_.kkt(), scaled_run_) ? Status::unbounded
                                                                           : Status::stalled;
}

}  // namespace fejer
