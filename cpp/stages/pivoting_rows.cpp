// The scaled copy of the program that the simplex method holds, and the choice of its rows.
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "simplex/dense_form.hpp"
#include "simplex/sparse_form.hpp"
#include "stages/pivoting.hpp"
#include "stages/tuning.hpp"

namespace fejer {
namespace {

using namespace tuning::pivoting;

// Null where the dense form suits the matrix better.
SparseMatrixPtr sparse_form_of(const LocalMatrix& matrix, bool needs_lu) {
  const bool is_full = !needs_lu && matrix.count_nonzeros() >= kDenseShare * matrix.rows() * matrix.cols();
  if (is_full && std::min(matrix.rows(), matrix.cols()) <= kLargestDenseKernel) return nullptr;
  if (auto sparse = std::dynamic_pointer_cast<const SparseMatrix>(matrix.shared_from_this())) return sparse;
  CompressedRows rows;
  matrix.append_to(rows, 0);
  return std::make_shared<SparseMatrix>(matrix.cols(), std::move(rows));
}

SparseMatrixPtr scaled(const SparseMatrix& matrix, const Scales& scales) {
  return std::static_pointer_cast<const SparseMatrix>(matrix.scaled(scales.rows, scales.columns));
}

double inverse_power_of_two(double size) {
  return std::isnormal(size) ? std::ldexp(1.0, -std::ilogb(clip(size, 1e-150, 1e150))) : 1;
}

}  // namespace

int Pivoting::batch() const { return matrix_->cols() / 2 + kLeastBatch; }

void Pivoting::load_matrix() {
  source_ = problem_->set.A;
  matrix_ = whole_of(source_);
  const int n = matrix_->cols(), m = matrix_->rows();
  const SparseMatrixPtr sparse = sparse_form_of(*matrix_, needs_lu_);
  scales_ = settings_.scales ? equilibrate(sparse ? *sparse : *matrix_) : Scales{Vector(m, 1), Vector(n, 1)};
  work_ += (simplex_ ? simplex_->work() : 0) + kLoadingPasses * matrix_->entries();
  scanned_x_.clear();
  if (sparse) {
    simplex_.emplace(std::make_unique<SparseForm>(settings_.scales ? scaled(*sparse, scales_) : sparse));
    rows_ = held_at_ = first_indices(m);
    return;
  }
  simplex_.emplace(std::make_unique<DenseForm>(n));
  rows_.clear();
  held_at_.assign(m, -1);
  Indices first;
  const bool all = !settings_.sifts || m <= n + kSiftedBatches * batch();
  for (int i = 0; i < m; ++i) {
    if (all || problem_->set.lower[i] == problem_->set.upper[i]) first.push_back(i);
  }
  add_rows(first);
}

void Pivoting::load_data() {
  const Polyhedron& set = problem_->set;
  const int n = set.cols();
  cost_size_ = 0;
  for (int j = 0; j < n; ++j) {
    const double scale = scales_.columns[j], inverse = 1 / scale;
    simplex_->set_cost(j, problem_->cost[j] * scale);
    simplex_->set_limits(j, set.lo[j] * inverse, set.hi[j] * inverse);
    cost_size_ = std::max(cost_size_, std::abs(problem_->cost[j] * scale));
  }
  for (int at = 0; at < length(rows_); ++at) {
    const int i = rows_[at];
    simplex_->set_limits(n + at, set.lower[i] * scales_.rows[i], set.upper[i] * scales_.rows[i]);
  }
}

// Old lines keep their scales, and so their factors and weights. A new one is scaled to suit them.
void Pivoting::carry_scales(const Correspondence& matched) {
  const auto carried = [](const Vector& scales, const Indices& origin) {
    Vector result(origin.size());
    for (int k = 0; k < length(origin); ++k) result[k] = origin[k] < 0 ? 0 : scales[origin[k]];
    return result;
  };
  const auto complete = [](Vector& scales, FunctionRef<const Vector&()> sizes) {
    if (std::find(scales.begin(), scales.end(), 0.0) == scales.end()) return;
    const Vector& size = sizes();
    for (int k = 0; k < length(scales); ++k)
      scales[k] = scales[k] > 0 ? scales[k] : inverse_power_of_two(size[k] / kTypicalSum);
  };
  scales_ = {carried(scales_.rows, matched.rows), carried(scales_.columns, matched.columns)};
  Products sums;
  complete(scales_.rows, [&]() -> const Vector& {
    return matrix_->measure(scales_.columns, {}, sums), sums.activity_magnitude;
  });
  complete(scales_.columns,
           [&]() -> const Vector& { return matrix_->measure({}, scales_.rows, sums), sums.pull_magnitude; });
}

// Where columns go too, they are likely to be the basic ones of those rows, and the basis needs no help.
void Pivoting::release_lost_rows(const Correspondence& matched) {
  const int n = matrix_->cols();
  if (length(matched.columns) - std::count(matched.columns.begin(), matched.columns.end(), -1) < n) return;
  std::vector<char> stays(matrix_->rows());
  for (const int i : matched.rows) {
    if (i >= 0) stays[i] = true;
  }
  for (int at = 0; at < length(rows_); ++at) {
    if (!stays[rows_[at]]) simplex_->make_basic(n + at);
  }
}

void Pivoting::follow_matrix(const Correspondence& matched) {
  const LocalMatrixPtr now = whole_of(problem_->set.A);
  const int old_n = matrix_->cols(), n = now->cols(), m = now->rows();
  const SparseMatrixPtr sparse = sparse_form_of(*now, needs_lu_);
  // Rows whose size has changed much would be badly scaled.
  int strange = 0;
  for (int i = 0; i < m; ++i) {
    const double norm = now->row_norms()[i],
                 old = matched.rows[i] < 0 ? norm : matrix_->row_norms()[matched.rows[i]];
    strange += norm > 0 && old > 0 && std::max(norm, old) > kRescaledChange * std::min(norm, old);
  }
  const bool same_columns = n == old_n && matched.columns == first_indices(n);
  if (strange > 0 || (sparse ? is_dense() : !is_dense() || !same_columns)) {
    const Basis before = basis();
    Basis carried;
    for (const int j : matched.columns) carried.push_back(j < 0 ? Place::free : before[j]);
    for (const int i : matched.rows) carried.push_back(i < 0 ? Place::basic : before[old_n + i]);
    load_matrix();
    return start_from(carried);
  }

  release_lost_rows(matched);
  const bool same_rows = m == matrix_->rows() && matched.rows == first_indices(m);
  source_ = problem_->set.A;
  matrix_ = now;
  carry_scales(matched);
  scanned_x_.clear();
  if (sparse) {
    static_cast<SparseForm&>(simplex_->form())
        .set_matrix(scaled(*sparse, scales_), same_rows, matched.changed_columns);
    Indices origin = matched.columns;
    for (const int i : matched.rows) origin.push_back(i < 0 ? -1 : old_n + i);
    simplex_->follow(origin, false);
    rows_ = held_at_ = first_indices(m);
    return;
  }
  Indices successor(rows_.size(), -1), kept, rows, added;
  for (int i = 0; i < m; ++i) {
    if (matched.rows[i] < 0) added.push_back(i);
    if (matched.rows[i] >= 0 && held_at_[matched.rows[i]] >= 0) successor[held_at_[matched.rows[i]]] = i;
  }
  auto& form = static_cast<DenseForm&>(simplex_->form());
  Vector entries;
  for (int at = 0; at < length(successor); ++at) {
    if (successor[at] < 0) continue;
    scaled_row(successor[at], entries);
    form.set_row(at, entries.data());
    kept.push_back(at);
    rows.push_back(successor[at]);
  }
  hold_rows(std::move(rows), kept, false);
  if (length(added) <= batch()) add_rows(added);
  drop_distant_rows();
}

void Pivoting::scaled_row(int i, Vector& out) const {
  out.assign(matrix_->cols(), 0);
  matrix_->add_rows(&i, 1, &scales_.rows[i], out.data());
  for (int j = 0; j < length(out); ++j) out[j] *= scales_.columns[j];
}

// The dense form keeps the rows at the places `kept`, and gets those of `rows` that come after them.
void Pivoting::hold_rows(Indices rows, const Indices& kept, bool same_entries) {
  const Polyhedron& set = problem_->set;
  const int n = set.cols();
  auto& form = static_cast<DenseForm&>(simplex_->form());
  form.keep_rows(kept);
  Indices origin = first_indices(n);
  for (const int at : kept) origin.push_back(n + at);
  origin.resize(n + rows.size(), -1);
  Vector entries;
  for (int at = length(kept); at < length(rows); ++at) {
    scaled_row(rows[at], entries);
    form.append_rows(entries.data(), 1);
  }
  simplex_->follow(origin, same_entries);
  rows_ = std::move(rows);
  held_at_.assign(set.rows(), -1);
  for (int at = 0; at < length(rows_); ++at) {
    const int i = rows_[at];
    held_at_[i] = at;
    simplex_->set_limits(n + at, set.lower[i] * scales_.rows[i], set.upper[i] * scales_.rows[i]);
  }
}

void Pivoting::add_rows(const Indices& added) {
  if (added.empty()) return;
  Indices rows = rows_;
  rows.insert(rows.end(), added.begin(), added.end());
  hold_rows(std::move(rows), first_indices(length(rows_)), true);
}

// Adds a batch of the rows with the least keys. False if there are none.
bool Pivoting::add_first(std::vector<std::pair<double, int>> ranking) {
  const int count = std::min(batch(), length(ranking));
  std::partial_sort(ranking.begin(), ranking.begin() + count, ranking.end());
  Indices added(count);
  for (int k = 0; k < count; ++k) added[k] = ranking[k].second;
  add_rows(added);
  return count > 0;
}

// The worst violations join, and the nearest of the other rows. Since |a·x − a·x'| ≤ ‖a‖‖x − x'‖, a row that
// had more room at the last full scan than x has since moved is passed over.
bool Pivoting::add_violated_rows(double tolerance) {
  const Polyhedron& set = problem_->set;
  if (length(rows_) == set.rows()) return false;
  const Vector x = by_column(simplex_->values());
  const Vector& norms = matrix_->row_norms();
  const auto room = [&](int i, double activity) {
    return std::min(set.upper[i] - activity, activity - set.lower[i]);
  };
  const double moved = scanned_x_.empty() ? kInfinity : norm(difference(x, scanned_x_));
  Indices doubtful;
  for (int i = 0; i < set.rows(); ++i) {
    if (held_at_[i] < 0 && (moved == kInfinity || !(room(i, scanned_activity_[i]) > moved * norms[i])))
      doubtful.push_back(i);
  }
  Vector activities(doubtful.size());
  if (moved == kInfinity || length(doubtful) > kRescannedShare * set.rows()) {
    matrix_->multiply(scanned_x_ = x, scanned_activity_);
    activities = picked(scanned_activity_, doubtful);
    work_ += matrix_->entries() / tuning::simplex::kDenseSpeedUp;
  } else {
    matrix_->dot_rows(doubtful.data(), length(doubtful), x.data(), activities.data());
  }
  std::vector<std::pair<double, int>> ranking;
  bool is_violated = false;
  for (int at = 0; at < length(doubtful); ++at) {
    const int i = doubtful[at];
    const double left = room(i, activities[at]);
    is_violated |= left * scales_.rows[i] < -tolerance;
    if (left < kInfinity && norms[i] > 0) ranking.emplace_back(left / norms[i], i);
  }
  return is_violated && add_first(std::move(ranking));
}

bool Pivoting::add_blocking_rows() {
  const Polyhedron& set = problem_->set;
  if (length(rows_) == set.rows()) return false;
  Vector activity;
  Products rates;
  matrix_->multiply(by_column(simplex_->values()), activity);
  matrix_->measure(by_column(simplex_->ray().data()), {}, rates);
  work_ += 3 * matrix_->entries() / tuning::simplex::kDenseSpeedUp;
  std::vector<std::pair<double, int>> ranking;
  for (int i = 0; i < set.rows(); ++i) {
    const double rate = rates.activity[i], limit = rate > 0 ? set.upper[i] : set.lower[i];
    if (held_at_[i] < 0 && std::isfinite(limit) &&
        std::abs(rate) > tuning::simplex::kRounding * rates.activity_magnitude[i])
      ranking.emplace_back((limit - activity[i]) / rate, i);
  }
  return add_first(std::move(ranking));
}

// Only between solves, so that no solve can go round in a circle through it.
void Pivoting::drop_distant_rows() {
  const Polyhedron& set = problem_->set;
  const int n = set.cols();
  if (!is_dense() || !settings_.sifts || length(rows_) <= n + kSiftedBatches * batch()) return;
  std::vector<std::pair<double, int>> ranking;
  const double* values = simplex_->values();
  for (int at = 0; at < length(rows_); ++at) {
    const int i = rows_[at];
    const double activity = values[n + at] / scales_.rows[i], size = matrix_->row_norms()[i];
    const double room =
        size > 0 ? std::min(set.upper[i] - activity, activity - set.lower[i]) / size : kInfinity;
    ranking.emplace_back(simplex_->basis()[n + at] == Place::basic && !std::isnan(room) ? room : -kInfinity,
                         at);
  }
  std::nth_element(ranking.begin(), ranking.begin() + n + batch(), ranking.end());
  Indices kept(n + batch()), rows;
  for (int k = 0; k < length(kept); ++k) kept[k] = ranking[k].second;
  std::sort(kept.begin(), kept.end());
  for (const int at : kept) rows.push_back(rows_[at]);
  hold_rows(std::move(rows), kept, true);
}

}  // namespace fejer
