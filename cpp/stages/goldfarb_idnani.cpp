#include "stages/goldfarb_idnani.hpp"

#include "linalg/cholesky/dense_factor.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/local_matrix.hpp"
#include "stages/tuning.hpp"

namespace fejer {
namespace {

using namespace tuning::active_set;

static_assert(kMostLimits <= kMostCompared);

int padded(int count) { return (count + 7) / 8 * 8; }

int count_limits(const Polyhedron& set) {
  for (int j = 0; j < set.cols(); ++j) {
    if (set.lo[j] > -kInfinity || set.hi[j] < kInfinity) return set.rows() + set.cols();
  }
  return set.rows();
}

const LocalMatrix& local(const MatrixPtr& matrix) { return static_cast<const LocalMatrix&>(*matrix); }

}  // namespace

bool GoldfarbIdnani::is_tiny(int limits, int cols) { return (limits + 1.0) * cols <= kTinyTable; }

bool GoldfarbIdnani::suits(const Problem& problem, int solves) {
  const Polyhedron& set = problem.set;
  if (set.rows() > kMostLimits || set.cols() > kMostLimits || set.cols() == 0) return false;
  const int count = count_limits(set);
  if (count > kMostLimits || std::min(count, set.cols()) > kMostActive) return false;
  const auto is_positive = [](double value) { return value > 0; };
  if (!std::all_of(problem.weight.begin(), problem.weight.end(), is_positive)) return false;
  if (std::any_of(problem.softness.begin(), problem.softness.end(), is_positive)) return false;
  if (!dynamic_cast<const LocalMatrix*>(set.A.get())) return false;
  // A coupling rules out the sweeps, which are the cheap way to a larger projection.
  if (problem.coupling) return set.cols() <= kMostActive;
  if (set.cols() <= kFewColumns && !problem.has_unit_weights()) return true;
  const bool repays_table =
      1.0 * count * set.cols() <= kPassesPerSolve * solves * (set.A->entries() + set.cols());
  return is_tiny(count, set.cols()) || (solves > 1 && kLimitsPerSolve * solves >= count && repays_table);
}

void GoldfarbIdnani::load_normals() {
  const Polyhedron& set = problem_->set;
  const int count = count_limits(set);
  if (count != count_ || set.cols() != n_ || set.rows() != m_) {
    n_ = set.cols();
    m_ = set.rows();
    count_ = count;
    stride_ = padded(count);
    width_ = padded(std::min(count, n_) + 1);
    counting_ = first_indices(std::max(stride_, n_) + 1);
    products_ = long_array<double>(std::size_t(count) * stride_);
    normals_.assign(std::size_t(count) * n_, 0);
    normals_by_column_.assign(std::size_t(n_) * stride_, 0);
    for (std::size_t k = m_; k < std::size_t(count); ++k)
      normals_[k * n_ + k - m_] = normals_by_column_[(k - m_) * stride_ + k] = 1;
    lower_.assign(stride_, -kInfinity);
    upper_.assign(stride_, kInfinity);
    activity_.resize(stride_);
    scale_.resize(m_);
    active_.resize(width_);
    for (Vector* values : {&side_, &multiplier_, &given_, &solved_, &rate_}) values->assign(width_, 0);
    inverse_.resize(std::size_t(width_) * width_);
  } else if (set.A == matrix_) {
    return;
  }
  matrix_ = set.A;
  least_scale_ = 1;
  std::fill_n(normals_.begin(), std::size_t(m_) * n_, 0.0);
  for (int i = 0; i < m_; ++i) {
    const double size = set.A->row_norms()[i];
    scale_[i] = std::isnormal(size) ? 1 / size : 0;
    if (scale_[i] > 0) least_scale_ = std::min(least_scale_, scale_[i]);
    double* normal = &normals_[std::size_t(i) * n_];
    local(set.A).add_rows(&i, 1, &scale_[i], normal);
    for (std::size_t j = 0; j < std::size_t(n_); ++j) normals_by_column_[j * stride_ + i] = normal[j];
  }
  has_products_.assign(count_, false);
  size_ = 0;
}

bool GoldfarbIdnani::load_hessian() {
  const Problem& problem = *problem_;
  if (problem.coupling == coupling_ && problem.weight == weight_) return is_definite_;
  coupling_ = problem.coupling;
  weight_ = problem.weight;
  has_products_.assign(count_, false);
  size_ = 0;
  is_plain_ = problem.has_unit_weights();
  if (!coupling_) return is_definite_ = true;
  factor_.assign(std::size_t(n_) * n_, 0);
  const double one = 1;
  for (int j = 0; j < n_; ++j) {
    double* column = &factor_[std::size_t(j) * n_];
    local(coupling_).add_rows(&j, 1, &one, column);
    column[j] = weight_[j];
  }
  ++current_log().counts.factorisations;
  return is_definite_ = factor_cholesky(factor_.data(), n_, kLeastHessianPivot) == 0;
}

void GoldfarbIdnani::load_limits() {
  const Polyhedron& set = problem_->set;
  const double *scales = scale_.data(), *lows = set.lower.data(), *highs = set.upper.data();
  double *lower = lower_.data(), *upper = upper_.data();
#pragma omp simd
  for (int i = 0; i < m_; ++i) {
    const double low = scales[i] * lows[i], high = scales[i] * highs[i];
    lower[i] = scales[i] > 0 ? low : -kInfinity;
    upper[i] = scales[i] > 0 ? high : kInfinity;
  }
  std::copy_n(set.lo.begin(), count_ - m_, lower_.begin() + m_);
  std::copy_n(set.hi.begin(), count_ - m_, upper_.begin() + m_);
}

void GoldfarbIdnani::divide_by_hessian(double* vector) const {
  if (coupling_) return solve_cholesky(factor_.data(), n_, vector);
  for (int j = 0; j < n_; ++j) vector[j] /= weight_[j];
}

void GoldfarbIdnani::find_activities(const double* x, double* out) const {
  std::fill_n(out, stride_, 0.0);
  kernels().add_padded_rows({normals_by_column_.data(), std::size_t(stride_), stride_, counting_.data(), n_},
                            x, out);
}

const double* GoldfarbIdnani::find_products(int limit) {
  double* products = &products_[std::size_t(limit) * stride_];
  has_products_[limit] = true;
  double* direction = &normals_[std::size_t(limit) * n_];
  if (!is_plain_) {
    directions_.resize(normals_.size());
    direction = std::copy_n(direction, n_, &directions_[std::size_t(limit) * n_]) - n_;
    divide_by_hessian(direction);
  }
  find_activities(direction, products);
  return products;
}

bool GoldfarbIdnani::begin(const Problem& problem, const Iterate* start, double tol) {
  problem_ = &problem;
  load_normals();
  if (!load_hessian()) return false;
  load_limits();
  free_optimum_ = problem.cost;
  if (!is_plain_) divide_by_hessian(free_optimum_.data());
  for (int j = 0; j < n_; ++j) free_optimum_[j] = problem.target[j] - free_optimum_[j];
  find_activities(free_optimum_.data(), activity_.data());
  double largest = 0;
  const double* activities = activity_.data();
#pragma omp simd reduction(max : largest)
  for (int k = 0; k < stride_; ++k)
    largest = std::abs(activities[k]) > largest ? std::abs(activities[k]) : largest;
  threshold_ = std::max(kViolationShare * tol * least_scale_, kNoise * largest);
  steps_ = 0;
  start ? resume(*start) : forget_active_limits();
  return true;
}

// Makes the active limits those of the start, by the fewest changes of the inverse.
void GoldfarbIdnani::take_limits(const Iterate& start) {
  Vector& sides = spare_;
  sides.assign(count_, 0);
  for (int k = 0; k < count_; ++k) {
    const bool high = k < m_ ? start.multipliers[k] > 0 : start.x[k - m_] >= upper_[k];
    const bool low = k < m_ ? start.multipliers[k] < 0 : start.x[k - m_] <= lower_[k];
    sides[k] = high && upper_[k] < kInfinity ? 1 : low && lower_[k] > -kInfinity ? -1 : 0;
  }
  for (int slot = size_ - 1; slot >= 0; --slot) {
    const int limit = active_[slot];
    const double side = std::exchange(sides[limit], 0);
    side_[slot] = lower_[limit] == upper_[limit] ? 0 : side;
    if (side == 0) drop(slot);
  }
  for (int limit = 0; limit < count_; ++limit) {
    if (sides[limit] == 0) continue;
    const double pivot = find_pivot(limit);
    if (is_independent(limit, pivot)) add(limit, sides[limit], 0, pivot);
  }
}

// The method needs multipliers of the right signs, so limits that would pull the wrong way leave first.
void GoldfarbIdnani::resume(const Iterate& start) {
  take_limits(start);
  while (size_ > 0) {
    for (int s = 0; s < size_; ++s) given_[s] = activity_[active_[s]] - limit_of(s);
    apply_inverse();
    for (int s = 0; s < size_; ++s) rate_[s] = side_[s] * solved_[s];
    const int worst =
        static_cast<int>(std::min_element(rate_.begin(), rate_.begin() + size_) - rate_.begin());
    if (!(rate_[worst] < 0)) break;
    drop(worst);
  }
  for (int s = 0; s < size_; ++s) {
    multiplier_[s] = solved_[s];
    given_[s] = -solved_[s];
  }
  kernels().add_padded_rows({products_.get(), std::size_t(stride_), stride_, active_.data(), size_},
                            given_.data(), activity_.data());
}

// solved = inverse · given
inline void GoldfarbIdnani::apply_inverse() {
  std::fill_n(solved_.begin(), padded(size_ + 1), 0.0);
  kernels().add_padded_rows({inverse_.data(), std::size_t(width_), padded(size_), counting_.data(), size_},
                            given_.data(), solved_.data());
}

// inverse += factor · solved · solvedᵀ
inline void GoldfarbIdnani::update_inverse(double factor) {
  kernels().add_outer(factor, solved_.data(), size_, padded(size_), inverse_.data(), width_);
}

// Leaves in `solved` how the active multipliers fall as that of the limit rises.
inline double GoldfarbIdnani::find_pivot(int limit) {
  const double* products =
      has_products_[limit] ? &products_[std::size_t(limit) * stride_] : find_products(limit);
  for (int s = 0; s < size_; ++s) given_[s] = products[active_[s]];
  apply_inverse();
  double pivot = products[limit];
  for (int s = 0; s < size_; ++s) pivot -= given_[s] * solved_[s];
  return pivot;
}

inline bool GoldfarbIdnani::is_independent(int limit, double pivot) const {
  return pivot > kLeastPivot * products_[std::size_t(limit) * stride_ + limit] && size_ + 1 < width_ &&
         size_ < n_;
}

inline void GoldfarbIdnani::add(int limit, double side, double multiplier, double pivot) {
  std::fill_n(inverse_row(size_), width_, 0.0);
  solved_[size_] = -1;
  active_[size_] = limit;
  side_[size_] = lower_[limit] == upper_[limit] ? 0 : side;
  multiplier_[size_] = multiplier;
  ++size_;
  update_inverse(1 / pivot);
}

void GoldfarbIdnani::drop(int slot) {
  std::copy_n(inverse_row(slot), width_, solved_.begin());
  update_inverse(-1 / solved_[slot]);
  const int last = --size_;
  std::copy_n(inverse_row(last), width_, solved_.begin());
  std::copy_n(solved_.begin(), width_, inverse_row(slot));
  for (int s = 0; s < last; ++s) inverse_row(s)[slot] = std::exchange(inverse_row(s)[last], 0);
  active_[slot] = active_[last];
  side_[slot] = side_[last];
  multiplier_[slot] = multiplier_[last];
}

// The slot whose multiplier reaches zero first, if that is before `length`, which is then cut to it; else −1.
inline int GoldfarbIdnani::ratio_test(double side, double& length) const {
  int leaving = -1;
  for (int s = 0; s < size_; ++s) {
    const double rate = side * side_[s] * solved_[s], room = std::abs(multiplier_[s]);
    if (!(rate * length > room)) continue;
    length = room / rate;
    leaving = s;
  }
  return leaving;
}

// Raises the limit's multiplier until it holds, keeping the active ones tight.
bool GoldfarbIdnani::enter(int limit) {
  const double side = activity_[limit] > upper_[limit] ? 1 : -1, goal = (side > 0 ? upper_ : lower_)[limit];
  for (double multiplier = 0;;) {
    const double pivot = find_pivot(limit);
    const bool independent = is_independent(limit, pivot);
    if (!independent && std::count(active_.begin(), active_.begin() + size_, limit) > 0) {
      activity_[limit] = goal;  // only rounding has made it look violated
      return true;
    }
    double length = independent ? std::max(0.0, side * (activity_[limit] - goal) / pivot) : kInfinity;
    const int leaving = ratio_test(side, length);
    if (!independent && leaving < 0) return false;
    const double step = side * length;
    multiplier += step;
    for (int s = 0; s < size_; ++s) {
      const double change = step * solved_[s];
      given_[s] = change;
      multiplier_[s] -= change;
    }
    active_[size_] = limit;
    given_[size_] = -step;
    kernels().add_padded_rows({products_.get(), std::size_t(stride_), stride_, active_.data(), size_ + 1},
                              given_.data(), activity_.data());
    if (leaving < 0) {
      add(limit, side, multiplier, pivot);
      return true;
    }
    drop(leaving);
  }
}

GoldfarbIdnani::Step GoldfarbIdnani::step() {
  const int limit =
      kernels().most_violated(activity_.data(), lower_.data(), upper_.data(), stride_, threshold_);
  if (limit < 0) return Step::solved;
  return ++steps_ <= kStepsPerActive * width_ && enter(limit) ? Step::made : Step::failed;
}

int GoldfarbIdnani::finish() {
  Step last = step();
  while (last == Step::made) last = step();
  return last == Step::solved ? steps_ : -1;
}

void GoldfarbIdnani::move_along_active(const Vector& lengths, Vector& x) const {
  const Vector& directions = is_plain_ ? normals_ : directions_;
  kernels().add_rows({directions.data(), std::size_t(n_), n_, active_.data(), size_}, lengths.data(),
                     x.data());
}

// With a step of refinement on the normals and the Hessian themselves.
void GoldfarbIdnani::write(Iterate& point) {
  const Problem& problem = *problem_;
  const RowList<double> normals{normals_.data(), std::size_t(n_), n_, active_.data(), size_};
  Vector& x = point.x = free_optimum_;
  for (int s = 0; s < size_; ++s) given_[s] = -multiplier_[s];
  move_along_active(given_, x);
  if (coupling_) {
    Vector& residual = spare_ = problem.gradient(x);
    kernels().add_rows(normals, multiplier_.data(), residual.data());
    divide_by_hessian(residual.data());
    add_scaled(-1, residual, x);
  }
  kernels().dot_rows(normals, x.data(), given_.data());
  for (int s = 0; s < size_; ++s) given_[s] = limit_of(s) - given_[s];
  apply_inverse();
  move_along_active(solved_, x);
  point.multipliers.assign(m_, 0);
  for (int s = 0; s < size_; ++s) {
    const int limit = active_[s];
    if (limit < m_) {
      point.multipliers[limit] = (multiplier_[s] - solved_[s]) * scale_[limit];
    } else {
      x[limit - m_] = limit_of(s);
    }
  }
}

Ending solve_by_active_set(GoldfarbIdnani& method, const Problem& problem, const Iterate* start, Run& run) {
  const auto point = [&] {
    Iterate written;
    method.write(written);
    return written;
  };
  for (int attempt = 0; attempt < (start ? 2 : 1); ++attempt) {
    if (!method.begin(problem, attempt == 0 ? start : nullptr, run.tol)) return Ending::stuck;
    GoldfarbIdnani::Step last;
    while ((last = method.step()) == GoldfarbIdnani::Step::made) {
      if (!run.proceed(point)) return Ending::halted;
    }
    if (last == GoldfarbIdnani::Step::failed) continue;
    if (const Ending ending = ending_of(run.judge.consider(point())); ending != Ending::stuck) return ending;
  }
  method.forget_active_limits();
  return Ending::stuck;
}

}  // namespace fejer
