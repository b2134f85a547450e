#include "engine/reweighted.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"

namespace fejer {

bool Reweighted::is_needed(const Problem& original) {
  return std::any_of(original.weight.begin(), original.weight.end(),
                     [](double weight) { return weight != 0 && weight != 1; });
}

void Reweighted::prepare(const Problem& original, Judge& judge) {
  original_ = &original;
  judge_ = &judge;
  const int n = original.set.cols();
  if (original.set.A != source_ || original.weight != weight_) {
    weight_ = original.weight;
    scale_.resize(n);
    each(n, [&, largest = largest_magnitude(weight_)](int j) {
      scale_[j] = 1 / std::sqrt(weight_[j] > 0 ? weight_[j] : largest);
    });
    scaled_ = original.set.A->scaled(Vector(original.set.rows(), 1), scale_);
    source_ = original.set.A;
  }
  problem_ = original;
  problem_.set.A = scaled_;
  each(n, [&](int j) {
    problem_.weight[j] = weight_[j] > 0 ? 1 : 0;
    problem_.cost[j] *= scale_[j];
    problem_.target[j] /= scale_[j];
    problem_.set.lo[j] /= scale_[j];
    problem_.set.hi[j] /= scale_[j];
  });
}

Iterate Reweighted::reduce(Iterate original) const {
  each(length(scale_), [&](int j) { original.x[j] /= scale_[j]; });
  return original;
}

// Scaling rounds, so a coordinate at a bound or at its target is given that very number.
Iterate Reweighted::in_original_numbers(Iterate point) const {
  const Polyhedron &scaled = problem_.set, &set = original_->set;
  each(length(scale_), [&](int j) {
    const double z = point.x[j], lo = set.lo[j], hi = set.hi[j], target = original_->target[j];
    const double inside = z == problem_.target[j] ? target : z * scale_[j];
    point.x[j] = z <= scaled.lo[j] ? lo : z >= scaled.hi[j] ? hi : inside;
  });
  return point;
}

}  // namespace fejer
