#include "simplex/sparse_form.hpp"

#include "simplex/tuning.hpp"

namespace fejer {

using namespace tuning::simplex;

SparseForm::SparseForm(SparseMatrixPtr A) { set_matrix(std::move(A), false, {}); }

void SparseForm::set_matrix(SparseMatrixPtr A, bool same_rows, std::vector<char> changed) {
  rows_ = std::move(A);
  columns_ = rows_->transposed();
  sum_.resize(cols());
  has_factors_ &= same_rows;
  changed_ = std::move(changed);
}

// out = Σ weightsₖ · lineₖ. Most weights are zero: nonbasic columns, and rows that are not tight.
void SparseForm::combine(const SparseMatrix& lines, const double* weights, double* out, bool by_size) {
  const int *starts = lines.starts().data(), *places = lines.columns().data();
  const double* values = lines.values().data();
  std::fill_n(out, lines.cols(), 0.0);
  work_ += lines.rows() + lines.cols();
  for (int k = 0; k < lines.rows(); ++k) {
    const double weight = weights[k];
    if (weight == 0) continue;
    for (int at = starts[k]; at < starts[k + 1]; ++at) {
      const double term = weight * values[at];
      out[places[at]] += by_size ? std::abs(term) : term;
    }
    work_ += starts[k + 1] - starts[k];
  }
}

void SparseForm::multiply(const double* x, double* out, bool by_size) { combine(*columns_, x, out, by_size); }

void SparseForm::multiply_transposed(const double* y, double* out, bool by_size) {
  combine(*rows_, y, out, by_size);
}

void SparseForm::add_column(int j, double factor, SparseVector& sum) {
  for (int at = columns_->starts()[j]; at < columns_->starts()[j + 1]; ++at)
    sum.add(columns_->columns()[at], factor * columns_->values()[at]);
  work_ += columns_->row_length(j);
}

void SparseForm::price(const SparseVector& rho, const Basis& places, PivotRow& row) {
  const int *starts = rows_->starts().data(), *columns = rows_->columns().data();
  const double* values = rows_->values().data();
  double* sum = sum_.values.data();
  std::int64_t entries = 0;
  for (const int i : rho) entries += starts[i + 1] - starts[i];
  int count = row.count;
  const auto take = [&, variables = row.variables.data(), taken = row.values.data(),
                     place = places.data()](int j) {
    const double value = std::exchange(sum[j], 0);
    variables[count] = j;
    taken[count] = value;
    count += (std::abs(value) > kNegligible) & (place[j] != Place::basic);
  };
  if (entries > kScannedShare * cols()) {
    for (const int i : rho) {
      const double weight = rho[i];
      for (int at = starts[i], end = starts[i + 1]; at < end; ++at) sum[columns[at]] += weight * values[at];
    }
    for (int j = 0, n = cols(); j < n; ++j) take(j);
    work_ += entries + cols();
  } else {
    for (const int i : rho) {
      for (int at = starts[i], end = starts[i + 1]; at < end; ++at)
        sum_.add(columns[at], rho[i] * values[at]);
    }
    for (const int j : sum_) take(j);
    sum_.count = 0;
    work_ += 3 * entries;
  }
  row.count = count;
}

void SparseForm::factor(const Indices& candidates, double least_pivot, bool careful, Indices& basic) {
  has_factors_ = false;
  const int n = cols();
  Lines& lines = lu_.candidates();
  lines.reset(length(candidates));
  for (int c = 0; c < length(candidates); ++c) {
    const int k = candidates[c];
    lines.reserve(c, k < n ? columns_->row_length(k) : 1);
    if (k >= n) {
      lines.append(c, k - n, -1);
      continue;
    }
    for (int at = columns_->starts()[k]; at < columns_->starts()[k + 1]; ++at) {
      if (columns_->values()[at] != 0) lines.append(c, columns_->columns()[at], columns_->values()[at]);
    }
  }
  const bool has_choice = length(candidates) != rows() || least_pivot > kDependent;
  lu_.factor(rows(),
             {least_pivot, careful ? kCarefulThreshold : kThreshold, has_choice ? kMostGrowth : kInfinity},
             basic);
  for (int& k : basic) k = k < 0 ? n + ~k : candidates[k];
  has_factors_ = true;
}

// Each basic column that has changed takes the place of its old self.
bool SparseForm::keep_factors(const Indices& basic) {
  if (!std::exchange(has_factors_, false)) return false;
  Indices slots;
  for (int slot = 0; slot < length(basic); ++slot) {
    if (basic[slot] < length(changed_) && changed_[basic[slot]]) slots.push_back(slot);
  }
  changed_.clear();
  if (length(slots) > kMostReplacedColumns) return false;
  SparseVector column, rho;
  if (!slots.empty()) column.resize(rows()), rho.resize(rows());
  for (const int slot : slots) {
    column.clear();
    add_column(basic[slot], 1, column);
    solve(column, true);
    if (!(std::abs(column[slot]) > kLeastReplacingPivot) || is_worn()) return false;
    rho.clear();
    rho.add(slot, 1);
    solve_transposed(rho, true);
    lu_.update(slot, column[slot]);
  }
  return has_factors_ = true;
}

bool SparseForm::is_worn() const { return lu_.is_worn(rows_->entries() + kRefreshWork * (rows() + cols())); }

}  // namespace fejer
