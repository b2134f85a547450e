// The cuts of a relaxation: rows of the permutohedron, made tighter by the node's domain; rows that follow
// from the order among the places; and tangents.
#include <cmath>
#include <numeric>

#include "permutations/relaxation.hpp"

namespace fejer::permutations {
namespace {

constexpr double kLeastViolation = 1e-9;
constexpr double kLeastOrderViolation = 1e-4;  // these cuts are optional, so slight ones are passed over
constexpr int kWidestFan = 8;                  // places in one of them, beside its own

}  // namespace

// sums[t] is the least sum that the first t + 1 free places can get, or for sign −1, the negated greatest sum
// of the last t + 1. Each place in turn takes the first rank of its run that is left; the ranks taken do not
// depend on the order, and no assignment does better. At the root these are the t + 1 smallest values.
void Relaxation::sum_extremes(const Domain& domain, int layer, int sign, std::vector<Row>& sums) const {
  Scratch& s = scratch();
  const double* table = (*layers_)[layer].table.data();
  s.taken.assign(n_ + 2, false);
  char* taken = s.taken.data() + 1;
  const auto& starts = sign > 0 ? domain.low : domain.high;
  const auto take = [&](int place) {
    int rank = starts[place];
    while (taken[rank]) rank += sign;
    taken[rank] = true;
    return rank;
  };
  for (int place = 0; place < n_; ++place)
    if (ranks_->is_fixed(domain, place)) take(place);

  const int count = length(s.free_places);
  sums.resize(count - 1);
  int hole = sign > 0 ? 0 : n_ - 1, edge = hole;
  double sum = 0;
  for (int t = 0; t + 1 < count; ++t) {
    const int rank = take(s.free_places[sign > 0 ? t : count - 1 - t]);
    sum += sign * table[rank];
    if (sign * (rank - edge) > 0) edge = rank;
    while (taken[hole]) hole += sign;
    sums[t] = {sum, t + 1.0, -1, 0, layer, double(sign), table[edge], table[hole]};
  }
}

// The places that a most violated row sums are the first few in the sorted point, or the rest.
int Relaxation::add_hull_cuts(const Domain& domain, int layer, bool all) {
  Scratch& s = scratch();
  const Vector& table = (*layers_)[layer].table;
  double total = std::accumulate(table.begin(), table.end(), 0.0);
  s.free_places.clear();
  for (int place : sorted_[layer]) {
    if (ranks_->is_fixed(domain, place))
      total -= table[domain.low[place]];
    else
      s.free_places.push_back(place);
  }
  const int count = length(s.free_places);
  if (count < 2) return 0;
  sum_extremes(domain, layer, 1, s.prefixes);
  sum_extremes(domain, layer, -1, s.suffixes);

  int added = 0;
  double sum = 0;
  for (int t = 0; t + 1 < count; ++t) {
    sum += lp_.x()[layer * n_ + s.free_places[t]];  // asked anew, since adding a row may move it
    const Row &prefix = s.prefixes[t], &suffix = s.suffixes[count - 2 - t];
    const bool use_suffix = total + suffix.limit > prefix.limit + kLeastViolation;
    if (!all && (use_suffix ? total + suffix.limit : prefix.limit) - sum <= kLeastViolation) continue;
    s.entries.assign(lp_.columns(), 0.0);
    for (int at = use_suffix ? t + 1 : 0; at < (use_suffix ? count : t + 1); ++at)
      s.entries[layer * n_ + s.free_places[at]] = use_suffix ? -1 : 1;
    add_row(use_suffix ? suffix : prefix);
    ++added;
  }
  return added;
}

// If k places lie below a place that has rank r, they fall short of it by at least as much as the k values
// before r do. The least of that over the place's run is a cut; for even spacing it is Queyranne and Wang's
// series inequality. The places that are nearest in the point make the most violated one.
int Relaxation::add_order_cuts(const Domain& domain, int layer, int side) {
  Scratch& s = scratch();
  const Vector& table = (*layers_)[layer].table;
  const int sign = side == 0 ? 1 : -1;
  int added = 0;
  for (int place = 0; place < n_; ++place) {
    const Order& earlier = ranks_->earlier(side, place);
    if (earlier.empty() || ranks_->is_fixed(domain, place)) continue;
    const double* z = lp_.x() + layer * n_;
    const int most = std::min<int>(length(earlier), kWidestFan);
    s.fan.assign(earlier.begin(), earlier.end());
    std::partial_sort(s.fan.begin(), s.fan.begin() + most, s.fan.end(),
                      [&](int a, int b) { return std::pair(-sign * z[a], a) < std::pair(-sign * z[b], b); });
    s.x.assign(n_, 0.0);  // by rank: how far the values before it fall short of it
    double shortfall = 0, worst = kLeastOrderViolation, limit = 0;
    int count = 0;
    for (int k = 1; k <= most; ++k) {
      shortfall += sign * (z[place] - z[s.fan[k - 1]]);
      double least = kInfinity;
      for (int rank = domain.low[place]; rank <= domain.high[place]; ++rank)
        if (const int other = rank - sign * k; other >= 0 && other < n_)
          least = std::min(least, s.x[rank] += sign * (table[rank] - table[other]));
      if (least < kInfinity && (least - shortfall) / k > worst)
        worst = (least - shortfall) / k, limit = least, count = k;
    }
    if (count == 0) continue;
    s.entries.assign(lp_.columns(), 0.0);
    s.entries[layer * n_ + place] = sign * count;
    for (int at = 0; at < count; ++at) s.entries[layer * n_ + s.fan[at]] = -sign;
    add_row({limit});
    ++added;
  }
  return added;
}

// All permutations x have the same sum and the same norm. So for a point p with that sum, and σ the
// curvature,
//     xᵀQx ≥ pᵀQp + 2Qp·(x − p) + σ‖x − p‖² = 2(Qp − σp)·x − pᵀQp + σ(‖x‖² + ‖p‖²).
void Relaxation::add_tangent(int k, Vector& p) {
  const Criterion& criterion = problem_->criteria[k];
  const Vector& values = problem_->values;
  const Kernels& simd = kernels();
  for (double& entry : p) entry = clip(entry, values.front(), values.back());
  const double excess =
      std::accumulate(p.begin(), p.end(), 0.0) - std::accumulate(values.begin(), values.end(), 0.0);
  for (double& entry : p) entry -= excess / n_;

  Form tangent{criterion.if_positive, {}};
  double constant =
      -criterion.curvature * (simd.dot(values.data(), values.data(), n_) + simd.dot(p.data(), p.data(), n_));
  for (int i = 0; i < n_; ++i) {
    const double product = simd.dot(&criterion.covariance[i * n_], p.data(), n_);
    tangent.if_positive[i] -= 2 * (product - criterion.curvature * p[i]);
    constant += p[i] * product;
  }
  tangent.if_negative = tangent.if_positive;
  add_criterion(k, tangent, constant);
}

// Returns how many of the new tangents cut off the point.
int Relaxation::add_tangents() {
  int violated = 0;
  for (int k = 0; k < length(corner_); ++k) {
    if (problem_->criteria[k].covariance.empty()) continue;
    read_point(scratch().x);
    add_tangent(k, scratch().x);
    violated +=
        rows_.back().limit - kernels().dot(lp_.row(lp_.rows() - 1), lp_.x(), lp_.columns()) > kLeastViolation;
  }
  return violated;
}

}  // namespace fejer::permutations
