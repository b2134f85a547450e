// The order of the stages. docs/methods.md has the same list in words.
#include "engine/attempt.hpp"
#include "engine/restated.hpp"

namespace fejer {
namespace {

constexpr unsigned bit(Method method) { return 1u << static_cast<int>(method); }

constexpr unsigned kAuto = bit(Method::automatic), kSweep = bit(Method::sweep), kNewton = bit(Method::newton),
                   kInterior = bit(Method::interior), kPdhg = bit(Method::pdhg),
                   kSimplex = bit(Method::simplex), kAny = ~0u;

}  // namespace

struct Engine::Attempt::Entry {
  const char* name;
  unsigned methods;
  bool (Attempt::*applies)();
  Status (Attempt::*run)();
  const char* why;  // null for a step that speaks for itself
  bool names_result;
};

// clang-format off
const Engine::Attempt::Entry Engine::Attempt::kSchedule[] = {
  {"active-set", kAuto, &Attempt::has_one_row, &Attempt::knapsack,
   "one row needs only one line search", true},
  {"active-set", kAuto, &Attempt::is_small, &Attempt::active_set,
   "the problem is small and strictly convex", true},
  {"newton", kAuto, &Attempt::may_keep_factors, &Attempt::polish_on_kept_factors,
   "the last active limits, and their factors, may still serve", true},
  {"sweep", kAuto | kSweep, &Attempt::may_sweep, &Attempt::sweep,
   "it needs no factorisation, and goes on while that looks the cheaper way", true},
  {"simplex", kAuto | kSimplex, &Attempt::has_basis, &Attempt::pivot_from_basis,
   "the start has a basis", true},
  {"far limits", kAny, &Attempt::has_far_limits, &Attempt::solve_without_far_limits,
   "some limits lie far beyond the others, and are left out at first", false},
  {"presolve", kAny, &Attempt::always, &Attempt::presolve, nullptr, true},
  {"newton", kAuto | kNewton, &Attempt::may_polish, &Attempt::polish_start,
   "the start suggests the active limits", true},
  {"simplex", kAuto | kSimplex, &Attempt::may_pivot, &Attempt::pivot,
   "cheap steps, for as long as they promise to end before the interior stage would", true},
  {"simplex", kSimplex, &Attempt::may_pivot, &Attempt::pivot_without_presolve,
   "a second try, on the program as it was given", true},
  {"pdhg", kAuto | kPdhg, &Attempt::pdhg_may_pay, &Attempt::pdhg,
   "it was asked for, or a factor would be too large or too dear", true},
  {"newton", kNewton, &Attempt::is_separable, &Attempt::newton, "it was asked for", true},
  {"interior", kAuto | kInterior, &Attempt::always, &Attempt::interior,
   "few steps, at one factorisation each", true},
  {"simplex", kAuto, &Attempt::has_paused_pivots, &Attempt::pivot,
   "the interior stage failed, so the pivots go on", true},
  {"diagnosis", kAny, &Attempt::may_be_empty, &Attempt::look_for_farkas,
   "no feasible point was seen, so the set may be empty", false},
  {"diagnosis", kAny, &Attempt::may_be_unbounded, &Attempt::look_for_ray,
   "no optimum was found, so the program may be unbounded", false},
  {"plain presolve", kAny, &Attempt::was_fully_presolved, &Attempt::solve_with_plain_presolve,
   "no proof survived the postsolve, so the solve starts again with fewer reductions", false},
  {"interior", kAuto | kInterior, &Attempt::always, &Attempt::cautious_interior,
   "a second try, with shorter steps, around the best point", true},
  {"newton", kAuto, &Attempt::is_separable, &Attempt::newton, "the other stages failed", true},
  {"diagnosis", kAny, &Attempt::seems_feasible, &Attempt::look_for_farkas,
   "the set may be barely empty after all", false},
};
// clang-format on

Status Engine::Attempt::solve() {
  for (const Entry& entry : kSchedule) {
    if (run_.monitor.halted() || called_off_ || handed_over_) break;
    if (!(entry.methods & bit(method_)) || !(this->*entry.applies)()) continue;
    if (entry.why) run_.monitor.log().begin_stage(entry.name, entry.why);
    if (entry.names_result) engine_.stage_ = entry.name;
    const Phase phase(entry.name);
    const Status status = (this->*entry.run)();
    if (status == Status::optimal) move_to_vertex();
    if (status != Status::stalled) return status;
  }
  return Status::stalled;
}

Status Engine::solve(const Problem& problem, const Iterate& start, Method method, Run run) {
  basis_.clear();
  work_ = Attempt::preparing_work(problem);
  if (run.monitor.settings().max_steps == 0) run.monitor.halt(Status::iteration_limit);
  try {
    Restated restated(problem, run.judge, run.tol);
    const auto attempt = [&](const Iterate& hint) {
      return Attempt(*this, restated.problem(), restated.reduce(hint), method,
                     {restated, run.monitor, run.tol})
          .solve();
    };
    Status status = attempt(start);
    while (restated.needs_widening() ||
           (status == Status::stalled && !run.monitor.halted() && restated.recentre())) {
      run.monitor.log().say(
          restated.needs_widening()
              ? "the set may be empty by less than its allowances, so the limits move outward"
              : "no proof was reached, so the solve starts again around the best point");
      if (restated.needs_widening()) restated.widen();
      status = attempt({});
    }
    needed_factors_ = std::string_view(stage_) == "interior" || std::string_view(stage_) == "newton";
    if (status != Status::stalled) return status;
  } catch (const OutOfTime&) {
    run.monitor.halt(Status::time_limit);
  }
  return run.monitor.reason();
}

}  // namespace fejer
