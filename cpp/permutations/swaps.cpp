#include "permutations/swaps.hpp"

namespace fejer::permutations {
namespace {

constexpr double kLeastGain = 1e-9;  // of the shortfall

}  // namespace

void Swaps::reset(const Order& order, const Scenario& scenario) {
  const int n = problem_.size();
  order_ = order;
  scenario_ = &scenario;
  problem_.arrange(order_, x_);
  problem_.score(x_, scores_);
  slacks_.clear();
  for (const Requirement& row : scenario) {
    double slack = row.noise - row.limit;
    for (int j = 0; j < n; ++j) slack += row.term(j, x_[j]);
    slacks_.push_back(slack);
  }
  products_.resize(scores_.size());
  for (int k = 0; k < length(scores_); ++k) {
    const Vector& covariance = problem_.criteria[k].covariance;
    products_[k].assign(covariance.empty() ? 0 : n, 0.0);
    for (int i = 0; i < length(products_[k]); ++i)
      for (int j = 0; j < n; ++j) products_[k][i] += covariance[i * n + j] * x_[j];
  }
}

template <class Visit>
void Swaps::for_each_pair(int reach, Visit&& visit) const {
  const int n = problem_.size();
  for (int low = 0; low < n; ++low) {
    int last = ranks_.last_equal(low);
    const int first = last + 1;
    for (int level = 0; level < reach && last + 1 < n; ++level) last = ranks_.last_equal(last + 1);
    for (int high = first; high <= last; ++high) visit(low, high);
  }
}

double Swaps::change(const Form& form, int low, int high) const {
  const int rising = order_[low], falling = order_[high];
  const double small = problem_.values[low], large = problem_.values[high];
  return form.term(rising, large) - form.term(rising, small) + form.term(falling, small) -
         form.term(falling, large);
}

// With e = d(eᵢ − eⱼ), xᵀQx grows by 2e·Qx + eᵀQe.
double Swaps::score_after(int k, int low, int high) const {
  const Criterion& criterion = problem_.criteria[k];
  const int n = problem_.size(), i = order_[low], j = order_[high];
  const double d = problem_.values[high] - problem_.values[low];
  const double linear = scores_[k] + d * (criterion.if_positive[i] - criterion.if_positive[j]);
  const Vector& q = criterion.covariance;
  if (q.empty()) return linear;
  return linear -
         d * (2 * (products_[k][i] - products_[k][j]) + d * (q[i * n + i] + q[j * n + j] - 2 * q[i * n + j]));
}

void Swaps::swap(int low, int high) {
  const int n = problem_.size(), i = order_[low], j = order_[high];
  const double d = problem_.values[high] - problem_.values[low];
  for (int row = 0; row < length(slacks_); ++row) slacks_[row] += change((*scenario_)[row], low, high);
  for (int k = 0; k < length(scores_); ++k) {
    scores_[k] = score_after(k, low, high);
    const Vector& q = problem_.criteria[k].covariance;
    for (int place = 0; place < length(products_[k]); ++place)
      products_[k][place] += d * (q[i * n + place] - q[j * n + place]);
  }
  std::swap(order_[low], order_[high]);
}

double Swaps::shortfall(const double* corner) const {
  double sum = 0;
  for (int k = 0; k < length(scores_); ++k)
    sum += std::max(0.0, corner[k] - scores_[k]) / problem_.criteria[k].scale;
  for (int row = 0; row < length(slacks_); ++row)
    sum += std::max(0.0, -slacks_[row]) / (*scenario_)[row].scale;
  return sum;
}

bool Swaps::descend(const double* corner) {
  double best = shortfall(corner) * (1 - kLeastGain), best_gain = -kInfinity;
  int best_low = -1, best_high = -1;
  for_each_pair(kDescentReach, [&](int low, int high) {
    double sum = 0, gain = 0;
    for (int k = 0; k < length(scores_); ++k) {
      const double excess = (score_after(k, low, high) - corner[k]) / problem_.criteria[k].scale;
      sum += std::max(0.0, -excess), gain += excess;
    }
    for (int row = 0; row < length(slacks_) && sum <= best; ++row) {
      const Requirement& requirement = (*scenario_)[row];
      sum += std::max(0.0, -slacks_[row] - change(requirement, low, high)) / requirement.scale;
    }
    if (sum < best || (sum == best && gain > best_gain))
      best = sum, best_gain = gain, best_low = low, best_high = high;
  });
  if (best_low >= 0) swap(best_low, best_high);
  return best_low >= 0;
}

void Swaps::for_each_promising(const Archive& archive, FunctionRef<void(const Order&)> visit) {
  trial_.resize(scores_.size());
  for_each_pair(kFrontReach, [&](int low, int high) {
    for (int row = 0; row < length(slacks_); ++row)
      if (slacks_[row] + change((*scenario_)[row], low, high) < 0) return;
    for (int k = 0; k < length(scores_); ++k) trial_[k] = score_after(k, low, high);
    if (archive.covers(trial_.data())) return;
    std::swap(order_[low], order_[high]);
    visit(order_);
    std::swap(order_[low], order_[high]);
  });
}

}  // namespace fejer::permutations
