#include "linalg/kkt/schur.hpp"

#include <stdexcept>

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/kkt/kkt.hpp"
#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr double kSupernodalSpeedUp = 6;  // a multiply-add of a large factorisation, against one in a product
constexpr double kTablePerEntry = 5;
constexpr double kMostTabulated = 2e7;
constexpr int kTermsAhead = 6;  // the columns that a row meets lie far apart in memory
constexpr double kPivotFloor = 1e-17;
constexpr double kDiagonalBoost = 1 + 2e-15;  // outweighs the rounding in a dependent row

}  // namespace

Schur::Schur(SparseMatrixPtr B, SparseMatrixPtr B_transposed, int longest, const SparseMatrix* off_p,
             const SparseMatrix* off_q)
    : B_(std::move(B)), Bt_(std::move(B_transposed)), tails_(B_->columns().size()) {
  const int rows = B_->rows();
  const Indices &starts = Bt_->starts(), &members = Bt_->columns();
  Indices next = starts, seen(rows, -1);
  Indices place_in_border(B_->cols(), -1);
  for (int k = 0; k < B_->cols(); ++k) {
    if (Bt_->row_length(k) <= longest && !(off_p && off_p->row_length(k) > 0)) continue;
    place_in_border[k] = length(border_);
    border_.push_back(k);
  }
  // The entries of a row of a symmetric matrix that lie beyond its diagonal.
  const auto add_off_diagonal = [&](const SparseMatrix& matrix, int k, double sign, auto unknown_of) {
    for (int p = matrix.starts()[k]; p < matrix.starts()[k + 1]; ++p) {
      if (matrix.columns()[p] <= k) continue;
      off_diagonal_.emplace_back(length(pattern_.rows), sign * matrix.values()[p]);
      pattern_.rows.push_back(unknown_of(matrix.columns()[p]));
    }
  };
  pattern_.starts.push_back(0);
  for (int i = 0; i < rows; ++i) {
    if (i % 1024 == 0) checkpoint();
    pattern_.rows.push_back(i);
    if (off_q) add_off_diagonal(*off_q, i, 1, [&](int r) { return seen[r] = i, r; });
    for (int p = B_->starts()[i]; p < B_->starts()[i + 1]; ++p) {
      const int k = B_->columns()[p];
      tails_[p] = next[k]++;
      if (place_in_border[k] >= 0) continue;
      product_work_ += starts[k + 1] - tails_[p];
      for (int q = tails_[p] + 1; q < starts[k + 1]; ++q) {
        if (std::exchange(seen[members[q]], i) != i) pattern_.rows.push_back(members[q]);
      }
    }
    if (pattern_.rows.size() > 1'000'000'000) throw std::bad_alloc();
    pattern_.starts.push_back(length(pattern_.rows));
  }
  for (const int k : border_) {
    pattern_.rows.push_back(rows + place_in_border[k]);
    pattern_.rows.insert(pattern_.rows.end(), members.begin() + starts[k], members.begin() + starts[k + 1]);
    if (off_p) add_off_diagonal(*off_p, k, -1, [&](int other) { return rows + place_in_border[other]; });
    pattern_.starts.push_back(length(pattern_.rows));
  }
  ldl_ = std::make_unique<SparseLdl>(pattern_, rows);
}

double Schur::cost() const {
  return product_work_ + 12 * ldl_->entries() + ldl_->flops() / kSupernodalSpeedUp;
}

// Entry (r, i) of the product, for r ≥ i, is the sum over k of B(i, k)·B(r, k)/P(k). Calls visit(k, B(i, k),
// the places in Bᵀ of those B(r, k)).
template <class Visit>
void Schur::for_each_term(int i, Visit visit) const {
  const int *columns = B_->columns().data(), *ends = Bt_->starts().data() + 1;
  for (int p = B_->starts()[i], last = B_->starts()[i + 1]; p < last; ++p) {
    if (p + kTermsAhead < length(tails_)) {
      const int later = tails_[p + kTermsAhead];
      __builtin_prefetch(Bt_->columns().data() + later);
      __builtin_prefetch(Bt_->values().data() + later);
      __builtin_prefetch(Bt_->values().data() + std::min(later + 8, length(tails_)));
    }
    visit(columns[p], B_->values()[p], Range{tails_[p], ends[columns[p]]});
  }
}

void Schur::tabulate_product() {
  const int rows = B_->rows(), *members = Bt_->columns().data();
  const double* entries = Bt_->values().data();
  std::vector<char> in_border(B_->cols());
  for (const int k : border_) in_border[k] = true;
  table_ = {Indices(pattern_.starts[rows] + 1), Indices(static_cast<std::size_t>(product_work_)), {}};
  table_.values.resize(table_.columns.size());
  Indices next(rows);
  for (int i = 0; i < rows; ++i) {
    const auto for_each_pair = [&](auto visit) {
      for_each_term(i, [&](int k, double own, Range others) {
        if (in_border[k]) return;
        for (int q = others.begin; q < others.end; ++q) visit(next[members[q]], k, own * entries[q]);
      });
    };
    for (int p = pattern_.starts[i]; p < pattern_.starts[i + 1]; ++p) next[pattern_.rows[p]] = 0;
    for_each_pair([](int& count, int, double) { ++count; });
    for (int p = pattern_.starts[i]; p < pattern_.starts[i + 1]; ++p)
      table_.starts[p + 1] = table_.starts[p] + std::exchange(next[pattern_.rows[p]], table_.starts[p]);
    for_each_pair(
        [&](int& place, int k, double value) { table_.columns[place] = k, table_.values[place++] = value; });
  }
  table_groups_ = RowGroups(table_);
}

void Schur::form_product(int begin, int end) {
  const int* members = Bt_->columns().data();
  const double* entries = Bt_->values().data();
  Vector column(B_->rows());
  for (int i = begin; i < end; ++i) {
    for_each_term(i, [&](int k, double own, Range others) {
      const double weight = inverse_[k] * own;
      if (weight == 0) return;
#pragma GCC unroll 2
      for (int q = others.begin; q < others.end; ++q) column[members[q]] += weight * entries[q];
    });
    for (int p = pattern_.starts[i]; p < pattern_.starts[i + 1]; ++p) {
      values_[p] = std::exchange(column[pattern_.rows[p]], 0);
    }
  }
}

void Schur::factor(const Vector& P, const Vector& Q, double least_p, double least_q, bool off_diagonal) {
  if (!committed_) {
    ldl_->improve_ordering();
    if (product_work_ < std::min(kTablePerEntry * B_->entries(), kMostTabulated)) tabulate_product();
  }
  committed_ = true;
  const int rows = B_->rows();
  inverse_.resize(P.size());
  each(length(P),
       [&, least_p](int k) { inverse_[k] = (P[k] < kRigid ? 1.0 : 0.0) / std::max(P[k], least_p); });
  for (const int k : border_) inverse_[k] = 0;
  values_.resize(pattern_.rows.size());
  for (const auto& [place, value] : off_diagonal_) values_[place] = 0;
  if (table_.rows() > 0) {
    table_groups_.multiply(table_, inverse_.data(), values_.data());
  } else {
    const int pieces = shards_for(product_work_) > 1 ? 4 * team_size() : 1;
    for_each_task(pieces, [&](int piece, int) {
      const Range part = share(rows, piece, pieces);
      form_product(part.begin, part.end);
    });
  }
  for (int i = 0; i < rows; ++i) {
    double& diagonal = values_[pattern_.starts[i]];
    diagonal = kDiagonalBoost * diagonal + std::max(Q[i], has_border() ? least_q : 0);
  }
  for (int b = 0; b < length(border_); ++b) {
    const int k = border_[b];
    double* column = &values_[pattern_.starts[rows + b]];
    *column++ = -P[k];
    for (int q = Bt_->starts()[k]; q < Bt_->starts()[k + 1]; ++q) *column++ = -Bt_->values()[q];
  }
  for (const auto& [place, value] : off_diagonal_) values_[place] += off_diagonal ? value : 0;
  ldl_->factor(values_.data(), kPivotFloor);
}

void Schur::solve(double sign, const Vector& f, const Vector& g, Vector& u, Vector& v, Vector& pull) {
  const int rows = B_->rows(), cols = B_->cols();
  u.resize(cols);
  each(cols, [&](int k) { u[k] = inverse_[k] * f[k]; });
  B_->multiply(u, v);
  add_scaled(-sign, g, v);
  for (const int k : border_) v.push_back(-f[k]);
  ldl_->solve(v.data());
  Bt_->multiply(v, pull);
  each(cols, [&, sign](int k) { u[k] = sign * inverse_[k] * (f[k] - pull[k]); });
  for (int b = 0; b < length(border_); ++b) u[border_[b]] = sign * v[rows + b];
  v.resize(rows);
}

}  // namespace fejer
