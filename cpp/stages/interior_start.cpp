// Where the interior stage starts.
#include "stages/interior.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "stages/tuning.hpp"

namespace fejer {

using namespace tuning::interior;

// After Mehrotra: the least-squares point and multipliers, pushed well inside their limits.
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
    const double lesser = std::abs(set_.lower[i]) < std::abs(set_.upper[i]) ? set_.lower[i] : set_.upper[i];
    // A quadratic objective has a scale of its own, which a limit that holds with room to spare would spoil.
    const double limit = linear_ ? lesser : clip(activity[i], set_.lower[i], set_.upper[i]);
    rhs_.rows[i] = free ? 0 : limit - activity[i];
  }
  kkt_.factor(H_, E_, 1e-8);
  KktVector primal, dual;
  std::fill(rhs_.columns.begin(), rhs_.columns.end(), 0.0);
  kkt_.solve(rhs_, primal, kInfinity, kInfinity);
  for (int j = 0; j < n_; ++j) x[j] += H_[j] < kRigid ? primal.columns[j] : 0;
  set_.A->multiply(x, activity);
  rhs_.columns = problem_.gradient(x);
  scale(-1, rhs_.columns);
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
  const double far = kFarLimit * std::max(reach, 1.0);
  const double gradient = largest_magnitude(rhs_.columns);
  // Values past their limit are cut back to it. Shifting all by the worst would lose what the others know.
  const double slack_shift = std::max(-kStartMargin * least_slack, kLeastShift * (reach > 0 ? reach : 1));
  const double dual_shift = std::max(-kStartMargin * least_dual, kLeastShift * (gradient > 0 ? gradient : 1));
  double products = 0, slacks = 0, duals = 0;
  for (int k = 0; k < count_; ++k) {
    slack_[k] = std::max(slack_[k], 0.0) + slack_shift;
    dual_[k] = std::max(dual_[k], 0.0) + dual_shift;
    products += std::min(slack_[k], far) * dual_[k];
    slacks += std::min(slack_[k], far);
    duals += dual_[k];
  }
  const double boldness = cautious_ ? 100 : 1;
  for (int k = 0; k < count_; ++k) {
    slack_[k] += boldness * 0.5 * products / duals;
    dual_[k] = (dual_[k] + boldness * 0.5 * products / slacks) *
               std::min(1.0, (cautious_ ? 100 : 1) * 10 * far / slack_[k]);
  }
}

// A cone with few facets has an apex, where all rows are tight. Where they are nearly dependent, as higher
// differences are, the multipliers there show a size that would otherwise take many steps to reach.
bool Interior::start_at_apex(double estimated_worth) {
  bool is_cone = m_ <= n_ && count_ == m_;
  for (int k = 0; is_cone && k < m_; ++k) is_cone = place_[k] == n_ + k;
  if (!is_cone || set_.A->entries() <= kOrderEntries * m_) return false;
  set_.A->multiply(problem_.target, rhs_.rows);
  each(m_, [&](int i) { rhs_.rows[i] = limit_[i] - rhs_.rows[i]; });
  each(n_, [&](int j) { rhs_.columns[j] = -problem_.cost[j]; });
  kkt_.factor(problem_.weight, problem_.softness, kConvexDivisor);
  KktVector step;
  kkt_.solve(rhs_, step, kInfinity, kInfinity);
  kkt_.pull(step.rows, pull_);
  const double worth = sum_of(n_, [&](int j) { return pull_[j] * pull_[j] / problem_.weight[j]; });
  const double size = norm(step.rows), product = kApexProduct * worth / m_;
  const double cancellation = size / norm(pull_);
  if (!(cancellation > m_ && cancellation < kMostApexCancellation && worth < kFarApex * estimated_worth))
    return false;
  point_ = {problem_.target, step.rows};
  add_scaled(1, step.columns, point_.x);
  each(m_, [&, product, margin = kApexMargin * size / std::sqrt(m_)](int k) {
    dual_[k] = kApexShare * (std::abs(step.rows[k]) + margin);
    slack_[k] = product / dual_[k];
  });
  return true;
}

// Each limit keeps the estimate's slack and multiplier, and gets a margin on both, in units of how far its
// value gives way to a force. So no scaling of the rows or the columns matters. An estimate that misses the
// rows by much says too little of the optimum's size.
void Interior::start_near(Iterate estimate) {
  const auto* sparse = dynamic_cast<const SparseMatrix*>(set_.A.get());
  if (has_flat_columns_ || !sparse) return;
  point_ = fitted(set_, std::move(estimate));
  Vector activity, give(n_ + m_), forces = problem_.gradient(point_.x);
  set_.A->multiply(point_.x, activity);
  kkt_.pull(point_.multipliers, pull_);
  double worth = 0, missed = 0;
  for (int j = 0; j < n_; ++j) {
    give[j] = 1 / problem_.weight[j];
    worth += forces[j] * forces[j] * give[j];
    forces[j] = -forces[j] - pull_[j];
  }
  for (int i = 0; i < m_; ++i) {
    double sum = problem_.softness[i];
    for (int p = sparse->starts()[i]; p < sparse->starts()[i + 1]; ++p)
      sum += sparse->values()[p] * sparse->values()[p] * give[sparse->columns()[p]];
    give[n_ + i] = sum > 0 ? sum : 1;
    const double miss = activity[i] - clip(activity[i], set_.lower[i], set_.upper[i]);
    missed += miss * miss / give[n_ + i];
  }
  if ((has_started_ = start_at_apex(worth))) return;
  const double product = (kProductOfWorth * worth + kProductOfMiss * missed) / count_;
  if (missed > kMostMissed * worth || !std::isnormal(product)) return;
  for (int k = 0; k < count_; ++k) {
    const int i = place_[k];
    const double value = i < n_ ? point_.x[i] : activity[i - n_],
                 force = i < n_ ? forces[i] : point_.multipliers[i - n_];
    slack_[k] = std::max(0.0, sign_[k] * (limit_[k] - value)) + kSlackShare * std::sqrt(product * give[i]);
    dual_[k] = std::max(0.0, sign_[k] * force) + product / slack_[k];
  }
  has_started_ = true;
}

}  // namespace fejer
