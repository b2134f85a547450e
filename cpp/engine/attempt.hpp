// One solve of the engine: the steps that schedule.cpp puts in order.
#pragma once

#include "engine/engine.hpp"
#include "stages/pivoting.hpp"

namespace fejer {

class Engine::Attempt {
 public:
  // The problem and the start must outlive this.
  Attempt(Engine& engine, const Problem& problem, const Iterate& start, Method method, Run run);

  // Goes down the schedule until a step has a verdict, or the run is over.
  Status solve();

  // The simplex method's work for each unit of the interior stage's.
  static double pivoting_units(const Problem& problem);
  // Of the presolve, the scaling and the proof.
  static double preparing_work(const Problem& problem);

 private:
  struct Entry;
  static const Entry kSchedule[];

  // Whether a step applies.
  bool always() { return true; }
  bool is_small();
  bool has_one_row();
  bool may_keep_factors();
  bool may_sweep();
  bool has_far_limits();
  bool may_polish();
  bool pdhg_may_pay() { return work_for_pdhg() > 0; }
  bool may_pivot();
  bool has_basis();
  bool has_paused_pivots() { return has_paused_pivots_; }
  bool seems_feasible() { return seems_feasible_; }
  bool may_be_empty() { return !seems_feasible_; }
  bool was_fully_presolved() { return !prepared_.is_plainly_presolved(); }
  bool may_be_unbounded();
  bool is_separable() { return !problem_.coupling; }

  // Each step returns `stalled` to pass the problem on to the next.
  Status active_set();
  Status knapsack();
  Status polish_on_kept_factors();
  Status sweep();
  Status solve_without_far_limits();
  Status presolve();
  Status solve_with_plain_presolve();
  Status polish_start();
  Status pivot_from_basis();
  Status pivot();
  Status pivot_without_presolve();
  Status pdhg();
  Status newton();
  Status interior() { return run_interior(false); }
  Status cautious_interior() { return run_interior(true); }
  Status look_for_farkas();
  Status look_for_ray();

  void prepare();
  double work_for_pdhg();
  Status run_interior(bool cautious);
  // What an ending comes to, once a suspicion has been put to the test.
  Status verdict(Ending ending, const Stage& stage);
  // Of a solve by the interior stage, apart from its factorisations.
  static double interior_passes(const Problem& problem);
  static double least_interior_work(const Problem& problem);

  // sweep_steps.cpp
  bool sweeps_pay(double spent, double predicted);

  // simplex_steps.cpp
  Status pivot_on_original(FunctionRef<void(Pivoting&)> begin, double until);
  Status conclude(Pivoting& pivoting, Ending ending);
  double next_pivoting_review(double least);
  Status cross_over(const Iterate& point, double budget);
  void move_to_vertex();

  Engine& engine_;
  Prepared& prepared_;
  const Problem& problem_;
  const Iterate& start_;
  Method method_;
  Run run_, scaled_run_;
  Iterate point_;                                // in the numbers of the prepared problem, from presolve() on
  Iterate swept_;                                // where the sweeps stopped
  std::optional<Problem> near_;                  // without its far limits
  double factorising_work_ = -1;                 // of a whole solve, as far as it is known
  std::optional<Pivoting> pivoting_, crossing_;  // while they are paused
  std::optional<Iterate> proven_point_;
  double reviewed_work_ = 0, reviewed_pivots_ = 0;
  bool has_pivoted_ = false, has_paused_pivots_ = false;
  Presolve::Reach reach_ = Presolve::Reach::plain;
  bool handed_over_ = false;  // another attempt has gone down the rest of the schedule
  bool warm_, is_near_ = false, is_prepared_ = false, seems_feasible_ = false, called_off_ = false;
  bool start_misleads_ = false;
};

}  // namespace fejer
