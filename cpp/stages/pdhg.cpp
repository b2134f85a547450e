#include "stages/pdhg.hpp"

#include <random>

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {
namespace {

constexpr double kWorkPerElement = 3, kWorkPerStep = 300;
constexpr double kWorkBetweenReports = 2e7;  // to the monitor, which across ranks is a meeting
constexpr int kMostStepsBetweenReports = 200;
constexpr int kScalingPasses = 2;
constexpr int kMostPowerSteps = 60;
constexpr double kSafeStep = 0.998, kNormMargin = 1.02, kSettledNorm = 1e-4;
constexpr double kDivergence = 3;  // the error of a sound step size never grows
constexpr int kShortReview = 40, kLongReview = 120;
// Restart once the error has fallen to the first share, or to the second and then risen, or once the third
// share of all steps has passed without a restart.
constexpr double kSufficientFall = 0.2, kNecessaryFall = 0.5, kLongestEpoch = 0.36;
constexpr double kProportionalGain = 0.99, kIntegralGain = 0.01, kIntegralMemory = 0.3;
constexpr double kWeightRange = 1e8, kLargestWeightChange = 1e4;
constexpr double kRoundingMove = 1e-13;  // of a point's size, below which its move says nothing
// The steps grow by these factors between two appraisals, far from a proof and near one.
constexpr double kFarGrowth = 1.2, kNearGrowth = 1.04, kNearExcess = 300;
constexpr double kFirstSuspiciousLeak = 1e-3, kLeakFall = 1e-2;
// It gives up after so many steps, if they are so many times those that last halved the error.
constexpr double kLeastSteps = 2e6, kHopelessFactor = 20;

}  // namespace

Pdhg::Pdhg(const Problem& problem, Iterate start)
    : problem_(problem),
      A_(*problem.set.A),
      n_(problem.set.cols()),
      m_(problem.set.rows()),
      linear_(problem.is_linear()),
      current_(std::move(start)),
      suspicious_leak_(kFirstSuspiciousLeak) {
  if (const auto* sparse = dynamic_cast<const SparseMatrix*>(&A_)) transposed_ = sparse->transposed();
  equilibrate();
  step_size_ = kSafeStep / estimate_norm();
  weight_ = first_weight_ = first_primal_weight();
  next_ = anchor_ = current_;
}

double Pdhg::step_work(const Problem& problem) {
  const Matrix& A = *problem.set.A;
  return 2 * A.entries() + kWorkPerElement * (double(A.all_rows()) + A.all_cols()) + kWorkPerStep;
}

void Pdhg::pull(const Vector& multipliers, Vector& out) const {
  transposed_ ? transposed_->multiply(multipliers, out) : A_.multiply_transposed(multipliers, out);
}

// Each pass divides rows and columns by the roots of their sums of magnitudes, as Pock and Chambolle do,
// which leaves a norm of at most 1.
void Pdhg::equilibrate() {
  column_steps_.assign(n_, 1), row_steps_.assign(m_, 1);
  if (!transposed_) {  // a local sparse matrix comes scaled, and a spread one as the user gave it
    each(m_, [&, &norms = A_.row_norms()](int i) { row_steps_[i] = norms[i] > 0 ? 1 / norms[i] : 1; });
  }
  Products sums;
  const auto rescale = [](Vector& scales, const Vector& magnitudes) {
    each(length(scales), [&](int k) {
      const double scale = scales[k], size = magnitudes[k];
      scales[k] = size > 0 ? clip(std::sqrt(scale / size), 1e-75, 1e75) : scale;
    });
  };
  for (int pass = 0; pass < kScalingPasses; ++pass) {
    A_.measure(column_steps_, row_steps_, sums);
    rescale(column_steps_, sums.pull_magnitude), rescale(row_steps_, sums.activity_magnitude);
  }
  for (Vector* scales : {&column_steps_, &row_steps_}) {
    for (double& value : *scales) value *= value;
  }
  work_ += 2 * kScalingPasses * step_work(problem_);
}

// Of the equilibrated matrix, by the power method, which errs on the low side.
double Pdhg::estimate_norm() {
  std::minstd_rand random;
  reflected_.resize(n_);
  for (int j = 0; j < n_; ++j)
    reflected_[j] = std::sqrt(column_steps_[j]) * (1.0 * random() / random.max() - 0.4);
  double square = 0;
  for (int round = 0; round < kMostPowerSteps; ++round) {
    checkpoint();
    A_.multiply(reflected_, activity_);
    each(m_, [&](int i) { activity_[i] *= row_steps_[i]; });
    pull(activity_, pull_);
    work_ += step_work(problem_);
    const auto [before, after] = totals_of(n_, [&](int j) {
      const double steps = column_steps_[j], old = reflected_[j], image = pull_[j];
      reflected_[j] = steps * image;
      return Terms<2>{old * old / steps, steps * image * image};
    });
    if (!(after > 0 && after < kInfinity)) return 1;
    scale(1 / std::sqrt(after), reflected_);
    const double previous = std::exchange(square, std::sqrt(after / before));
    if (previous > (1 - kSettledNorm) * square) break;
  }
  return std::min(1.0, kNormMargin * std::sqrt(square));
}

std::array<double, 2> Pdhg::squares_of(const Iterate& point) const {
  const auto square = [](const Vector& values, const Vector& steps) {
    return own_totals_of(length(values),
                         [&](int k) { return Terms<1>{values[k] * values[k] / steps[k]}; })[0];
  };
  return over_owners(Terms<2>{square(point.x, column_steps_), square(point.multipliers, row_steps_)});
}

// The size of the multipliers over that of the point: of the start if it has both, or else of the data.
double Pdhg::first_primal_weight() const {
  const auto [primal, dual] = squares_of(current_);
  if (std::isnormal(dual / primal)) return std::sqrt(dual / primal);
  const double costs = sum_of(n_, [&](int j) {
    const double slope = problem_.gradient(j, current_.x[j]);
    return slope * slope * column_steps_[j];
  });
  const double limits = sum_of(m_, [&](int i) {
    const double limit = std::min(std::abs(problem_.set.lower[i]), std::abs(problem_.set.upper[i]));
    return limit < kInfinity ? limit * limit * row_steps_[i] : 0;
  });
  const double ratio = (1 + std::sqrt(costs)) / (1 + std::sqrt(limits));
  return std::isnormal(ratio) ? ratio : 1;
}

template <bool kLinear>
void Pdhg::step() {
  const Polyhedron& set = problem_.set;
  const double anchored = 1.0 / (steps_since_restart_ + 2), free = 1 - anchored;
  pull(current_.multipliers, pull_);
  each(n_, [&, anchored, free, size = step_size_ / weight_](int j) {
    const double tau = size * column_steps_[j], x = current_.x[j];
    double loose = x - tau * (problem_.cost[j] + pull_[j]);
    if constexpr (!kLinear) {
      const double stiffness = tau * problem_.weight[j];
      loose = (loose + stiffness * problem_.target[j]) / (1 + stiffness);
    }
    const double next = next_.x[j] = clip(loose, set.lo[j], set.hi[j]);
    current_.x[j] = free * (reflected_[j] = 2 * next - x) + anchored * anchor_.x[j];
  });
  A_.multiply(reflected_, activity_);
  each(m_, [&, anchored, free, size = step_size_ * weight_](int i) {
    const double sigma = size * row_steps_[i], multiplier = current_.multipliers[i], activity = activity_[i];
    const double above = multiplier + sigma * (activity - set.upper[i]);
    const double below = multiplier + sigma * (activity - set.lower[i]);
    double next = clip(0, above, below);
    if constexpr (!kLinear) next /= 1 + sigma * problem_.softness[i];
    next_.multipliers[i] = next;
    current_.multipliers[i] = free * (2 * next - multiplier) + anchored * anchor_.multipliers[i];
  });
  ++steps_, ++steps_since_restart_;
  work_ += step_work(problem_);
}

// The length of the last step Δ = z⁺ − z in the norm that it contracts: ω‖Δx‖² + ‖Δλ‖²/ω − 2η Δλ·AΔx. That is
// negative only if the step size is too large.
double Pdhg::fixed_point_error(Vector change) {
  const auto [dual] = own_totals_of(m_, [&](int i) {
    const double move = change[i] = next_.multipliers[i] - change[i];
    return Terms<1>{move * move / row_steps_[i]};
  });
  pull(change, pull_);
  const auto [primal, mixed] = own_totals_of(n_, [&](int j) {
    const double move = reflected_[j] - next_.x[j];
    return Terms<2>{move * move / column_steps_[j], move * pull_[j]};
  });
  const double square = sum_over_owners(weight_ * primal + dual / weight_ - 2 * step_size_ * mixed);
  return std::copysign(std::sqrt(std::abs(square)), square);
}

void Pdhg::review(double error) {
  next_review_ = steps_ + std::clamp<std::int64_t>(steps_ / kShortReview, kShortReview, kLongReview);
  const bool diverges = step_size_ > kSafeStep && (error < 0 || error > kDivergence * first_error_);
  if (diverges) step_size_ = kSafeStep;
  const bool rose = error > std::exchange(last_error_, error);
  if (diverges || error <= (rose ? kNecessaryFall : kSufficientFall) * first_error_ ||
      steps_since_restart_ >= kLongestEpoch * steps_)
    restart();
}

// A controller steers ω toward the ratio of the distances that the two parts have come.
void Pdhg::restart() {
  const auto [primal, dual] = squares_of(drift());
  const auto [primal_size, dual_size] = squares_of(next_);
  const double rounding = kRoundingMove * kRoundingMove;
  if (primal > rounding * primal_size && dual > rounding * dual_size) {
    const double most = std::log(kLargestWeightChange);
    const double error = clip(std::log(dual / primal) / 2 - std::log(weight_), -most, most);
    weight_error_sum_ = kIntegralMemory * weight_error_sum_ + error;
    weight_ *= std::exp(kProportionalGain * error + kIntegralGain * weight_error_sum_);
    weight_ = clip(weight_, first_weight_ / kWeightRange, first_weight_ * kWeightRange);
  } else {
    weight_ = std::sqrt(weight_ * first_weight_);  // a part that cannot move may be starved of its step
  }
  anchor_ = current_ = next_;
  steps_since_restart_ = 0;
}

Iterate Pdhg::drift() const {
  return {difference(next_.x, anchor_.x), difference(next_.multipliers, anchor_.multipliers)};
}

// A drift is nearly a certificate if what it proves is far more than what leaks past limits that are not
// there, at any point as large as the present one.
Ending Pdhg::suspicion() {
  const Polyhedron& set = problem_.set;
  Iterate move = drift();
  const auto [row_margin] = own_totals_of(m_, [&](int i) {
    const double change = move.multipliers[i], limit = change > 0 ? set.upper[i] : set.lower[i];
    const bool counts = (std::abs(limit) < kInfinity) & (problem_.softness[i] == 0);
    move.multipliers[i] = counts ? change : 0;
    return Terms<1>{counts ? -change * limit : 0};
  });
  pull(move.multipliers, pull_);
  const auto [column_margin, column_leak, descent] = own_totals_of(n_, [&](int j) {
    const double pull = pull_[j], lo = set.lo[j], hi = set.hi[j], bound = pull > 0 ? lo : hi;
    const bool is_bound = std::abs(bound) < kInfinity;
    move.x[j] = clip(move.x[j], lo > -kInfinity ? 0 : lo, hi < kInfinity ? 0 : hi);
    return Terms<3>{is_bound ? pull * bound : 0, is_bound ? 0 : pull * pull * column_steps_[j],
                    -problem_.cost[j] * move.x[j]};
  });
  A_.multiply(move.x, activity_);
  const auto [row_leak] = own_totals_of(m_, [&](int i) {
    const double rate = activity_[i], limit = rate > 0 ? set.upper[i] : set.lower[i];
    return Terms<1>{std::abs(limit) < kInfinity ? rate * rate * row_steps_[i] : 0};
  });
  const auto [margin, dual_leak, gain, primal_leak] =
      over_owners(Terms<4>{row_margin + column_margin, column_leak, descent, row_leak});
  const auto [primal_size, dual_size] = squares_of(next_);
  const bool empty = std::sqrt(dual_leak * (1 + primal_size)) < suspicious_leak_ * margin;
  const bool unbounded = linear_ && std::sqrt(primal_leak * (1 + dual_size)) < suspicious_leak_ * gain;
  if (empty || unbounded) suspicious_leak_ *= kLeakFall;
  return empty ? Ending::seems_empty : unbounded ? Ending::seems_unbounded : Ending::paused;
}

// Gives `paused` if there is nothing to report.
Ending Pdhg::appraise(Run& run) {
  const Appraisal judged = run.judge.consider(next_);
  if (ending_of(judged) != Ending::stuck) return ending_of(judged);
  next_appraisal_ =
      static_cast<std::int64_t>(steps_ * (judged.excess < kNearExcess ? kNearGrowth : kFarGrowth));
  run.monitor.log().show({{{"error", judged.excess * run.tol}, {"primal weight", weight_}}});
  if (judged.excess < excess_to_beat_) excess_to_beat_ = judged.excess / 2, steps_at_progress_ = steps_;
  if (steps_ > std::max(kLeastSteps, kHopelessFactor * steps_at_progress_)) return Ending::stuck;
  return suspicion();
}

Ending Pdhg::run(Run& run, double until) {
  Monitor& monitor = run.monitor;
  const double period = clip(kWorkBetweenReports / step_work(problem_), 1, kMostStepsBetweenReports);
  for (int unreported = 1;; ++unreported) {
    const bool first = steps_since_restart_ == 0, reviews = !first && steps_ + 1 >= next_review_;
    Vector before = first || reviews ? current_.multipliers : Vector();
    linear_ ? step<true>() : step<false>();
    Ending ending = Ending::paused;
    if (first) last_error_ = first_error_ = fixed_point_error(std::move(before));
    if (reviews) {
      const double error = fixed_point_error(std::move(before));
      if (steps_ >= next_appraisal_ || error == 0) ending = appraise(run);
      if (ending == Ending::paused && !std::isnormal(error)) ending = Ending::stuck;
      if (ending == Ending::paused) review(error);
    }
    const bool ends = ending != Ending::paused || work_ >= until;
    if (ends || unreported >= period || monitor.shows_points() ||
        monitor.steps() + unreported >= monitor.settings().max_steps) {
      monitor.add_steps(std::exchange(unreported, 0) - 1);
      if (!run.proceed([&] { return next_; }) && ending != Ending::proven) return Ending::halted;
    }
    if (ends) return ending;
  }
}

}  // namespace fejer
