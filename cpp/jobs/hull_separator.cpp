#include "jobs/hull_separator.hpp"

#include <optional>

#include "linalg/vectors.hpp"

namespace fejer {
namespace {

constexpr double kFineness = 1e-3;       // the engine is held to more than a proof needs, for thin slabs
constexpr double kPlainlyCommon = 1e-3;  // the excess of a common point that needs no more steps
constexpr double kNoiseWeight = 1e-7;    // of the largest weight
constexpr int kRoundsThatDrop = 12;      // after these the working set only grows, so the search ends

// Whether a weight is at neither of its limits. Without a cap there is only one.
bool is_free(double weight, double cap) { return weight > 0 && (weight < cap || cap >= 1); }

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
      if (auto certificate = plain_conflict(bodies_[side].polyhedron)) {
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
      if (monitor_.out_of_time()) return monitor_.halt(Status::time_limit), Status::time_limit;
      monitor_.poll();
      const bool grew = owner_.work_.rounds == 0 || choose_points();
      if (!grew && idle_rounds++ == 0) continue;
      if (solve_part(!grew) == Status::infeasible) return Status::infeasible;
    }
  }

  double consider(Iterate point) override {
    if (!all_finite(point.x) || !all_finite(point.multipliers)) return kInfinity;
    Pairing pairing = pair_->decode(point);
    const Slab slab = pair_->weigh_part(pairing, part_tol_, kFineness);
    double excess = slab.excess;
    if (excess > 1 && slab.width() == 0)
      excess = std::min(excess, pair_->meeting(slab, tol_).excess / kPlainlyCommon);
    if (supersedes(excess, best_excess_)) {
      best_ = std::move(pairing), best_excess_ = excess;
      if (monitor_.observer_due()) adopt_best();
    }
    return excess;
  }

  bool accept_farkas(Vector multipliers) override {
    const int side = bodies_[0].is_hull();
    if (bodies_[side].is_hull()) return false;
    Vector certificate = normalised(pair_->multipliers_of(side, multipliers));
    if (!proves_empty(bodies_[side].polyhedron, certificate)) return false;
    owner_.slab_.empty_set = side;
    owner_.slab_.certificate = std::move(certificate);
    return true;
  }

 private:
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
      repair_weights(own.x, heights_[side], hull.cap, 1);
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
  Indices choose_points(int side, bool may_drop) const {
    const Hull& hull = bodies_[side].hull;
    const Vector &weights = now_.parts[side].x, &heights = heights_[side];
    const double threshold = extent(heights, hull.cap, 1).threshold;
    Vector comfort(hull.count());
    int kept = 0, misplaced = 0;
    for (int i = 0; i < hull.count(); ++i) {
      comfort[i] = weights[i] > 0 ? heights[i] - threshold : threshold - heights[i];
      if (is_free(weights[i], hull.cap)) comfort[i] = -kInfinity;
    }
    if (!may_drop) {
      for (const int i : pair_->part(side).rows) comfort[i] = -kInfinity;
    }
    for (const double value : comfort)
      kept += value == -kInfinity, misplaced += value < 0 && value > -kInfinity;
    const double fresh = std::max({24.0, 1.5 * std::min(hull.dim(), 200), 1.0 * kept,
                                   hull.cap < 1 ? 1.0 * (warm_ ? 0.1 : 1) / hull.cap : 0.0});
    const double wanted = kept + fresh + 2.0 * misplaced;
    if (1.5 * wanted >= hull.count()) return hull.points->every_row();
    Indices rows = hull.points->every_row();
    const auto end = rows.begin() + static_cast<int>(wanted);
    std::nth_element(rows.begin(), end, rows.end(), [&](int i, int j) { return comfort[i] < comfort[j]; });
    rows.erase(end, rows.end());
    std::sort(rows.begin(), rows.end());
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
    part_tol_ = tol_;
    const double distance = latest_.distance;
    const Problem problem = pair_->problem(distance);
    const bool warm = !afresh && (warm_ || owner_.work_.rounds > 0) && latest_.width() > 0.5 * distance;
    Engine engine;
    const Status status = engine.solve(problem, warm ? pair_->encode(best_, distance) : Iterate{}, method_,
                                       {*this, monitor_, tol_});
    Work& work = owner_.work_;
    work = {work.rounds + 1, std::max(work.largest_set, size), work.factorisations + engine.factorisations()};
    owner_.stage_ = engine.stage();
    if (status != Status::infeasible) adopt_best();
    return status;
  }

  // Weighs the best point of the working set on all the points.
  void adopt_best() {
    // Weights that are only noise would be reported as carrying the slab.
    Pairing clean = best_;
    bool changed = false;
    for (int side = 0; side < 2; ++side) {
      if (bodies_[side].is_hull()) snap_weights(clean.parts[side].x, bodies_[side].hull.cap, kNoiseWeight);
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
  const Status status = Search(*this, method, tol, monitor).run();
  if (status == Status::infeasible) last_ = {};
  return status;
}

}  // namespace fejer
