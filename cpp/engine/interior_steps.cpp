// The arithmetic of the interior stage.
#include "engine/interior.hpp"

#include "linalg/vectors.hpp"
#include "parallel/team.hpp"

namespace fejer {
namespace {

// Regularisation of the columns and of the rows, relative to the sizes of the point and the multipliers.
constexpr double kLeastFirmness = 1e-16, kFirstFirmness = 1e-9, kMostFirmness = 1e-5;
constexpr double kGive = 1e-15;
constexpr double kMostCancellation = 1e3;
constexpr double kSolveShare = 1e-3;   // of a residual, that a linear solve may leave
constexpr double kHarmfulError = 300;  // times that
constexpr double kLeastGap = 1e-3;     // of the tolerance

// The longest step, up to 2, after which values + step·changes is still positive.
double longest_step(const Vector& values, const Vector& changes) {
  double steepest = 0.5;
#pragma omp simd reduction(max : steepest)
  for (std::size_t k = 0; k < values.size(); ++k) {
    const double rate = -changes[k] / values[k];
    steepest = rate > steepest ? rate : steepest;
  }
  return 1 / steepest;
}

// Calls body(k) for each k below `count`; the calls must be independent.
template <class Body>
void each(int count, Body body) {
  for_each_range(count, 2.0 * count, [&](Range part) {
    for (int k = part.begin; k < part.end; ++k) body(k);
  });
}

double root_mean_square(const Vector& values) {
  return norm(values) / std::sqrt(std::max(1, length(values)));
}

}  // namespace

Interior::Interior(const Problem& problem, Kkt& kkt, bool cautious)
    : problem_(problem),
      set_(problem.set),
      kkt_(kkt),
      cautious_(cautious),
      linear_(problem.is_linear()),
      n_(set_.cols()),
      m_(set_.rows()),
      value_(n_ + m_),
      stiffness_(n_ + m_),
      shift_(n_ + m_),
      H_(n_),
      E_(m_),
      residual_{Vector(n_), Vector(m_)},
      rhs_(residual_) {
  for (int i = 0; i < n_ + m_; ++i) {
    const double low = i < n_ ? set_.lo[i] : set_.lower[i - n_],
                 high = i < n_ ? set_.hi[i] : set_.upper[i - n_];
    if (low == high) continue;
    if (low > -kInfinity) place_.push_back(i), sign_.push_back(-1), limit_.push_back(low);
    if (high < kInfinity) place_.push_back(i), sign_.push_back(1), limit_.push_back(high);
  }
  count_ = length(place_);
  terms_.resize(count_ + 1);
  limits_of_.assign(n_ + m_, {count_, count_});
  for (int k = 0; k < count_; ++k) limits_of_[place_[k]][sign_[k] > 0] = k;
  has_flat_columns_ = std::count(problem.weight.begin(), problem.weight.end(), 0.0) > 0;
  firmness_ = cautious_ ? 100 * kFirstFirmness : kFirstFirmness;
  slack_ = dual_ = slack_residual_ = wanted_ = Vector(count_);
  // More correctors pay where a factorisation costs many solves.
  const double solves = kkt.cost() / kkt.solve_cost();
  correctors_ = (solves > 3) + (solves > 8) + (solves > 20) + 2 * cautious_;
}

// Mehrotra's start: the least-squares point and multipliers, pushed well inside their limits.
void Interior::start() {
  Vector& x = point_.x = problem_.target;
  for (int j = 0; j < n_; ++j) {
    x[j] = clip(x[j], set_.lo[j], set_.hi[j]);
    H_[j] = set_.lo[j] == set_.hi[j] ? kRigid : 1;
  }
  Vector activity;
  set_.A->multiply(x, activity);
  for (int i = 0; i < m_; ++i) {
    const bool free = set_.lower[i] == -kInfinity && set_.upper[i] == kInfinity;
    E_[i] = free ? kRigid : (set_.lower[i] < set_.upper[i] || problem_.softness[i] > 0) + 1e-10;
    const double limit = std::abs(set_.lower[i]) < std::abs(set_.upper[i]) ? set_.lower[i] : set_.upper[i];
    rhs_.rows[i] = free ? 0 : limit - activity[i];
  }
  kkt_.factor(H_, E_, 1e-8);
  KktVector primal, dual;
  std::fill(rhs_.columns.begin(), rhs_.columns.end(), 0.0);
  kkt_.solve(rhs_, primal, kInfinity, kInfinity);
  for (int j = 0; j < n_; ++j) x[j] += H_[j] < kRigid ? primal.columns[j] : 0;
  set_.A->multiply(x, activity);
  for (int j = 0; j < n_; ++j) rhs_.columns[j] = -problem_.gradient(j, x[j]);
  for (int i = 0; i < m_; ++i) {
    const double miss = activity[i] - clip(activity[i], set_.lower[i], set_.upper[i]);
    rhs_.rows[i] = problem_.softness[i] > 0 ? -miss / problem_.softness[i] : 0;
  }
  kkt_.solve(rhs_, dual, kInfinity, kInfinity);
  point_.multipliers = dual.rows;
  push_inside(activity, dual);
}

void Interior::push_inside(const Vector& activity, const KktVector& dual) {
  const Vector& x = point_.x;
  double least_slack = 0, least_dual = 0;
  for (int k = 0; k < count_; ++k) {
    const int i = place_[k];
    const bool two_sided = (k > 0 && place_[k - 1] == i) || (k + 1 < count_ && place_[k + 1] == i);
    slack_[k] = sign_[k] * (limit_[k] - (i < n_ ? x[i] : activity[i - n_]));
    dual_[k] = sign_[k] * (i < n_ ? dual.columns[i] : dual.rows[i - n_]);
    if (two_sided) dual_[k] = std::max(dual_[k], 0.0);
    least_slack = std::min(least_slack, slack_[k]);
    least_dual = std::min(least_dual, dual_[k]);
  }
  // A limit far beyond the point says nothing about the scale.
  const double reach = std::max(largest_magnitude(x), -least_slack);
  const double far = 1e3 * std::max(reach, 1.0);
  const double gradient = largest_magnitude(rhs_.columns);
  const double slack_shift = std::max(-1.5 * least_slack, 1e-3 * (reach > 0 ? reach : 1));
  const double dual_shift = std::max(-1.5 * least_dual, 1e-3 * (gradient > 0 ? gradient : 1));
  double products = 0, slacks = 0, duals = 0;
  for (int k = 0; k < count_; ++k) {
    slack_[k] += slack_shift;
    dual_[k] += dual_shift;
    products += std::min(slack_[k], far) * dual_[k];
    slacks += std::min(slack_[k], far);
    duals += dual_[k];
  }
  const double boldness = cautious_ ? 100 : 1;
  for (int k = 0; k < count_; ++k) {
    slack_[k] += boldness * 0.5 * products / duals;
    dual_[k] =
        (dual_[k] + boldness * 0.5 * products / slacks) * std::min(1.0, boldness * 10 * far / slack_[k]);
  }
}

void Interior::find_residuals() {
  Vector& multipliers = point_.multipliers;
  each(count_, [&](int k) { terms_[k] = sign_[k] * dual_[k]; });
  each(n_ + m_, [&](int i) { shift_[i] = sum_of_terms(i); });
  for (int i = 0; i < m_; ++i)
    multipliers[i] = set_.lower[i] < set_.upper[i] ? shift_[n_ + i] : multipliers[i];
  set_.A->multiply(point_.x, residual_.rows);
  set_.A->multiply_transposed(multipliers, pull_);
  std::copy(point_.x.begin(), point_.x.end(), value_.begin());
  each(m_, [&](int i) {
    value_[n_ + i] = residual_.rows[i] - problem_.softness[i] * multipliers[i];
    residual_.rows[i] = set_.lower[i] == set_.upper[i] ? set_.upper[i] - value_[n_ + i] : 0;
  });
  each(n_, [&](int j) {
    pull_[j] += shift_[j];
    residual_.columns[j] = set_.lo[j] < set_.hi[j] ? -problem_.gradient(j, point_.x[j]) - pull_[j] : 0;
  });
  each(count_, [&](int k) {
    const double residual = sign_[k] * (limit_[k] - value_[place_[k]]) - slack_[k];
    // Beside a far limit the difference is only rounding.
    slack_residual_[k] = std::abs(residual) > 4 * kEpsilon * slack_[k] ? residual : 0;
  });
  mean_product_ = dot(slack_, dual_) / std::max(1, count_);
  objective_ = objective(problem_, point_);
  primal_error_ = std::max(largest_magnitude(residual_.rows), largest_magnitude(slack_residual_));
  dual_error_ = largest_magnitude(residual_.columns);
  primal_size_ = std::max({root_mean_square(value_), primal_error_, 1e-30});
  dual_size_ = std::max({root_mean_square(multipliers), root_mean_square(pull_), dual_error_, 1e-30});
}

void Interior::factor() {
  each(count_, [&](int k) { terms_[k] = dual_[k] / slack_[k]; });
  each(n_ + m_, [&](int i) { stiffness_[i] = sum_of_terms(i); });
  // Multipliers may be far larger than the objective warrants, where they cancel each other.
  const double worth =
      (std::abs(objective_ - problem_.constant) + count_ * mean_product_) / (n_ + m_) / primal_size_;
  const double unit =
      (worth > 0 && !cautious_ ? std::min(dual_size_, kMostCancellation * worth) : dual_size_) / primal_size_;
  const double least = unit * firmness_;
  each(n_, [&](int j) {
    // A free column is held a little less firmly than a basic one of its size would be.
    const double size = std::max(std::abs(point_.x[j]), primal_size_);
    const double hold = stiffness_[j] > 0 ? 0 : std::min(1e-2 * mean_product_ / (size * size), unit * 1e-6);
    const double firmness = problem_.weight[j] > 0 ? problem_.weight[j] : std::max(hold, least);
    H_[j] = set_.lo[j] == set_.hi[j] ? kRigid : std::min(firmness + stiffness_[j], kRigid / 2);
  });
  const double give = (cautious_ ? 1000 * kGive : kGive) * primal_size_ / dual_size_;
  each(m_, [&](int i) {
    const double slack_give = set_.lower[i] == set_.upper[i] ? 0 : 1 / stiffness_[n_ + i];
    E_[i] = std::min(problem_.softness[i] + slack_give + give, kRigid);
  });
  kkt_.factor(H_, E_, 1e-10 / unit);
}

// The Newton direction that removes all residuals and changes each t·z by `wanted`.
void Interior::solve(const Vector& wanted, bool precise, Direction& out) {
  each(count_,
       [&](int k) { terms_[k] = sign_[k] * (wanted[k] - dual_[k] * slack_residual_[k]) / slack_[k]; });
  each(n_, [&](int j) { rhs_.columns[j] = residual_.columns[j] - sum_of_terms(j); });
  each(m_, [&](int i) {
    shift_[n_ + i] = sum_of_terms(n_ + i);
    rhs_.rows[i] = stiffness_[n_ + i] > 0 ? -shift_[n_ + i] / stiffness_[n_ + i] : residual_.rows[i];
  });
  // An error well below the present residual, or below what the present gap makes felt, does no harm.
  const auto harmless = [&](double residual, double size, double other_size) {
    return std::max(kSolveShare * std::max(residual, kSolveShare * mean_product_ / other_size),
                    10 * kEpsilon * size);
  };
  const double column_error = harmless(dual_error_, dual_size_, primal_size_),
               row_error = harmless(primal_error_, primal_size_, dual_size_);
  out.error = kkt_.solve(rhs_, out.kkt, precise ? column_error : kInfinity, precise ? row_error : kInfinity);
  each(n_, [&](int j) { shift_[j] = out.kkt.columns[j] = H_[j] < kRigid ? out.kkt.columns[j] : 0; });
  each(m_, [&](int i) {
    if (stiffness_[n_ + i] > 0) shift_[n_ + i] = (out.kkt.rows[i] - shift_[n_ + i]) / stiffness_[n_ + i];
  });
  out.slack.resize(count_);
  out.dual.resize(count_);
  each(count_, [&](int k) {
    out.slack[k] = slack_residual_[k] - sign_[k] * shift_[place_[k]];
    out.dual[k] = (wanted[k] - dual_[k] * out.slack[k]) / slack_[k];
  });
  out.primal_step = longest_step(slack_, out.slack);
  out.dual_step = longest_step(dual_, out.dual);
  // With a quadratic term, unequal steps leave a new residual. That usually pays, but is not safe.
  if (!linear_ && cautious_) out.primal_step = out.dual_step = std::min(out.primal_step, out.dual_step);
}

double Interior::mean_product_after(const Direction& direction, double primal_step, double dual_step) const {
  double sum = 0;
#pragma omp simd reduction(+ : sum)
  for (int k = 0; k < count_; ++k) {
    sum += (slack_[k] + primal_step * direction.slack[k]) * (dual_[k] + dual_step * direction.dual[k]);
  }
  return sum / std::max(1, count_);
}

void Interior::choose_direction(double tol) {
  for (int k = 0; k < count_; ++k) wanted_[k] = -slack_[k] * dual_[k];
  solve(wanted_, count_ == 0, direction_);
  if (count_ == 0) return;
  const double primal_step = std::min(1.0, direction_.primal_step),
               dual_step = std::min(1.0, direction_.dual_step);
  const double kept = mean_product_after(direction_, primal_step, dual_step) / mean_product_;
  const double aim = mean_product_ * clip(kept * kept * kept, cautious_ ? 0.05 : 1e-6, 0.9);
  // A gap far below the tolerance would only ruin the factors that the residuals still need.
  const double goal =
      std::max(aim, std::min(mean_product_ / 2, kLeastGap * tol * std::abs(objective_) / count_));
  // After a short predictor, the full second-order term would be far too large.
  const double trust = std::min(1.0, 10 * std::min(primal_step, dual_step));
  for (int k = 0; k < count_; ++k) wanted_[k] += goal - trust * direction_.slack[k] * direction_.dual[k];
  solve(wanted_, true, direction_);
  correct_centrality(goal);
}

void Interior::correct_centrality(double goal) {
  const auto reach = [](const Direction& d) {
    return std::min(1.0, d.primal_step) + std::min(1.0, d.dual_step);
  };
  for (int round = 0; round < correctors_ + (reach(direction_) < 1.3); ++round) {
    if (reach(direction_) > 1.8) break;
    // Aim further, and pull the products that would then be outliers back toward the goal.
    const double primal_aim = std::min(1.0, 1.3 * direction_.primal_step + 0.2);
    const double dual_aim = std::min(1.0, 1.3 * direction_.dual_step + 0.2);
    for (int k = 0; k < count_; ++k) {
      const double product =
          (slack_[k] + primal_aim * direction_.slack[k]) * (dual_[k] + dual_aim * direction_.dual[k]);
      wanted_[k] += std::max(clip(product, goal / 10, goal * 10) - product, -10 * goal);
    }
    solve(wanted_, true, trial_);
    const double gain = reach(trial_) - reach(direction_);
    if (gain > 0) std::swap(direction_, trial_);
    if (!(gain > 0.04)) break;
  }
}

void Interior::take_step() {
  const double full_primal = std::min(1.0, direction_.primal_step),
               full_dual = std::min(1.0, direction_.dual_step);
  const double kept = mean_product_after(direction_, full_primal, full_dual) / mean_product_;
  // The closer a step comes to the optimum, the closer it may come to the boundary.
  const double fraction = cautious_ ? 0.9 : count_ == 0 ? 1 : 1 - clip(0.1 * kept, 1e-4, 0.05);
  const double primal_step = std::min(1.0, fraction * direction_.primal_step);
  const double dual_step = std::min(1.0, fraction * direction_.dual_step);
  short_steps_ = std::max(primal_step, dual_step) < 0.05 ? short_steps_ + 1 : 0;
  add_scaled(primal_step, direction_.kkt.columns, point_.x);
  add_scaled(primal_step, direction_.slack, slack_);
  add_scaled(dual_step, direction_.kkt.rows, point_.multipliers);
  add_scaled(dual_step, direction_.dual, dual_);
}

// Columns that the limits hardly hold swamp the others in the factors. A proximal term stops that, but slows
// the dual, so it is kept as weak as accurate solves allow.
bool Interior::step(double tol) {
  for (int retries = 0;; ++retries) {
    factor();
    choose_direction(tol);
    if (retries == 2 || direction_.error <= kHarmfulError || firmness_ >= kMostFirmness || !has_flat_columns_)
      break;
    firmness_ *= 100;
  }
  firmness_ =
      direction_.error > 1 ? std::min(kMostFirmness, firmness_ * 3) : std::max(kLeastFirmness, firmness_ / 3);
  if (!all_finite(direction_.kkt.columns) || !all_finite(direction_.kkt.rows) || !all_finite(direction_.dual))
    return false;
  take_step();
  ++steps_;
  return true;
}

}  // namespace fejer
