#include "hulls/free_weights.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr int kMostSteps = 2000, kStepsPerCheck = 8;
constexpr double kMostOvershoot = 10;  // the loss from clipping, as a multiple of what is left to gain
constexpr double kShortest = 0.01;     // of the mean ‖p‖²; an empty text has no length to scale by
constexpr double kTypicalSlope = 0.8;  // the mean size of normal deviates, by their root mean square

}  // namespace

void FreeWeights::add(int side, const SparsePoint& point, double weight, double cap) {
  rows_.columns.insert(rows_.columns.end(), point.columns, point.columns + point.count);
  for (int p = 0; p < point.count; ++p) rows_.values.push_back((side == 0 ? 1 : -1) * point.values[p]);
  rows_.starts.push_back(length(rows_.columns));
  weights_.push_back(weight), caps_.push_back(cap), ++counts_[side];
}

// Afterwards a step along ease·slopes leaves each side's sum alone.
std::array<double, 2> FreeWeights::remove_levels(Vector& slopes) const {
  std::array<double, 2> levels{};
  for (int s = 0; s < 2; ++s) {
    const int first = s * counts_[0];
    levels[s] = kernels().dot(ease_.data() + first, slopes.data() + first, counts_[s]) / total_ease_[s];
    for (int k = first; k < first + counts_[s]; ++k) slopes[k] -= levels[s];
  }
  return levels;
}

double FreeWeights::overshoot(const Vector& moved) const {
  double squares = 0;
  for (int k = 0; k < length(moved); ++k) {
    const double weight = weights_[k] + moved[k], beyond = weight - clip(weight, 0, caps_[k]);
    squares += beyond * beyond / ease_[k];
  }
  return squares;
}

double FreeWeights::settle(double enough, Vector& residual, std::array<double, 2>& surplus,
                           std::array<double, 2>& levels, Monitor& monitor) {
  const SparseMatrix points(length(residual), std::move(rows_));
  const int count = points.rows();
  const double shortest = kShortest * dot(points.row_norms(), points.row_norms()) / count;
  if (!std::isnormal(shortest)) return 0;
  for (int k = 0; k < count; ++k) {
    ease_.push_back(1 / std::max(points.row_norms()[k] * points.row_norms()[k], shortest));
    total_ease_[side(k)] += ease_[k];
  }

  Vector moved(count), direction(count), eased(count), slopes, image, bend;
  for (int k = 0; k < count; ++k) moved[k] = -surplus[side(k)] * ease_[k] / total_ease_[side(k)];
  points.multiply_transposed(moved, image);
  add_scaled(1, residual, image);
  points.multiply(image, slopes);
  remove_levels(slopes);
  int steps = 0;
  for (double before = kInfinity; steps < kMostSteps; ++steps) {
    // A typical weight is half the largest, and the passes that follow should find half of `enough`.
    if (!(kTypicalSlope * std::sqrt(count) * norm(slopes) > enough)) break;
    for (int k = 0; k < count; ++k) eased[k] = ease_[k] * slopes[k];
    const double left = dot(eased, slopes);
    if (steps % kStepsPerCheck == 0) {
      monitor.poll();
      if (overshoot(moved) > kMostOvershoot * left || monitor.out_of_time()) break;
    }
    scale(left / std::exchange(before, left), direction);
    add_scaled(-1, eased, direction);
    points.multiply_transposed(direction, image);
    const double step = left / dot(image, image);
    if (!std::isfinite(step)) break;
    points.multiply(image, bend);
    add_scaled(step, direction, moved), add_scaled(step, bend, slopes);
    remove_levels(slopes);
  }

  for (int k = 0; k < count; ++k) {
    const double next = clip(weights_[k] + moved[k], 0, caps_[k]);
    moved[k] = next - std::exchange(weights_[k], next);
    surplus[side(k)] += moved[k];
  }
  points.multiply_transposed(moved, image);
  add_scaled(1, image, residual);
  points.multiply(residual, slopes);
  levels = remove_levels(slopes);
  return (steps + 2) * (points.entries() + count);
}

}  // namespace fejer
