#include "engine/sweep.hpp"

#include "linalg/vectors.hpp"
#include "parallel/team.hpp"

namespace fejer {
namespace {

constexpr double kWorkPerElement = 6;  // of the vector operations in a step, against an entry of A
constexpr int kStepsPerRefresh = 256;  // x is updated, not recomputed, so rounding builds up
constexpr int kMostShortenings = 50;
constexpr double kLeastProximalSteps = 1000;
constexpr double kInnerShare =
    1e-2;  // the centre moves once the squared violation is this share of its shift
constexpr double kSpareShare = 0.25;  // slack rows watched, for each active one
constexpr double kLeastGain = 0.05;   // of what the slope promises

struct Pair {
  double first = 0, second = 0;
};

// Adds up body(range) over runs that cover [0, count), in a fixed order.
template <class Body>
Pair sum_over(int count, Body&& body) {
  constexpr int kMostShards = 64;
  const int shards = std::min(kMostShards, shards_for(3.0 * count));
  if (shards == 1) return body(Range{0, count});
  Pair parts[kMostShards], total;
  for_each_shard(shards, [&](int shard) { parts[shard] = body(share(count, shard, shards)); });
  for (int shard = 0; shard < shards; ++shard)
    total.first += parts[shard].first, total.second += parts[shard].second;
  return total;
}

bool needs_proximal_term(const Problem& problem) {
  return std::find(problem.weight.begin(), problem.weight.end(), 0.0) != problem.weight.end();
}

// A proximal weight in the units of the problem: that of its soft rows, or else cost over distance.
double natural_weight(const Problem& problem) {
  double stiffness = 0, soft_rows = 0, limits = 0;
  for (int i = 0; i < problem.set.rows(); ++i) {
    const double size = problem.set.A->row_norms()[i];
    if (size == 0) continue;
    if (problem.softness[i] > 0) stiffness += size * size / problem.softness[i], ++soft_rows;
    const double limit = std::min(std::abs(problem.set.lower[i]), std::abs(problem.set.upper[i])) / size;
    if (limit < kInfinity) limits += limit * limit;
  }
  if (soft_rows > 0) return stiffness / problem.set.cols();
  const double cost = norm(problem.cost);
  return (cost > 0 ? cost : 1) / std::max(1.0, std::sqrt(limits));
}

}  // namespace

Sweep::Sweep(const Problem& problem, Iterate start)
    : problem_(problem),
      A_(*problem.set.A),
      n_(problem.set.cols()),
      m_(problem.set.rows()),
      multipliers_(std::move(start.multipliers)),
      gradient_(m_),
      direction_(m_),
      row_weight_(m_),
      new_gradient_(m_),
      slack_(m_),
      x_(std::move(start.x)),
      unclipped_(n_),
      next_x_(n_),
      next_unclipped_(n_),
      inverse_weight_(n_),
      direction_pull_(n_),
      stop_pull_(n_),
      every_row_(first_indices(m_)),
      watched_(every_row_) {
  const bool proximal = needs_proximal_term(problem);
  if (proximal) centre_ = last_prox_ = x_, cost_size_ = norm(problem.cost);
  inner_share_ = kInnerShare;
  set_proximal_weight(proximal ? natural_weight(problem) : 0);
  recompute_point();
}

double Sweep::least_steps(const Problem& problem) {
  return needs_proximal_term(problem) ? kLeastProximalSteps : 1;
}

void Sweep::set_proximal_weight(double weight) {
  proximal_weight_ = weight;
  double mean = 0;
  for (int j = 0; j < n_; ++j) {
    inverse_weight_[j] = 1 / (problem_.weight[j] > 0 ? problem_.weight[j] : weight);
    mean += inverse_weight_[j] / n_;
  }
  for (int i = 0; i < m_; ++i) {
    const double curvature = mean * A_.row_norms()[i] * A_.row_norms()[i] + problem_.softness[i];
    row_weight_[i] = curvature > 0 ? 1 / curvature : 0;
  }
}

void Sweep::recompute_point() {
  A_.multiply_transposed(multipliers_, unclipped_);
  distance_square_ = 0;
  for (int j = 0; j < n_; ++j) {
    const double origin = problem_.weight[j] > 0 ? problem_.target[j] : centre_[j];
    unclipped_[j] = origin - (problem_.cost[j] + unclipped_[j]) * inverse_weight_[j];
    x_[j] = clip(unclipped_[j], problem_.set.lo[j], problem_.set.hi[j]);
    distance_square_ += problem_.weight[j] * (x_[j] - origin) * (x_[j] - origin);
  }
  if (const double value = dot(problem_.cost, x_); value != 0)
    linear_scale_ = 2 * std::max(1.0, std::abs(value));
  work_ += step_work() / 2;
}

double Sweep::step_work() const {
  return (A_.entries() / std::max(1, m_) + kWorkPerElement) * length(watched_) + kWorkPerElement * n_ + 500;
}

Sweep::Survey Sweep::survey() {
  scanned_ = scan_due_ || length(watched_) == m_;
  const Indices& rows = scanned_ ? every_row_ : watched_;
  const Polyhedron& set = problem_.set;
  const auto rule = [&](const int* run, int count, double* values) {
    for (int k = 0; k < count; ++k) {
      const int i = run[k];
      const double multiplier = multipliers_[i], activity = values[k] - problem_.softness[i] * multiplier;
      const double low = multiplier > 0 ? set.upper[i] : set.lower[i];
      const double high = multiplier < 0 ? set.lower[i] : set.upper[i];
      new_gradient_[i] = activity - clip(activity, low, high);
      slack_[i] = std::min(high - activity, activity - low);
      values[k] = new_gradient_[i] * row_weight_[i];
    }
  };
  A_.sweep(rows, x_, rule, gradient_pull_);
  work_ += step_work() + A_.entries() / std::max(1, m_) * (length(rows) - length(watched_));
  rows_since_scan_ += length(rows);

  Survey found;
  for (const int i : rows) {
    const double g = new_gradient_[i], weighted = g * row_weight_[i];
    found.square += g * weighted;
    found.overlap += gradient_[i] * weighted;
    found.along += g * direction_[i];
    found.worst = std::max(found.worst, g * weighted);
    found.gap += std::abs(multipliers_[i] * g) + g * weighted;
    found.soft_square += problem_.softness[i] * multipliers_[i] * multipliers_[i];
    gradient_[i] = g;
  }
  found.worst = std::sqrt(found.worst * (proximal_weight_ > 0 ? 1 / proximal_weight_ : inverse_weight_[0]));
  if (scan_due_) choose_rows(found.square);
  scan_due_ = rows_since_scan_ >= scan_period_ * m_ || found.square < 1e-6 * square_at_scan_;
  return found;
}

// Watches the rows that are active or violated, and the nearest of the others. Scans come less often while
// they find nothing new.
void Sweep::choose_rows(double square) {
  const auto busy = [&](int i) { return multipliers_[i] != 0 || slack_[i] <= 0; };
  double missed = square;
  for (const int i : watched_) missed -= gradient_[i] * gradient_[i] * row_weight_[i];
  scan_period_ =
      missed > 1e-9 * square ? std::max(1.0, scan_period_ / 1.5) : std::min(64.0, 2 * scan_period_);
  if (length(watched_) == m_) scan_period_ = 1;
  Vector distances;
  for (int i = 0; i < m_; ++i) {
    if (busy(i)) continue;
    slack_[i] = row_weight_[i] > 0 ? slack_[i] * slack_[i] * row_weight_[i] : kInfinity;
    distances.push_back(slack_[i]);
  }
  const int spare = 8 + static_cast<int>(kSpareShare * (m_ - length(distances)));
  if (length(distances) - spare < 0.1 * m_) {
    watched_ = every_row_;
    scan_period_ = 4;
  } else {
    std::nth_element(distances.begin(), distances.begin() + spare, distances.end());
    watched_.clear();
    for (int i = 0; i < m_; ++i) {
      if (busy(i) || slack_[i] < distances[spare]) watched_.push_back(i);
    }
  }
  rows_since_scan_ = 0;
  square_at_scan_ = square;
}

// The judge's verdict on the rows, guessed from what a step knows anyway.
double Sweep::estimate_excess(const Survey& found, double tol) const {
  const double distance = std::sqrt(distance_square_ + found.soft_square + found.square);
  const double scale = distance * std::max(1.0, distance) + linear_scale_;
  return 2 * std::max(found.worst / 4, found.gap > 0 ? 2 * found.gap / scale : 0) / tol;
}

// An accelerated proximal step: the centre moves to x and somewhat beyond, unless x has turned back.
void Sweep::recentre() {
  double agreement = 0;
  for (int j = 0; j < n_; ++j) agreement += (x_[j] - centre_[j]) * (x_[j] - last_prox_[j]);
  if (agreement < 0) momentum_time_ = 1;
  const double next_time = (1 + std::sqrt(1 + 4 * momentum_time_ * momentum_time_)) / 2;
  const double momentum = (std::exchange(momentum_time_, next_time) - 1) / next_time;
  for (int j = 0; j < n_; ++j) centre_[j] = x_[j] + momentum * (x_[j] - last_prox_[j]);
  last_prox_ = x_;
  // Shifts that do not shrink may be the errors of the inner runs.
  const bool shrank = centre_shift_ < 0.9 * std::exchange(last_shift_, centre_shift_);
  inner_share_ = clip(inner_share_ * (shrank ? 1.5 : 0.4), 1e-10, kInnerShare);
  // Short inner runs mean that longer proximal steps can be afforded.
  if (steps_at_centre_ < 6)
    set_proximal_weight(std::max(proximal_weight_ / 2, 1e-8 * natural_weight(problem_)));
  recompute_point();
  std::fill(direction_.begin(), direction_.end(), 0.0);
  previous_square_ = 0;
  steps_at_centre_ = 0;
}

// Sets p = g/‖a‖² + βp, and returns the curvature of the dual along it.
double Sweep::turn(double beta) {
  double soft = 0, size = 0;
  for (const int i : watched_) {
    const double weighted = gradient_[i] * row_weight_[i];
    direction_[i] = weighted + beta * direction_[i];
    soft += problem_.softness[i] * direction_[i] * direction_[i];
    size += weighted * gradient_[i];
  }
  const Pair curvature = sum_over(n_, [&](Range part) {
    const double *fresh = gradient_pull_.data(), *x = x_.data(), *unclipped = unclipped_.data(),
                 *inverse = inverse_weight_.data();
    double *pull = direction_pull_.data(), free = 0, all = 0;
#pragma omp simd reduction(+ : free, all)
    for (int j = part.begin; j < part.end; ++j) {
      pull[j] = fresh[j] + beta * pull[j];
      const double term = pull[j] * pull[j] * inverse[j];
      all += term;
      free += x[j] == unclipped[j] ? term : 0;
    }
    return Pair{free, all};
  });
  // Clipped columns come loose along the way, so the parabola is never taken to be quite flat.
  return soft + std::max({curvature.first, 1e-4 * curvature.second, 1e-14 * size});
}

// Takes the step if the dual gains enough: the gain is g·Δλ less the Bregman distance between the points.
bool Sweep::try_step(double step, double slope) {
  stopped_.clear();
  stopped_values_.clear();
  double promised = step * slope, soft = 0;
  for (const int i : watched_) {
    const double multiplier = multipliers_[i], change = step * direction_[i];
    const bool stops =
        (multiplier + change) * multiplier < 0 && problem_.set.lower[i] < problem_.set.upper[i];
    soft += problem_.softness[i] * (stops ? multiplier * multiplier : change * change);
    if (!stops) continue;
    stopped_.push_back(i);
    stopped_values_.push_back(-multiplier - change);
    promised += gradient_[i] * stopped_values_.back();
  }
  if (!stopped_.empty()) A_.add_listed(stopped_, stopped_values_, stop_pull_);
  const Pair sums = sum_over(n_, [&](Range part) {
    const double *pull = direction_pull_.data(), *x = x_.data(), *unclipped = unclipped_.data(),
                 *inverse = inverse_weight_.data();
    const double *lo = problem_.set.lo.data(), *hi = problem_.set.hi.data(), *target = problem_.target.data();
    double *extra = stop_pull_.data(), *next_x = next_x_.data(), *next_unclipped = next_unclipped_.data();
    const double* weight = problem_.weight.data();
    const double proximal = proximal_weight_, along = step;
    double bregman = 0, square = 0;
#pragma omp simd reduction(+ : bregman, square)
    for (int j = part.begin; j < part.end; ++j) {
      const double loose = unclipped[j] - (along * pull[j] + extra[j]) * inverse[j];
      const double held = clip(loose, lo[j], hi[j]), move = held - x[j];
      extra[j] = 0;
      next_unclipped[j] = loose;
      next_x[j] = held;
      bregman += (weight[j] > 0 ? weight[j] : proximal) * move * (move / 2 + loose - held);
      square += weight[j] * (held - target[j]) * (held - target[j]);
    }
    return Pair{bregman, square};
  });
  if (!(promised > 0 && sums.first + soft / 2 <= (1 - kLeastGain) * promised)) return false;

  x_.swap(next_x_);
  unclipped_.swap(next_unclipped_);
  distance_square_ = sums.second;
  for (const int i : watched_) multipliers_[i] += step * direction_[i];
  for (int k = 0; k < length(stopped_); ++k) {
    multipliers_[stopped_[k]] = 0;
    stopped_values_[k] = -std::exchange(direction_[stopped_[k]], 0);
  }
  if (!stopped_.empty()) A_.add_listed(stopped_, stopped_values_, direction_pull_);
  churn_ = 0.8 * churn_ + 0.2 * length(stopped_);
  return true;
}

bool Sweep::advance(const Survey& found) {
  // Polak–Ribière, with a restart wherever the direction would not climb.
  double beta = previous_square_ > 0 ? std::max(0.0, (found.square - found.overlap) / previous_square_) : 0;
  if (found.square + beta * found.along < 0.1 * found.square) beta = 0;
  previous_square_ = found.square;
  double slope = found.square + beta * found.along, step = slope / turn(beta);
  for (int attempt = 0; attempt < kMostShortenings; ++attempt) {
    if (try_step(step, slope)) return true;
    work_ += kWorkPerElement * (n_ + length(watched_)) / 2;
    if (attempt == 1 && beta > 0) {
      slope = found.square;
      step = slope / turn(0);
    } else {
      step /= attempt < 3 ? 2 : 4;
    }
  }
  return false;
}

Ending Sweep::run(Run& run, double until) {
  while (work_ < until) {
    const Survey found = survey();
    if (!std::isfinite(found.square)) return Ending::stuck;
    double excess = estimate_excess(found, run.tol);
    if (history_.empty() || work_ > 1.05 * history_.back().first) {
      history_.emplace_back(work_, history_.empty() ? excess : history_.back().second);
    }
    history_.back().second = std::min(history_.back().second, excess);

    if (proximal_weight_ > 0) {
      // The proximal term is the dual residual.
      double square = 0;
#pragma omp simd reduction(+ : square)
      for (int j = 0; j < n_; ++j)
        square += problem_.weight[j] > 0 ? 0 : (x_[j] - centre_[j]) * (x_[j] - centre_[j]);
      centre_shift_ = std::sqrt(square);
      const double gradient = std::max(std::sqrt(distance_square_ + found.soft_square), cost_size_);
      excess = std::max(excess, proximal_weight_ * centre_shift_ / (run.tol * (gradient > 0 ? gradient : 1)));
    }
    if (excess * strictness_ <= 1) {
      const double judged = run.judge.consider(point());
      if (judged <= 1) return Ending::proven;
      if (excess == 0 && scanned_) return Ending::stuck;
      if (scanned_ || excess > 0) strictness_ = clip(judged, 2 * strictness_, 8 * strictness_);
      scan_due_ = true;
    }
    const bool solved = proximal_weight_ > 0 &&
                        found.square <= inner_share_ * proximal_weight_ * centre_shift_ * centre_shift_;
    if (solved) {
      recentre();
    } else if (found.square == 0) {
      if (scanned_) return Ending::stuck;
      scan_due_ = true;
    } else if (!advance(found)) {
      return Ending::stuck;
    }
    ++steps_at_centre_;
    if (++steps_ % kStepsPerRefresh == 0) recompute_point();
    if (!run.proceed([&] { return point(); })) return Ending::halted;
  }
  return Ending::stuck;
}

double Sweep::predicted_work() const {
  if (history_.size() < 3) return kInfinity;
  const auto [now, excess] = history_.back();
  const auto& [then, earlier] =
      *std::lower_bound(history_.begin(), history_.end() - 2, std::pair(now / 2, 0.0));
  const double gained = std::log(earlier / excess);
  // Proximal rounds go on for longer than their first one suggests.
  const double rounds = proximal_weight_ > 0 ? 2 : 1;
  return gained > 0 ? rounds * (now - then) * std::log(std::max(2.0, excess * strictness_)) / gained
                    : kInfinity;
}

bool Sweep::has_settled() const {
  return churn_ < 1 && !history_.empty() && history_.back().second < 1e-3 * history_.front().second;
}

}  // namespace fejer
