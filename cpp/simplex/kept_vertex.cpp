#include "simplex/kept_vertex.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/local_matrix.hpp"

namespace fejer {
namespace {

constexpr double kMostInverseEntries = 8e6, kMostAddedEntries = 16e6;
constexpr double kLeastScale = 0x1p-40;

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

}  // namespace

bool KeptVertex::can_hold(const Matrix& matrix) {
  const double n = matrix.cols();
  return dynamic_cast<const LocalMatrix*>(&matrix) && n * n <= kMostInverseEntries &&
         n * matrix.rows() <= 3 * matrix.entries() + kMostAddedEntries;
}

double KeptVertex::pivot_work(const Matrix& matrix) const {
  const double n = matrix.cols(), m = matrix.rows();
  return n * (n + std::min(n, m) + std::min(2 * n, m) + 100);
}

void KeptVertex::forget() {
  vertex_.reset();
  matrix_ = nullptr;
  place_.clear(), marks_.clear();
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
    rows.add_rows(&i, 1, &one, row.data());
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
  Vertex::ActiveSet guess;
  for (const Touch& touch : touched_limits(problem, answer))
    guess.push_back({touch.index, Vertex::Side(touch.side)});
  vertex_->start_from(guess, x.data());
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
    return judge.consider(point()).proves() ? Status::optimal : Status::stalled;
  }
  Vector of_rows(place_.size()), of_bounds(scale_.size());
  vertex_->farkas(of_rows.data(), of_bounds.data());
  return judge.accept_farkas(by_user_row(of_rows)) ? Status::infeasible : Status::stalled;
}

Status KeptVertex::solve(const Problem& problem, std::int64_t most_pivots, Run run) {
  load(problem);
  const std::int64_t before = vertex_->work().inversions;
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
  factorisations_ += vertex_->work().inversions - before;
  return status;
}

}  // namespace fejer
