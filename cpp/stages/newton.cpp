#include "stages/newton.hpp"

#include "linalg/kernels/vectors.hpp"
#include "stages/line_search.hpp"
#include "stages/polish.hpp"
#include "stages/tuning.hpp"

namespace fejer {
namespace {

using namespace tuning::newton;

class Newton final : public Stage {
 public:
  Newton(const Problem& problem, Kkt& kkt, Iterate start, int most_steps)
      : problem_(problem),
        set_(problem.set),
        kkt_(kkt),
        point_(std::move(start)),
        most_steps_(most_steps),
        n_(set_.cols()),
        m_(set_.rows()),
        stiffness_(n_),
        unclipped_(n_),
        row_unclipped_(m_),
        row_centre_(m_),
        H_(n_),
        E_(m_),
        joined_(m_),
        rhs_{Vector(n_), Vector(m_)} {
    tie_ = first_tie_ = natural_tie();
  }

  Ending run(Run& run, double until) override;
  Iterate point() const override { return point_; }
  double work() const override { return steps_ * kkt_.cost(); }

 private:
  // Moves the ties to the present point.
  void recentre() {
    Vector pull;
    set_.A->multiply_transposed(point_.multipliers, pull);
    centre_ = point_.x;
    for (int j = 0; j < n_; ++j) {
      stiffness_[j] = problem_.weight[j] > 0 ? problem_.weight[j] : tie_;
      unclipped_[j] = centre_[j] - (problem_.gradient(j, centre_[j]) + pull[j]) / stiffness_[j];
    }
    for (int i = 0; i < m_; ++i) {
      const double multiplier = point_.multipliers[i];
      joined_[i] = multiplier != 0;
      row_centre_[i] = multiplier > 0 ? set_.upper[i] : multiplier < 0 ? set_.lower[i] : 0;
      row_unclipped_[i] = row_centre_[i] + multiplier / row_tie();
    }
    least_residual_ = kInfinity;
    idle_steps_ = 0;
  }

  // Finds x, s and the gradient. True when the tied problem is solved as well as its own shift warrants.
  bool is_solved(double accuracy) {
    double shift = 0;
    for (int j = 0; j < n_; ++j) {
      point_.x[j] = clip(unclipped_[j], set_.lo[j], set_.hi[j]);
      if (problem_.weight[j] == 0) shift = std::max(shift, std::abs(point_.x[j] - centre_[j]));
    }
    set_.A->multiply(point_.x, activity_);
    for (int i = 0; i < m_; ++i) {
      const double activity = activity_[i] - problem_.softness[i] * point_.multipliers[i];
      const double nearest = clip(activity, set_.lower[i], set_.upper[i]);
      if (!joined_[i] && (activity != nearest || set_.lower[i] == set_.upper[i])) {
        joined_[i] = true;
        row_centre_[i] = row_unclipped_[i] = nearest;
      }
      const double value = clip(row_unclipped_[i], set_.lower[i], set_.upper[i]);
      rhs_.rows[i] = joined_[i] ? value - activity : 0;
      if (joined_[i]) shift = std::max(shift, kRowTie * std::abs(value - row_centre_[i]));
    }
    const double residual = largest_magnitude(rhs_.rows), size = largest_magnitude(point_.x);
    idle_steps_ = residual < kNoise * size && residual > 0.5 * least_residual_ ? idle_steps_ + 1 : 0;
    least_residual_ = std::min(least_residual_, residual);
    return residual <= std::max(accuracy * shift, 8 * kEpsilon * size) || idle_steps_ >= 3;
  }

  // Returns the length of the step, as a multiple of Newton's.
  double step() {
    const double give = 1 / largest_magnitude(stiffness_);
    for (int j = 0; j < n_; ++j)
      H_[j] = point_.x[j] == unclipped_[j] && set_.lo[j] < set_.hi[j] ? stiffness_[j] : kRigid;
    for (int i = 0; i < m_; ++i) {
      const bool slack = row_unclipped_[i] > set_.lower[i] && row_unclipped_[i] < set_.upper[i];
      E_[i] = joined_[i] ? problem_.softness[i] + slack / row_tie() + damping_ * give : kRigid;
    }
    kkt_.factor(H_, E_, kLeastDivisor * give);
    kkt_.solve(rhs_, direction_, kInfinity, kInfinity);
    Vector& rows = direction_.rows;
    double curvature = 0;
    for (int i = 0; i < m_; ++i) {
      rows[i] = joined_[i] ? rows[i] : 0;
      curvature += problem_.softness[i] * rows[i] * rows[i];
    }
    Vector& speed = direction_.columns;
    set_.A->multiply_transposed(rows, speed);
    search_.begin(-dot(rhs_.rows, rows), curvature, n_ + m_, kLongestStep);
    search_.add(n_, [&](int j) {
      const double own = speed[j] /= -stiffness_[j];
      return Motion{unclipped_[j], own, set_.lo[j], set_.hi[j], stiffness_[j] * own * own};
    });
    search_.add(m_, [&, tie = row_tie()](int i) {
      return Motion{row_unclipped_[i], rows[i] / tie, set_.lower[i], set_.upper[i], rows[i] * rows[i] / tie};
    });
    const double length = search_.root();
    damping_ = clip(damping_ * (length > kLongStep    ? kDampingFall
                                : length > kShortStep ? 1
                                                      : kDampingRise),
                    kLeastDamping, 1);
    if (!(length > 0)) return 0;
    add_scaled(length, speed, unclipped_);
    add_scaled(length, rows, point_.multipliers);
    add_scaled(length / row_tie(), rows, row_unclipped_);
    return length;
  }

  // Ends a round: slack rows leave, and the ties loosen if the round was cheap.
  void loosen(int steps) {
    for (int i = 0; i < m_; ++i) {
      if (row_unclipped_[i] > set_.lower[i] && row_unclipped_[i] < set_.upper[i]) point_.multipliers[i] = 0;
    }
    make_admissible(set_, point_);
    tie_ = std::max(tie_ * (steps < kCostlySteps ? kLoosening : kSlowLoosening), kLoosestTie * first_tie_);
  }

  // The multipliers are out of all proportion to the point that they hold.
  bool has_diverged() const {
    const double force =
        std::max(first_tie_ * std::max(1.0, largest_magnitude(centre_)), largest_magnitude(problem_.cost));
    return largest_magnitude(point_.multipliers) > kDiverged * force;
  }

  double row_tie() const { return kRowTie * tie_; }

  double natural_tie() const {
    double limits = 0;
    for (int i = 0; i < m_; ++i) {
      const double limit = std::min(std::abs(set_.lower[i]), std::abs(set_.upper[i]));
      if (limit < kInfinity) limits += limit * limit;
    }
    const double weight = norm(problem_.weight) / std::sqrt(std::max(1, n_)),
                 softness = largest_magnitude(problem_.softness);
    if (weight > 0) return 0.1 * weight;
    if (softness > 0) return 0.1 / softness;
    const double cost = norm(problem_.cost);
    return (cost > 0 ? cost : 1) / std::max({1.0, std::sqrt(limits), norm(point_.x)});
  }

  const Problem& problem_;
  const Polyhedron& set_;
  Kkt& kkt_;
  Iterate point_;
  int most_steps_, n_, m_, steps_ = 0, idle_steps_ = 0, idle_rounds_ = 0;
  double best_excess_ = kInfinity, accuracy_ = kFirstAccuracy;
  Vector stiffness_, unclipped_, centre_, row_unclipped_, row_centre_, activity_, H_, E_;
  std::vector<char> joined_;
  KktVector rhs_, direction_;
  LineSearch search_;
  double tie_, first_tie_, damping_ = kFirstDamping, least_residual_ = kInfinity;
};

Ending Newton::run(Run& run, double until) {
  for (; idle_rounds_ < kMostIdleRounds; accuracy_ /= 2) {
    if (work() > until) return Ending::paused;
    recentre();
    int steps = 0;
    while (!is_solved(accuracy_)) {
      if (steps_++ >= most_steps_) return Ending::stuck;
      const double length = step();
      run.monitor.log().show({{{"residual", least_residual_}, {"length", length}}});
      if (!run.proceed([&] { return point_; })) return Ending::halted;
      if (has_diverged()) return Ending::seems_empty;
      if ((++steps > 1 && length == 0) || steps == kMostStepsInRound) break;
    }
    loosen(steps);
    const Appraisal appraisal = run.judge.consider(point_);
    if (ending_of(appraisal) != Ending::stuck) return ending_of(appraisal);
    if (steps == 0 && !run.monitor.step()) return Ending::halted;
    const bool progressed = appraisal.excess < kProgress * best_excess_;
    if (steps <= kSettledSteps && progressed) {
      const Ending ending = polish(problem_, kkt_, guess_sides(problem_, point_), point_, 1, run);
      if (ending != Ending::stuck) return ending;
    }
    idle_rounds_ = progressed ? 0 : idle_rounds_ + 1;
    best_excess_ = std::min(best_excess_, appraisal.excess);
  }
  return Ending::stuck;
}

}  // namespace

std::unique_ptr<Stage> make_newton(const Problem& problem, Kkt& kkt, Iterate start, int most_steps) {
  return std::make_unique<Newton>(problem, kkt, std::move(start), most_steps);
}

}  // namespace fejer
