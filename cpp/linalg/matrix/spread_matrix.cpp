#include "linalg/matrix/spread_matrix.hpp"

#include "linalg/cholesky/dense_factor.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/owned_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "parallel/log.hpp"
#include "parallel/team.hpp"

namespace fejer {
namespace {

constexpr int kRuleRun = 256;
constexpr double kSparseShare = 0.15;  // with more non-zeros, a dense factor by shares is the better way
constexpr double kMostCopiedEntries = 2e6;
constexpr double kMemoryPerCopiedEntry = 200;  // bytes, with the presolve, the scaling and the ordering
constexpr int kPanelEntries = 1 << 20;         // gathered at a time for a Gram matrix of rows

// The weights, but zero outside this rank's equal share of those that are not.
Vector own_share(Vector weights, const Communicator& comm) {
  const int used = length(weights) - static_cast<int>(std::count(weights.begin(), weights.end(), 0.0));
  const Range own = share(used, comm.rank(), comm.size());
  int seen = 0;
  for (double& weight : weights) {
    if (weight == 0) continue;
    if (seen < own.begin || seen >= own.end) weight = 0;
    ++seen;
  }
  return weights;
}

}  // namespace

SpreadMatrix::SpreadMatrix(CommunicatorPtr comm, Layout layout, LocalMatrixPtr whole, Cell cell, int cols,
                           double entries, Vector row_norms)
    : Matrix(length(row_norms), cols, entries),
      comm_(std::move(comm)),
      layout_(layout),
      whole_(std::move(whole)),
      cell_(std::move(cell)) {
  row_norms_ = std::move(row_norms);
}

const Indices& SpreadMatrix::places() const {
  if (places_.empty()) {
    places_.assign(rows(), -1);
    for (int k = 0; k < length(cell_.rows); ++k) places_[cell_.rows[k]] = k;
  }
  return places_;
}

bool SpreadMatrix::has_whole_rows() const {
  double held = length(cell_.rows);
  comm_->combine(&held, 1, 0);
  return held == rows();
}

const OwnedMatrixPtr& SpreadMatrix::owned() const {
  // Making it may have failed on some ranks only.
  double missing = !owned_;
  comm_->combine(&missing, 0, 1);
  if (missing > 0) {
    const Phase phase("dealing");
    owned_ = own_cells(*this);
  }
  return owned_;
}

OwnedMatrixPtr owned_form(const Matrix& matrix) {
  const auto* cells = dynamic_cast<const SpreadMatrix*>(&matrix);
  return cells && cells->comm()->size() > 1 ? cells->owned() : nullptr;
}

Vector SpreadMatrix::own_columns(const Vector& values) const {
  return slice(values, cell_.first_column, cell_.matrix->cols());
}

Vector SpreadMatrix::own_rows(const Vector& values) const {
  Vector own(cell_.rows.size());
  for (int k = 0; k < length(own); ++k) own[k] = values[cell_.rows[k]];
  return own;
}

void SpreadMatrix::place_columns(const Vector& own, double* values) const {
  std::copy(own.begin(), own.end(), values + cell_.first_column);
}

void SpreadMatrix::place_rows(const Vector& own, double* values) const {
  for (int k = 0; k < length(own); ++k) values[cell_.rows[k]] = own[k];
}

void SpreadMatrix::multiply(const Vector& x, Vector& out) const {
  Vector own;
  cell_.matrix->multiply(own_columns(x), own);
  out.assign(rows(), 0);
  place_rows(own, out.data());
  comm_->reduce(out);
}

void SpreadMatrix::multiply_transposed(const Vector& weights, Vector& out) const {
  Vector own;
  cell_.matrix->multiply_transposed(own_rows(weights), own);
  out.assign(cols(), 0);
  place_columns(own, out.data());
  comm_->reduce(out);
}

void SpreadMatrix::add_listed(const Indices& listed, const Vector& weights, Vector& sum) const {
  if (whole_) return whole_->add_listed(listed, weights, sum);
  Vector added(cols());
  for (int k = 0; k < length(listed); ++k) {
    const int* own = &places()[listed[k]];
    if (*own >= 0) cell_.matrix->add_rows(own, 1, &weights[k], added.data());
  }
  comm_->reduce(added);
  add_scaled(1, added, sum);
}

// Every rank applies the rule to every row, since the rule may keep what it sees.
void SpreadMatrix::sweep(const Indices& listed, const Vector& x, RowRule rule, Vector& sum) const {
  Indices own, positions;
  for (int k = 0; k < length(listed); ++k) {
    if (places()[listed[k]] >= 0) own.push_back(places()[listed[k]]), positions.push_back(k);
  }
  Vector products(own.size()), values(listed.size());
  const double per_row = cell_.matrix->entries() / std::max(1, cell_.matrix->rows());
  for_each_range(length(own), per_row * length(own), [&](Range part) {
    cell_.matrix->dot_rows(own.data() + part.begin, part.size(), x.data() + cell_.first_column,
                           products.data() + part.begin);
  });
  for (int k = 0; k < length(own); ++k) values[positions[k]] = products[k];
  comm_->reduce(values);
  Vector weights(rows());
  for (int k = 0; k < length(listed); k += kRuleRun)
    rule(&listed[k], std::min(kRuleRun, length(listed) - k), &values[k]);
  for (int k = 0; k < length(listed); ++k) weights[listed[k]] = values[k];
  multiply_transposed(weights, sum);
}

void SpreadMatrix::measure(const Vector& x, const Vector& multipliers, Products& out) const {
  // A proof put together from the products of different points would be none.
  comm_->require_lockstep(x, multipliers);
  const bool forward = !x.empty() || cols() == 0, backward = !multipliers.empty() || rows() == 0;
  Products own;
  cell_.matrix->measure(forward ? own_columns(x) : x, backward ? own_rows(multipliers) : multipliers, own);
  const int m = forward ? rows() : 0, n = backward ? cols() : 0;
  Vector all(2 * (std::size_t(m) + n));
  double* const columns = all.data() + 2 * std::size_t(m);
  if (forward) place_rows(own.activity, all.data()), place_rows(own.activity_magnitude, all.data() + m);
  if (backward) place_columns(own.pull, columns), place_columns(own.pull_magnitude, columns + n);
  comm_->reduce(all);
  if (forward) out.activity = slice(all, 0, m), out.activity_magnitude = slice(all, m, m);
  if (backward)
    out.pull.assign(columns, columns + n), out.pull_magnitude.assign(columns + n, columns + 2 * n);
}

void SpreadMatrix::add_shares(int order, double* gram, FunctionRef<void(double*)> add_share) const {
  const std::size_t n = order;
  Vector sum(n * n);
  add_share(sum.data());
  double* packed = sum.data();  // only the lower triangle travels
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = j; i < n; ++i) *packed++ = sum[j * n + i];
  }
  comm_->reduce(sum.data(), n * (n + 1) / 2, Reduction::sum);
  packed = sum.data();
  for (std::size_t j = 0; j < n; ++j) {
    for (std::size_t i = j; i < n; ++i) gram[j * n + i] += *packed++;
  }
}

// A term of this sum needs a whole row, and one of the next a whole column, whatever the layout.
void SpreadMatrix::add_column_gram(const Vector& row_weights, double* gram) const {
  add_shares(cols(), gram, [&](double* sum) {
    if (whole_) return whole_->add_column_gram(own_share(row_weights, *comm_), sum);
    cell_.matrix->add_column_gram(own_rows(row_weights), sum);
  });
}

void SpreadMatrix::add_row_gram(const Indices& listed, const Vector& column_weights, double* gram) const {
  if (listed.empty()) return;
  add_shares(length(listed), gram, [&](double* sum) {
    if (whole_) return whole_->add_row_gram(listed, own_share(column_weights, *comm_), sum);
    // The ranks gather a panel of columns at a time, and each multiplies its share of the panel.
    const int count = length(listed), most = std::max(1, kPanelEntries / count);
    Vector row(cols()), panel;
    for (int first = 0; first < cols(); first += most) {
      const int width = std::min(most, cols() - first);
      panel.assign(std::size_t(count) * width, 0);
      for (int k = 0; k < count; ++k) {
        if (places()[listed[k]] < 0) continue;
        const double one = 1;
        std::fill_n(&row[first], width, 0.0);
        cell_.matrix->add_rows(&places()[listed[k]], 1, &one, row.data());
        for (int j = 0; j < width; ++j)
          panel[k * width + j] = std::sqrt(column_weights[first + j]) * row[first + j];
      }
      comm_->reduce(panel);
      const Range own = share(width, comm_->rank(), comm_->size());
      if (own.size() > 0) add_inner_products(&panel[own.begin], count, own.size(), width, sum);
    }
  });
}

MatrixPtr SpreadMatrix::scaled(const Vector& row_scale, const Vector& column_scale) const {
  Cell cell = cell_;
  cell.matrix = whole_of(cell_.matrix->scaled(own_rows(row_scale), own_columns(column_scale)));
  const LocalMatrixPtr whole = whole_ ? whole_of(whole_->scaled(row_scale, column_scale)) : nullptr;
  Vector norms = whole ? whole->row_norms() : Vector(rows());
  if (!whole) place_rows(cell.matrix->row_norms(), norms.data()), comm_->reduce(norms);
  return std::make_shared<SpreadMatrix>(comm_, layout_, whole, std::move(cell), cols(), entries(),
                                        std::move(norms));
}

bool SpreadMatrix::can_be_copied() const {
  const double most = std::min(kMostCopiedEntries, comm_->memory() / kMemoryPerCopiedEntry);
  return !whole_ && entries() <= most && entries() < kSparseShare * rows() * cols();
}

std::shared_ptr<const SparseMatrix> SpreadMatrix::sparse_form() const {
  if (whole_) return whole_->sparse_form();
  if (!can_be_copied()) return nullptr;
  CompressedRows own;
  cell_.matrix->append_to(own, 0);
  Vector ends(rows());
  for (int k = 0; k < own.rows(); ++k) ends[cell_.rows[k]] = own.row_length(k);
  comm_->reduce(ends);
  CompressedRows all;
  for (const double count : ends) all.starts.push_back(all.starts.back() + static_cast<int>(count));
  Vector columns(all.starts.back());
  all.values.resize(columns.size());
  for (int k = 0; k < own.rows(); ++k) {
    const int first = all.starts[cell_.rows[k]];
    std::copy_n(own.columns.begin() + own.starts[k], own.row_length(k), columns.begin() + first);
    std::copy_n(own.values.begin() + own.starts[k], own.row_length(k), all.values.begin() + first);
  }
  comm_->reduce(columns), comm_->reduce(all.values);
  all.columns.assign(columns.begin(), columns.end());
  return std::make_shared<SparseMatrix>(cols(), std::move(all));
}

}  // namespace fejer
