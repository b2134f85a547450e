#include "hulls/descent.hpp"

#include <cstdint>

#include "hulls/free_weights.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr double kRelaxation = 1.4;
constexpr double kLeastPenalty = 0.1, kMostPenalty = 1.6;  // of the mean ‖p‖²
constexpr double kImbalance =
    10;  // of the surpluses' part of the gap to the rest, at which the penalty rises
constexpr double kSettledGap = 1e-3;       // below this few points are missing, and a round aims for the end
constexpr double kRoundReduction = 0.005;  // of the gap, between scans of all the points
constexpr double kShrinkMargin = 2;        // in typical pulls
constexpr double kCaution = 0.3;  // a round aims this much lower than the last that should have sufficed
constexpr int kMostPassesInRound = 200;
constexpr int kPassesBeforePolish = 8;
constexpr double kPolishedGap = 0.01;  // above this, too many weights have still to reach a limit
constexpr double kMostWork = 3000;     // in passes over all the points
constexpr int kLookAhead = 6;          // points whose entries are fetched before they are needed

// A point of the working set, with all that a step needs side by side.
struct Member {
  SparsePoint point;
  int index, side;
  double weight, cap, square;
};

// How firmly a slope holds a weight at its limit. If negative, how hard it pulls the weight away.
double comfort(double slope, double weight, double cap) {
  return weight <= 0 ? slope : weight >= cap ? -slope : -std::abs(slope);
}

// A point that is held more firmly than `margin()` is unlikely to move soon.
class Pulls {
 public:
  void add(double comfort) {
    if (comfort < 0) squares_ += comfort * comfort, ++count_;
  }
  double margin() const { return kShrinkMargin * std::sqrt(squares_ / std::max(count_, 1)); }

 private:
  double squares_ = 0;
  int count_ = 0;
};

class Descent {
 public:
  Descent(const std::array<Hull, 2>& hulls, std::array<Vector, 2> weights, Monitor& monitor)
      : hulls_(hulls), weights_(std::move(weights)), monitor_(monitor) {
    double squares = 0;
    for (const Hull& hull : hulls_) {
      squares += dot(hull.points->row_norms(), hull.points->row_norms());
      entries_ += hull.points->entries() + hull.count();
    }
    mean_square_ = squares / (hulls_[0].count() + hulls_[1].count());
  }

  Descended run(const Vector& normal, double tol, double least_distance) {
    residual_ = normal;
    scale(-1, residual_);
    measure_heights();
    Status status = Status::stalled;
    for (double caution = kCaution; status == Status::stalled;) {
      const double gap = weigh();
      if (std::sqrt(square_) <= least_distance) {
        status = Status::intersecting;
      } else if (gap <= tol) {
        status = Status::optimal;
      } else if (monitor_.halted()) {
        status = monitor_.reason();
      } else if (!std::isfinite(gap) || work_ > kMostWork * entries_) {
        break;
      } else {
        const double partial = gap < kSettledGap ? 0 : kRoundReduction * std::min(gap, 1.0);
        improve(std::max(partial, caution * tol), least_distance);
        if (partial < caution * tol) caution *= kCaution;
      }
    }
    const double distance = std::sqrt(square_);
    scale(std::isnormal(distance) ? -1 / distance : 0, residual_);
    return {status, std::move(weights_), std::move(residual_), distance};
  }

 private:
  // Along −r on the first side and r on the second, so that the highest points should bear the weight.
  void measure_heights() {
    for (int side = 0; side < 2; ++side) {
      hulls_[side].points->multiply(residual_, heights_[side]);
      if (side == 0) scale(-1, heights_[side]);
    }
  }

  // Makes the weights feasible and r exact. Returns (distance − width) / distance.
  double weigh() {
    std::array<Vector, 2> nearest;
    for (int side = 0; side < 2; ++side) {
      repair_weights(weights_[side], heights_[side], hulls_[side].caps(), 1);
      hulls_[side].points->multiply_transposed(weights_[side], nearest[side]);
    }
    residual_ = difference(nearest[0], nearest[1]);
    square_ = dot(residual_, residual_);
    measure_heights();
    double gap = square_;
    for (int side = 0; side < 2; ++side) {
      const Extent reach = extent(heights_[side], hulls_[side].caps(), 1);
      gap += reach.value;
      levels_[side] = -reach.threshold;
    }
    work_ += 2 * entries_;
    return std::abs(gap) / square_;
  }

  // The points that are free or out of place, and those that soon may be.
  void choose_members() {
    members_.clear();
    Pulls pulls;
    largest_weight_ = 0;
    for (int side = 0; side < 2; ++side) {
      const Caps caps = hulls_[side].caps();
      for (int i = 0; i < hulls_[side].count(); ++i) {
        pulls.add(comfort(-heights_[side][i] - levels_[side], weights_[side][i], caps[i]));
        largest_weight_ = std::max(largest_weight_, weights_[side][i]);
      }
    }
    margin_ = pulls.margin();
    for (int side = 0; side < 2; ++side) {
      const auto& points = static_cast<const SparseMatrix&>(*hulls_[side].points);
      const Caps caps = hulls_[side].caps();
      for (int i = 0; i < points.rows(); ++i) {
        const double weight = weights_[side][i], size = points.row_norms()[i];
        if (comfort(-heights_[side][i] - levels_[side], weight, caps[i]) > margin_) continue;
        members_.push_back({{points, i}, i, side, weight, caps[i], size * size});
      }
    }
  }

  // Passes over the working set, until its gap seems to be below `goal`.
  void improve(double goal, double least_distance) {
    choose_members();
    surplus_ = {};
    penalty_ = kLeastPenalty * mean_square_;
    for (int passes = 1; passes <= kMostPassesInRound; ++passes) {
      const double misplaced = pass() / square_;
      const double unbalanced = penalty_ * (std::abs(surplus_[0]) + std::abs(surplus_[1])) / square_;
      const double gap = misplaced + unbalanced;
      monitor_.log().show(
          {{{"distance", std::sqrt(square_)}, {"gap", gap}, {"points", 1.0 * members_.size()}}});
      if (!monitor_.step() || !(gap > goal) || std::sqrt(square_) < least_distance / 2) break;
      if (work_ > kMostWork * entries_) break;
      // With few free weights the levels move slowly, and with none only a scan can bring in others.
      if (unbalanced > kImbalance * misplaced) {
        if (penalty_ >= kMostPenalty * mean_square_ && misplaced < goal) break;
        penalty_ = std::min(2 * penalty_, kMostPenalty * mean_square_);
      } else {
        penalty_ = std::max(penalty_ / 2, kLeastPenalty * mean_square_);
      }
      if (passes % kPassesBeforePolish == 0 && gap < kPolishedGap) polish(goal);
    }
    for (const Member& member : members_) weights_[member.side][member.index] = member.weight;
  }

  // A step for each member, in random order: w ← clip(w − relaxation·slope / (‖p‖² + penalty)). Members that
  // are held firmly leave. Returns an estimate of distance × gap.
  double pass() {
    shuffle();
    double* const r = residual_.data();
    double gap = 0;
    Pulls pulls;
    int kept = 0;
    for (int k = 0, size = length(members_); k < size; ++k) {
      if (k + kLookAhead < size) members_[k + kLookAhead].point.prefetch();
      Member member = members_[k];
      const int side = member.side;
      const double sign = side == 0 ? 1 : -1, product = sign * member.point.dot(r);
      const double slope = product - levels_[side] + penalty_ * surplus_[side];
      const double hold = comfort(slope, member.weight, member.cap);
      work_ += member.point.count + 1;
      if (hold > margin_) {
        weights_[side][member.index] = member.weight;
        continue;
      }
      if (hold < 0) {
        pulls.add(hold);
        gap -= hold * (slope > 0 ? member.weight : std::min(member.cap - member.weight, largest_weight_));
        const double next =
            clip(member.weight - kRelaxation * slope / (member.square + penalty_), 0, member.cap);
        const double step = next - member.weight;
        member.point.add(sign * step, r);
        member.weight = next;
        surplus_[side] += step;
        square_ += step * (2 * product + step * member.square);
      }
      members_[kept++] = member;
    }
    members_.resize(kept);
    margin_ = pulls.margin();
    for (int side = 0; side < 2; ++side) levels_[side] -= penalty_ * surplus_[side];
    return gap;
  }

  // Passes are slow to settle points that are much alike, which conjugate gradients do in a few steps.
  void polish(double goal) {
    FreeWeights free;
    std::vector<Member*> owners;
    for (int side = 0; side < 2; ++side) {
      for (Member& member : members_) {
        if (member.side != side || member.weight <= 0 || member.weight >= member.cap) continue;
        free.add(side, member.point, member.weight, member.cap);
        owners.push_back(&member);
      }
    }
    if (!free.has_both_sides()) return;
    work_ += free.settle(goal * square_ / largest_weight_, residual_, surplus_, levels_, monitor_);
    for (int k = 0; k < length(owners); ++k) owners[k]->weight = free.weights()[k];
    square_ = dot(residual_, residual_);
    margin_ = kInfinity;
  }

  // Fisher and Yates's, on a linear congruential sequence, so that every platform takes the same steps.
  void shuffle() {
    for (std::uint64_t left = members_.size(); left > 1; --left) {
      random_ = random_ * 6364136223846793005u + 1442695040888963407u;
      std::swap(members_[left - 1], members_[(random_ >> 32) * left >> 32]);
    }
  }

  const std::array<Hull, 2>& hulls_;
  std::array<Vector, 2> weights_, heights_;
  Monitor& monitor_;
  Vector residual_;
  std::vector<Member> members_;
  std::array<double, 2> levels_{}, surplus_{};  // a level is the slope that a side's free points share
  double square_ = 0;                           // ‖r‖²
  double margin_ = 0;                           // of comfort, beyond which a point leaves the working set
  double mean_square_ = 0, penalty_ = 0, largest_weight_ = 0;
  double entries_ = 0, work_ = 0;
  std::uint64_t random_ = 0;
};

}  // namespace

Descended descend(const std::array<Hull, 2>& hulls, std::array<Vector, 2> weights, const Vector& normal,
                  double tol, double least_distance, Monitor& monitor) {
  monitor.log().begin_stage("descent");
  const Phase phase("descent");
  return Descent(hulls, std::move(weights), monitor).run(normal, tol, least_distance);
}

}  // namespace fejer
