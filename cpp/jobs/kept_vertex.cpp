#include "jobs/kept_vertex.hpp"

#include <tuple>

#include "linalg/local_matrix.hpp"
#include "linalg/vectors.hpp"

namespace fejer {
namespace {

constexpr double kMostInverseEntries = 8e6, kMostAddedEntries = 16e6;
constexpr double kLeastScale = 0x1p-40;
constexpr double kTight = 1e-6;  // a limit this near, relatively, may be active

// One round of equilibration: the rows are made unit, and then the columns' absolute sums alike.
Vector column_scales(const Matrix& matrix) {
  Vector weights = matrix.row_norms();
  for (double& weight : weights) weight = weight > 1e-300 ? 1 / weight : 0;
  Products products;
  matrix.measure({}, weights, products);
  Vector scale = std::move(products.pull_magnitude);
  double least = kInfinity;
  for (double sum : scale) least = sum > 0 ? std::min(least, sum) : least;
  for (double& sum : scale) {
    sum = sum > 0 ? std::ldexp(1.0, std::ilogb(clip(1.99 * least / sum, kLeastScale, 1))) : 1;
  }
  return scale;
}

// Each row's product with one irregular vector.
Vector row_marks(const Matrix& matrix) {
  Vector probe(matrix.cols()), marks;
  for (int j = 0; j < matrix.cols(); ++j) probe[j] = std::sin(1.0 + j) / matrix.cols();
  matrix.multiply(probe, marks);
  return marks;
}

// For each new row, the old one that it continues, or −1: an equal row, or else the one in its position.
Indices match_rows(const Vector& before, const Vector& now) {
  Indices match(now.size(), -1);
  std::vector<char> taken(before.size());
  const auto pair = [&](int i, int old) { match[i] = old, taken[old] = true; };
  const int common = std::min(length(before), length(now));
  for (int i = 0; i < common; ++i) {
    if (before[i] == now[i]) pair(i, i);
  }
  std::vector<std::pair<double, int>> left, wanted;
  for (int old = 0; old < length(before); ++old) {
    if (!taken[old]) left.emplace_back(before[old], old);
  }
  for (int i = 0; i < length(now); ++i) {
    if (match[i] < 0) wanted.emplace_back(now[i], i);
  }
  std::sort(left.begin(), left.end());
  std::sort(wanted.begin(), wanted.end());
  auto candidate = left.begin();
  for (const auto& [mark, i] : wanted) {
    while (candidate != left.end() && candidate->first < mark) ++candidate;
    if (candidate != left.end() && candidate->first == mark) pair(i, candidate++->second);
  }
  for (int i = 0; i < common; ++i) {
    if (match[i] < 0 && !taken[i]) pair(i, i);
  }
  return match;
}

// The limits that an answer touches: equalities and those with a multiplier, and then the idle ones. Bounds
// lead each group, since they cost nothing to invert.
Vertex::ActiveSet active_limits(const Problem& problem, const Record& answer) {
  const Polyhedron& set = problem.set;
  const int n = set.cols();
  const double cost_size = std::max(largest_magnitude(problem.cost), 1e-300);
  std::vector<std::tuple<int, double, int, Vertex::Side>> ranked;
  const auto consider = [&](int k, double value, double low, double high, double size, double pull) {
    const Vertex::Side side = high - value < value - low ? Vertex::at_upper : Vertex::at_lower;
    const double slack = std::max(0.0, std::min(high - value, value - low)) / size;
    const double force = side * pull / cost_size;
    const bool needed = low == high || force > std::max(slack, 1e-11);
    if (needed || slack <= kTight) ranked.emplace_back(2 * !needed + (k >= n), slack - force, k, side);
  };
  const Vector& x = answer.point.x;
  for (int j = 0; j < n; ++j) {
    consider(j, x[j], set.lo[j], set.hi[j], 1 + std::abs(x[j]), answer.evidence.bound_multipliers[j]);
  }
  Products products;
  set.A->measure(x, {}, products);
  for (int i = 0; i < set.rows(); ++i) {
    const double norm = set.A->row_norms()[i];
    if (norm == 0) continue;
    consider(n + i, products.activity[i], set.lower[i], set.upper[i], norm + products.activity_magnitude[i],
             answer.point.multipliers[i] * norm);
  }
  std::sort(ranked.begin(), ranked.end());
  Vertex::ActiveSet active;
  for (const auto& [group, order, k, side] : ranked) active.push_back({k, side});
  return active;
}

}  // namespace

bool KeptVertex::can_hold(const Matrix& matrix) {
  const double n = matrix.cols();
  return dynamic_cast<const LocalMatrix*>(&matrix) && n * n <= kMostInverseEntries &&
         n * matrix.rows() <= 3 * matrix.entries() + kMostAddedEntries;
}

double KeptVertex::pivot_work(const Matrix& matrix) {
  const double n = matrix.cols(), m = matrix.rows();
  return n * (n + std::min(n, m) + std::min(2 * n, m) + 100);
}

double KeptVertex::rest_work(const Matrix& matrix) {
  return matrix.cols() * (2.0 * matrix.cols() + matrix.rows());
}

void KeptVertex::load_rows(const MatrixPtr& matrix) {
  const int n = matrix->cols(), m = matrix->rows();
  Vector marks = row_marks(*matrix);
  const Indices match = match_rows(marks_, marks);

  Indices moved_to(place_.size(), -1), place(m);
  int unchanged_active = 0, active = 0;
  for (int i = 0; i < m; ++i) {
    if (match[i] < 0) continue;
    moved_to[place_[match[i]]] = 0;
    unchanged_active += marks[i] == marks_[match[i]] && vertex_->is_active(n + place_[match[i]]);
  }
  for (int at = 0; at < length(place_); ++at) active += vertex_->is_active(n + at);
  // Past this many updates, one inversion costs about as much and is more accurate.
  if (3 * (active - unchanged_active) > std::max(active, 12)) vertex_->start_from(vertex_->active_set());
  vertex_->drop_rows([&](int at) { return moved_to[at] < 0; });
  int count = 0;
  for (int& to : moved_to) to = to < 0 ? to : count++;

  Vector row(n), added;
  added.reserve(std::size_t(m - count) * n);
  const auto& rows = dynamic_cast<const LocalMatrix&>(*matrix);
  const double one = 1;
  for (int i = 0; i < m; ++i) {
    std::fill(row.begin(), row.end(), 0.0);
    rows.add_rows(&i, 1, &one, row.data(), false);
    for (int j = 0; j < n; ++j) row[j] *= scale_[j];
    place[i] = match[i] < 0 ? count++ : moved_to[place_[match[i]]];
    if (match[i] < 0)
      added.insert(added.end(), row.begin(), row.end());
    else
      vertex_->set_row(place[i], row.data());
  }
  const Vector unset(m - vertex_->rows());
  vertex_->add_rows(added.data(), length(unset), unset.data(), unset.data());
  matrix_ = matrix, place_ = std::move(place), marks_ = std::move(marks);
}

void KeptVertex::load(const Problem& problem) {
  const Polyhedron& set = problem.set;
  const int n = set.cols(), m = set.rows();
  if (!is_warm(*set.A)) {
    forget();
    scale_ = column_scales(*set.A);
    vertex_.emplace(n);
  }
  try {
    if (set.A != matrix_) load_rows(set.A);
  } catch (...) {
    forget();
    throw;
  }
  low_.resize(std::max(n, m)), high_.resize(low_.size());
  for (int j = 0; j < n; ++j) low_[j] = problem.cost[j] * scale_[j];
  vertex_->set_costs(low_.data());
  for (int j = 0; j < n; ++j) low_[j] = set.lo[j] / scale_[j], high_[j] = set.hi[j] / scale_[j];
  vertex_->set_bounds(low_.data(), high_.data());
  for (int i = 0; i < m; ++i) low_[place_[i]] = set.lower[i], high_[place_[i]] = set.upper[i];
  vertex_->set_row_limits(low_.data(), high_.data());
}

void KeptVertex::seed(const Problem& problem, const Record& answer) {
  forget();
  load(problem);
  Vector x = answer.point.x;
  for (int j = 0; j < length(x); ++j) x[j] /= scale_[j];
  vertex_->start_from(active_limits(problem, answer), x.data());
}

Vector KeptVertex::by_user_row(const Vector& by_place) const {
  Vector values(place_.size());
  for (int i = 0; i < length(values); ++i) values[i] = by_place[place_[i]];
  return values;
}

Iterate KeptVertex::point() const {
  const int n = vertex_->columns();
  Iterate point{scale_, Vector(place_.size())};
  for (int j = 0; j < n; ++j) point.x[j] *= vertex_->x()[j];
  for (int i = 0; i < length(place_); ++i) {
    if (vertex_->is_active(n + place_[i])) point.multipliers[i] = vertex_->multiplier(n + place_[i]);
  }
  return point;
}

// A ray is left to the engine, which also finds a feasible point of modest size to go with it.
Status KeptVertex::prove(Vertex::Outcome outcome, Judge& judge) const {
  if (outcome != Vertex::Outcome::infeasible) {
    return judge.consider(point()) <= 1 ? Status::optimal : Status::stalled;
  }
  Vector of_rows(place_.size()), of_bounds(scale_.size());
  vertex_->farkas(of_rows.data(), of_bounds.data());
  return judge.accept_farkas(by_user_row(of_rows)) ? Status::infeasible : Status::stalled;
}

Status KeptVertex::solve(const Problem& problem, std::int64_t most_pivots, Run run) {
  load(problem);
  const Vertex::Work before = vertex_->work();
  Vertex::Settings settings;
  settings.primal_tolerance = std::min(run.tol, 1e-6) / 10;
  settings.dual_tolerance = std::min(run.tol, 1e-6) / 100;
  settings.max_pivots = most_pivots;
  settings.refine = false;
  Status status = Status::stalled;
  // Each failed proof asks for more care: refinement, and then finer tolerances.
  for (int attempt = 0; attempt < 3 && status == Status::stalled; ++attempt) {
    const Vertex::Outcome outcome = vertex_->solve(settings, &run.monitor);
    status = prove(outcome, run.judge);
    if (outcome != Vertex::Outcome::optimal && outcome != Vertex::Outcome::infeasible) break;
    if (std::exchange(settings.refine, true))
      settings.primal_tolerance /= 100, settings.dual_tolerance /= 1000;
  }
  work_.dual_pivots = vertex_->work().dual_pivots - before.dual_pivots;
  work_.primal_pivots = vertex_->work().primal_pivots - before.primal_pivots;
  work_.inversions = vertex_->work().inversions - before.inversions;
  return status;
}

}  // namespace fejer
