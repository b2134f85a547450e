#include "linalg/schur.hpp"

#include <stdexcept>

#include "linalg/kkt.hpp"
#include "parallel/monitor.hpp"
#include "parallel/team.hpp"

namespace fejer {
namespace {

constexpr double kSupernodalSpeedUp = 6;  // a multiply-add of a large factorisation, against one in a product
constexpr double kPivotFloor = 1e-17;
constexpr double kDiagonalBoost = 1 + 2e-15;  // outweighs the rounding in a dependent row

}  // namespace

Schur::Schur(SparseMatrixPtr B, SparseMatrixPtr B_transposed, int longest)
    : B_(std::move(B)), Bt_(std::move(B_transposed)), tails_(B_->columns().size()) {
  const int rows = B_->rows();
  const Indices &starts = Bt_->starts(), &members = Bt_->columns();
  Indices next = starts, seen(rows, -1);
  pattern_.starts.push_back(0);
  for (int i = 0; i < rows; ++i) {
    if (i % 1024 == 0) checkpoint();
    pattern_.rows.push_back(i);
    for (int p = B_->starts()[i]; p < B_->starts()[i + 1]; ++p) {
      const int k = B_->columns()[p];
      tails_[p] = next[k]++;
      if (Bt_->row_length(k) > longest) continue;
      product_work_ += starts[k + 1] - tails_[p];
      for (int q = tails_[p] + 1; q < starts[k + 1]; ++q) {
        if (std::exchange(seen[members[q]], i) != i) pattern_.rows.push_back(members[q]);
      }
    }
    if (pattern_.rows.size() > 1'000'000'000) throw std::bad_alloc();
    pattern_.starts.push_back(length(pattern_.rows));
  }
  for (int k = 0; k < Bt_->rows(); ++k) {
    if (Bt_->row_length(k) <= longest) continue;
    pattern_.rows.push_back(rows + length(border_));
    pattern_.rows.insert(pattern_.rows.end(), members.begin() + starts[k], members.begin() + starts[k + 1]);
    pattern_.starts.push_back(length(pattern_.rows));
    border_.push_back(k);
  }
  ldl_ = std::make_unique<SparseLdl>(pattern_, rows);
}

double Schur::cost() const {
  return product_work_ + 12 * ldl_->entries() + ldl_->flops() / kSupernodalSpeedUp;
}

void Schur::form_product(int begin, int end) {
  const int *starts = Bt_->starts().data(), *members = Bt_->columns().data();
  const double* entries = Bt_->values().data();
  Vector column(B_->rows());
  for (int i = begin; i < end; ++i) {
    for (int p = B_->starts()[i]; p < B_->starts()[i + 1]; ++p) {
      const int k = B_->columns()[p];
      const double weight = inverse_[k] * B_->values()[p];
      if (weight == 0) continue;
      for (int q = tails_[p], last = starts[k + 1]; q < last; ++q) column[members[q]] += weight * entries[q];
    }
    for (int p = pattern_.starts[i]; p < pattern_.starts[i + 1]; ++p) {
      values_[p] = std::exchange(column[pattern_.rows[p]], 0);
    }
  }
}

void Schur::factor(const Vector& P, const Vector& Q, double least_p, double least_q) {
  if (!committed_) ldl_->improve_ordering();
  committed_ = true;
  const int rows = B_->rows();
  inverse_.resize(P.size());
  for (int k = 0; k < length(P); ++k) inverse_[k] = P[k] < kRigid ? 1 / std::max(P[k], least_p) : 0;
  for (const int k : border_) inverse_[k] = 0;
  values_.resize(pattern_.rows.size());
  const int pieces = shards_for(product_work_) > 1 ? 4 * team_size() : 1;
  for_each_task(pieces, [&](int piece, int) {
    const Range part = share(rows, piece, pieces);
    form_product(part.begin, part.end);
  });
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
  ldl_->factor(values_.data(), kPivotFloor);
}

void Schur::solve(const Vector& f, const Vector& g, Vector& u, Vector& v, Vector& pull) {
  const int rows = B_->rows(), cols = B_->cols();
  u.resize(cols);
  for (int k = 0; k < cols; ++k) u[k] = inverse_[k] * f[k];
  B_->multiply(u, v);
  for (int i = 0; i < rows; ++i) v[i] -= g[i];
  for (const int k : border_) v.push_back(-f[k]);
  ldl_->solve(v.data());
  Bt_->multiply(v, pull);
  for (int k = 0; k < cols; ++k) u[k] = inverse_[k] * (f[k] - pull[k]);
  for (int b = 0; b < length(border_); ++b) u[border_[b]] = v[rows + b];
  v.resize(rows);
}

}  // namespace fejer
