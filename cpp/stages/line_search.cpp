#include "stages/line_search.hpp"

namespace fejer {

void LineSearch::begin(double slope, double curvature, int values, double longest) {
  slope_ = slope, curvature_ = curvature, longest_ = longest, count_ = 0;
  if (room_ > 2 * std::ptrdiff_t{values}) return;
  room_ = 2 * std::ptrdiff_t{values} + 1;
  places_ = long_array<double>(room_), changes_ = long_array<double>(room_);
}

void LineSearch::keep_kinks(int count, const double* places, const double* curvatures, double sign) {
  double *const kept_places = places_.get(), *const kept_changes = changes_.get();
  const double longest = longest_;
  std::ptrdiff_t kept = count_;
  for (int k = 0; k < count; ++k) {
    const double place = kept_places[kept] = places[k];
    kept_changes[kept] = sign * curvatures[k];
    kept += place < longest;
  }
  count_ = kept;
}

// Narrows a bracket, and keeps only the kinks inside it. The slope and the curvature are those at its low
// end.
double LineSearch::root() {
  double *const places = places_.get(), *const changes = changes_.get();
  double low = 0, high = longest_, slope = slope_, curvature = curvature_;
  const auto newton = [&] { return curvature > 0 ? low + slope / curvature : high; };
  if (!(slope > 0)) return 0;
  bool is_quick = true;
  for (int count = static_cast<int>(count_); count > 0;) {
    // Where Newton's step leaves the bracket, or has discarded few kinks, one of the kinks splits the others.
    const bool by_newton = is_quick && newton() < high;
    const double first = places[0], middle = places[count / 2], last = places[count - 1];
    const double trial = by_newton ? newton() : clip(middle, std::min(first, last), std::max(first, last));
    const auto [passed, change, fall] = own_totals_of(count, [=](int k) {
      const double way = trial - places[k], own = changes[k];
      return Terms<3>{way >= 0 ? 1 : 0.0, way >= 0 ? own : 0, way >= 0 ? own * way : 0};
    });
    if (passed == 0) return trial;
    const double there = slope - curvature * (trial - low) - fall;
    if (there >= 0) {
      low = trial, slope = there, curvature += change;
    } else {
      high = trial;
    }
    int kept = 0;
    for (int k = 0; k < count; ++k) {
      const double place = places[kept] = places[k];
      changes[kept] = changes[k];
      kept += (place > low) & (place < high);
    }
    is_quick = !by_newton || 8.0 * kept < 7.0 * count;
    count = kept;
  }
  return std::min(newton(), high);
}

}  // namespace fejer
