// The steps of the schedule that use the simplex method: from a given basis, from cold, and to cross over.
#include "engine/attempt.hpp"
#include "engine/tuning.hpp"

namespace fejer {

using namespace tuning::engine;

bool Engine::Attempt::may_pivot() { return Pivoting::can_take(problem_); }

bool Engine::Attempt::has_basis() {
  return may_pivot() && length(engine_.first_basis_) == problem_.set.cols() + problem_.set.rows();
}

Status Engine::Attempt::pivot_on_original(FunctionRef<void(Pivoting&)> begin, double until) {
  Pivoting pivoting(problem_, {});
  begin(pivoting);
  const Ending ending = pivoting.run(run_, until);
  engine_.work_ += pivoting.work();
  called_off_ |= ending == Ending::called_off;
  if (ending == Ending::proven) engine_.basis_ = pivoting.basis();
  return status_of(ending);
}

Status Engine::Attempt::pivot_from_basis() {
  const Basis basis = std::exchange(engine_.first_basis_, {});
  const double until = method_ == Method::simplex ? kInfinity : kWarmShare * least_interior_work(problem_);
  return pivot_on_original([&](Pivoting& pivoting) { pivoting.start_from(basis); }, until);
}

// On the prepared program. If the proof does not survive the postsolve, the last steps are on the original.
Status Engine::Attempt::conclude(Pivoting& pivoting, Ending ending) {
  const Status status = verdict(ending, pivoting);
  if (ending != Ending::proven && ending != Ending::stuck) return status;
  Basis basis = prepared_.postsolve_basis(pivoting.point(), pivoting.basis());
  if (ending == Ending::proven) {
    engine_.basis_ = std::move(basis);
    return status;
  }
  run_.monitor.log().say("the last pivots are on the program as it was given");
  return pivot_on_original([&](Pivoting& original) { original.start_from(basis); },
                           kCleaningShare * engine_.work_ + kLeastCleaningWork);
}

// The work at which to ask again, or zero once the pivots no longer promise to end before the interior stage
// would. Its ordering is only made when `least`, a bound on its work, no longer settles that.
double Engine::Attempt::next_pivoting_review(double least) {
  const double spent = pivoting_->work(), pivots = double(pivoting_->simplex().tally().pivots());
  const double per_pivot = (spent - std::exchange(reviewed_work_, spent)) /
                           std::max(1.0, pivots - std::exchange(reviewed_pivots_, pivots));
  const double predicted =
      per_pivot * (kPivotsPerViolation * pivoting_->violations() + kPivotsAgain * pivots);
  const auto pays = [&](double rival) { return std::max(predicted, spent) < kPivotingShare * rival; };
  const double factors = kFactorWeight * kInteriorSteps * pivoting_units(problem_);
  if (!pays(least) && !pays(least + factors * prepared_.kkt().cost())) return 0;
  return kPivotingGrowth * spent;
}

// In its first turn it may give way, and at once if this engine's last solve needed the interior stage.
Status Engine::Attempt::pivot() {
  const bool may_give_way = method_ == Method::automatic && !std::exchange(has_pivoted_, true);
  has_paused_pivots_ = may_give_way && engine_.needed_factors_;
  if (has_paused_pivots_) return Status::stalled;
  if (!pivoting_)
    pivoting_.emplace(prepared_.problem(), Pivoting::Settings{false, true, Simplex::Care::recomputed});
  const double before = pivoting_->work();
  const double least = may_give_way ? least_interior_work(prepared_.problem()) : kInfinity;
  const Ending ending = pivoting_->run_with_reviews(scaled_run_, before + kProbeShare * least,
                                                    [&] { return next_pivoting_review(least); });
  has_paused_pivots_ = ending == Ending::paused;
  if (has_paused_pivots_) return Status::stalled;  // not counted, since the next solve would not repeat it
  engine_.work_ += pivoting_->work() - before;
  const Status status = conclude(*pivoting_, ending);
  pivoting_.reset();
  return status;
}

Status Engine::Attempt::pivot_without_presolve() {
  return pivot_on_original([](Pivoting&) {}, kInfinity);
}

// From a point of the prepared program. A run that has paused goes on.
Status Engine::Attempt::cross_over(const Iterate& point, double budget) {
  run_.monitor.log().begin_stage("crossover", "from the interior point to a vertex");
  const Phase phase("crossover");
  if (!crossing_) {
    crossing_.emplace(prepared_.problem(), Pivoting::Settings{false, true, Simplex::Care::recomputed});
    crossing_->start_at(point);
  }
  const double before = crossing_->work();
  const Ending ending = crossing_->run(scaled_run_, before + budget);
  engine_.work_ += crossing_->work() - before;
  if (ending == Ending::paused) return Status::stalled;
  const Status status = conclude(*crossing_, ending);
  crossing_.reset();
  return status;
}

// The optimum is proven already, and stays so whatever comes of this.
void Engine::Attempt::move_to_vertex() {
  if (!engine_.wants_vertex_ || !engine_.basis_.empty() || !proven_point_ || !may_pivot() ||
      run_.monitor.halted())
    return;
  try {
    if (!is_prepared_) {
      prepare();
      proven_point_ = prepared_.reduce(*proven_point_);
    }
    if (prepared_.problem().set.cols() == 0) {
      const Polyhedron& set = prepared_.problem().set;
      engine_.basis_ = prepared_.postsolve_basis(fitted(set, {}), Basis(set.rows(), Place::basic));
    } else {
      cross_over(fitted(prepared_.problem().set, *proven_point_), kInfinity);
    }
  } catch (const OutOfTime&) {
    run_.monitor.halt(Status::time_limit);
  }
}

}  // namespace fejer
