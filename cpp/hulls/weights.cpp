#include "hulls/weights.hpp"

#include "linalg/kernels/vectors.hpp"
#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr double kLeastPivot = 1e-13;  // of its diagonal entry; below this a point is affinely dependent

}  // namespace

HullWeights::HullWeights(const HullPair& pair, const Pairing& start)
    : points(pair.centred_points()),
      first_count(length(start.parts[0].x)),
      caps{pair.part(0).caps(), pair.part(1).caps()},
      weights(joined(start.parts[0].x, start.parts[1].x)),
      origin(difference(pair.part(0).anchor(), pair.part(1).anchor())),
      radius(norm(points->row_norms()) / std::sqrt(count())),
      dim(length(origin)),
      features(first_indices(dim)) {
  if (dynamic_cast<const SparseMatrix*>(points.get())) drop_idle_features();
  recompute();
}

void HullWeights::drop_idle_features() {
  CompressedRows rows;
  points->append_to(rows, 0);
  Indices place(dim);
  for (const int j : rows.columns) place[j] = 1;
  features.clear();
  for (int j = 0; j < dim; ++j) {
    if (!place[j] && origin[j] == 0 && j > 0) continue;
    place[j] = length(features);
    origin[place[j]] = origin[j];
    features.push_back(j);
  }
  origin.resize(features.size());
  for (int& j : rows.columns) j = place[j];
  points = std::make_shared<SparseMatrix>(length(features), std::move(rows));
}

double HullWeights::product(int i, const Vector& v) const {
  double value;
  points->dot_rows(&i, 1, v.data(), &value);
  return value;
}

void HullWeights::recompute() {
  points->multiply_transposed(weights, residual);
  add_scaled(1, origin, residual);
}

Pairing HullWeights::pairing() const {
  Pairing found{{Iterate{slice(weights, 0, first_count), {}},
                 Iterate{slice(weights, first_count, count() - first_count), {}}},
                Vector(dim)};
  const double size = norm(residual), factor = std::isnormal(size) ? -1 / size : 0;
  for (int k = 0; k < length(features); ++k) found.normal[features[k]] = factor * residual[k];
  return found;
}

// Moving t from j to i is best at t = (zⱼ − zᵢ)·r / ‖zᵢ − zⱼ‖².
double pairwise_pass(HullWeights& state) {
  Vector &weights = state.weights, &slopes = state.slopes, &r = state.residual;
  state.points->multiply(r, slopes);
  const double distance = norm(r);
  if (!all_finite(slopes) || !(distance > 0)) return 0;
  double gap = 0;
  Vector scratch(r.size());
  for (int side = 0; side < 2; ++side) {
    std::vector<std::pair<double, int>> order;
    for (int i = side * state.first_count; i < (side ? state.count() : state.first_count); ++i)
      order.emplace_back(slopes[i], i);
    std::sort(order.begin(), order.end());
    double mass = 0;
    for (const auto& [slope, i] : order) gap += weights[i] * slope, mass += weights[i];
    for (auto next = order.begin(); next != order.end() && mass > 0; mass -= state.cap(next->second), ++next)
      gap -= std::min(mass, state.cap(next->second)) * next->first;

    for (int low = 0, high = length(order) - 1; low < high;) {
      const int i = order[low].second, j = order[high].second;
      const double cap = state.cap(i), other_cap = state.cap(j);
      if (weights[i] >= cap || weights[j] <= 0) {
        low += weights[i] >= cap, high -= weights[j] <= 0;
        continue;
      }
      ++low, --high;
      const double fall = state.product(j, r) - state.product(i, r);
      if (fall == 0) continue;
      state.add(i, 1, scratch);
      const double cross = state.product(j, scratch);
      state.add(i, -1, scratch);
      const double first = state.points->row_norms()[i], second = state.points->row_norms()[j];
      const double squares = first * first + second * second;
      const double moved =
          clip(fall / std::max(squares - 2 * cross, kEpsilon * squares),
               -std::min(weights[i], other_cap - weights[j]), std::min(weights[j], cap - weights[i]));
      weights[i] = moved == cap - weights[i] ? cap : weights[i] + moved;
      weights[j] = -moved == other_cap - weights[j] ? other_cap : weights[j] - moved;
      state.add(i, moved, r), state.add(j, -moved, r);
    }
  }
  return gap / distance;
}

Corral::Corral(HullWeights& state)
    : state_(state),
      tie_(state.radius > 0 ? state.radius * state.radius : 1),
      is_free_(state.count()),
      scratch_(state.residual.size()) {
  const Vector& weights = state.weights;
  state.points->multiply(state.residual, state.slopes);
  Indices order = first_indices(state.count());
  const auto leeway = [&](int i) { return std::min(weights[i], state.cap(i) - weights[i]); };
  // Each side needs a member. Failing a free weight, it is the held point that is nearest to leaving.
  const auto rank = [&](int i) { return std::tuple(leeway(i), weights[i] > 0, state.slopes[i]); };
  const auto lower = [&](int i, int j) { return rank(i) < rank(j); };
  enter(*std::max_element(order.begin(), order.begin() + state.first_count, lower));
  enter(*std::max_element(order.begin() + state.first_count, order.end(), lower));
  order.erase(
      std::remove_if(order.begin(), order.end(), [&](int i) { return is_free_[i] || !(leeway(i) > 0); }),
      order.end());
  std::sort(order.begin(), order.end(), [&](int i, int j) { return leeway(i) > leeway(j); });
  for (int k = 0; k < length(order) && size() < length(scratch_) + 1; ++k) checkpoint(), enter(order[k]);
  settle();
}

void Corral::solve_lower(Vector& values) const {
  const auto dot = kernels().dot;
  for (int k = 0; k < size(); ++k)
    values[k] = (values[k] - dot(factor_[k].data(), values.data(), k)) / factor_[k][k];
}

bool Corral::enter(int i) {
  const int side = state_.side(i);
  Vector row(size());
  state_.add(i, 1, scratch_);
  state_.points->dot_rows(free_.data(), size(), scratch_.data(), row.data());
  const double diagonal = state_.product(i, scratch_) + tie_;
  state_.add(i, -1, scratch_);
  for (int k = 0; k < size(); ++k) row[k] += state_.side(free_[k]) == side ? tie_ : 0;
  solve_lower(row);
  work_ += size() * (state_.points->entries() / state_.count() + size());
  const double square = diagonal - dot(row, row), pivot = std::sqrt(square);
  if (!(square > kLeastPivot * diagonal)) return false;
  for (int s = 0; s < 2; ++s) sums_[s].push_back(((s == side) - dot(row, sums_[s])) / pivot);
  row.push_back(pivot);
  factor_.push_back(std::move(row));
  free_.push_back(i);
  is_free_[i] = true, ++members_[side];
  return true;
}

// Without its row, L has one entry too many in each later row. Plane rotations of the columns remove those.
void Corral::leave(int place) {
  is_free_[free_[place]] = false, --members_[state_.side(free_[place])];
  free_.erase(free_.begin() + place);
  factor_.erase(factor_.begin() + place);
  for (int k = place; k < size(); ++k) {
    const double a = factor_[k][k], b = factor_[k][k + 1], inverse = 1 / std::sqrt(a * a + b * b);
    const auto rotate = [c = a * inverse, s = b * inverse, k](Vector& row) {
      const double left = row[k], right = row[k + 1];
      row[k] = c * left + s * right, row[k + 1] = c * right - s * left;
    };
    for (int later = k; later < size(); ++later) rotate(factor_[later]);
    rotate(sums_[0]), rotate(sums_[1]);
    factor_[k].pop_back();
  }
  sums_[0].pop_back(), sums_[1].pop_back();
}

// Δw = −L⁻ᵀ(v − U(UᵀU)⁻¹Uᵀv), where v = L⁻¹·slopes and U holds sums_. It leaves each side's sum alone.
Vector Corral::newton_step() {
  Vector step(size());
  state_.points->dot_rows(free_.data(), size(), state_.residual.data(), step.data());
  std::array<double, 2> common{};
  for (int k = 0; k < size(); ++k)
    common[state_.side(free_[k])] = step[k], anchor_[state_.side(free_[k])] = free_[k];
  for (int k = 0; k < size(); ++k) step[k] = common[state_.side(free_[k])] - step[k];
  solve_lower(step);
  const double a = dot(sums_[0], sums_[0]), b = dot(sums_[0], sums_[1]), c = dot(sums_[1], sums_[1]);
  const double p = dot(sums_[0], step), q = dot(sums_[1], step), determinant = a * c - b * b;
  add_scaled((b * q - c * p) / determinant, sums_[0], step);
  add_scaled((b * p - a * q) / determinant, sums_[1], step);
  const auto axpy = kernels().axpy;
  for (int k = size() - 1; k >= 0; --k) axpy(-(step[k] /= factor_[k][k]), factor_[k].data(), step.data(), k);
  std::array<double, 2> drift{};
  for (int k = 0; k < size(); ++k) drift[state_.side(free_[k])] += step[k];
  for (int k = 0; k < size(); ++k) step[k] -= drift[state_.side(free_[k])] / members_[state_.side(free_[k])];
  work_ += 2 * size() * (state_.points->entries() / state_.count() + size());
  return step;
}

void Corral::settle() {
  Vector& weights = state_.weights;
  while (members_[0] > 0 && members_[1] > 0) {
    Vector step = newton_step();
    if (!all_finite(step)) return;
    double reach = 1;
    int blocker = -1;
    for (int k = 0; k < size(); ++k) {
      const int i = free_[k];
      const double room = step[k] < 0         ? weights[i]
                          : state_.cap(i) < 1 ? state_.cap(i) - weights[i]
                                              : kInfinity;
      if (room < reach * std::abs(step[k])) reach = room / std::abs(step[k]), blocker = k;
    }
    scale(reach, step);
    state_.points->add_rows(free_.data(), size(), step.data(), state_.residual.data());
    const bool rises = blocker >= 0 && (reach > 0 ? step[blocker] > 0 : weights[free_[blocker]] > 0);
    for (int k = 0; k < size(); ++k)
      weights[free_[k]] = clip(weights[free_[k]] + step[k], 0, state_.cap(free_[k]));
    if (blocker < 0) break;
    weights[free_[blocker]] = rises ? state_.cap(free_[blocker]) : 0;
    leave(blocker);
    if (size() > 200) checkpoint();
  }
  for (int side = 0; side < 2; ++side) level_[side] = state_.product(anchor_[side], state_.residual);
}

// How fast ½‖r‖² falls as weight i moves the way that it may.
double Corral::urge(int i, double slope) const {
  const double excess = slope - level_[state_.side(i)], weight = state_.weights[i];
  return is_free_[i] || (excess > 0 ? weight <= 0 : weight >= state_.cap(i)) ? 0 : std::abs(excess);
}

bool Corral::improve(double tol) {
  const double distance = norm(state_.residual);
  if (!(distance > 16 * kEpsilon * state_.radius)) return false;
  const double noise = distance * (1e-3 * tol * distance + 8 * kEpsilon * state_.radius);
  state_.points->multiply(state_.residual, state_.slopes);
  work_ += state_.points->entries();
  std::vector<std::pair<double, int>> wanted;
  for (int i = 0; i < state_.count(); ++i) {
    if (const double value = urge(i, state_.slopes[i]); value > noise) wanted.emplace_back(-value, i);
  }
  // As many as it takes for their steps to cost about as much as the pass did.
  const int most = std::min(length(wanted), 1 + static_cast<int>(1.5 * state_.count() / (size() + 8)));
  std::partial_sort(wanted.begin(), wanted.begin() + most, wanted.end());
  bool entered = false;
  for (int k = 0; k < most; ++k) {
    const auto [before, i] = wanted[k];
    if (urge(i, state_.product(i, state_.residual)) < -0.5 * before || !enter(i)) continue;
    settle();
    entered = true;
  }
  return entered;
}

}  // namespace fejer
