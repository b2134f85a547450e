#include "simplex/dense_form.hpp"

#include <cmath>

#include "parallel/monitor.hpp"
#include "simplex/tuning.hpp"

namespace fejer {
namespace {

using namespace tuning::simplex;

template <class List>
void remove_at(List& list, int at) {
  list[at] = list.back();
  list.pop_back();
}

int find(const Indices& list, int item) {
  return static_cast<int>(std::find(list.begin(), list.end(), item) - list.begin());
}

}  // namespace

double DenseForm::work() const { return multiply_adds_ / kDenseSpeedUp; }

void DenseForm::append_rows(const double* row_major, int count) {
  entries_.insert(entries_.end(), row_major, row_major + std::size_t(count) * n_);
  m_ += count;
  while (length(counting_) < m_) counting_.push_back(length(counting_));
  by_row_.resize(m_);
  by_column_.resize(m_);
}

// A tight row is exchanged for its new self, until so many have been that an inversion is cheaper.
void DenseForm::set_row(int i, const double* entries) {
  if (std::equal(entries, entries + n_, row(i))) return;
  std::copy_n(entries, n_, entries_.begin() + std::size_t(i) * n_);
  const int r = has_factors_ ? find(tight_, i) : order(), k = order();
  if (r == k) return;
  for (int c = 0; c < k; ++c) by_column_[c] = entries[columns_[c]];
  kernels_->dot_rows(all_edges(), by_column_.data(), by_row_.data());
  has_factors_ = ++edits_ <= kMostEditedShare * k + 1 && std::abs(by_row_[r]) > kLeastReplacingPivot;
  if (!has_factors_) return;
  for (int c = 0; c < k; ++c) edge(r)[c] /= by_row_[r];
  for (int other = 0; other < k; ++other) {
    if (other != r) kernels_->axpy(-by_row_[other], edge(r), edge(other), k);
  }
  ++updates_;
  multiply_adds_ += 2.0 * k * k;
}

void DenseForm::keep_rows(const Indices& kept) {
  for (int to = 0; to < length(kept); ++to) {
    if (kept[to] != to) std::copy_n(row(kept[to]), n_, entries_.begin() + std::size_t(to) * n_);
  }
  m_ = length(kept);
  entries_.resize(std::size_t(m_) * n_);
  for (int& i : tight_) {
    const auto place = std::lower_bound(kept.begin(), kept.end(), i);
    has_factors_ &= place != kept.end() && *place == i;
    i = static_cast<int>(place - kept.begin());
  }
}

void DenseForm::multiply(const double* x, double* out, bool by_size) {
  const RowList<double> all = some_rows(counting_.data(), m_);
  by_size ? kernels_->dot_with_sizes(all, x, Vector(m_).data(), out) : kernels_->dot_rows(all, x, out);
  multiply_adds_ += double(m_) * n_;
}

void DenseForm::multiply_transposed(const double* y, double* out, bool by_size) {
  std::fill_n(out, n_, 0.0);
  const RowList<double> all = some_rows(counting_.data(), m_);
  by_size ? kernels_->add_with_sizes(all, y, Vector(n_).data(), out) : kernels_->add_rows(all, y, out);
  multiply_adds_ += double(order()) * n_;
}

void DenseForm::add_column(int j, double factor, SparseVector& sum) {
  for (int i = 0; i < m_; ++i) sum.add(i, factor * row(i)[j]);
  multiply_adds_ += kDenseSpeedUp * m_;
}

void DenseForm::price(const SparseVector& rho, const Basis& places, PivotRow& out) {
  const int nonbasic = n_ - order();
  for (int at = 0; at < rho.count; ++at) by_row_[at] = rho[rho.listed[at]];
  const bool by_rows = kDenseSpeedUp * nonbasic > n_;
  if (by_rows) {
    std::fill(spread_.begin(), spread_.end(), 0.0);
    kernels_->add_rows(some_rows(rho.begin(), rho.count), by_row_.data(), spread_.data());
  }
  for (int j = 0; j < n_ && nonbasic > 0; ++j) {
    if (places[j] == Place::basic) continue;
    double value = by_rows ? spread_[j] : 0;
    for (int at = 0; !by_rows && at < rho.count; ++at) value += by_row_[at] * row(rho.listed[at])[j];
    if (std::abs(value) > kNegligible) out.append(j, value);
  }
  multiply_adds_ += rho.count * std::min<double>(n_, kDenseSpeedUp * nonbasic) + kDenseSpeedUp * n_;
}

void DenseForm::make_room(int wanted) {
  if (wanted <= stride_) return;
  const int stride = (std::min(n_, std::max(2 * wanted, kLeastKernelRoom)) + 3) / 4 * 4;
  Vector edges(std::size_t(stride) * stride);
  for (int r = 0; r < order(); ++r) std::copy_n(edge(r), order(), edges.begin() + std::size_t(r) * stride);
  edges_ = std::move(edges);
  stride_ = stride;
}

// Gauss–Jordan elimination in place, with partial pivoting, on the transpose of the candidates' block.
void DenseForm::factor(const Indices& candidates, double least_pivot, bool, Indices& basic) {
  has_factors_ = false;
  Indices columns, open;
  std::vector<char> is_slack(m_);
  for (const int k : candidates) k < n_ ? columns.push_back(k) : void(is_slack[k - n_] = true);
  for (int i = 0; i < m_; ++i) {
    if (!is_slack[i]) open.push_back(i);
  }
  const int height = length(columns), width = length(open);
  Vector block(std::size_t(height) * width);
  const auto line = [&](int c) { return block.data() + std::size_t(c) * width; };
  for (int r = 0; r < width; ++r) {
    for (int c = 0; c < height; ++c) line(c)[r] = row(open[r])[columns[c]];
  }
  Indices lines, partners;
  Vector is_open(width, 1);
  for (int c = 0; c < height && length(lines) < width; ++c) {
    if (c % kPivotsPerCheckpoint == 0) checkpoint();
    double* own = line(c);
    int r = -1;
    double largest = least_pivot;
    for (int at = 0; at < width; ++at) {
      if (std::abs(own[at]) * is_open[at] > largest) largest = std::abs(own[r = at]);
    }
    if (r < 0) continue;
    const double inverse = 1 / std::exchange(own[r], -1);
    for (int at = 0; at < width; ++at) own[at] *= -inverse;
    for (int other = 0; other < height; ++other) {
      if (other != c && line(other)[r] != 0)
        kernels_->axpy(std::exchange(line(other)[r], 0), own, line(other), width);
    }
    is_open[r] = 0;
    lines.push_back(c);
    partners.push_back(r);
    multiply_adds_ += double(height) * (width + kDenseSpeedUp);
  }
  tight_.clear();
  columns_.clear();
  make_room(length(lines));
  for (int r = 0; r < length(lines); ++r) {
    tight_.push_back(open[partners[r]]);
    columns_.push_back(columns[lines[r]]);
    for (int c = 0; c < length(lines); ++c) edge(r)[c] = line(lines[r])[partners[c]];
  }
  basic = columns_;
  for (int r = 0; r < width; ++r) is_slack[open[r]] = is_open[r] > 0;
  for (int i = 0; i < m_; ++i) {
    if (is_slack[i]) basic.push_back(n_ + i);
  }
  assign_slots(basic);
  updates_ = edits_ = 0;
  has_factors_ = true;
}

void DenseForm::assign_slots(const Indices& basic) {
  slack_.clear();
  slack_slots_.clear();
  column_slots_.resize(order());
  index_in_list_.resize(m_);
  for (int c = 0; c < order(); ++c) spread_[columns_[c]] = c;
  for (int slot = 0; slot < m_; ++slot) {
    if (basic[slot] < n_) {
      column_slots_[index_in_list_[slot] = static_cast<int>(spread_[basic[slot]])] = slot;
    } else {
      index_in_list_[slot] = ~length(slack_);
      slack_.push_back(basic[slot] - n_);
      slack_slots_.push_back(slot);
    }
  }
}

bool DenseForm::keep_factors(const Indices& basic) {
  edits_ = 0;
  if (has_factors_) assign_slots(basic);
  return has_factors_;
}

bool DenseForm::is_worn() const { return updates_ > kLeastDenseUpdates + kDenseUpdatesPerRow * order(); }

// x = K⁻¹v on the tight rows, and then each slack row has aᵢ·x − vᵢ.
void DenseForm::solve(SparseVector& v, bool) {
  const int k = order(), slacks = length(slack_);
  for (int r = 0; r < k; ++r) by_row_[r] = v[tight_[r]];
  std::fill_n(by_column_.begin(), k, 0.0);
  kernels_->add_rows(all_edges(), by_row_.data(), by_column_.data());
  if (kDenseSpeedUp * k > n_) {
    if (k < n_) std::fill(spread_.begin(), spread_.end(), 0.0);
    for (int c = 0; c < k; ++c) spread_[columns_[c]] = by_column_[c];
    kernels_->dot_rows(some_rows(slack_.data(), slacks), spread_.data(), by_row_.data());
  } else {
    for (int s = 0; s < slacks; ++s) {
      double sum = 0;
      for (int c = 0; c < k; ++c) sum += row(slack_[s])[columns_[c]] * by_column_[c];
      by_row_[s] = sum;
    }
  }
  multiply_adds_ += double(std::min(k, v.count)) * k + slacks * std::min<double>(n_, kDenseSpeedUp * k) +
                    kDenseSpeedUp * m_;
  for (int s = 0; s < slacks; ++s) by_row_[s] -= v[slack_[s]];
  for (int s = 0; s < slacks; ++s) v.values[slack_slots_[s]] = by_row_[s];
  for (int c = 0; c < k; ++c) v.values[column_slots_[c]] = by_column_[c];
  std::copy_n(counting_.begin(), v.count = m_, v.listed.begin());
}

// A slack row has yᵢ = −v, and then Kᵀy is what is left of v on the basic columns.
void DenseForm::solve_transposed(SparseVector& v, bool) {
  const int k = order();
  std::fill_n(by_column_.begin(), k, 0.0);
  int slacks = 0, columns = 0, last = 0;
  for (int at = 0; at < v.count; ++at) {
    const int index = index_in_list_[v.listed[at]];
    const double value = std::exchange(v.values[v.listed[at]], 0);
    if (index >= 0) {
      by_column_[last = index] += value;
      ++columns;
      continue;
    }
    const double* entries = row(v.listed[slacks] = slack_[~index]);
    by_row_[slacks++] = -value;
    for (int c = 0; c < k; ++c) by_column_[c] += value * entries[columns_[c]];
  }
  for (int s = 0; s < slacks; ++s) v.values[v.listed[s]] = by_row_[s];
  if (slacks == 0 && columns == 1) {
    for (int r = 0; r < k; ++r) by_row_[r] = by_column_[last] * edge(r)[last];
  } else {
    kernels_->dot_rows(all_edges(), by_column_.data(), by_row_.data());
    multiply_adds_ += double(k) * k;
  }
  v.count = slacks;
  for (int r = 0; r < k; ++r) {
    if (std::abs(by_row_[r]) > v.negligible) v.values[v.listed[v.count++] = tight_[r]] = by_row_[r];
  }
  multiply_adds_ += kDenseSpeedUp * k * (2 + slacks);
}

// Each row of B⁻¹ loses its entry of the column times ρ/α, and the slot's own becomes ρ/α. A row that leaves
// the basis joins the kernel, and one that enters leaves it.
void DenseForm::update(int slot, int entering, int leaving, const SparseVector& column,
                       const SparseVector& rho) {
  const int k = order(), index = index_in_list_[slot];
  for (int c = 0; c < k; ++c) by_column_[c] = column[column_slots_[c]];
  if (leaving >= n_) {
    if (entering < n_) make_room(k + 1);
    index_in_list_[slack_slots_.back()] = index;
    remove_at(slack_, ~index);
    remove_at(slack_slots_, ~index);
  }
  const int freed = entering >= n_ ? find(tight_, entering - n_) : k;
  if (leaving >= n_) {
    tight_.resize(std::max(k, freed + 1));
    tight_[freed] = leaving - n_;
    std::fill_n(edge(freed), k, 0.0);
  } else if (entering >= n_) {
    std::copy_n(edge(k - 1), k, edge(freed));
    remove_at(tight_, freed);
  }
  const int target = leaving < n_ ? index : k;
  for (int r = 0; r < order(); ++r) {
    const double share = rho[tight_[r]] / column[slot];
    if (share != 0) kernels_->axpy(-share, by_column_.data(), edge(r), k);
    if (entering < n_) edge(r)[target] = share;
    if (entering >= n_ && leaving < n_) edge(r)[index] = edge(r)[k - 1];
  }
  if (entering < n_) {
    columns_.resize(order());
    column_slots_.resize(order());
    columns_[target] = entering;
    column_slots_[index_in_list_[slot] = target] = slot;
  } else {
    if (leaving < n_) {
      index_in_list_[column_slots_.back()] = index;
      remove_at(columns_, index);
      remove_at(column_slots_, index);
    }
    index_in_list_[slot] = ~length(slack_);
    slack_.push_back(entering - n_);
    slack_slots_.push_back(slot);
  }
  ++updates_;
  multiply_adds_ += k * (k + 2 * kDenseSpeedUp);
}

}  // namespace fejer
