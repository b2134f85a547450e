#include "hulls/separator.hpp"

#include <optional>

#include "hulls/gjk.hpp"
#include "hulls/weights.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr double kFineness = 1e-3;       // the engine is held to more than a proof needs, for thin slabs
constexpr double kPlainlyCommon = 1e-3;  // the excess of a common point that needs no more steps
constexpr double kNoiseWeight = 1e-7;    // of the largest weight
constexpr int kLargestCorral = 400;      // or four times as many, if the points have as many entries
constexpr double kLeastFresh = 24, kFreshPerFeature = 5;  // points that a round brings in, on each side
constexpr double kGuideShare = 0.3;                       // of the latest normal in the running mean
constexpr int kPassesPerMilestone = 50, kMostForcedPasses = 100'000;
constexpr int kRoundsThatDrop = 20;  // after these the working set only grows, so the search ends
// What the interior stage would take, in multiply-adds.
constexpr double kInteriorSteps = 20, kPassesPerInteriorStep = 30, kInteriorSetUp = 1e5, kBlockedSpeedUp = 20;

// Whether a weight is at neither of its limits. Without a cap there is only one.
bool is_free(double weight, double cap) { return weight > 0 && (weight < cap || cap >= 1); }

// Marks the `count` least values that are not yet marked.
void choose_least(const Vector& values, int count, std::vector<char>& marks) {
  std::vector<std::pair<double, int>> least;
  double bar = kInfinity;
  const auto trim = [&] {
    std::nth_element(least.begin(), least.begin() + count, least.end());
    bar = least[count].first;
    least.resize(count);
  };
  for (int i = 0; i < length(values); ++i) {
    if (!(values[i] < bar) || marks[i]) continue;
    least.emplace_back(values[i], i);
    if (length(least) > 2 * count) trim();
  }
  if (length(least) > count) trim();
  for (const auto& [value, i] : least) marks[i] = true;
}

}  // namespace

// One solve. As a judge it weighs the engine's points on the working set.
class HullSeparator::Search final : public Judge {
 public:
  Search(HullSeparator& owner, Method method, double tol, Monitor& monitor)
      : owner_(owner),
        bodies_(owner.bodies_),
        now_(owner.last_),
        method_(method),
        tol_(tol),
        monitor_(monitor) {}

  Status run() {
    begin();
    for (int side = 0; side < 2; ++side) {
      if (bodies_[side].is_hull()) continue;
      if (auto certificate = plain_conflict(bodies_[side].polyhedron, tol_)) {
        owner_.slab_.empty_set = side;
        owner_.slab_.certificate = std::move(*certificate);
        return Status::infeasible;
      }
    }
    int idle_rounds = 0;
    while (true) {
      if (monitor_.reason() == Status::stopped) return Status::stopped;
      const Status verdict = conclude(idle_rounds > 0 || monitor_.halted());
      if (verdict != Status::stalled) return verdict;
      if (monitor_.halted() || idle_rounds > 2) return monitor_.reason();
      if (is_late()) return monitor_.halt(Status::time_limit), Status::time_limit;
      monitor_.poll();
      const bool grew = owner_.work_.rounds == 0 || choose_points();
      if (!grew && idle_rounds++ == 0) continue;
      if (solve_part(!grew) == Status::infeasible) return Status::infeasible;
    }
  }

  Appraisal consider(Iterate point) override {
    if (!all_finite(point.x) || !all_finite(point.multipliers)) return {};
    return {consider(pair_->decode(point))};
  }

  void preview(Iterate point, FunctionRef<void()> observe) override {
    all_finite(point.x) && all_finite(point.multipliers) ? preview(pair_->decode(point), observe) : observe();
  }

  void preview(Pairing pairing, FunctionRef<void()> observe) {
    const Undo best(best_), now(now_);
    const Undo latest(latest_), shown(owner_.slab_);
    const Undo best_excess(best_excess_);
    const Undo heights(heights_);
    consider(std::move(pairing));
    adopt_best();
    observe();
  }

  double consider(Pairing pairing) {
    if (!all_finite(pairing.normal)) return kInfinity;
    const Slab slab = pair_->weigh_part(pairing, part_tol_, kFineness);
    double excess = slab.excess;
    if (excess > 1 && slab.width() == 0)
      excess = std::min(excess, pair_->meeting(slab, tol_).excess / kPlainlyCommon);
    if (supersedes(excess, best_excess_)) best_ = std::move(pairing), best_excess_ = excess;
    return excess;
  }

  double length_unit() const override { return pair_->radius(); }

  bool accept_farkas(Vector multipliers) override {
    const int side = bodies_[0].is_hull();
    if (bodies_[side].is_hull()) return false;
    Vector certificate = normalised(pair_->multipliers_of(side, multipliers));
    if (!proves_empty(bodies_[side].polyhedron, certificate, tol_)) return false;
    owner_.slab_.empty_set = side;
    owner_.slab_.certificate = std::move(certificate);
    return true;
  }

 private:
  // On any rank, since their clocks differ.
  bool is_late() const {
    double late = monitor_.out_of_time();
    if (monitor_.comm()) monitor_.comm()->reduce(&late, 1, Reduction::max);
    return late > 0;
  }

  // Fits the last answer to the sets. Without one, the normal joins their middles.
  void begin() {
    const int n = bodies_[0].dim();
    warm_ = length(now_.normal) == n && all_finite(now_.normal) && norm(now_.normal) > 0.5;
    if (!warm_) now_.normal = first_normal();
    for (int side = 0; side < 2; ++side) {
      Iterate& own = now_.parts[side];
      if (!bodies_[side].is_hull()) {
        own = fitted(bodies_[side].polyhedron, std::move(own));
        continue;
      }
      const Hull& hull = bodies_[side].hull;
      own.x.resize(hull.count());
      hull.points->multiply(now_.normal, heights_[side]);
      scale(side == 0 ? 1 : -1, heights_[side]);
      repair_weights(own.x, heights_[side], hull.caps(), 1);
    }
    choose_points();
    owner_.slab_ = latest_ = pair_->weigh_whole(now_, tol_, heights_);
  }

  Vector first_normal() {
    const int n = bodies_[0].dim();
    std::array<Vector, 2> middles;
    for (int side = 0; side < 2; ++side) {
      const Hull& hull = bodies_[side].hull;
      if (hull.points)
        hull.points->multiply_transposed(Vector(hull.count(), 1.0 / hull.count()), middles[side]);
    }
    for (int side = 0; side < 2; ++side) {
      if (bodies_[side].is_hull()) continue;
      now_.parts[side] = fitted(bodies_[side].polyhedron, {middles[1 - side], {}});
      middles[side] = now_.parts[side].x;
    }
    Vector normal = difference(middles[1], middles[0]);
    const double size = norm(normal);
    if (!std::isnormal(size)) return Vector(n, 1 / std::sqrt(n));
    scale(1 / size, normal);
    return normal;
  }

  // A verdict on the latest point, or `stalled`. While more steps could help, only a clear one is given.
  Status conclude(bool last_chance) {
    Slab& slab = owner_.slab_;
    if (slab.excess <= 1 && (last_chance || part_tol_ == tol_ || slab.excess <= kFineness))
      return Status::optimal;
    if (latest_.width() > 0 && latest_.errors.primal == 0 && !last_chance) return Status::stalled;
    Slab meeting = pair_->meeting(latest_, tol_);
    if (meeting.excess > (last_chance ? 1 : 10 * kPlainlyCommon)) return Status::stalled;
    slab = std::move(meeting);
    return Status::intersecting;
  }

  // The points whose weights are free, and those that have the most reason to leave their limits.
  Indices choose_points(int side, bool may_drop) {
    const Hull& hull = bodies_[side].hull;
    const Vector &weights = now_.parts[side].x, &heights = heights_[side];
    const auto comforts = [&](const Vector& levels) {
      const double threshold = extent(levels, hull.caps(), 1).threshold;
      Vector comfort(hull.count());
      for (int i = 0; i < hull.count(); ++i)
        comfort[i] = weights[i] > 0 ? levels[i] - threshold : threshold - levels[i];
      return comfort;
    };
    std::vector<char> chosen(hull.count());
    for (int i = 0; i < hull.count(); ++i) chosen[i] = is_free(weights[i], hull.caps()[i]);
    if (!may_drop) {
      for (const int i : pair_->part(side).rows) chosen[i] = true;
    }
    const Vector comfort = comforts(heights);
    const double kept = std::count(chosen.begin(), chosen.end(), true);
    const double misplaced =
        std::count_if(comfort.begin(), comfort.end(), [](double value) { return value < 0; });
    const double band = hull.cap < 1 ? (warm_ ? 0.1 : 1) / hull.cap : 0;
    const double fresh = std::max({kLeastFresh, kFreshPerFeature * std::min(hull.dim(), 200), kept, band});
    const double urgent = fresh / 4 + 2 * misplaced;
    if (1.5 * (kept + fresh + urgent) >= hull.count()) return hull.points->every_row();
    choose_least(comfort, static_cast<int>(urgent), chosen);
    // The normal of a working set swings about the true one, so a running mean is the better guide.
    Vector& guide = guide_[side];
    if (guide.empty()) guide = heights;
    add_scaled(kGuideShare, difference(heights, guide), guide);
    choose_least(comforts(guide), static_cast<int>(fresh), chosen);
    Indices rows;
    for (int i = 0; i < hull.count(); ++i) {
      if (chosen[i]) rows.push_back(i);
    }
    return rows;
  }

  // False if there is no new point to bring in.
  bool choose_points() {
    const bool may_drop = !pair_ || (owner_.work_.rounds < kRoundsThatDrop && best_excess_ <= 1);
    std::array<HullPart, 2> parts;
    bool grew = !pair_ || (part_tol_ > tol_ && best_excess_ <= 1);
    for (int side = 0; side < 2; ++side) {
      if (!bodies_[side].is_hull()) continue;
      Indices rows = choose_points(side, may_drop);
      if (pair_) {
        const Indices& before = pair_->part(side).rows;
        grew |= !std::includes(before.begin(), before.end(), rows.begin(), rows.end());
      }
      parts[side] = HullPart(bodies_[side].hull, std::move(rows), now_.parts[side].x);
    }
    pair_.emplace(bodies_, std::move(parts));
    return grew;
  }

  Status solve_part(bool afresh) {
    best_ = now_, best_excess_ = kInfinity;
    int size = 0;
    for (int side = 0; side < 2; ++side) {
      if (!bodies_[side].is_hull()) continue;
      Vector& weights = best_.parts[side].x;
      weights.clear();
      for (const int i : pair_->part(side).rows) weights.push_back(now_.parts[side].x[i]);
      size += length(weights);
    }
    Work& work = owner_.work_;
    ++work.rounds, work.largest_set = std::max(work.largest_set, size);
    monitor_.log().say("round %d: a working set of %d points", work.rounds, size);
    part_tol_ = tol_;
    const bool shortcut = (method_ == Method::automatic || method_ == Method::sweep) && !afresh &&
                          bodies_[0].is_hull() && bodies_[1].is_hull();
    const Status status = shortcut && take_shortcuts() ? Status::stalled : run_engine(afresh || shortcut);
    if (status != Status::infeasible) adopt_best();
    return status;
  }

  Status run_engine(bool cold) {
    const double distance = latest_.distance;
    const Problem problem = pair_->problem(distance);
    const bool warm = !cold && (warm_ || owner_.work_.rounds > 1) && latest_.width() > 0.5 * distance;
    Engine engine;
    part_tol_ = tol_;
    const Status status = engine.solve(problem, warm ? pair_->encode(best_, distance) : Iterate{}, method_,
                                       {*this, monitor_, tol_});
    owner_.work_.factorisations += engine.factorisations();
    owner_.stage_ = engine.stage();
    return status;
  }

  // False if the working set is still to be solved.
  bool take_shortcuts() {
    if (monitor_.settings().max_steps == 0) return false;
    HullWeights state(*pair_, best_);
    const int order = std::min(state.count(), bodies_[0].dim() + 2);
    const double pass = state.points->entries(), per_point = pass / state.count();
    const double factorisation = (pass + order * double(order) / 3) * order / kBlockedSpeedUp;
    const double rival = kInteriorSteps * (kPassesPerInteriorStep * pass + factorisation) + kInteriorSetUp;
    const bool can_pivot = order <= kLargestCorral || order <= std::min(4.0 * kLargestCorral, 2 * per_point);
    // Pairwise steps are quick where points are nearly orthogonal, or where very many weights have to move.
    const bool wide = per_point > 4 * order && order > 20;
    const bool crowded =
        std::min(state.caps[0].unit, state.caps[1].unit) < 0.1 && latest_.width() < 0.9 * latest_.distance;
    try {
      if (method_ == Method::sweep) {
        move_pairwise(state, kMostForcedPasses, true);
        return best_excess_ <= 1 || monitor_.halted();
      }
      if (!can_pivot) {
        move_pairwise(state, rival / (10 * pass + 50 * state.count()), true);
      } else if (wide || crowded) {
        move_pairwise(state, wide ? 50 : 20, false);
      }
      if (can_pivot && best_excess_ > 1 && !monitor_.halted()) pivot(state, 2 * rival);
    } catch (const OutOfTime&) {
      monitor_.halt(Status::time_limit);
    }
    return best_excess_ <= 1 || monitor_.halted();
  }

  // Counts a step. False if the run must end.
  bool proceed(const HullWeights& state) {
    monitor_.log().show({{{"distance", norm(state.residual)}}});
    if (!monitor_.shows_points()) return monitor_.step();
    preview(state.pairing(), [&] { monitor_.step(); });
    return !monitor_.halted();
  }

  void move_pairwise(HullWeights& state, double most_passes, bool roughly) {
    monitor_.log().begin_stage(owner_.stage_ = "sweep");
    const Phase phase("sweep");
    // While points are still missing from the working set, a rough answer shows which they are.
    const bool partial = state.count() < bodies_[0].hull.count() + bodies_[1].hull.count();
    double goal = 0.2 * tol_, milestone = kInfinity;
    if (partial && roughly) goal = std::max(goal, 0.02 * latest_.errors.gap);
    if (goal > tol_) part_tol_ = std::min(goal, 0.05), goal = 0.2 * part_tol_;
    for (int pass = 1; pass <= most_passes; ++pass) {
      const double gap = pairwise_pass(state), distance = norm(state.residual);
      if (!proceed(state)) break;
      if (gap <= goal * distance + rounding(state.radius) || distance <= 1e-3 * tol_ * state.radius) {
        if (consider(state.pairing()) <= 1 || !(gap > rounding(state.radius))) return;
      }
      if (pass % kPassesPerMilestone != 0) continue;
      // Give up if the rate so far would not finish in the passes that are left.
      const double rate = std::log(std::exchange(milestone, gap) / gap) / kPassesPerMilestone;
      if (pass > 0.1 * most_passes && !(rate * (most_passes - pass) > std::log(gap / (goal * distance))))
        break;
      state.recompute();
    }
    consider(state.pairing());
  }

  void pivot(HullWeights& state, double most_work) {
    monitor_.log().begin_stage(owner_.stage_ = "newton");
    const Phase phase("newton");
    part_tol_ = tol_;
    Corral corral(state);
    ++owner_.work_.factorisations;
    for (int attempt = 0; attempt < 2; ++attempt) {
      while (corral.work() < most_work && corral.improve(tol_) && proceed(state)) continue;
      if (attempt > 0) state.recompute(), corral.settle();
      corral.settle();
      if (consider(state.pairing()) <= 1 || monitor_.halted()) return;
    }
  }

  // Weighs the best point of the working set on all the points.
  void adopt_best() {
    // Weights that are only noise would be reported as carrying the slab.
    Pairing clean = best_;
    bool changed = false;
    for (int side = 0; side < 2; ++side) {
      if (bodies_[side].is_hull()) snap_weights(clean.parts[side].x, pair_->part(side).caps(), kNoiseWeight);
      changed |= clean.parts[side].x != best_.parts[side].x;
    }
    if (changed) {
      const Slab slab = pair_->weigh_part(clean, part_tol_, kFineness);
      if (slab.excess <= 1 || pair_->meeting(slab, tol_).excess <= kPlainlyCommon) best_ = std::move(clean);
    }
    now_.normal = best_.normal;
    for (int side = 0; side < 2; ++side) {
      if (!bodies_[side].is_hull()) {
        now_.parts[side] = best_.parts[side];
        continue;
      }
      const Indices& rows = pair_->part(side).rows;
      for (int k = 0; k < length(rows); ++k) now_.parts[side].x[rows[k]] = best_.parts[side].x[k];
    }
    heights_ = {};
    latest_ = pair_->weigh_whole(now_, tol_, heights_);
    if (supersedes(latest_.excess, owner_.slab_.excess) ||
        (owner_.slab_.width() == 0 && latest_.distance < owner_.slab_.distance))
      owner_.slab_ = latest_;
  }

  HullSeparator& owner_;
  const Bodies& bodies_;
  Pairing& now_;  // with weights on all the points
  Method method_;
  double tol_, part_tol_ = kInfinity;
  Monitor& monitor_;
  bool warm_ = false;
  Slab latest_;                    // of now_
  std::array<Vector, 2> heights_;  // of all the points, along the outward normals of now_
  std::array<Vector, 2> guide_;    // their running mean
  std::optional<HullPair> pair_;
  Pairing best_;  // on the working set
  double best_excess_ = kInfinity;
};

void HullSeparator::set_bodies(Body M, Body N) {
  Bodies next{std::move(M), std::move(N)};
  for (int side = 0; side < 2; ++side) {
    const Body &before = bodies_[side], &after = next[side];
    // A weight that was at its cap stays there.
    if (before.is_hull() != after.is_hull() || (before.hull.cap < 1) != (after.hull.cap < 1)) {
      last_.parts[side] = {};
    } else if (after.is_hull()) {
      for (double& weight : last_.parts[side].x) weight = weight / before.hull.cap * after.hull.cap;
    }
  }
  bodies_ = std::move(next);
}

Status HullSeparator::solve(Method method, double tol, Monitor& monitor) {
  work_ = {};
  SmallSlab small = method == Method::automatic ? separate_small_hulls(bodies_, tol) : SmallSlab();
  if (small.status != Status::stalled && monitor.steps() + small.steps < monitor.settings().max_steps) {
    slab_ = std::move(small.slab);
    last_ = {{Iterate{slab_.faces[0].multipliers, {}}, Iterate{slab_.faces[1].multipliers, {}}},
             slab_.normal};
    monitor.log().begin_stage(stage_ = "active-set", "the hulls are small");
    for (int step = 0; step < small.steps; ++step) monitor.step();
    return monitor.reason() == Status::stopped ? Status::stopped : small.status;
  }
  const Status status = Search(*this, method, tol, monitor).run();
  if (status == Status::infeasible) last_ = {};
  return status;
}

}  // namespace fejer
