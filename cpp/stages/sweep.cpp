#include "stages/sweep.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "stages/tuning.hpp"

namespace fejer {
namespace {

using namespace tuning::sweep;

bool needs_proximal_term(const Problem& problem) {
  return on_any_owner(std::find(problem.weight.begin(), problem.weight.end(), 0.0) != problem.weight.end());
}

// A proximal weight in the units of the problem: that of its soft rows, or else cost over distance.
double natural_weight(const Problem& problem) {
  const auto [stiffness, soft_rows,
              limits] = totals_of(problem.set.rows(), [&, &norms = problem.set.A->row_norms()](int i) {
    const double size = norms[i], softness = problem.softness[i];
    const double limit = std::min(std::abs(problem.set.lower[i]), std::abs(problem.set.upper[i])) / size;
    const bool soft = (size > 0) & (softness > 0);
    return Terms<3>{soft ? size * size / softness : 0, soft ? 1.0 : 0, limit < kInfinity ? limit * limit : 0};
  });
  if (soft_rows > 0) return stiffness / problem.set.A->all_cols();
  const double cost = norm(problem.cost);
  return (cost > 0 ? cost : 1) / std::max(1.0, std::sqrt(limits));
}

// What missing a typical row by a distance of 1 comes to, in the units that the judge has for it.
double allowances_per_length(const Problem& problem, const Vector& x) {
  const auto [norms, rows] = totals_of(
      problem.set.rows(), [&norms = problem.set.A->row_norms()](int i) { return Terms<2>{norms[i], 1}; });
  const double norm = norms > 0 ? norms / rows : 1;
  return norm / row_unit(norm, norm * largest_magnitude(x));
}

}  // namespace

Sweep::Sweep(const Problem& problem, Iterate start)
    : problem_(problem),
      A_(*problem.set.A),
      n_(problem.set.cols()),
      m_(problem.set.rows()),
      all_rows_(sum_over_owners(m_)),
      watched_rows_(all_rows_),
      all_(problem, std::move(start.multipliers)),
      x_(std::move(start.x)),
      unclipped_(n_),
      trial_(n_),
      direction_pull_(n_),
      flat_share_(sum_of(n_, [&](int j) { return 1 - problem.weight[j]; })) {
  flat_share_ /= std::max(1.0, sum_over_owners(n_));
  const bool proximal = needs_proximal_term(problem);
  if (proximal) centre_ = last_prox_ = x_, cost_size_ = norm(problem.cost);
  inner_share_ = kInnerShare;
  if (const auto* sparse = dynamic_cast<const SparseMatrix*>(&A_); sparse && ColumnTiles::suit(*sparse))
    tiled_ = sparse;
  allowances_per_length_ = allowances_per_length(problem, x_);
  set_proximal_weight(proximal ? natural_weight(problem) : 0);
  recompute_point();
}

double Sweep::least_steps(const Problem& problem) {
  return needs_proximal_term(problem) ? kLeastProximalSteps : 1;
}

double Sweep::step_work(const Problem& problem, double rows) {
  const Matrix& A = *problem.set.A;
  return (A.entries() / std::max(1, A.all_rows()) + kWorkPerElement) * rows + kWorkPerElement * A.all_cols() +
         kWorkPerStep;
}

Iterate Sweep::point() const {
  return {x_, some_ ? scattered(some_->multipliers, some_->origins, Vector(m_)) : all_.multipliers};
}

void Sweep::set_proximal_weight(double proximal) {
  proximal_weight_ = proximal;
  inverse_proximal_ = proximal > 0 ? 1 / proximal : 1;
  const double mean = 1 + flat_share_ * (inverse_proximal_ - 1);
  each(m_, [&, mean, &norms = A_.row_norms()](int i) {
    const double curvature = mean * norms[i] * norms[i] + problem_.softness[i];
    all_.weight[i] = curvature > 0 ? 1 / curvature : 0;
  });
  if (some_) some_->weight = picked(all_.weight, some_->origins);
}

void Sweep::recompute_point() {
  if (some_) some_->store_in(all_);
  const bool pulls = largest_magnitude(all_.multipliers) > 0;
  if (pulls) A_.multiply_transposed(all_.multipliers, unclipped_);
  const Vector& centre = centre_.empty() ? problem_.target : centre_;
  const auto [square, value] = totals_of(n_, [&, pulls = pulls ? 1 : 0.0, flat = inverse_proximal_](int j) {
    const double weight = problem_.weight[j], target = problem_.target[j], proximal = centre[j];
    const double origin = weight > 0 ? target : proximal, pull = unclipped_[j];
    const double loose = unclipped_[j] =
        origin - (problem_.cost[j] + (pulls > 0 ? pull : 0)) * (weight > 0 ? 1 : flat);
    const double x = x_[j] = clip(loose, problem_.set.lo[j], problem_.set.hi[j]);
    return Terms<2>{weight * (x - origin) * (x - origin), problem_.cost[j] * x};
  });
  distance_square_ = square;
  if (value != 0) linear_scale_ = 2 * std::max(1.0, std::abs(value));
  work_ += step_work() / 2;
}

// Leaves each row's slack in its scratch.
Sweep::Survey Sweep::survey() {
  work_ += step_work();
  const double usual = watched_rows_;
  Indices watched_before;
  if (scan_due_ && some_) {
    some_->store_in(all_);
    watched_before = std::move(some_->origins);
    some_.reset();
    watched_rows_ = all_rows_;
  }
  scanned_ = !some_;
  SweepRows& rows = watched();
  rows.gradient.swap(rows.previous_gradient);
  const auto rule = [&](const int* run, int count, double* values) {
    each(count, [&rows, values, first = run - rows.listed.data()](int k) {
      const auto i = first + k;
      const double multiplier = rows.multipliers[i], activity = values[k] - rows.softness[i] * multiplier;
      const double lower = rows.lower[i], upper = rows.upper[i];
      const double low = multiplier > 0 ? upper : lower, high = multiplier < 0 ? lower : upper;
      values[k] = (rows.gradient[i] = activity - clip(activity, low, high)) * rows.weight[i];
      rows.scratch[i] = std::min(high - activity, activity - low);
    });
  };
  if (tiled_ && scanned_) {
    if (!tiles_) tiles_.emplace(*tiled_);
    tiles_->sweep(rows.listed, x_, rule, gradient_pull_);
  } else {
    rows.matrix->sweep(rows.listed, x_, rule, gradient_pull_);
  }
  work_ += A_.entries() / std::max(1.0, all_rows_) * (watched_rows_ - usual);
  rows_since_scan_ += watched_rows_;

  const auto [square, overlap, along, soft_square, products, worst] =
      totals_of<1>(rows.size(), [&rows](int i) {
        const double g = rows.gradient[i], weighted = g * rows.weight[i], multiplier = rows.multipliers[i];
        return Terms<6>{g * weighted,
                        rows.previous_gradient[i] * weighted,
                        g * rows.direction[i],
                        rows.softness[i] * multiplier * multiplier,
                        std::abs(multiplier * g),
                        g * weighted};
      });
  if (scan_due_) {
    double seen = 0;
    for (const int i : watched_before) seen += rows.gradient[i] * rows.gradient[i] * rows.weight[i];
    choose_rows(square, usual == all_rows_ ? kInfinity : square - sum_over_owners(seen));
  }
  scan_due_ = rows_since_scan_ >= scan_period_ * all_rows_ || square < kRescanShare * square_at_scan_;
  return {square, overlap, along, std::sqrt(worst * inverse_proximal_), soft_square, products + square};
}

// Watches the rows that are active or violated, and the nearest of the others. Scans come less often while
// the part of `square` that was missed is nothing; it is infinite if all rows were watched.
void Sweep::choose_rows(double square, double missed) {
  scan_period_ = missed > kMissedShare * square ? std::max(1.0, scan_period_ / 1.5)
                                                : std::min(kLongestScanPeriod, 2 * scan_period_);
  if (missed == kInfinity) scan_period_ = 1;
  rows_since_scan_ = 0;
  square_at_scan_ = square;
  Vector& distances = all_.scratch;  // squared, and zero for a row that is busy
  const int busy = static_cast<int>(sum_of(m_, [&](int i) {
    const double slack = distances[i], weight = all_.weight[i],
                 far = weight > 0 ? slack * slack * weight : kInfinity;
    const double distance = distances[i] = ((all_.multipliers[i] != 0) | (slack <= 0)) ? 0 : far;
    return distance == 0 ? 1 : 0.0;
  }));
  const int wanted = busy + 8 + static_cast<int>(kSpareShare * busy);
  if (wanted > (tiled_ ? kTiledShare : kFullShare) * all_rows_) {
    scan_period_ = kFullScanPeriod;
    return;
  }
  // A sample tells how far the nearest idle rows reach.
  Vector idle{kInfinity};
  for (int i = 0; i < m_; i += (m_ / kSampledRows) | 1) {
    if (distances[i] > 0) idle.push_back(distances[i]);
  }
  const auto edge =
      idle.begin() + static_cast<int>((length(idle) - 1.0) * (wanted - busy) / (all_rows_ - busy));
  std::nth_element(idle.begin(), edge, idle.end());
  const double reach = *edge;
  Indices chosen(m_);
  int count = 0;
  for (int i = 0; i < m_; ++i) chosen[count] = i, count += !(distances[i] >= reach);
  chosen.resize(count);
  watched_rows_ = sum_over_owners(count);
  some_.emplace(all_, std::move(chosen), scan_period_ >= kPackingPeriod && 2 * count < m_);
}

// The judge's verdict on the rows, guessed from what a step knows anyway.
double Sweep::estimate_excess(const Survey& found, double tol) const {
  const double distance = std::sqrt(distance_square_ + found.soft_square + found.square);
  const double scale = distance * std::max(1.0, distance) + linear_scale_;
  return 2 * std::max(found.worst * allowances_per_length_, found.gap > 0 ? 2 * found.gap / scale : 0) / tol;
}

// An accelerated proximal step: the centre moves to x and somewhat beyond, unless x has turned back.
void Sweep::recentre() {
  const double agreement = sum_of(n_, [&](int j) { return (x_[j] - centre_[j]) * (x_[j] - last_prox_[j]); });
  if (agreement < 0) momentum_time_ = 1;
  const double next_time = (1 + std::sqrt(1 + 4 * momentum_time_ * momentum_time_)) / 2;
  const double momentum = (std::exchange(momentum_time_, next_time) - 1) / next_time;
  for (int j = 0; j < n_; ++j) centre_[j] = x_[j] + momentum * (x_[j] - last_prox_[j]);
  last_prox_ = x_;
  // Shifts that do not shrink may be the errors of the inner runs.
  const bool shrank = centre_shift_ < 0.9 * std::exchange(last_shift_, centre_shift_);
  inner_share_ = clip(inner_share_ * (shrank ? kInnerGrowth : kInnerFall), kLeastInnerShare, kInnerShare);
  // Short inner runs mean that longer proximal steps can be afforded.
  if (steps_at_centre_ < kShortInnerRun)
    set_proximal_weight(std::max(proximal_weight_ / 2, kLeastProximal * natural_weight(problem_)));
  recompute_point();
  scale(0, watched().direction);
  previous_square_ = 0;
  steps_at_centre_ = 0;
}

// Sets p = g/‖a‖² + βp, and returns the curvature of the dual along it.
double Sweep::turn(double beta) {
  SweepRows& rows = watched();
  const Terms<2> of_rows = own_totals_of(rows.size(), [&rows, beta](int i) {
    const double weighted = rows.gradient[i] * rows.weight[i];
    const double direction = rows.direction[i] = weighted + beta * rows.direction[i];
    return Terms<2>{rows.softness[i] * direction * direction, weighted * rows.gradient[i]};
  });
  const Terms<2> of_columns = own_totals_of(n_, [&, beta, flat = inverse_proximal_](int j) {
    const double pull = direction_pull_[j] = gradient_pull_[j] + beta * direction_pull_[j];
    const double term = pull * pull * (problem_.weight[j] > 0 ? 1 : flat);
    return Terms<2>{x_[j] == unclipped_[j] ? term : 0, term};
  });
  const auto [soft, size, free, all] =
      over_owners(Terms<4>{of_rows[0], of_rows[1], of_columns[0], of_columns[1]});
  // Clipped columns come loose along the way, so the parabola is never taken to be quite flat.
  return soft + std::max({free, kClippedCurvature * all, kLeastCurvature * size});
}

// Takes the step if the dual gains enough: the gain is g·Δλ less the Bregman distance between the points.
bool Sweep::try_step(double step, double slope) {
  SweepRows& rows = watched();
  Vector& cuts = rows.scratch;  // what stopping at zero adds to each multiplier
  const Terms<2> of_rows = own_totals_of(rows.size(), [&, step](int i) {
    const double multiplier = rows.multipliers[i], change = step * rows.direction[i],
                 next = multiplier + change;
    const double cut = cuts[i] = ((next * multiplier < 0) & (rows.lower[i] < rows.upper[i])) ? -next : 0;
    return Terms<2>{rows.gradient[i] * cut, rows.softness[i] * (change + cut) * (change + cut)};
  });
  stops_.clear();
  for (int i = 0, count = rows.size(); i < count; ++i) {
    if (cuts[i] != 0) stops_.push_back(i);
  }
  // Whether a row stops on another rank is not yet known.
  if (!stops_.empty() || all_rows_ > m_) add_stopped(cuts, 1 / step);
  const Terms<2> of_columns = own_totals_of(n_, [&, step, proximal = proximal_weight_,
                                                 flat = inverse_proximal_](int j) {
    const double weight = problem_.weight[j], pull = step * direction_pull_[j];
    const double loose = trial_[j] = unclipped_[j] - pull * (weight > 0 ? 1 : flat);
    const double held = clip(loose, problem_.set.lo[j], problem_.set.hi[j]);
    const double move = held - x_[j], offset = held - problem_.target[j];
    x_[j] = held;
    return Terms<2>{(weight > 0 ? 1 : proximal) * move * (move / 2 + loose - held), weight * offset * offset};
  });
  const auto [lost, soft, bregman, square, stopped] =
      over_owners(Terms<5>{of_rows[0], of_rows[1], of_columns[0], of_columns[1], double(stops_.size())});
  const double promised = step * slope + lost;
  if (!(promised > 0 && bregman + soft / 2 <= (1 - kLeastGain) * promised)) {
    each(n_, [&](int j) { x_[j] = clip(unclipped_[j], problem_.set.lo[j], problem_.set.hi[j]); });
    if (stopped > 0) add_stopped(cuts, -1 / step);
    return false;
  }

  unclipped_.swap(trial_);
  distance_square_ = square;
  add_scaled(step, rows.direction, rows.multipliers);
  for (const int i : stops_) rows.direction[i] += cuts[i] / step;
  if (stopped > 0) add_stopped(rows.direction, -1);
  for (const int i : stops_) rows.multipliers[i] = rows.direction[i] = 0;
  churn_ = 0.8 * churn_ + 0.2 * stopped;
  return true;
}

// Adds factor·Σ valuesᵢaᵢ over the rows that stop to the pull of the direction.
void Sweep::add_stopped(const Vector& values, double factor) {
  const SweepRows& rows = watched();
  Indices listed(stops_.size());
  Vector weights(stops_.size());
  for (int k = 0; k < length(stops_); ++k)
    listed[k] = rows.listed[stops_[k]], weights[k] = factor * values[stops_[k]];
  rows.matrix->add_listed(listed, weights, direction_pull_);
}

bool Sweep::advance(const Survey& found) {
  // Polak–Ribière, with a restart wherever the direction would not climb.
  double beta = previous_square_ > 0 ? std::max(0.0, (found.square - found.overlap) / previous_square_) : 0;
  if (found.square + beta * found.along < kLeastSlope * found.square) beta = 0;
  previous_square_ = found.square;
  double slope = found.square + beta * found.along, step = slope / turn(beta);
  for (int attempt = 0; attempt < kMostShortenings; ++attempt) {
    if (try_step(step, slope)) return true;
    work_ += kWorkPerElement * (A_.all_cols() + watched_rows_) / 2;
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
      centre_shift_ = std::sqrt(sum_of(n_, [&](int j) {
        const double shift = x_[j] - centre_[j];
        return problem_.weight[j] > 0 ? 0 : shift * shift;
      }));
      const double gradient = std::max(std::sqrt(distance_square_ + found.soft_square), cost_size_);
      excess = std::max(excess, proximal_weight_ * centre_shift_ / (run.tol * (gradient > 0 ? gradient : 1)));
    }
    if (excess * strictness_ <= 1) {
      // A proof usually follows, and the judge needs the memory.
      tiles_.reset(), trial_ = Vector(), gradient_pull_.shrink_to_fit();
      const Appraisal judged = run.judge.consider(point());
      if (ending_of(judged) != Ending::stuck) return ending_of(judged);
      trial_.resize(n_);
      if (excess == 0 && scanned_) return Ending::stuck;
      if (scanned_ || excess > 0) strictness_ = clip(judged.excess, 2 * strictness_, 8 * strictness_);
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
    run.monitor.log().show({{{"distance", std::sqrt(distance_square_)}, {"residual", found.worst}}});
    if (!run.proceed([&] { return point(); })) return Ending::halted;
  }
  return Ending::paused;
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
  return churn_ < 1 && !history_.empty() && history_.back().second < kSettledShare * history_.front().second;
}

}  // namespace fejer
