#include "lipschitz/descent.hpp"

#include <cmath>
#include <numeric>

namespace fejer::lipschitz {
namespace {

constexpr double kLargestRadius = 0.5;
constexpr double kLeastRestingRadius = 1e-3;  // a descent that is hopeless at a smaller one is given up
constexpr double kRestGrowth = 1.3;           // a rest lasts until the trials have grown by this factor
constexpr double kRoughness = 1.4;            // third derivatives against second ones, in the unit cube
constexpr double kCloseRadii = 5;             // trials within so many radii tell the slope
constexpr int kMostStepsPerDimension = 300;
constexpr int kMostModelPointsPerDimension = 8;

// A step's gain as a share of the promised one: below the first the model is doubted, and above the second
// the radius may double.
constexpr double kPoorRatio = 0.1, kGoodRatio = 0.7;
// What the radius is multiplied by: at most and at least after a step, after a model with sound points has
// failed, and when it sees nothing to gain.
constexpr double kMostGrowth = 2, kMostShrinking = 0.7, kShrinkInDoubt = 0.5, kShrinkWhenFlat = 0.1;

// A descent is hopeless if so many times its next gain fall short. A step that the radius cuts short has more
// to come. Each rest doubles the factor, up to a limit.
constexpr double kOptimism = 3, kOptimismOfFullStride = 10, kFullStride = 0.9, kMostOptimism = 1e4;

// The caution rises when a constraint blocks a step, and otherwise falls.
constexpr double kCautionRise = 4, kCautionFall = 0.5, kLeastCaution = 1e-3, kMostCaution = 0.5;

// A trial tells of a new direction if this share of its distance, or of the least one in radii, lies along
// it.
constexpr double kNewShare = 0.2, kLeastTellingDistance = 0.1;
// A probe counts less if it breaks a constraint's model, and goes uphill only if that is worth much more.
constexpr double kWorthIfForbidden = 0.25, kUphillWorth = 1.5;

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}
double norm(const Vector& a) { return std::sqrt(dot(a, a)); }

// Somewhat more than a quadratic has coefficients, while that is affordable.
int model_points(int dimensions) {
  return std::min(dimensions * (dimensions + 5) / 2 + 4, kMostModelPointsPerDimension * dimensions);
}

// Removes from `vector` its parts along the orthonormal `basis`, and gives the length of the rest.
double reduce(Vector& vector, const std::vector<Vector>& basis) {
  for (const Vector& unit : basis) {
    const double along = dot(vector, unit);
    for (int i = 0; i < length(vector); ++i) vector[i] -= along * unit[i];
  }
  return norm(vector);
}

Vector scaled(Vector vector, double factor) {
  for (double& entry : vector) entry *= factor;
  return vector;
}

}  // namespace

int Descent::ask(Terrain& terrain) {
  const Trials& trials = terrain.trials;
  const int dimensions = trials.dimensions();
  Near near;
  if (steps_ >= kMostStepsPerDimension * dimensions || !settle(terrain, near)) return kNoTrial;

  while (radius_ >= terrain.finest) {
    if (doubted_) {
      if (const int trial = probe(terrain, near); trial != kNoTrial) return trial;
      if (probes_ == 0) shrink(kShrinkInDoubt);
      probes_ = 0;
      doubted_ = false;
    }
    Vector lower(dimensions), upper(dimensions);
    for (int i = 0; i < dimensions; ++i) {
      lower[i] = std::max(-1.0, -trials.unit(centre_)[i] / radius_);
      upper[i] = std::min(1.0, (1 - trials.unit(centre_)[i]) / radius_);
    }
    const Quadratic model = fit(trials, near, trials.outcome(centre_).index - 1);
    const Vector step = minimise_quadratic(model, fit_limits(trials, near), lower, upper);
    promised_ = -model(step);
    stride_ = norm(step);
    if (hopeless(trials, std::max(promised_, surprise_))) {
      if (radius_ > kLeastRestingRadius && optimism_ < kMostOptimism)
        wakes_at_ = 1 + static_cast<int>(kRestGrowth * trials.size());
      optimism_ *= 2;
      return kNoTrial;
    }
    const bool visible = promised_ > 4 * kEpsilon * std::abs(tamed(trials.outcome(centre_).value));
    if (visible && stride_ * radius_ >= terrain.finest / 4) {
      if (const int trial = open(terrain, step); trial != kNoTrial) return trial;
    }
    // The model sees nothing to gain. If its points can be trusted, look much closer.
    if (const int trial = probe(terrain, near); trial != kNoTrial) return trial;
    shrink(kShrinkWhenFlat);
    surprise_ = std::min(surprise_ / 10, 1e200);
  }
  return kNoTrial;
}

// Moves to any better trial within the radius. False if another descent has been there.
bool Descent::settle(Terrain& terrain, Near& near) {
  const Trials& trials = terrain.trials;
  for (;;) {
    near = terrain.neighbours.nearest(centre_, 2 * model_points(trials.dimensions()));
    int best = centre_;
    for (const auto& [distance, trial] : near) {
      if (distance <= radius_ && trials.outcome(trial).better_than(trials.outcome(best))) best = trial;
    }
    if (best == centre_) return true;
    if (terrain.owner[best] != kNoTrial && terrain.owner[best] != start_) return false;
    terrain.owner[best] = start_;
    centre_ = best;
  }
}

// A descent that cannot come near the record, or near satisfying its constraint, is not worth finishing.
bool Descent::hopeless(const Trials& trials, double gain) const {
  if (centre_ == trials.best()) return false;
  const Outcome& here = trials.outcome(centre_);
  const double goal = here.index == trials.functions() ? trials.record().value : 0;
  const double optimism = stride_ < kFullStride ? kOptimism : kOptimismOfFullStride;
  return tamed(here.value) - optimism * optimism_ * gain >= tamed(goal);
}

Vector Descent::step_to(const Trials& trials, int trial) const {
  Vector step(trials.dimensions());
  for (int i = 0; i < length(step); ++i)
    step[i] = (trials.unit(trial)[i] - trials.unit(centre_)[i]) / radius_;
  return step;
}

Quadratic Descent::fit(const Trials& trials, const Near& near, int function) const {
  const double here = tamed(trials.values(centre_)[function]);
  Vector steps, rises;
  for (const Neighbour& neighbour : near) {
    const double value = trials.values(neighbour.trial)[function];
    if (std::isnan(value)) continue;
    const Vector step = step_to(trials, neighbour.trial);
    steps.insert(steps.end(), step.begin(), step.end());
    rises.push_back(tamed(value) - here);
    if (length(rises) == model_points(trials.dimensions())) break;
  }
  return fit_quadratic(trials.dimensions(), steps, rises, kRoughness * radius_);
}

std::vector<Quadratic> Descent::fit_limits(const Trials& trials, const Near& near) const {
  std::vector<Quadratic> limits;
  for (int function = 0; function + 1 < trials.outcome(centre_).index; ++function) {
    Quadratic& limit = limits.emplace_back(fit(trials, near, function));
    limit.constant = tamed(trials.values(centre_)[function]);
    limit.bend(caution_ * norm(limit.gradient));
  }
  // A hole has no values to fit, so stay nearer to the centre than to it:  s·h ≤ ‖h‖² / 2.
  for (const auto& [distance, trial] : near) {
    if (trials.outcome(trial).index > 0 || distance > 2 * radius_) continue;
    Quadratic& limit = limits.emplace_back(trials.dimensions());
    limit.gradient = step_to(trials, trial);
    limit.constant = -dot(limit.gradient, limit.gradient) / 2;
  }
  return limits;
}

// A unit vector along which the close trials say nothing about the slope; empty if there is none.
Vector Descent::unexplored_direction(const Trials& trials, const Near& near) const {
  const int dimensions = trials.dimensions(), function = trials.outcome(centre_).index - 1;
  std::vector<Vector> basis;
  for (const auto& [distance, trial] : near) {
    if (distance > kCloseRadii * radius_) break;
    if (std::isnan(trials.values(trial)[function])) continue;
    Vector step = step_to(trials, trial);
    const double rest = reduce(step, basis);
    if (rest > kNewShare * std::max(distance / radius_, kLeastTellingDistance))
      basis.push_back(scaled(step, 1 / rest));
    if (length(basis) == dimensions) return {};
  }
  Vector best;
  double longest = 0;
  for (int axis = 0; axis < dimensions; ++axis) {
    Vector direction(dimensions);
    direction[axis] = 1;
    if (const double rest = reduce(direction, basis); rest > longest) {
      longest = rest;
      best = scaled(direction, 1 / rest);
    }
  }
  return best;
}

// Opens a trial that improves the spread of the model's points, if one is needed and can be had.
int Descent::probe(Terrain& terrain, const Near& near) {
  const Trials& trials = terrain.trials;
  if (probes_ > trials.dimensions()) return kNoTrial;
  const Vector direction = unexplored_direction(trials, near);
  if (direction.empty()) return kNoTrial;

  const Quadratic model = fit(trials, near, trials.outcome(centre_).index - 1);
  const std::vector<Quadratic> limits = fit_limits(trials, near);
  const double downhill = dot(model.gradient, direction) > 0 ? -1 : 1;
  Vector steps[2] = {scaled(direction, downhill), scaled(direction, -downhill)};
  double worth[2];
  for (int side = 0; side < 2; ++side) {
    Vector& step = steps[side];
    const double* centre = trials.unit(centre_);
    for (int i = 0; i < length(step); ++i)
      step[i] = clip(step[i], -centre[i] / radius_, (1 - centre[i]) / radius_);
    const bool allowed =
        std::all_of(limits.begin(), limits.end(), [&](auto& limit) { return limit(step) <= 0; });
    worth[side] = std::abs(dot(step, direction)) * (allowed ? 1 : kWorthIfForbidden);
  }
  if (worth[1] > kUphillWorth * worth[0]) steps[0].swap(steps[1]);
  for (const Vector& step : steps) {
    if (const int trial = open(terrain, step); trial != kNoTrial) {
      promised_ = 0;
      ++probes_;
      return trial;
    }
  }
  return kNoTrial;
}

int Descent::open(Terrain& terrain, const Vector& step) {
  Vector point(step.size());
  for (int i = 0; i < length(point); ++i) {
    const double moved = terrain.trials.unit(centre_)[i] + radius_ * step[i];
    // Rounding must not leave a step just short of the bound that it was meant to reach.
    point[i] = moved < 4 * kEpsilon ? 0 : moved > 1 - 4 * kEpsilon ? 1 : moved;
    point[i] = snapped(point[i], terrain.cell_side);
  }
  awaited_ = terrain.trials.open_unit(point.data());
  if (awaited_ == kNoTrial) return kNoTrial;
  terrain.trials.guess(awaited_, terrain.trials.outcome(centre_));
  terrain.owner.resize(terrain.trials.size(), kNoTrial);
  terrain.owner[awaited_] = start_;
  ++steps_;
  return awaited_;
}

void Descent::shrink(double factor) {
  radius_ *= factor;
  probes_ = 0;
}

void Descent::tell(const Trials& trials) {
  const int trial = std::exchange(awaited_, kNoTrial);
  const Outcome before = trials.outcome(centre_), after = trials.outcome(trial);
  if (after.better_than(before)) centre_ = trial;
  if (promised_ == 0 || after.index > before.index) return;

  const bool blocked = after.index < before.index;
  if (after.index > 0)
    caution_ = clip(caution_ * (blocked ? kCautionRise : kCautionFall), kLeastCaution, kMostCaution);
  const double ratio = blocked ? 0 : (tamed(before.value) - tamed(after.value)) / promised_;
  doubted_ = ratio < kPoorRatio;
  surprise_ = promised_ * std::max(ratio, std::abs(ratio - 1));
  probes_ = 0;
  // The radius follows the steps, so that the models are weighted for the scale on which they are used.
  const double growth = stride_ * (ratio > kGoodRatio ? kMostGrowth : 1);
  radius_ = std::min(radius_ * clip(growth, kMostShrinking, kMostGrowth), kLargestRadius);
}

}  // namespace fejer::lipschitz
