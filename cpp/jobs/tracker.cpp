#include "jobs/tracker.hpp"

#include "linalg/matrix/spread_matrix.hpp"
#include "model/periods.hpp"

namespace fejer {
namespace {

// Work is counted in entries of a sparse product.
constexpr double kPatience = 0.5;  // the pivots may cost this share of a solve by the engine
constexpr double kLeastBudget = 3e5;
// A step went far if it took so many pivots, beside so many times the usual number.
constexpr double kFarPivots = 12, kFarFactor = 3, kMemory = 0.8;

}  // namespace

void Tracker::set_program(Polyhedron set, Vector cost, Correspondence known) {
  keeps_matrix_ = set.A == problem_.set.A;
  if (!keeps_matrix_) {
    next_period_.reset();
    // Known places are those of the last program, which the pivots may not have seen.
    known_ = is_followed_ ? std::move(known) : Correspondence();
    if (set.rows() != problem_.set.rows() || set.cols() != problem_.set.cols()) earlier_basis_.clear();
    problem_ = Problem(std::move(set));
  } else {
    problem_.set = std::move(set);
  }
  problem_.cost = std::move(cost);
  is_followed_ = false;
  spent_ = 0;
}

void Tracker::follow() {
  if (is_followed_) return;
  const Phase phase("loading");
  try {
    if (pivoting_) {
      pivoting_->follow(problem_, std::exchange(known_, {}));
    } else {
      pivoting_.emplace(problem_, Pivoting::Settings{true, true, Simplex::Care::updated});
    }
  } catch (...) {
    pivoting_.reset();
    pivoted_ = false;
    throw;
  }
  is_followed_ = true;
}

// Under a receding horizon the last basis, moved on by one period, is nearly the next.
bool Tracker::consider_next_period() {
  const bool is_worth_a_look = keeps_matrix_ && spent_ == 0 && (has_shifted_ || last_pivots_ > kFarPivots);
  if (!is_worth_a_look || !shift_turn_.takes_turn()) return false;
  if (!next_period_) {
    const SparseMatrixPtr sparse = whole_of(problem_.set.A)->sparse_form();
    next_period_ = sparse ? next_period(*sparse) : Indices();
  }
  if (next_period_->empty()) return false;
  const Basis last = pivoting_->basis();
  Basis shifted;
  for (const int k : *next_period_) shifted.push_back(last[k]);
  const bool is_nearer = pivoting_->consider_start(shifted);
  shift_turn_.note(is_nearer);
  return is_nearer;
}

Status Tracker::pivot(double budget, double tol, Monitor& monitor) {
  follow();
  Iterate before =
      fitted(problem_.set, pivoted_ ? std::move(record_.point) : Iterate(solver_.record().point));
  ProblemJudge judge(problem_, tol, record_);
  record_.point = std::move(before);
  record_.evidence.bound_multipliers.resize(problem_.set.cols());
  pivoted_ = true;
  monitor.log().begin_stage(stage(), "the simplex method goes on from the last basis");
  const Phase phase(stage());
  Run run{judge, monitor, tol};
  const double work = pivoting_->work();
  const std::int64_t steps = monitor.steps();
  Basis start, earlier = std::exchange(earlier_basis_, {});
  Ending ending = Ending::halted;
  try {
    has_shifted_ = consider_next_period();
    if (has_shifted_) monitor.log().say("the horizon seems to have receded, so the basis moves with it");
    if (!has_shifted_ && !earlier.empty()) pivoting_->consider_start(earlier);
    start = pivoting_->basis();
    ending = pivoting_->run(run, work + budget - spent_);
  } catch (const OutOfTime&) {
    monitor.halt(Status::time_limit);
  }
  spent_ += pivoting_->work() - work;
  if (ending == Ending::halted) return settled(monitor.reason(), record_.excess);
  const double pivots = last_pivots_ = double(monitor.steps() - steps);
  if (ending != Ending::proven) {
    earlier_basis_ = std::move(earlier.empty() ? start : earlier);
  } else if (pivots > kFarPivots + kFarFactor * usual_pivots_) {
    earlier_basis_ = std::move(start);
  }
  usual_pivots_ = kMemory * usual_pivots_ + (1 - kMemory) * std::min(pivots, kFarPivots + 2 * usual_pivots_);
  if (ending == Ending::paused) monitor.log().say("the pivots have cost as much as a fresh solve");
  // The engine knows how to find the feasible point that a ray needs.
  if (ending != Ending::proven && ending != Ending::empty) return Status::stalled;
  monitor.step();  // the scan that confirms the answer
  if (ending == Ending::empty) return Status::infeasible;
  basis_ = pivoting_->basis();
  return Status::optimal;
}

Status Tracker::run_engine(Method method, double tol, Monitor& monitor) {
  // After pivots have failed, or are not worth trying, the last point is a poor start.
  if (pivoted_ || method == Method::automatic) solver_.start_from({});
  pivoted_ = false;
  solver_.set_polyhedron(problem_.set);
  solver_.want_vertex(true);
  const Status status = solver_.minimise(problem_.cost, method, tol, monitor);
  const double work = solver_.engine().work();
  if (is_verdict(status) && status != Status::optimal) engine_work_ = std::max(engine_work_, work);
  if (status != Status::optimal) return status;
  // One dear solve says little of the next with the same matrix, and too much patience makes a slow step.
  engine_work_ = keeps_matrix_ && engine_work_ > 0 ? std::min(work, std::sqrt(work * engine_work_)) : work;
  basis_ = solver_.engine().basis();
  if (basis_.empty()) return status;
  follow();
  pivoting_->start_from(basis_);
  return status;
}

Status Tracker::follow_optimum(Method method, double tol, Monitor& monitor) {
  const bool forced = method == Method::simplex;
  const bool may_pivot = pivoting_ && (forced || method == Method::automatic) &&
                         monitor.settings().max_steps > 0 && whole_of(problem_.set.A) &&
                         !plain_conflict(problem_.set, 0);
  if (!may_pivot || !(forced || pivots_turn_.takes_turn())) return run_engine(method, tol, monitor);
  const double budget = forced ? kInfinity : std::max(kLeastBudget, kPatience * engine_work_);
  if (spent_ <= budget) {
    const Status status = pivot(budget, tol, monitor);
    if (is_verdict(status) || spent_ > budget) pivots_turn_.note(is_verdict(status));
    if (status != Status::stalled) return status;
  }
  return run_engine(method, tol, monitor);
}

void Tracker::offer_feasible_point(double tol) {
  const auto is_feasible = [&](double error) { return Errors{error, 0, 0}.excess(tol) <= 1; };
  if (is_feasible(record().evidence.errors.primal) || length(feasible_x_) != problem_.set.cols() ||
      !is_feasible(primal_error(problem_.set, feasible_x_)))
    return;
  ProblemJudge(problem_, tol, record_).consider(fitted(problem_.set, {feasible_x_, {}}));
  pivoted_ = true;
}

Status Tracker::solve(Method method, double tol, Monitor& monitor) {
  basis_.clear();
  const std::int64_t before = monitor.log().counts.factorisations;
  const Status status = follow_optimum(method, tol, monitor);
  factorisations_ += monitor.log().counts.factorisations - before;
  if (!is_verdict(status) && pivoting_ && !monitor.comm()) offer_feasible_point(tol);
  if (status != Status::infeasible && Errors{record().evidence.errors.primal, 0, 0}.excess(tol) <= 1)
    feasible_x_ = record().point.x;
  return status;
}

}  // namespace fejer
