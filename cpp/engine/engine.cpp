#include "engine/engine.hpp"

#include "engine/far_limits.hpp"
#include "linalg/kernels/vectors.hpp"
#include "stages/certificates.hpp"
#include "stages/diagnosis.hpp"
#include "stages/interior.hpp"
#include "stages/newton.hpp"
#include "stages/pivoting.hpp"
#include "stages/sweep.hpp"

namespace fejer {
namespace {

constexpr double kInteriorSteps = 15;  // typical of a cold solve
constexpr double kPassesPerInteriorStep = 8;
constexpr double kPivotPasses = 200;  // pivoting goes first where it costs fewer passes over A than this
constexpr double kProbeSweeps = 12;
// Of the cost of factorising, that sweeps may use up while they look the cheaper way, and while they do not.
constexpr double kHopefulShare = 1.5, kDoubtfulShare = 0.05;
constexpr double kLargeJob = 1e8;
constexpr double kLeastForcedSweeps = 20'000;  // before method="sweep" may give up
constexpr double kMostRescueWork = 1e10;
constexpr int kMostNewtonSteps = 5000, kRescueNewtonSteps = 200;

double step_work(const Problem& problem) { return Sweep::step_work(problem, problem.set.rows()); }

bool is_final(Ending ending) { return ending == Ending::proven || ending == Ending::halted; }

}  // namespace

// One solve. Each step returns `stalled` to pass the problem on to the next.
class Engine::Attempt {
 public:
  Attempt(Engine& engine, const Problem& problem, const Iterate& start, Run run)
      : engine_(engine),
        prepared_(engine.prepared_),
        problem_(problem),
        run_(run),
        scaled_run_{prepared_, run.monitor, run.tol},
        point_(fitted(problem.set, start)),
        warm_(start.fits(problem.set)) {}

  Status solve(Method method) {
    method_ = method;
    Status status = Status::stalled;
    if (method == Method::sweep || (method == Method::automatic && !problem_.is_linear())) status = sweep();
    if (is_open(status)) status = solve_without_far_limits();
    return is_open(status) ? factorise() : status;
  }

 private:
  bool is_open(Status status) const { return status == Status::stalled && !run_.monitor.halted(); }

  Status factorise() {
    const bool automatic = method_ == Method::automatic;
    Status status = presolve();
    const auto then = [&](bool wanted, Status (Attempt::*step)()) {
      if (wanted && is_open(status)) status = (this->*step)();
    };
    then(automatic || method_ == Method::newton, &Attempt::finish_warm);
    const double pivots = automatic && is_open(status) ? pivoting_cost(prepared_.problem()) : kInfinity;
    const bool pivot_first = pivots < kPivotPasses * step_work(prepared_.problem());
    then(pivot_first, &Attempt::pivot);
    then(method_ == Method::newton, &Attempt::newton);
    then(automatic || method_ == Method::interior, &Attempt::interior);
    then(!seems_feasible_, &Attempt::look_for_farkas);
    then(true, &Attempt::look_for_ray);
    cautious_ = true;
    then(automatic || method_ == Method::interior, &Attempt::interior);
    then(!pivot_first && pivots < kMostRescueWork, &Attempt::pivot);
    then(automatic, &Attempt::newton);
    then(seems_feasible_, &Attempt::look_for_farkas);
    return status;
  }

  Status solve_without_far_limits() {
    const std::optional<Problem> near = without_far_limits(problem_);
    if (!near) return Status::stalled;
    NearJudge judge(problem_, *near, run_.judge);
    Attempt attempt(engine_, *near, warm_ ? point_ : Iterate(), {judge, run_.monitor, run_.tol});
    attempt.method_ = method_;
    is_prepared_ = false;
    const Status status = attempt.factorise();
    return judge.far_limits_matter() ? Status::stalled : status;
  }

  Status pivot() {
    engine_.stage_ = "vertex";
    return solve_by_pivoting(prepared_.problem(), scaled_run_);
  }

  static Status outcome(Ending ending) {
    return ending == Ending::proven ? Status::optimal : Status::stalled;
  }

  void prepare() {
    if (!std::exchange(is_prepared_, true)) prepared_.prepare(problem_, run_.judge);
  }

  // Sweeps for as long as the observed rate promises a cheaper finish than factorising. The cost of that is
  // first bounded from below, since even working it out may cost more than the sweeps.
  Status sweep() {
    const Matrix& A = *problem_.set.A;
    const double pass = step_work(problem_), passes = kInteriorSteps * kPassesPerInteriorStep * pass;
    const double least = Sweep::least_steps(problem_) * pass;
    double rival = -1;
    const auto is_worthwhile = [&](double spent, double predicted) {
      const auto pays = [&] {
        return least < rival && spent < rival * (predicted < rival ? kHopefulShare : kDoubtfulShare);
      };
      if (rival < 0 && least < passes && spent + predicted < passes) return true;
      if (rival < 0) rival = passes + least_kkt_cost(A);
      // Where the ordering alone is a large job, steady progress is reason enough to put it off.
      const bool steady =
          rival > kLargeJob && rival > 3 * passes && spent < 2 * rival && predicted < 10 * rival;
      if (pays() || is_prepared_ || steady) return pays() || !is_prepared_;
      prepare();
      rival = passes + kInteriorSteps * prepared_.kkt().cost();
      return pays() && !prepared_.suspects_conflict();
    };
    if (method_ == Method::automatic && least > passes && !is_worthwhile(0, least)) return Status::stalled;

    engine_.stage_ = "sweep";
    Sweep sweep(problem_, point_);
    for (double until = kProbeSweeps * pass;; until = 1.3 * sweep.work()) {
      const Ending ending = sweep.run(run_, until);
      if (is_final(ending)) return outcome(ending);
      const double spent = sweep.work(), predicted = sweep.predicted_work();
      if (spent < until) break;
      const bool hopeless = spent > kLeastForcedSweeps * pass && predicted > 30 * spent;
      if (method_ == Method::sweep ? hopeless : !is_worthwhile(spent, predicted)) break;
    }
    if (run_.judge.consider(sweep.point()) <= 1) return Status::optimal;
    if (!warm_ && sweep.has_settled()) point_ = sweep.point(), warm_ = true;
    return Status::stalled;
  }

  Status presolve() {
    prepare();
    if (prepared_.found_empty()) return Status::infeasible;
    const Problem& reduced = prepared_.problem();
    point_ = fitted(reduced.set, prepared_.reduce(point_));
    if (reduced.set.cols() > 0) return Status::stalled;
    return prepared_.consider(point_) <= 1 ? Status::optimal : Status::stalled;
  }

  Status finish_warm() {
    if (!warm_) return Status::stalled;
    engine_.stage_ = "newton";
    const Problem& problem = prepared_.problem();
    return outcome(finish(problem, prepared_.kkt(), guess_sides(problem, point_), point_,
                          problem.is_linear() ? 2 : 6, scaled_run_));
  }

  Status newton() {
    engine_.stage_ = "newton";
    const int steps = method_ == Method::newton ? kMostNewtonSteps : kRescueNewtonSteps;
    for (int attempt = 0; attempt < 2; ++attempt) {
      const Ending ending = fejer::newton(prepared_.problem(), prepared_.kkt(), point_, steps, scaled_run_);
      if (ending != Ending::seems_empty) return outcome(ending);
      if (proves_empty(point_)) return Status::infeasible;
      point_ = fitted(prepared_.problem().set, {});  // a poor start may have thrown it off
    }
    return Status::stalled;
  }

  Status interior() {
    engine_.stage_ = "interior";
    if (cautious_) prepared_.move_origin(point_.x), scale(0, point_.x);
    Interior interior(prepared_.problem(), prepared_.kkt(), cautious_);
    while (true) {
      const Ending ending = interior.run(scaled_run_);
      if (ending == Ending::seems_empty) {
        if (proves_empty(interior.point())) return Status::infeasible;
      } else if (ending == Ending::seems_unbounded) {
        if (prove_unbounded(prepared_.problem(), prepared_.kkt(), interior.point().x, prepared_))
          return Status::unbounded;
      } else {
        if (!cautious_) {
          // The multipliers may have grown without need, so later stages get the point alone.
          point_ = fitted(prepared_.problem().set, {interior.best().x, {}});
          seems_feasible_ = interior.was_nearly_feasible();
        }
        return outcome(ending);
      }
    }
  }

  Status look_for_farkas() {
    return search_for_farkas(prepared_.problem(), prepared_.kkt(), scaled_run_) ? Status::infeasible
                                                                                : Status::stalled;
  }

  Status look_for_ray() {
    return search_for_ray(prepared_.problem(), prepared_.kkt(), scaled_run_) ? Status::unbounded
                                                                             : Status::stalled;
  }

  bool proves_empty(const Iterate& point) {
    return prove_empty(prepared_.problem(), prepared_.kkt(), point.multipliers, prepared_);
  }

  Engine& engine_;
  Prepared& prepared_;
  const Problem& problem_;
  Run run_, scaled_run_;
  Iterate point_;  // in the numbers of the prepared problem, from presolve() on
  Method method_ = Method::automatic;
  bool warm_, cautious_ = false, seems_feasible_ = false, is_prepared_ = false;
};

Status Engine::solve(const Problem& problem, const Iterate& start, Method method, Run run) {
  if (run.monitor.settings().max_steps == 0) run.monitor.halt(Status::iteration_limit);
  try {
    const Status status =
        run.monitor.halted() ? Status::stalled : Attempt(*this, problem, start, run).solve(method);
    if (status != Status::stalled) return status;
  } catch (const OutOfTime&) {
    run.monitor.halt(Status::time_limit);
  }
  return run.monitor.reason();
}

}  // namespace fejer
