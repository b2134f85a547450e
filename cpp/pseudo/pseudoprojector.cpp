#include "pseudo/pseudoprojector.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "parallel/team.hpp"
#include "pseudo/extrapolation.hpp"
#include "pseudo/subspace.hpp"

namespace fejer {
namespace {

constexpr double kNearEnough = 1e-2;  // the doubt about the distance that ends the engine's run

bool holds(double error, double tol) { return Errors{error, 0, 0}.excess(tol) <= 1; }

class PublishedSteps final : public Walk {
 public:
  explicit PublishedSteps(FejerMap& map) : map_(map) {}

  Violation look(const Vector& x, double) override { return map_.step(next_ = x); }

  bool advance(Vector& x, Monitor&) override {
    if (!on_any_owner(next_ != x) || !std::isfinite(map_.step_length())) return false;
    x.swap(next_);
    return true;
  }

  double patience() const override { return published_patience(map_.set(), false); }
  double trial() const override { return kPublishedTrial; }

 private:
  FejerMap& map_;
  Vector next_;
};

// Wants a point of the set that is roughly the nearest, and settles for any.
class LandingJudge final : public Judge {
 public:
  LandingJudge(const Problem& problem, double tol, Vector& x, Vector& certificate)
      : problem_(problem), tol_(tol), x_(x), certificate_(certificate) {}

  Appraisal consider(Iterate point) override {
    if (!all_finite(point.x) || !all_finite(point.multipliers)) return {};
    make_admissible(problem_.set, point);
    const double outside = Errors{primal_error(problem_.set, point.x), 0, 0}.excess(tol_);
    Tolerance rough(std::max(tol_, kNearEnough));
    rough.excuses_violations = true;
    const double excess = std::max(
        outside, weigh_projection(problem_.set, problem_.target, point, rough).errors.excess(rough.tol));
    const std::pair<bool, double> rank(outside > 1, excess);
    if (excess <= 1 || rank <= best_) x_ = std::move(point.x), best_ = rank;
    return {excess};
  }

  void preview(Iterate point, FunctionRef<void()> observe) override {
    const Undo x(x_);
    const Undo best(best_);
    consider(std::move(point));
    observe();
  }

  bool accept_farkas(Vector multipliers) override {
    multipliers = normalised(std::move(multipliers));
    if (!proves_empty(problem_.set, multipliers, tol_)) return false;
    certificate_ = std::move(multipliers);
    return true;
  }

 private:
  const Problem& problem_;
  double tol_;
  Vector &x_, &certificate_;
  std::pair<bool, double> best_{true, kInfinity};
};

void clip_to_bounds(const Polyhedron& set, Vector& x) {
  for (int j = 0; j < set.cols(); ++j) x[j] = clip(x[j], set.lo[j], set.hi[j]);
}

}  // namespace

void Pseudoprojector::set_polyhedron(Polyhedron set) {
  if (set.A != set_.A) dealt_ = {};
  set_ = std::move(set);
}

// The published steps near a bound from outside, and a bound must hold exactly.
bool Pseudoprojector::lands(double tol) {
  const OwnedScope whole_vectors(nullptr);
  Vector held = x_;
  clip_to_bounds(set_, held);
  const double error = primal_error(set_, held);
  if (!holds(error, tol)) return false;
  x_ = std::move(held), error_ = error;
  return true;
}

Status Pseudoprojector::follow(Walk& walk, OwnPath& path, double tol, Monitor& monitor) {
  Pace pace(walk.trial());
  return *follow(walk, path, pace, tol, monitor);
}

// Gives `stalled` if the walk crawls or can go no further.
std::optional<Status> Pseudoprojector::follow(Walk& walk, OwnPath& path, Pace& pace, double tol,
                                              Monitor& monitor) {
  Vector& x = path.x();
  const auto lands_here = [&] {
    path.publish();
    return lands(tol);
  };
  while (!walk.is_lopsided()) {
    const double size = norm(x), near = tol / 2 * std::max(1.0, size / std::sqrt(set_.cols()));
    const Violation found = walk.look(x, near);
    if (!std::isfinite(found.square)) return path.publish(), monitor.reason();
    if (found.worst <= near && lands_here()) return Status::feasible;
    if (monitor.steps() >= monitor.settings().max_steps && !monitor.halted())
      monitor.halt(Status::iteration_limit);
    if (monitor.halted()) return path.publish(), monitor.reason();
    const double needed = pace.note(found.square, found.worst / near);
    if ((needed > 0 && needed > walk.patience()) || !walk.advance(x, monitor)) {
      path.publish();
      // Rounding may stop a walk short of `near`, at a point that passes all the same.
      if (found.worst <= tol / 2 * size && lands(tol)) return Status::feasible;
      double late = monitor.out_of_time();
      if (monitor.comm()) monitor.comm()->reduce(&late, 1, Reduction::max);
      if (late > 0) monitor.halt(Status::time_limit);
      return monitor.reason();
    }
    ++rounds_;
    monitor.log().begin_stage(stage_);
    monitor.log().show({{{"residual", found.worst}}});
    if (monitor.shows_points()) path.publish();
    if (!monitor.step() && monitor.reason() == Status::stopped) return path.publish(), Status::stopped;
  }
  path.publish();
  return std::nullopt;
}

Status Pseudoprojector::sweep_subspaces(const Recipe& recipe, double tol, Monitor& monitor) {
  stage_ = "subspace";
  const int count = std::min(recipe.blocks, set_.cols());
  const CommunicatorPtr& comm = monitor.comm();
  if (count != dealt_.count || comm != dealt_on_) {
    dealt_ = {};
    const Indices edges =
        comm ? even_edges(block_work(set_.A, count), Vector(comm->size(), 1)) : Indices{0, count};
    dealt_ = deal_blocks(set_.A, edges, dealt_on_ = comm);
  }
  for (std::optional<Pace> pace;;) {
    Indices edges;
    {
      OwnPath path(set_, x_, dealt_.matrix);
      FejerMap map(path.set(), path.own(recipe.weighting));
      SubspaceSweeps sweeps(map, set_, dealt_, recipe.local_steps, !recipe.published && !recipe.anchored);
      if (recipe.anchored && count > 1) {
        if (map.violation(path.x()).worst == 0 && lands(tol)) return Status::feasible;
        const Status found = sweeps.anchor(x_, tol, monitor, certificate_);
        if (found != Status::optimal) return found;
      }
      if (!pace) pace.emplace(sweeps.trial());
      if (const auto status = follow(sweeps, path, *pace, tol, monitor)) return *status;
      edges = sweeps.better_edges();
    }
    monitor.log().say("the blocks are dealt again, by measured work; rank 0 gets %d", edges[1]);
    dealt_ = deal_blocks(set_.A, std::move(edges), comm);
  }
}

// Projects the end of the path, which is one more step that nears every point of the set.
Status Pseudoprojector::hand_over(double tol, Monitor& monitor) {
  const Problem problem = projection_problem(set_, x_);
  LandingJudge judge(problem, tol, x_, certificate_);
  const Status status = engine_.solve(problem, {}, Method::automatic, {judge, monitor, tol});
  stage_ = engine_.stage();
  if (status == Status::infeasible || status == Status::stopped) return status;
  return lands(tol) ? Status::feasible : monitor.reason();
}

Status Pseudoprojector::project(Vector y, const Recipe& recipe, double tol, Monitor& monitor) {
  x_ = std::move(y);
  certificate_.clear();
  error_ = kInfinity, rounds_ = 0;
  stage_ = recipe.published ? "published" : "extrapolated";
  if (auto certificate = plain_conflict(set_, tol)) {
    certificate_ = std::move(*certificate);
    return Status::infeasible;
  }
  Status status = Status::stalled;
  if (recipe.has_subspaces()) {
    status = sweep_subspaces(recipe, tol, monitor);
  } else if (recipe.published) {
    OwnPath path(set_, x_, owned_form(*set_.A));
    FejerMap map(path.set(), path.own(recipe.weighting));
    PublishedSteps steps(map);
    status = follow(steps, path, tol, monitor);
  }
  const bool may_go_on = !recipe.published && !(recipe.anchored && recipe.has_subspaces());
  if (status == Status::stalled && may_go_on) {
    stage_ = "extrapolated";
    clip_to_bounds(set_, x_);
    const Vector& relaxations = recipe.weighting.relaxations;
    const double relaxation = relaxations.size() == 1 && !recipe.has_subspaces() ? relaxations[0] : 1;
    OwnPath path(set_, x_, owned_form(*set_.A));
    Extrapolation steps(path.set(), *set_.A, path.own(recipe.weighting).weights, relaxation,
                        recipe.may_overshoot);
    status = follow(steps, path, tol, monitor);
  }
  if (status == Status::stalled && may_go_on) status = hand_over(tol, monitor);
  if (!is_verdict(status)) error_ = primal_error(set_, x_);
  return status;
}

BatchOutcome Pseudoprojector::project(const Batch& batch, const Recipe& recipe, double tol,
                                      Monitor& monitor) {
  std::vector<Pseudoprojector> others(team_size() - 1);
  for (Pseudoprojector& other : others) other.set_polyhedron(polyhedron());
  return run_batch(batch, !whole_of(polyhedron().A), monitor, [&](int k, int thread, Monitor& own) {
    Pseudoprojector& worker = thread == 0 ? *this : others[thread - 1];
    const Status status = worker.project(Vector(batch.point(k), batch.point(k + 1)), recipe, tol, own);
    std::copy_n(worker.point().begin(), batch.dim, batch.answers[0].row(k));
    batch.answers[1].row(k)[0] = worker.error();
    batch.answers[1].row(k)[1] = worker.rounds();
    return PointOutcome{status, worker.stage(), &worker.certificate()};
  });
}

}  // namespace fejer
