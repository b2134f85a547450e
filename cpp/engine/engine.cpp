#include "engine/engine.hpp"

#include "engine/certificates.hpp"
#include "engine/diagnosis.hpp"
#include "engine/interior.hpp"
#include "engine/newton.hpp"
#include "engine/sweep.hpp"
#include "linalg/vectors.hpp"

namespace fejer {
namespace {

constexpr double kInteriorSteps = 15;  // typical of a cold solve
constexpr double kPassesPerInteriorStep = 8;
constexpr double kProbeSweeps = 12;
constexpr double kLeastForcedSweeps = 20'000;  // before method="sweep" may give up
constexpr int kMostNewtonSteps = 5000, kRescueNewtonSteps = 200;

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
    if (run_.monitor.settings().max_steps == 0)
      return run_.monitor.halt(Status::iteration_limit), Status::iteration_limit;
    Status status = Status::stalled;
    const auto then = [&](auto step) {
      if (status == Status::stalled && !run_.monitor.halted()) status = (this->*step)();
    };
    forced_ = method != Method::automatic;
    if (method == Method::sweep || (!forced_ && !problem_.is_linear())) then(&Attempt::sweep);
    then(&Attempt::presolve);
    if (method == Method::newton || !forced_) then(&Attempt::finish_warm);
    if (method == Method::newton) then(&Attempt::newton);
    if (method == Method::interior || !forced_) then(&Attempt::interior);
    then(&Attempt::diagnose);
    cautious_ = true;
    if (method == Method::interior || !forced_) then(&Attempt::interior);
    if (!forced_) then(&Attempt::newton);
    return status == Status::stalled ? run_.monitor.reason() : status;
  }

 private:
  static Status outcome(Ending ending) {
    return ending == Ending::proven ? Status::optimal : Status::stalled;
  }

  void prepare() {
    if (!std::exchange(is_prepared_, true)) prepared_.prepare(problem_, run_.judge);
  }

  // Sweeps for as long as the observed rate promises a cheaper finish than factorising. The cost of that is
  // first bounded from below, since even working it out may cost more than the sweeps.
  Status sweep() {
    engine_.stage_ = "sweep";
    Sweep sweep(problem_, point_);
    const Matrix& A = *problem_.set.A;
    const double pass = sweep.step_work(), passes = kInteriorSteps * kPassesPerInteriorStep * pass;
    double rival = -1;
    for (double until = kProbeSweeps * pass;; until = 1.3 * sweep.work()) {
      const Ending ending = sweep.run(run_, until);
      if (is_final(ending)) return outcome(ending);
      if (sweep.work() < until) break;
      const double predicted = sweep.predicted_work();
      if (forced_) {
        if (sweep.work() > kLeastForcedSweeps * pass && predicted > 30 * sweep.work()) break;
        continue;
      }
      if (rival < 0) rival = passes + least_kkt_cost(A);
      const auto worthwhile = [&] { return sweep.work() < rival * (predicted < rival ? 1.5 : 0.1); };
      if (!worthwhile() && !is_prepared_) {
        prepare();
        if (prepared_.found_empty()) return Status::infeasible;
        rival = passes + kInteriorSteps * prepared_.kkt().cost();
      }
      if (!worthwhile()) break;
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
    const Ending ending = fejer::newton(prepared_.problem(), prepared_.kkt(), point_,
                                        forced_ ? kMostNewtonSteps : kRescueNewtonSteps, scaled_run_);
    return ending == Ending::seems_empty && proves_empty(point_) ? Status::infeasible : outcome(ending);
  }

  Status interior() {
    engine_.stage_ = "interior";
    Interior interior(prepared_.problem(), prepared_.kkt(), cautious_);
    while (true) {
      const Ending ending = interior.run(scaled_run_);
      if (ending == Ending::seems_empty) {
        if (proves_empty(interior.point())) return Status::infeasible;
      } else if (ending == Ending::seems_unbounded) {
        if (prove_unbounded(prepared_.problem(), prepared_.kkt(), interior.point().x, prepared_))
          return Status::unbounded;
      } else {
        if (!cautious_) point_ = fitted(prepared_.problem().set, interior.point());
        return outcome(ending);
      }
    }
  }

  Status diagnose() {
    if (search_for_farkas(prepared_.problem(), prepared_.kkt(), scaled_run_)) return Status::infeasible;
    if (run_.monitor.halted()) return Status::stalled;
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
  bool warm_, forced_ = false, cautious_ = false, is_prepared_ = false;
};

Status Engine::solve(const Problem& problem, const Iterate& start, Method method, Run run) {
  try {
    return Attempt(*this, problem, start, run).solve(method);
  } catch (const OutOfTime&) {
    run.monitor.halt(Status::time_limit);
    return Status::time_limit;
  }
}

}  // namespace fejer
