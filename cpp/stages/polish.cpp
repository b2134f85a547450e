#include "stages/polish.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "stages/tuning.hpp"

namespace fejer {

using namespace tuning::polish;

Polish::Polish(const Problem& problem, Kkt& kkt, Sides sides, Iterate point, int attempts)
    : problem_(problem),
      set_(problem.set),
      kkt_(kkt),
      n_(set_.cols()),
      m_(set_.rows()),
      most_attempts_(attempts),
      sides_(std::move(sides)),
      point_(std::move(point)) {
  for (int j = 0; j < n_; ++j) sides_[j] = set_.lo[j] == set_.hi[j] ? 1 : sides_[j];
  for (int i = 0; i < m_; ++i) sides_[n_ + i] = set_.lower[i] == set_.upper[i] ? 1 : sides_[n_ + i];
}

bool Polish::was_accurate() const { return error_ < kAccurate; }

void Polish::solve() {
  const Iterate before = point_;
  solve_once();
  if (was_accurate() || !kkt_.forget_old_factors()) return;
  point_ = before;
  solve_once();
}

// Makes the active limits hold and the free columns stationary. Columns without weight get a slight
// proximal one, so that where the solution is not unique it stays near the point.
void Polish::solve_once() {
  const double unit = balance(problem_, point_);
  const double proximal = unit * (problem_.is_linear() ? kLinearProximal : kQuadraticProximal);
  const double stiffening = problem_.coupling ? 1 + kCoupledProximal : 1;
  Vector H(n_), E(m_);
  for (int j = 0; j < n_; ++j) {
    H[j] = sides_[j] ? kRigid : problem_.weight[j] > 0 ? stiffening * problem_.weight[j] : proximal;
    if (sides_[j]) point_.x[j] = sides_[j] > 0 ? set_.hi[j] : set_.lo[j];
  }
  for (int i = 0; i < m_; ++i) {
    E[i] = sides_[n_ + i] ? problem_.softness[i] + kDualRegularisation / unit : kRigid;
    if (!sides_[n_ + i]) point_.multipliers[i] = 0;
  }
  kkt_.factor(H, E, kLeastDivisor / unit, bool(problem_.coupling));
  KktVector rhs{Vector(n_), Vector(m_)}, step;
  double previous = kInfinity;
  for (int round = 0;; ++round) {
    const double error = error_ = find_residual(rhs);
    if (error < 4 * kEpsilon || round == kMostSolves || (round > 1 && !(error < kProgress * previous)))
      return;
    previous = error;
    kkt_.solve(rhs, step, kInfinity, kInfinity);
    each(n_, [&](int j) { point_.x[j] += H[j] < kRigid ? step.columns[j] : 0; });
    each(m_, [&](int i) { point_.multipliers[i] += E[i] < kRigid ? step.rows[i] : 0; });
  }
}

// Holds what is violated and frees what pulls the wrong way. Returns the number of changes.
int Polish::correct() {
  int changes = 0;
  const auto revise = [&](signed char& side, double value, double low, double high, double multiplier,
                          double value_noise, double multiplier_noise) {
    if (low == high) return;
    const signed char before = side;
    if (side == 0) {
      side = (value > high + value_noise) - (value < low - value_noise);
    } else if (side * multiplier < -multiplier_noise) {
      side = 0;
    }
    changes += side != before;
  };
  for (int j = 0; j < n_; ++j) {
    const double gradient = gradient_[j];
    revise(sides_[j], point_.x[j], set_.lo[j], set_.hi[j], -gradient - products_.pull[j], 0,
           kNoise * (std::abs(gradient) + products_.pull_magnitude[j]));
  }
  for (int i = 0; i < m_; ++i) {
    revise(sides_[n_ + i], activity(i), set_.lower[i], set_.upper[i], point_.multipliers[i],
           kNoise * products_.activity_magnitude[i], 0);
  }
  return changes;
}

// Returns the residual as a share of the terms that make it up. The judge takes rows and columns one by one,
// so large terms elsewhere excuse little.
double Polish::find_residual(KktVector& rhs) {
  set_.A->measure(point_.x, point_.multipliers, products_);
  gradient_ = problem_.gradient(point_.x);
  const auto floor_under = [](double largest) {
    return clip(largest, std::numeric_limits<double>::min(), kMostBorrowedTerms);
  };
  const double pulls = std::max(largest_magnitude(products_.pull_magnitude), largest_magnitude(gradient_));
  const double dual_error = largest_of(n_, [&, least = floor_under(pulls)](int j) {
    const double gradient = gradient_[j], left = -gradient - products_.pull[j];
    rhs.columns[j] = sides_[j] ? 0 : left;
    const double terms = std::abs(gradient) + std::abs(problem_.cost[j]) + products_.pull_magnitude[j];
    return std::abs(rhs.columns[j]) / std::max(terms, least);
  });
  const double least = floor_under(largest_magnitude(products_.activity_magnitude));
  const double primal_error = largest_of(m_, [&, least, sides = sides_.data() + n_](int i) {
    const double lower = set_.lower[i], upper = set_.upper[i], value = activity(i), side = sides[i];
    rhs.rows[i] = side != 0 ? (side > 0 ? upper : lower) - value : 0;
    return std::abs(rhs.rows[i]) / std::max(products_.activity_magnitude[i], least);
  });
  return std::max(dual_error, primal_error);
}

double balance(const Problem& problem, const Iterate& point) {
  const double dual = std::max(norm(point.multipliers), norm(problem.cost)), primal = norm(point.x);
  return dual > 0 && primal > 0 ? clip(dual / primal, 1e-30, 1e30) : 1;
}

Sides guess_sides(const Problem& problem, const Iterate& point) {
  const Polyhedron& set = problem.set;
  Sides sides(set.cols() + set.rows());
  Vector activity;
  set.A->multiply(point.x, activity);
  for (int j = 0; j < set.cols(); ++j) sides[j] = point.x[j] >= set.hi[j] ? 1 : -(point.x[j] <= set.lo[j]);
  for (int i = 0; i < set.rows(); ++i) {
    const double pull = point.multipliers[i] != 0
                            ? point.multipliers[i]
                            : activity[i] - clip(activity[i], set.lower[i], set.upper[i]);
    sides[set.cols() + i] = (pull > 0) - (pull < 0);
  }
  return sides;
}

Ending Polish::run(Run& run, double until) {
  while (attempts_ < most_attempts_) {
    if (work() > until) return Ending::paused;
    ++attempts_;
    solve();
    const Appraisal appraisal = run.judge.consider(point_);
    run.monitor.log().show({{{"polished to a residual of", appraisal.excess * run.tol}}});
    const bool allowed = run.proceed([&] { return point_; });
    if (ending_of(appraisal) != Ending::stuck) return ending_of(appraisal);
    if (!allowed) return Ending::halted;
    const int changes = last_changes_ = correct();
    if (changes == 0 || changes / 2 > fewest_changes_) break;
    fewest_changes_ = std::min(fewest_changes_, changes);
  }
  return Ending::stuck;
}

}  // namespace fejer
