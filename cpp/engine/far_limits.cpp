#include "engine/far_limits.hpp"

#include "engine/tuning.hpp"
#include "linalg/kernels/vectors.hpp"
#include "model/coupling.hpp"

namespace fejer {
namespace {

using namespace tuning::engine;

// Calls visit(limit, its side, the norm of its row) for every limit.
template <class Set, class Visit>
void for_each_limit(Set& set, Visit visit) {
  for (int i = 0; i < set.rows(); ++i) {
    visit(set.lower[i], -1, set.A->row_norms()[i]);
    visit(set.upper[i], 1, set.A->row_norms()[i]);
  }
  for (int j = 0; j < set.cols(); ++j) visit(set.lo[j], -1, 1.0), visit(set.hi[j], 1, 1.0);
}

}  // namespace

std::optional<Problem> without_far_limits(const Problem& problem) {
  double near = largest_magnitude(problem.target);
  Vector loose;
  for_each_limit(problem.set, [&](double limit, int side, double size) {
    if (std::isinf(limit) || size == 0) return;
    if (side * limit >= kLeastFar * size) {
      loose.push_back(side * limit / size);
    } else {
      near = std::max(near, std::abs(limit) / size);
    }
  });
  std::sort(loose.begin(), loose.end());
  auto first = loose.begin();
  for (; first != loose.end() && *first < kLeastGap * near; ++first) near = std::max(near, *first);
  if (first == loose.end()) return std::nullopt;
  Problem relaxed = problem;
  for_each_limit(relaxed.set, [&](double& limit, int side, double size) {
    if (side * limit / size >= *first) limit = side * kInfinity;
  });
  return relaxed;
}

Appraisal NearJudge::consider(Iterate point) {
  if (matter_) return {kInfinity, true};
  Vector activity;
  const Polyhedron &whole = whole_.set, &near = near_.set;
  whole.A->multiply(point.x, activity);
  const auto passes = [](double value, double low, double high, double near_low, double near_high) {
    return (value < low && near_low < low) || (value > high && near_high > high);
  };
  for (int j = 0; j < whole.cols(); ++j)
    matter_ |= passes(point.x[j], whole.lo[j], whole.hi[j], near.lo[j], near.hi[j]);
  for (int i = 0; i < whole.rows(); ++i)
    matter_ |= passes(activity[i], whole.lower[i], whole.upper[i], near.lower[i], near.upper[i]);
  return matter_ ? Appraisal{kInfinity, true} : judge_.consider(std::move(point));
}

bool NearJudge::accept_ray(Vector ray) {
  if (judge_.accept_ray(ray)) return true;
  return matter_ |= proves_unbounded(flat_cone(near_), near_.cost, ray);
}

}  // namespace fejer
