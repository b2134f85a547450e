#include "simplex/kept_basis.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {
namespace {

constexpr int kScalingRounds = 3;
constexpr double kWidestScale = 0x1p60;

double power_of_two(double value) {
  return std::ldexp(1.0, std::ilogb(1.4 * clip(value, 1 / kWidestScale, kWidestScale)));
}

// For each line of a matrix, the geometric mean of its least and its largest entry times `other`.
void middle_sizes(const CompressedRows& lines, const Vector& other, Vector& inverse) {
  for (int k = 0; k < length(inverse); ++k) {
    double least = kInfinity, largest = 0;
    for (int e = lines.starts[k]; e < lines.starts[k + 1]; ++e) {
      const double size = std::abs(lines.values[e]) * other[lines.columns[e]];
      least = std::min(least, size), largest = std::max(largest, size);
    }
    inverse[k] =
        largest > 0 ? power_of_two(1 / (std::sqrt(std::max(least, 1e-6 * largest)) * std::sqrt(largest))) : 1;
  }
}

CompressedRows transposed(const CompressedRows& lines, int width) {
  const auto flipped = SparseMatrix(width, lines).transposed();
  return {flipped->starts(), flipped->columns(), flipped->values()};
}

}  // namespace

double KeptBasis::pivot_work(const Matrix& matrix) const {
  const double factor_entries = std::max(factors_.entries(), 2.0 * matrix.rows());
  return 12 * factor_entries + matrix.entries() + 25.0 * matrix.rows() + 8.0 * matrix.cols();
}

void KeptBasis::forget() {
  const std::int64_t count = factorisations_;
  if (matrix_) *this = {};
  factorisations_ = count;
}

void KeptBasis::choose_scales() {
  Vector of_rows(m_), of_columns(n_, 1);
  for (int round = 0; round < kScalingRounds; ++round) {
    middle_sizes(rows_, of_columns, of_rows);
    middle_sizes(columns_, of_rows, of_columns);
  }
  for (double& factor : of_rows) factor = 1 / factor;
  scale_ = joined(std::move(of_columns), of_rows);
}

void KeptBasis::load_matrix(const MatrixPtr& matrix) {
  matrix_ = nullptr;  // until all is in place
  n_ = matrix->cols(), m_ = matrix->rows();
  marks_ = row_marks(*matrix);
  rows_ = {};
  dynamic_cast<const LocalMatrix&>(*matrix).append_to(rows_, 0);
  columns_ = transposed(rows_, n_);
  choose_scales();
  for (int j = 0; j < n_; ++j) {
    for (int e = columns_.starts[j]; e < columns_.starts[j + 1]; ++e) {
      columns_.values[e] *= scale_[j] / scale_[n_ + columns_.columns[e]];
    }
  }
  for (int i = 0; i < m_; ++i) {
    columns_.columns.push_back(i), columns_.values.push_back(1);
    columns_.starts.push_back(length(columns_.columns));
  }
  rows_ = transposed(columns_, m_);
  for (Vector* field : {&lower_, &upper_, &cost_, &value_, &reduced_, &weight_, &primal_tolerance_,
                        &dual_tolerance_, &row_}) {
    field->assign(n_ + m_, 0);
  }
  for (Vector* field : {&duals_, &inverse_row_, &column_}) field->assign(m_, 0);
  state_.assign(n_ + m_, held);
  basic_.clear(), pattern_.clear();
  wanted_.assign(2, {});
  matrix_ = matrix;
}

// A row that goes on keeps its state, and a new one has its s in the basis. Rows that went leave too many
// basic variables, and the factorisation then picks among them.
void KeptBasis::follow_matrix(const MatrixPtr& matrix) {
  const Vector marks = marks_, scale = scale_, value = value_;
  const std::vector<State> state = state_;
  load_matrix(matrix);
  const Indices match = match_rows(marks, marks_);
  for (int k = 0; k < n_ + m_; ++k) {
    const int old = k < n_ ? k : match[k - n_] < 0 ? -1 : n_ + match[k - n_];
    state_[k] = old < 0 ? basic : state[old];
    value_[k] = old < 0 ? 0 : value[old] * scale[old] / scale_[k];
    if (state_[k] == basic || state_[k] == held) wanted_[state_[k] == held].push_back(k);
  }
}

void KeptBasis::seed(const Problem& problem, const Record& answer) {
  load_matrix(problem.set.A);
  Vector activity;
  problem.set.A->multiply(answer.point.x, activity);
  for (int k = 0; k < n_ + m_; ++k) value_[k] = (k < n_ ? answer.point.x[k] : -activity[k - n_]) / scale_[k];
  for (const auto& [k, side, idle] : touched_limits(problem, answer)) {
    state_[k] = State(k < n_ ? side : -side);
    if (idle) wanted_[1].push_back(k);
  }
  for (int k = 0; k < n_ + m_; ++k) {
    if (state_[k] == held) wanted_[0].push_back(k);
  }
}

// What the judge allows, in our units and with room to spare, but no finer than rounding.
void KeptBasis::set_tolerances(const Problem& problem, double tol) {
  cost_size_ = 0;
  for (int j = 0; j < n_; ++j) cost_size_ = std::max(cost_size_, std::abs(problem.cost[j]) * scale_[j]);
  if (cost_size_ == 0) cost_size_ = 1;
  const double unit = std::min(1.0, largest_magnitude(problem.cost));
  for (int k = 0; k < n_ + m_; ++k) {
    const double size = (k < n_ ? 1 : matrix_->row_norms()[k - n_]) / scale_[k];
    primal_tolerance_[k] = tol * clip(size / 10, 1e-3, 10);
    dual_tolerance_[k] = tol * clip(unit / (100 * size + 1e-300), 1e-6 * cost_size_, cost_size_ / 10);
  }
}

// Also puts each variable that is not basic at its limit. One whose limit has gone is held.
void KeptBasis::load_limits(const Polyhedron& set) {
  for (int j = 0; j < n_; ++j) lower_[j] = set.lo[j] / scale_[j], upper_[j] = set.hi[j] / scale_[j];
  for (int i = 0, k = n_; i < m_; ++i, ++k) {
    lower_[k] = -set.upper[i] / scale_[k], upper_[k] = -set.lower[i] / scale_[k];
  }
  for (int k = 0; k < n_ + m_; ++k) {
    State& state = state_[k];
    if (state == basic) continue;
    if (state == held || std::isinf(state == at_upper ? upper_[k] : lower_[k])) {
      state = value_[k] <= lower_[k] ? at_lower : value_[k] >= upper_[k] ? at_upper : held;
    }
    if (state != held) value_[k] = state == at_upper ? upper_[k] : lower_[k];
  }
}

void KeptBasis::load_costs(const Vector& cost) {
  for (int j = 0; j < n_; ++j) cost_[j] = cost[j] * scale_[j];
  std::fill(cost_.begin() + n_, cost_.end(), 0.0);
}

void KeptBasis::factor() {
  if (wanted_.empty()) wanted_ = {basic_};
  basic_ = factors_.factor(columns_, m_, wanted_);
  wanted_.clear();
  std::replace(state_.begin(), state_.end(), basic, held);
  for (int k : basic_) state_[k] = basic;
  ++factorisations_;
}

// Both of these correct what is there by its residual, so that each call also refines.
void KeptBasis::compute_values() {
  for (int i = 0; i < m_; ++i) {
    double sum = 0;
    for (int e = rows_.starts[i]; e < rows_.starts[i + 1]; ++e)
      sum += rows_.values[e] * value_[rows_.columns[e]];
    column_[i] = sum;
  }
  factors_.solve(column_);
  for (int place = 0; place < m_; ++place) value_[basic_[place]] -= column_[place];
}

void KeptBasis::compute_duals() {
  const auto reduced_cost = [&](int k) {
    double left = cost_[k];
    for (int e = columns_.starts[k]; e < columns_.starts[k + 1]; ++e) {
      left -= columns_.values[e] * duals_[columns_.columns[e]];
    }
    return left;
  };
  for (int place = 0; place < m_; ++place) column_[place] = reduced_cost(basic_[place]);
  factors_.solve_transposed(column_);
  add_scaled(1, column_, duals_);
  for (int k = 0; k < n_ + m_; ++k) reduced_[k] = state_[k] == basic ? 0 : reduced_cost(k);
}

Iterate KeptBasis::point() const {
  Iterate point{Vector(n_), Vector(m_)};
  for (int j = 0; j < n_; ++j) point.x[j] = value_[j] * scale_[j];
  for (int i = 0, k = n_; i < m_; ++i, ++k) {
    if (state_[k] == basic || (lower_[k] < upper_[k] && !(state_[k] * reduced_[k] < 0))) continue;
    point.multipliers[i] = (reduced_[k] - cost_[k]) / scale_[k];
  }
  return point;
}

// The row of the inverse whose variable cannot be brought within its limits.
Vector KeptBasis::farkas(const Polyhedron& set) const {
  const double noise = 1e-13 * largest_magnitude(inverse_row_);
  Iterate proof{Vector(n_), Vector(m_)};
  for (int i = 0; i < m_; ++i) {
    if (std::abs(inverse_row_[i]) > noise)
      proof.multipliers[i] = -conflict_side_ * inverse_row_[i] / scale_[n_ + i];
  }
  make_admissible(set, proof);
  return std::move(proof.multipliers);
}

Status KeptBasis::solve(const Problem& problem, std::int64_t most_pivots, Run run) {
  if (problem.set.A != matrix_) follow_matrix(problem.set.A);
  pivots_left_ = most_pivots;
  try {
    // Each failed proof asks for more care: new factors, and then finer tolerances.
    for (const double share : {1.0, 1.0, 1e-2}) {
      set_tolerances(problem, share * std::min(run.tol, 1e-6));
      const Outcome outcome = optimise(problem, run.monitor);
      if (outcome == Outcome::infeasible) {
        if (run.judge.accept_farkas(farkas(problem.set))) return Status::infeasible;
      } else if (run.judge.consider(point()).proves()) {
        return Status::optimal;
      }
      if (outcome == Outcome::failed) break;
      wanted_ = {basic_};
    }
  } catch (const OutOfTime&) {
    run.monitor.halt(Status::time_limit);
  }
  if (!all_finite(value_) || !all_finite(duals_)) forget();
  return Status::stalled;
}

}  // namespace fejer
