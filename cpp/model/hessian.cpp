#include "model/hessian.hpp"

#include "linalg/cholesky/dense_factor.hpp"
#include "linalg/cholesky/sparse_ldl.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/dense_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {
namespace {

// Rounding may have taken this much from a diagonal entry: of itself, and of the largest.
constexpr double kOwnRounding = 1e-10, kLargestRounding = 4 * kEpsilon;
constexpr double kDenseShare = 0.25;  // of the entries, from which a coupling is stored whole

class Splitter {
 public:
  Splitter(Vector diagonal, double sign, double asymmetry) : sign_(sign), asymmetry_(asymmetry) {
    noise_ = kLargestRounding * largest_magnitude(diagonal);
    for (double& value : diagonal) {
      value = sign * value + 0.0;
      roots_.push_back(std::sqrt(std::abs(value)));
      if (value >= 0 || value < -noise_) continue;
      value = 0;
      result.is_exact = false;
    }
    result.hessian.diagonal = std::move(diagonal);
  }

  double coupling(int i, int j, double entry, double mirror) {
    if (entry == mirror) return i == j ? 0 : sign_ * entry;
    result.is_exact = false;
    if (result.row < 0 && std::abs(entry - mirror) > asymmetry_ * roots_[i] * roots_[j] + noise_) {
      result.row = i;
      result.column = j;
    }
    return sign_ * (entry / 2 + mirror / 2);
  }

  SplitMatrix result;

 private:
  double sign_, asymmetry_, noise_;
  Vector roots_;
};

LocalMatrixPtr stored(int n, CompressedRows rows) {
  if (rows.values.empty()) return nullptr;
  if (length(rows.values) < kDenseShare * n * n) return std::make_shared<SparseMatrix>(n, std::move(rows));
  return std::make_shared<DenseMatrix>(n, n, [&](int i, double* row) {
    std::fill_n(row, n, 0.0);
    for (int p = rows.starts[i]; p < rows.starts[i + 1]; ++p) row[rows.columns[p]] = rows.values[p];
  });
}

SplitMatrix split_dense(const DenseMatrix& Q, double sign, double asymmetry) {
  const int n = Q.rows();
  Vector diagonal(n);
  for (int j = 0; j < n; ++j) diagonal[j] = Q.row(j)[j];
  Splitter splitter(std::move(diagonal), sign, asymmetry);
  const TeamScope in_order(1);
  auto coupling = std::make_shared<DenseMatrix>(n, n, [&](int i, double* row) {
    for (int j = 0; j < n; ++j) row[j] = splitter.coupling(i, j, Q.row(i)[j], Q.row(j)[i]);
  });
  splitter.result.hessian.coupling = coupling;
  if (coupling->count_nonzeros() < kDenseShare * n * n) {
    CompressedRows rows;
    coupling->append_to(rows, 0);
    splitter.result.hessian.coupling = stored(n, std::move(rows));
  }
  return std::move(splitter.result);
}

SplitMatrix split_sparse(const SparseMatrix& Q, double sign, double asymmetry) {
  const int n = Q.rows();
  Vector diagonal(n);
  for (int i = 0; i < n; ++i) {
    for (int p = Q.starts()[i]; p < Q.starts()[i + 1]; ++p) {
      if (Q.columns()[p] == i) diagonal[i] = Q.values()[p];
    }
  }
  Splitter splitter(std::move(diagonal), sign, asymmetry);
  const SparseMatrixPtr mirror = Q.transposed();
  CompressedRows rows;
  for (int i = 0; i < n; ++i) {
    int p = Q.starts()[i], q = mirror->starts()[i];
    const int p_end = Q.starts()[i + 1], q_end = mirror->starts()[i + 1];
    while (p < p_end || q < q_end) {
      const int own = p < p_end ? Q.columns()[p] : n, other = q < q_end ? mirror->columns()[q] : n;
      const int j = std::min(own, other);
      const double entry = own == j ? Q.values()[p++] : 0, image = other == j ? mirror->values()[q++] : 0;
      const double value = splitter.coupling(i, j, entry, image);
      if (value == 0) continue;
      rows.columns.push_back(j);
      rows.values.push_back(value);
    }
    rows.starts.push_back(length(rows.columns));
  }
  splitter.result.hessian.coupling = stored(n, std::move(rows));
  return std::move(splitter.result);
}

// The solves of a factorisation hold at zero each unknown whose pivot was not positive. Setting one of them
// to 1 and minimising over the sound ones gives a curvature no greater than that pivot.
Vector direction_from(const LocalMatrix& coupling, FunctionRef<void(double*)> solve) {
  Vector direction(coupling.cols());
  for (int j = 0; j < length(direction); ++j) direction[j] = 2 + std::sin(j);
  solve(direction.data());
  const auto by_size = [](double a, double b) { return std::abs(a) < std::abs(b); };
  const int failed = std::min_element(direction.begin(), direction.end(), by_size) - direction.begin();
  direction.assign(direction.size(), 0);
  coupling.add_listed({failed}, {-1.0}, direction);
  solve(direction.data());
  direction[failed] = 1;
  return direction;
}

Vector search_dense(const DenseMatrix& coupling, const Vector& diagonal) {
  const int n = coupling.rows();
  Vector factor(coupling.row(0), coupling.row(n));
  for (std::size_t j = 0; j < diagonal.size(); ++j) factor[j * n + j] = diagonal[j];
  if (factor_cholesky(factor.data(), n, 0) == 0) return {};
  return direction_from(coupling, [&](double* b) { solve_cholesky(factor.data(), n, b); });
}

Vector search_sparse(const SparseMatrix& coupling, const Vector& diagonal) {
  SymmetricPattern pattern{{0}, {}};
  Vector values;
  for (int j = 0; j < coupling.rows(); ++j) {
    pattern.rows.push_back(j);
    values.push_back(diagonal[j]);
    for (int p = coupling.starts()[j]; p < coupling.starts()[j + 1] && coupling.columns()[p] < j; ++p) {
      pattern.rows.push_back(coupling.columns()[p]);
      values.push_back(coupling.values()[p]);
    }
    pattern.starts.push_back(length(values));
  }
  SparseLdl ldl(pattern, coupling.rows());
  if (ldl.factor(values.data(), 0) == 0) return {};
  return direction_from(coupling, [&](double* b) { ldl.solve(b); });
}

}  // namespace

double Hessian::square(const Vector& x) const {
  Vector product(x.size());
  if (coupling) coupling->multiply(x, product);
  for (int j = 0; j < length(x); ++j) product[j] += diagonal[j] * x[j];
  return dot(x, product);
}

SplitMatrix split_matrix(const LocalMatrix& Q, double sign, double asymmetry) {
  if (const auto* dense = dynamic_cast<const DenseMatrix*>(&Q)) return split_dense(*dense, sign, asymmetry);
  return split_sparse(dynamic_cast<const SparseMatrix&>(Q), sign, asymmetry);
}

Vector negative_direction(const Hessian& hessian) {
  Vector diagonal = hessian.diagonal;
  if (const auto least = std::min_element(diagonal.begin(), diagonal.end()); *least < 0) {
    Vector axis(diagonal.size());
    axis[least - diagonal.begin()] = 1;
    return axis;
  }
  if (!hessian.coupling) return {};
  const double noise = std::max(kLargestRounding * largest_magnitude(diagonal), 1e-280);
  for (double& value : diagonal) value += kOwnRounding * value + noise;
  // Where the diagonal dominates, Gershgorin's circles spare the factorisation.
  Products sums;
  hessian.coupling->measure(Vector(diagonal.size(), 1), {}, sums);
  if (std::equal(diagonal.begin(), diagonal.end(), sums.activity_magnitude.begin(), std::greater_equal<>()))
    return {};
  if (const auto* dense = dynamic_cast<const DenseMatrix*>(hessian.coupling.get()))
    return search_dense(*dense, diagonal);
  return search_sparse(dynamic_cast<const SparseMatrix&>(*hessian.coupling), diagonal);
}

}  // namespace fejer
