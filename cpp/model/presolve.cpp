#include "model/presolve.hpp"

#include "linalg/kernels/vectors.hpp"
#include "model/coupling.hpp"
#include "model/presolve/rules.hpp"
#include "parallel/monitor.hpp"

namespace fejer {
namespace {

using namespace presolve;

constexpr int kMostRounds = 10;
constexpr double kWorthARound = 0.02;      // the share of rows and columns that the last one removed
constexpr double kNegligibleCost = 1e-11;  // of the largest gradient

void apply(Workspace& work, std::initializer_list<void (*)(Workspace&)> rules) {
  for (const auto rule : rules) {
    if (!work.has_budget()) return;
    rule(work);
    simplify_rows(work);
    checkpoint();
  }
}

void apply_every_rule(Workspace& work) {
  const auto has_shrunk_from = [&](double lines) { return work.lines_left() < (1 - kWorthARound) * lines; };
  double last_searched = kInfinity;
  for (int round = 0; round < kMostRounds; ++round) {
    const int before = work.lines_left();
    apply(work,
          {drop_idle_limits, fix_dominated_columns, eliminate_doubleton_equations, eliminate_free_columns});
    // The search for duplicates reads every entry, so it runs only at the start and when the rest runs dry.
    if ((round == 0 || !has_shrunk_from(before)) && has_shrunk_from(last_searched)) {
      apply(work, {merge_duplicate_rows, merge_duplicate_columns});
      last_searched = work.lines_left();
    }
    if (!has_shrunk_from(before)) break;
  }
}

SparseMatrixPtr matrix_of(Workspace& work, const Indices& rows, const Indices& columns) {
  Indices renumbered(work.cols());
  for (int k = 0; k < length(columns); ++k) renumbered[columns[k]] = k;
  CompressedRows out;
  out.starts.reserve(rows.size() + 1);
  for (const int i : rows) out.starts.push_back(out.starts.back() + work.row(i).count);
  out.columns.resize(out.starts.back());
  out.values.resize(out.starts.back());
  TermList terms;
  for (int k = 0; k < length(rows); ++k) {
    int *places = out.columns.data() + out.starts[k], count = 0;
    double* values = out.values.data() + out.starts[k];
    for (const Entry& entry : work.in_row(rows[k])) {
      places[count] = renumbered[entry.column], values[count++] = entry.value;
    }
    if (std::is_sorted(places, places + count)) continue;
    terms.resize(count);
    for (int p = 0; p < count; ++p) terms[p] = {places[p], values[p]};
    std::sort(terms.begin(), terms.end(), [](const Term& a, const Term& b) { return a.index < b.index; });
    for (int p = 0; p < count; ++p) places[p] = terms[p].index, values[p] = terms[p].value;
  }
  return std::make_shared<SparseMatrix>(length(columns), std::move(out));
}

}  // namespace

Presolve::Presolve(const Problem& problem, SparseMatrixPtr A, Reach reach)
    : rows_(A->rows()), cols_(A->cols()) {
  Workspace work(problem, *A);
  take_plain_bounds(work);
  simplify_rows(work);
  const int plainly_left = work.lines_left();
  if (reach == Reach::full && !problem.coupling) apply_every_rule(work);
  is_plain_ = work.lines_left() == plainly_left;
  extract(work, problem, std::move(A));
  if (problem.coupling) reduce_coupling(problem);
}

void Presolve::reduce_coupling(const Problem& problem) {
  const bool keeps_all = length(kept_columns_) == cols_;
  if (!keeps_all) {
    const Vector x = postsolve(fitted(reduced_.set, {})).x;
    fixed_offsets_ = scattered(Vector(kept_columns_.size()), kept_columns_, difference(x, problem.target));
    fold_fixed_columns(*problem.coupling, fixed_offsets_, kept_columns_, reduced_);
  }
  coupling_ = problem.coupling;
  reduced_.coupling = restricted(coupling_, kept_columns_);
}

void Presolve::extract(Workspace& work, const Problem& problem, SparseMatrixPtr A) {
  kept_rows_.reserve(rows_), kept_columns_.reserve(cols_);
  for (int i = 0; i < rows_; ++i) {
    if (work.row(i).kept) kept_rows_.push_back(i);
  }
  for (int j = 0; j < cols_; ++j) {
    if (work.column(j).kept) kept_columns_.push_back(j);
  }
  const int m = length(kept_rows_), n = length(kept_columns_);
  if (m < rows_ || n < cols_) A = matrix_of(work, kept_rows_, kept_columns_);
  reduced_ = Problem({std::move(A), Vector(m), Vector(m), Vector(n), Vector(n)});
  for (int k = 0; k < m; ++k) {
    const Row& row = work.row(kept_rows_[k]);
    reduced_.set.lower[k] = row.limit(-1), reduced_.set.upper[k] = row.limit(1);
    reduced_.softness[k] = problem.softness[kept_rows_[k]];
  }
  for (int k = 0; k < n; ++k) {
    const Column& column = work.column(kept_columns_[k]);
    reduced_.set.lo[k] = column.bounds.lo, reduced_.set.hi[k] = column.bounds.hi;
    reduced_.weight[k] = column.price.weight, reduced_.target[k] = column.price.target;
    reduced_.cost[k] = column.price.cost;
  }
  reduced_.constant = work.constant.value();
  pivots_ = std::move(work.pivots), trail_ = std::move(work.trail), conflict_ = std::move(work.conflict);
}

bool Presolve::has_matrix_of(const Presolve& other) const {
  return kept_rows_ == other.kept_rows_ && kept_columns_ == other.kept_columns_ && pivots_ == other.pivots_;
}

Iterate Presolve::reduce(Iterate point) const {
  trail_.redo(point);
  return {picked(point.x, kept_columns_), picked(point.multipliers, kept_rows_)};
}

Solution Presolve::widened(const Vector& multipliers) const {
  Vector pull(kept_columns_.size());
  reduced_.set.A->multiply_transposed(multipliers, pull);
  Solution solution;
  solution.multipliers = scattered(multipliers, kept_rows_, Vector(rows_));
  solution.reduced_costs = scattered(pull, kept_columns_, Vector(cols_));
  return solution;
}

Solution Presolve::widened(const Iterate& point) const {
  Solution solution = widened(point.multipliers);
  solution.x = scattered(point.x, kept_columns_, Vector(cols_));
  const Vector gradients = reduced_.gradient(point.x);
  if (coupling_ && length(kept_columns_) < cols_) {
    const Vector offsets = scattered(difference(point.x, reduced_.target), kept_columns_, fixed_offsets_);
    coupling_->multiply(offsets, solution.coupled_gradient);
  }
  for (int k = 0; k < length(kept_columns_); ++k) {
    const double gradient = gradients[k];
    solution.reduced_costs[kept_columns_[k]] += gradient;
    solution.negligible = std::max(solution.negligible, kNegligibleCost * std::abs(gradient));
  }
  return solution;
}

Iterate Presolve::postsolve(const Iterate& reduced_point) const {
  if (trail_.steps() == 0)
    return {reduced_point.x, scattered(reduced_point.multipliers, kept_rows_, Vector(rows_))};
  Solution solution = widened(reduced_point);
  trail_.undo(solution, trail_.steps());
  return {std::move(solution.x), std::move(solution.multipliers)};
}

Basis Presolve::postsolve_basis(const Problem& original, const Iterate& reduced_point,
                                const Basis& reduced_basis) const {
  const int n = length(kept_columns_);
  Solution solution = widened(reduced_point);
  Basis& basis = solution.basis;
  basis.assign(original.set.cols() + original.set.rows(), Place::basic);
  for (int k = 0; k < n; ++k) basis[kept_columns_[k]] = reduced_basis[k];
  for (int k = 0; k < length(kept_rows_); ++k) {
    Place& place = basis[cols_ + kept_rows_[k]] = reduced_basis[n + k];
    if (place == Place::basic || reduced_.set.lower[k] < reduced_.set.upper[k]) continue;
    place = reduced_point.multipliers[k] > 0 ? Place::upper : Place::lower;
  }
  trail_.undo(solution, trail_.steps());
  return std::move(basis);
}

Vector Presolve::postsolve_farkas(const Vector& reduced_multipliers) const {
  Solution solution = widened(reduced_multipliers);
  trail_.undo(solution, trail_.steps());
  return std::move(solution.multipliers);
}

Vector Presolve::postsolve_ray(const Vector& reduced_ray) const {
  Solution solution;
  solution.x = scattered(reduced_ray, kept_columns_, Vector(cols_));
  trail_.undo(solution, trail_.steps());
  return std::move(solution.x);
}

Vector Presolve::suspected_conflict() const {
  if (!suspects_conflict()) return {};
  Solution solution;
  solution.multipliers.resize(rows_), solution.reduced_costs.resize(cols_);
  for (const auto& [i, multiplier] : conflict_.multipliers) solution.multipliers[i] = multiplier;
  for (const auto& [j, term] : conflict_.pull)
    solution.reduced_costs[j] = sum_or_zero(solution.reduced_costs[j], term);
  trail_.undo(solution, conflict_.steps);
  return std::move(solution.multipliers);
}

}  // namespace fejer
