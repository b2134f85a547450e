#include "stages/goldfarb_idnani.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr int kMostRows = 2048, kMostActive = 160;
constexpr double kLeastPivot = 1e-9;  // the squared sine between a row and the span of the active ones

int padded(int count) { return (count + 7) / 8 * 8; }

bool is_limited(double low, double high) { return low > -kInfinity || high < kInfinity; }

}  // namespace

bool RowTable::suits(const Polyhedron& set, int points) {
  int count = set.rows();
  for (int j = 0; j < set.cols() && count <= kMostRows; ++j) count += is_limited(set.lo[j], set.hi[j]);
  return count <= kMostRows && std::min(count, set.cols()) <= kMostActive && set.cols() <= kMostRows &&
         50.0 * points >= count;
}

RowTable::RowTable(const Polyhedron& set) : cols(set.cols()) {
  const auto append = [&](int origin, double factor, double low, double high) {
    Vector row(cols);
    origin >= 0 ? set.A->add_listed({origin}, {factor}, row) : void(row[-1 - origin] = 1);
    rows.insert(rows.end(), row.begin(), row.end());
    source.push_back(origin), scale.push_back(factor), lower.push_back(factor * low),
        upper.push_back(factor * high);
  };
  for (int i = 0; i < set.rows(); ++i) {
    const double size = set.A->row_norms()[i];
    if (std::isnormal(size) && is_limited(set.lower[i], set.upper[i]))
      append(i, 1 / size, set.lower[i], set.upper[i]);
  }
  for (int j = 0; j < cols; ++j) {
    if (is_limited(set.lo[j], set.hi[j])) append(-1 - j, 1, set.lo[j], set.hi[j]);
  }
  count = length(source), stride = padded(count);
  lower.resize(stride, -kInfinity), upper.resize(stride, kInfinity);
  counting = first_indices(std::max(stride, cols) + 1);
  columns.resize(std::size_t(cols) * stride);
  gram.resize(std::size_t(count) * stride);
  for (std::size_t k = 0; k < source.size(); ++k) {
    for (std::size_t j = 0; j < std::size_t(cols); ++j) columns[j * stride + k] = rows[k * cols + j];
  }
  for (std::size_t k = 0; k < source.size(); ++k) {
    kernels().add_padded_rows({columns.data(), std::size_t(stride), stride, counting.data(), cols},
                              &rows[k * cols], &gram[k * stride]);
  }
}

GoldfarbIdnani::GoldfarbIdnani(const Polyhedron& set, const RowTable& table)
    : set_(set),
      table_(table),
      width_(padded(std::min(table.count, table.cols) + 1)),
      active_(width_),
      side_(width_),
      multiplier_(width_),
      inverse_(std::size_t(width_) * width_),
      given_(width_),
      solved_(width_),
      rate_(width_),
      activity_(table.stride) {}

int GoldfarbIdnani::most_violated(double threshold) const {
  return kernels().most_violated(activity_.data(), table_.lower.data(), table_.upper.data(), table_.stride,
                                 threshold);
}

// solved = inverse · given
void GoldfarbIdnani::apply_inverse() {
  std::fill(solved_.begin(), solved_.end(), 0.0);
  kernels().add_padded_rows(
      {inverse_.data(), std::size_t(width_), padded(size_), table_.counting.data(), size_}, given_.data(),
      solved_.data());
}

// inverse += factor · solved · solvedᵀ
void GoldfarbIdnani::update_inverse(double factor) {
  kernels().add_outer(factor, solved_.data(), size_, padded(size_), inverse_.data(), width_);
}

void GoldfarbIdnani::add(int row, double side, double multiplier, double pivot) {
  std::fill_n(inverse_row(size_), width_, 0.0);
  solved_[size_] = -1;
  active_[size_] = row;
  side_[size_] = table_.lower[row] == table_.upper[row] ? 0 : side;
  multiplier_[size_++] = multiplier;
  update_inverse(1 / pivot);
}

void GoldfarbIdnani::drop(int slot) {
  std::copy_n(inverse_row(slot), width_, solved_.begin());
  update_inverse(-1 / solved_[slot]);
  const int last = --size_;
  std::copy_n(inverse_row(last), width_, solved_.begin());
  std::copy_n(solved_.begin(), width_, inverse_row(slot));
  for (int s = 0; s < last; ++s) inverse_row(s)[slot] = inverse_row(s)[last], inverse_row(s)[last] = 0;
  active_[slot] = active_[last], side_[slot] = side_[last], multiplier_[slot] = multiplier_[last];
}

// Raises the multiplier of `row` until the row holds, keeping the active rows at their limits.
bool GoldfarbIdnani::enter(int row, int& steps) {
  const double side = activity_[row] > table_.upper[row] ? 1 : -1,
               limit = side > 0 ? table_.upper[row] : table_.lower[row];
  const double* products = &table_.gram[std::size_t(row) * table_.stride];
  for (double multiplier = 0;; ++steps) {
    for (int s = 0; s < size_; ++s) given_[s] = products[active_[s]];
    apply_inverse();
    double pivot = products[row], steepest = 0;
#pragma omp simd reduction(+ : pivot) reduction(max : steepest)
    for (int s = 0; s < size_; ++s) {
      pivot -= given_[s] * solved_[s];
      rate_[s] = side * side_[s] * solved_[s] / (std::abs(multiplier_[s]) + 1e-200);
      steepest = rate_[s] > steepest ? rate_[s] : steepest;
    }
    const bool independent = pivot > kLeastPivot && size_ + 1 < width_ && size_ < table_.cols;
    const double full = independent ? side * (activity_[row] - limit) / pivot : kInfinity;
    if (!independent && steepest == 0) return false;
    const bool joins = steepest == 0 || full * steepest <= 1;
    const double step = side * (joins ? full : 1 / steepest);
    multiplier += step;
    for (int s = 0; s < size_; ++s) multiplier_[s] -= given_[s] = step * solved_[s];
    active_[size_] = row, given_[size_] = -step;
    kernels().add_padded_rows(
        {table_.gram.data(), std::size_t(table_.stride), table_.stride, active_.data(), size_ + 1},
        given_.data(), activity_.data());
    if (joins) return add(row, side, multiplier, pivot), true;
    const int leaving =
        static_cast<int>(std::max_element(rate_.begin(), rate_.begin() + size_) - rate_.begin());
    drop(leaving);
  }
}

// x = y − Σ multiplier·row, after a step of refinement on the rows themselves.
void GoldfarbIdnani::write(const Vector& y, Iterate& point) {
  const RowList<double> rows{table_.rows.data(), std::size_t(table_.cols), table_.cols, active_.data(),
                             size_};
  point.x = y;
  for (int s = 0; s < size_; ++s) given_[s] = -multiplier_[s];
  kernels().add_rows(rows, given_.data(), point.x.data());
  kernels().dot_rows(rows, point.x.data(), given_.data());
  for (int s = 0; s < size_; ++s)
    given_[s] = (side_[s] > 0 ? table_.upper : table_.lower)[active_[s]] - given_[s];
  apply_inverse();
  kernels().add_rows(rows, solved_.data(), point.x.data());
  point.multipliers.assign(set_.rows(), 0);
  for (int s = 0; s < size_; ++s) {
    const int row = active_[s], origin = table_.source[row];
    if (origin >= 0) point.multipliers[origin] = (multiplier_[s] - solved_[s]) * table_.scale[row];
    if (origin < 0) point.x[-1 - origin] = side_[s] > 0 ? table_.upper[row] : table_.lower[row];
  }
}

int GoldfarbIdnani::project(const Vector& y, double tol, Iterate& point) {
  size_ = 0;
  std::fill(activity_.begin(), activity_.end(), 0.0);
  kernels().add_padded_rows(
      {table_.columns.data(), std::size_t(table_.stride), table_.stride, table_.counting.data(), table_.cols},
      y.data(), activity_.data());
  const double threshold = std::max(tol / 100, 1e-13 * largest_magnitude(activity_));
  int steps = 0;
  for (int row = most_violated(threshold); row >= 0; row = most_violated(threshold)) {
    if (++steps > 10 * width_ + 50 || !enter(row, steps)) return -1;
  }
  write(y, point);
  return steps;
}

}  // namespace fejer
