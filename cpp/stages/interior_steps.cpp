// The arithmetic of the interior stage.
#include "stages/interior.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "stages/tuning.hpp"

namespace fejer {
namespace {

using namespace tuning::interior;

double root_mean(double squares, int count) { return std::sqrt(squares / std::max(1, count)); }

}  // namespace

Interior::Interior(const Problem& problem, Kkt& kkt, bool cautious)
    : problem_(problem),
      set_(problem.set),
      kkt_(kkt),
      cautious_(cautious),
      linear_(problem.is_linear()),
      n_(set_.cols()),
      m_(set_.rows()),
      compliance_(m_),
      value_(n_ + m_),
      shift_(n_ + m_),
      H_(n_),
      E_(m_),
      residual_{Vector(n_), Vector(m_)},
      rhs_(residual_) {
  const auto for_each_limit = [&](auto visit) {
    for (int i = 0; i < n_ + m_; ++i) {
      const double low = i < n_ ? set_.lo[i] : set_.lower[i - n_],
                   high = i < n_ ? set_.hi[i] : set_.upper[i - n_];
      if (low == high) continue;
      if (low > -kInfinity) visit(i, -1, low);
      if (high < kInfinity) visit(i, 1, high);
    }
  };
  for_each_limit([&](int, int, double) { ++count_; });
  for (Vector* values : {&sign_, &limit_, &slack_, &inverse_slack_, &slack_residual_, &wanted_})
    values->resize(count_);
  for (Vector* values : {&dual_, &stiffness_, &terms_}) values->resize(count_ + 1);
  place_.resize(count_);
  lower_limit_.assign(n_ + m_, count_);
  upper_limit_.assign(n_ + m_, count_);
  for_each_limit([&, k = 0](int i, int sign, double limit) mutable {
    place_[k] = i, sign_[k] = sign, limit_[k] = limit;
    (sign > 0 ? upper_limit_ : lower_limit_)[i] = k++;
  });
  has_flat_columns_ = problem.coupling || std::count(problem.weight.begin(), problem.weight.end(), 0.0) > 0;
  primal_regularisation_ = cautious_ ? 100 * kFirstPrimalRegularisation : kFirstPrimalRegularisation;
  most_regularisation_ = kMostPrimalRegularisation;
  divisor_ = has_flat_columns_ || cautious_ ? kDivisor : kConvexDivisor;
  least_divisor_ = kLeastDivisor;
  is_semidefinite_ = has_flat_columns_ && largest_magnitude(problem.weight) > 0;
  // More correctors pay where a factorisation costs many solves.
  const double solves = kkt.cost() / kkt.solve_cost();
  correctors_ =
      (solves > kOneCorrector) + (solves > kTwoCorrectors) + (solves > kThreeCorrectors) + 2 * cautious_;
}

void Interior::find_residuals() {
  Vector& multipliers = point_.multipliers;
  const int n = n_;
  each(m_, [&, n](int i) {
    const double of_limits = net(dual_, n + i), own = multipliers[i];
    multipliers[i] = set_.lower[i] < set_.upper[i] ? of_limits : own;
  });
  set_.A->multiply(point_.x, residual_.rows);
  kkt_.pull(multipliers, pull_);
  const auto [row_squares, multiplier_squares, soft_squares, row_error] = totals_of<1>(m_, [&, n](int i) {
    const double multiplier = multipliers[i], miss = problem_.softness[i] * multiplier;
    const double value = value_[n + i] = residual_.rows[i] - miss;
    const double residual = residual_.rows[i] = set_.lower[i] == set_.upper[i] ? set_.upper[i] - value : 0;
    return Terms<4>{value * value, multiplier * multiplier, miss * multiplier, std::abs(residual)};
  });
  const Vector& cost = problem_.local_cost(point_.x, local_cost_);
  const auto [column_squares, pull_squares, price, column_error] = totals_of<1>(n_, [&](int j) {
    const double x = value_[j] = point_.x[j], pull = pull_[j] += net(dual_, j);
    const double offset = x - problem_.target[j], gradient = problem_.weight[j] * offset + cost[j];
    const double own_price = problem_.cost[j] * x + (gradient - problem_.cost[j]) * offset / 2;
    const double residual = residual_.columns[j] = (set_.lo[j] < set_.hi[j] ? -1 : 0.0) * (gradient + pull);
    return Terms<4>{x * x, pull * pull, own_price, std::abs(residual)};
  });
  const auto [products, slack_error] = totals_of<1>(count_, [&](int k) {
    const double slack = slack_[k], residual = sign_[k] * (limit_[k] - value_[place_[k]]) - slack;
    stiffness_[k] = dual_[k] * (inverse_slack_[k] = 1 / slack);
    // Beside a far limit the difference is only rounding.
    slack_residual_[k] = std::abs(residual) > 4 * kEpsilon * slack ? residual : 0;
    return Terms<2>{slack * dual_[k], std::abs(slack_residual_[k])};
  });
  mean_product_ = products / std::max(1, count_);
  objective_ = price + soft_squares / 2 + problem_.constant;
  primal_error_ = std::max(row_error, slack_error);
  dual_error_ = column_error;
  primal_size_ = std::max({root_mean(column_squares + row_squares, n_ + m_), primal_error_, 1e-30});
  dual_size_ = std::max({root_mean(multiplier_squares, m_), root_mean(pull_squares, n_), dual_error_, 1e-30});
}

void Interior::factor() {
  const auto stiffness_of = [&](int i) { return stiffness_[lower_limit_[i]] + stiffness_[upper_limit_[i]]; };
  // Multipliers may be far larger than the objective warrants, where they cancel each other.
  const double worth =
      (std::abs(objective_ - problem_.constant) + count_ * mean_product_) / (n_ + m_) / primal_size_;
  const double unit =
      (worth > 0 && !cautious_ ? std::min(dual_size_, kMostCancellation * worth) : dual_size_) / primal_size_;
  // Near the end nothing else keeps the point from drifting off along an unbounded face of optima.
  const bool is_ending = !linear_ && relative_gap() < kAnchoredGap;
  const double anchor = is_ending ? kAnchor * mean_product_ / (primal_size_ * primal_size_) : 0;
  each(n_, [&, unit, least = std::max(unit * primal_regularisation_, anchor), typical = primal_size_,
            product = mean_product_, coupled = problem_.coupling ? 1 : 0.0](int j) {
    // A free column is held a little less firmly than a basic one of its size would be.
    const double size = std::max(std::abs(point_.x[j]), typical), stiffness = stiffness_of(j);
    const double hold = std::min((stiffness > 0 ? 0 : 1e-2) * product / (size * size), unit * 1e-6);
    // With a coupling, weights do not rule out flat directions.
    const double weight = problem_.weight[j],
                 diagonal = weight + (weight > 0 ? coupled : 1) * std::max(hold, least);
    H_[j] = std::max(std::min(diagonal + stiffness, kRigid / 2), set_.lo[j] == set_.hi[j] ? kRigid : 0);
  });
  each(m_, [&, n = n_,
            least = (cautious_ ? 1000 * kDualRegularisation : kDualRegularisation) * primal_size_ /
                    dual_size_](int i) {
    const double stiffness = stiffness_of(n + i), inverse = 1 / stiffness, own = problem_.softness[i] + least;
    compliance_[i] = stiffness > 0 ? inverse : 0;
    E_[i] = std::min(own + (set_.lower[i] == set_.upper[i] ? 0 : inverse), kRigid);
  });
  kkt_.factor(H_, E_, divisor_ / unit, bool(problem_.coupling));
}

// The next direction is to change each t·z by t·wanted(k).
template <class Wanted>
void Interior::aim(Wanted wanted) {
  each(count_,
       [&, wanted](int k) { terms_[k] = (wanted_[k] = wanted(k)) - stiffness_[k] * slack_residual_[k]; });
}

// The Newton direction that removes all residuals and does what was aimed at.
void Interior::solve(bool precise, Direction& out) {
  const int n = n_;
  each(n_, [&](int j) { rhs_.columns[j] = residual_.columns[j] - net(terms_, j); });
  each(m_, [&, n](int i) { rhs_.rows[i] = residual_.rows[i] - compliance_[i] * net(terms_, n + i); });
  // An error well below the present residual, or below what the present gap makes felt, does no harm.
  const auto harmless = [&](double residual, double size, double other_size) {
    return std::max(kSolveShare * std::max(residual, kSolveShare * mean_product_ / other_size),
                    10 * kEpsilon * size);
  };
  const double column_error = harmless(dual_error_, dual_size_, primal_size_),
               row_error = harmless(primal_error_, primal_size_, dual_size_);
  checkpoint();
  out.error = kkt_.solve(rhs_, out.kkt, precise ? column_error : kInfinity, precise ? row_error : kInfinity);
  each(n_, [&](int j) { shift_[j] = out.kkt.columns[j] = H_[j] < kRigid ? out.kkt.columns[j] : 0; });
  each(m_, [&, n](int i) { shift_[n + i] = compliance_[i] * out.kkt.rows[i] + rhs_.rows[i]; });
  out.slack.resize(count_);
  out.dual.resize(count_);
  const auto [by_primal, by_dual, by_both, primal_rate, dual_rate] = totals_of<2>(count_, [&](int k) {
    const double dt = out.slack[k] = slack_residual_[k] - sign_[k] * shift_[place_[k]];
    const double dz = out.dual[k] = wanted_[k] - stiffness_[k] * dt;
    return Terms<5>{dt * dual_[k], slack_[k] * dz, dt * dz, -dt * inverse_slack_[k], -dz / dual_[k]};
  });
  out.by_primal = by_primal, out.by_dual = by_dual, out.by_both = by_both;
  out.primal_step = 1 / std::max(0.5, primal_rate);
  out.dual_step = 1 / std::max(0.5, dual_rate);
  // With a quadratic term, unequal steps leave a new residual. That usually pays, but is not safe.
  if (!linear_ && cautious_) out.primal_step = out.dual_step = std::min(out.primal_step, out.dual_step);
}

double Interior::mean_product_after(const Direction& direction, double primal_step, double dual_step) const {
  const double change =
      primal_step * (direction.by_primal + dual_step * direction.by_both) + dual_step * direction.by_dual;
  return mean_product_ + change / std::max(1, count_);
}

void Interior::choose_direction(double tol) {
  if (only_mends_) {
    aim([](int) { return 0.0; });
    return solve(true, direction_);
  }
  aim([&](int k) { return -dual_[k]; });
  solve(count_ == 0, direction_);
  if (count_ == 0) return;
  const double primal_step = std::min(1.0, direction_.primal_step),
               dual_step = std::min(1.0, direction_.dual_step);
  const double kept = mean_product_after(direction_, primal_step, dual_step) / mean_product_;
  const double hope = mean_product_ * clip(std::pow(std::max(kept, 0.0), 3),
                                           cautious_ ? kCautiousCentring : kLeastCentring, kMostCentring);
  // A gap far below the tolerance would only ruin the factors that the residuals still need.
  const double goal = std::max(hope, std::min(mean_product_ * (linear_ ? 0.5 : kQuadraticFall),
                                              kLeastGap * tol * std::abs(objective_) / count_));
  // After a short predictor, the full second-order term would be far too large.
  const double trust = std::min(1.0, 10 * std::min(primal_step, dual_step));
  aim([&, goal, trust](int k) {
    return wanted_[k] + (goal - trust * direction_.slack[k] * direction_.dual[k]) * inverse_slack_[k];
  });
  // After a very accurate solve, the next factors are taken on trust.
  const bool trusted = std::exchange(trusted_steps_, 0) > 0;
  solve(!trusted, direction_);
  if (!trusted && !cautious_ && direction_.error < kTrustedError) trusted_steps_ = 1;
  correct_centrality(goal);
}

void Interior::correct_centrality(double goal) {
  const auto reach = [](const Direction& d) {
    return std::min(1.0, d.primal_step) + std::min(1.0, d.dual_step);
  };
  for (int round = 0; round < correctors_ + (reach(direction_) < kShortReach); ++round) {
    if (reach(direction_) > kLongReach) break;
    // Aim further, and pull the products that would then be outliers back toward the goal.
    const double primal_aim = std::min(1.0, kAimFactor * direction_.primal_step + kAimMargin);
    const double dual_aim = std::min(1.0, kAimFactor * direction_.dual_step + kAimMargin);
    aim([&, goal, primal_aim, dual_aim](int k) {
      const double product =
          (slack_[k] + primal_aim * direction_.slack[k]) * (dual_[k] + dual_aim * direction_.dual[k]);
      return wanted_[k] +
             std::max(clip(product, goal * 0.1, goal * 10) - product, -10 * goal) * inverse_slack_[k];
    });
    solve(direction_.error > kCorrectorError, trial_);
    const double gain = reach(trial_) - reach(direction_);
    if (gain > 0) std::swap(direction_, trial_);
    if (!(gain > kLeastGain)) break;
  }
}

// The step of a tight limit's z is a rounding error times a huge stiffness. That of its row's λ is accurate.
void Interior::keep_row_multipliers() {
  for (int i = 0; i < m_; ++i) {
    const int low = lower_limit_[n_ + i], high = upper_limit_[n_ + i];
    const int k = stiffness_[low] > stiffness_[high] ? low : high;
    if (k == count_) continue;
    const double change = sign_[k] * (point_.multipliers[i] - net(dual_, n_ + i));
    if (std::abs(change) < dual_[k] / 2) dual_[k] += change;
  }
}

void Interior::take_step() {
  const double full_primal = std::min(1.0, direction_.primal_step),
               full_dual = std::min(1.0, direction_.dual_step);
  const double kept = mean_product_after(direction_, full_primal, full_dual) / mean_product_;
  // The closer a step comes to the optimum, the closer it may come to the boundary.
  const double fraction = cautious_     ? kCautiousStep
                          : count_ == 0 ? 1
                                        : 1 - clip(kept / 10, kLeastLeft, kMostLeft);
  const double primal_step = std::min(1.0, fraction * direction_.primal_step);
  const double dual_step = std::min(1.0, fraction * direction_.dual_step);
  short_steps_ = std::max(primal_step, dual_step) < kShortStep ? short_steps_ + 1 : 0;
  add_scaled(primal_step, direction_.kkt.columns, point_.x);
  add_scaled(primal_step, direction_.slack, slack_);
  add_scaled(dual_step, direction_.kkt.rows, point_.multipliers);
  const bool may_boost =
      !has_flat_columns_ && !cautious_ && primal_step < kBlockedStep && boosts_ < kMostBoosts;
  const double before = may_boost ? norm(dual_) : kInfinity;
  add_scaled(dual_step, direction_.dual, dual_);
  if (relative_gap() < kNearGap) keep_row_multipliers();
  // Multipliers that began too small grow by a fraction each step, and block the point until they are there.
  // Those that are too large shrink much faster.
  if (may_boost && norm(dual_) > kGrowingDuals * before) scale(kBoost, dual_), ++boosts_;
}

// A whole step leaves only what the proximal term adds. If that was most of the residual, it is too strong.
void Interior::limit_regularisation() {
  const bool was_whole = std::min(direction_.primal_step, direction_.dual_step) > kWholeStep;
  const double before = std::exchange(last_dual_error_, dual_error_);
  const bool lingers = dual_error_ > std::max(kLingering * before, kRoundingError * dual_size_);
  if (!was_whole || !lingers || primal_regularisation_ <= kHarmlessRegularisation) return;
  primal_regularisation_ *= kRegularisationCut;
  most_regularisation_ = primal_regularisation_;
}

// Weighs the rounding that a small divisor causes against the bias of a large one, which does less harm. True
// if the rounding has spoilt this step, and a larger divisor is now in place.
bool Interior::adapt_divisor() {
  const auto [rounding, bias] = kkt_.divisor_errors();
  if (std::max(rounding, bias) < kNoticedError) return false;
  const bool is_spoilt = !(direction_.error <= kHarmfulError) && !(rounding < bias);
  const double before = divisor_;
  if (is_spoilt) least_divisor_ = std::min(10 * divisor_, kMostDivisor);
  const double factor = is_spoilt ? 100 : clip(std::sqrt(kRoundingHarm * rounding / bias), 0.3, 10);
  divisor_ = clip(factor * divisor_, least_divisor_, kMostDivisor);
  return is_spoilt && divisor_ > before;
}

// Columns that the limits hardly hold swamp the others in the factors. A proximal term stops that, but slows
// the dual, so it is kept as weak as accurate solves allow.
bool Interior::step(double tol) {
  // Once the gap is far inside the tolerance, every other step only mends the residuals. It hardly moves the
  // point, so the proximal term leaves no new ones.
  const double residual = std::max(primal_error_ / primal_size_, dual_error_ / dual_size_);
  only_mends_ = !only_mends_ && !linear_ && relative_gap() < kMendedGap * tol && residual > kRoundingError;
  if (is_semidefinite_) limit_regularisation();
  for (int retries = 0;; ++retries) {
    factor();
    choose_direction(tol);
    const bool may_regularise =
        !(direction_.error <= kHarmfulError) && primal_regularisation_ < most_regularisation_;
    if (!(has_flat_columns_ ? may_regularise : adapt_divisor()) || retries == 2) break;
    if (has_flat_columns_) primal_regularisation_ *= 100;
  }
  primal_regularisation_ = direction_.error > 1
                               ? std::min(most_regularisation_, primal_regularisation_ * 3)
                               : std::max(kLeastPrimalRegularisation, primal_regularisation_ / 3);
  if (!all_finite(direction_.kkt.columns) || !all_finite(direction_.kkt.rows) ||
      !std::isfinite(direction_.by_dual))
    return false;
  take_step();
  ++steps_;
  return true;
}

}  // namespace fejer
