#include "pseudo/extrapolation.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/kkt/kkt.hpp"

namespace fejer {
namespace {

constexpr double kOvershoot = 1.6, kShortStep = 0.1;  // of the way already made
constexpr int kMostOvershoots = 16;                   // a thin set needs its conjugate directions back
constexpr double kFallBetweenScans = 1e-4;
// The steps grow without end where the set is empty, and a point that large would pass any relative test.
constexpr double kLongestTravel = 1e3;  // over the first violation

}  // namespace

Extrapolation::Extrapolation(const Polyhedron& set, const Matrix& whole, const Vector& weights,
                             double relaxation, bool may_overshoot)
    : set_(set),
      whole_(whole),
      row_weights_(set.rows(), 1),
      inverse_norms_(set.A->row_norms()),
      relaxation_(relaxation),
      overshoots_left_(may_overshoot && relaxation == 1 ? kMostOvershoots : 0),
      every_row_(first_indices(set.rows())),
      distances_(set.rows()),
      memory_(set.cols()) {
  const double heaviest = largest_magnitude(weights);
  for (int i = 0; i < set.rows(); ++i) {
    if (weights.size() > 1) row_weights_[i] = weights[i] / heaviest;
    inverse_norms_[i] = inverse_norms_[i] > 0 ? 1 / inverse_norms_[i] : 0;
    if (set.lower[i] == set.upper[i]) overshoots_left_ = 0;
  }
  if (on_any_owner(overshoots_left_ == 0)) overshoots_left_ = 0;
}

Violation Extrapolation::survey(const Indices& rows, const Vector& x) {
  set_.A->sweep(
      rows, x,
      [&](const int* run, int count, double* values) {
        for (int k = 0; k < count; ++k) {
          const int i = run[k];
          const double value = values[k], low = set_.lower[i], high = set_.upper[i],
                       inverse = inverse_norms_[i];
          distances_[i] = inverse > 0 ? std::max(value - high, low - value) * inverse : -kInfinity;
          values[k] = row_weights_[i] * (value - clip(value, low, high)) * inverse * inverse;
        }
      },
      pull_);
  Violation found;
  for (const int i : rows) {
    const double distance = std::max(distances_[i], 0.0);
    found.worst = std::max(found.worst, distance);
    found.square += row_weights_[i] * distance * distance;
  }
  found.complete();
  return found;
}

void Extrapolation::watch_nearest(const Indices& rows, double reach) {
  Indices kept(rows.size());
  int count = 0;
  for (const int i : rows) kept[count] = i, count += distances_[i] >= -reach;
  kept.resize(count);
  watched_ = std::move(kept);
}

// No row is likely to move by much more than the worst violation, so those further inside are passed over
// until the others have made progress.
Violation Extrapolation::look(const Vector& x, double near) {
  Violation found;
  if (is_watching_) found = survey(watched_, x);
  const bool scan = found.worst <= near || found.square < kFallBetweenScans * square_at_scan_;
  if (scan) {
    const bool first = !is_watching_;
    const double seen = found.square;
    found = survey(every_row_, x);
    if (first) first_square_ = found.square;
    if (!first && found.square > 2 * seen) reach_ *= 4;
    square_at_scan_ = found.square;
  }
  watch_nearest(scan ? every_row_ : watched_, reach_ * found.worst);
  is_watching_ = found.worst > 0;  // the worst row is then among the nearest
  square_ = found.square;
  return found;
}

double Extrapolation::relaxation_for(double step_square) {
  if (overshoots_left_ == 0 || step_square > kShortStep * kShortStep * travel_square_) return relaxation_;
  --overshoots_left_;
  return kOvershoot;
}

bool Extrapolation::advance(Vector& x, Monitor&) {
  const int n = set_.cols();
  double *g = pull_.data(), *p = memory_.data(), *point = x.data();
  const double *lo = set_.lo.data(), *hi = set_.hi.data();
  double gg = 0, gp = 0, pp = 0;
#pragma omp simd reduction(+ : gg, gp, pp)
  for (int j = 0; j < n; ++j) {
    // What points out of a bound that x is on can be left out, and the half-space still holds the set.
    const double above = point[j] > lo[j] ? kInfinity : 0, below = point[j] < hi[j] ? -kInfinity : 0;
    g[j] = clip(g[j], below, above);
    gg += g[j] * g[j], gp += g[j] * p[j], pp += p[j] * p[j];
  }
  // The last step's excess waited for this sum.
  double totals[] = {gg, gp, pp, own_excess_};
  combine_owned(totals, 4, 0);
  gg = totals[0], gp = totals[1], pp = totals[2];
  const double memory_excess = totals[3];
  // The step is s·g + t·p, with s, t ≥ 0.
  double s = square_ / gg, t = 0;
  const double cosine = pp > 0 ? gp / std::sqrt(gg) / std::sqrt(pp) : 1, sine_square = 1 - cosine * cosine;
  if (memory_excess > s * gp && sine_square > 1e-10) {
    t = (memory_excess - s * gp) / pp / sine_square;
    s -= t * gp / gg;
    if (s < 0) s = 0, t = memory_excess / pp;
  }
  const double step_square = s * square_ + t * memory_excess;
  if (!(step_square > 0 && travel_square_ + step_square < kLongestTravel * kLongestTravel * first_square_))
    return false;
  const double relaxation = relaxation_for(step_square);
  travel_square_ += step_square;
  double excess = 0;
#pragma omp simd reduction(+ : excess)
  for (int j = 0; j < n; ++j) {
    const double step = s * g[j] + t * p[j], loose = point[j] - relaxation * step;
    const double held = clip(loose, lo[j], hi[j]), cut = loose - held;
    p[j] = step + cut;
    excess += step * ((1 - relaxation) * step - cut);
    point[j] = held;
  }
  own_excess_ = excess;
  return true;
}

// What the engine would need at the least, in passes over the matrix.
double Extrapolation::patience() const {
  constexpr double kEnginePasses = 300;
  return kEnginePasses + least_kkt_cost(whole_, false) / (whole_.entries() + whole_.cols());
}

}  // namespace fejer
