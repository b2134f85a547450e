#include "linalg/kkt/updated_kkt.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/kkt/coupled_kkt.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {
namespace {

constexpr int kMostChanges = 40;
constexpr double kPassesPerChange = 2;  // over a vector, in the solves of one step
constexpr double kLeastPivot = 1e-9;    // of its terms; a smaller one means that the limits are dependent

}  // namespace

void UpdatedKkt::set_matrices(const MatrixPtr& matrix, const MatrixPtr& coupling, bool has_equalities) {
  if (matrix == A_ && coupling == coupling_) return;
  if (!A_ || matrix->rows() != A_->rows() || matrix->cols() != A_->cols()) was_live_.clear();
  A_ = matrix;
  coupling_ = coupling;
  has_equalities_ = has_equalities;
  is_current_ = false;
}

bool UpdatedKkt::forget_old_factors() {
  if (!is_fresh_) was_live_.clear();
  return !is_fresh_;
}

bool UpdatedKkt::is_live(int unknown) const {
  return (unknown < A_->cols() ? H_[unknown] : E_[unknown - A_->cols()]) < kRigid;
}

void UpdatedKkt::factor_now(double least_e) {
  is_fresh_ = was_live_.empty() || !update();
  if (!is_fresh_) return;
  changes_.clear();
  was_live_.clear();
  if (!is_current_) {
    const MatrixPtr sparse = A_->sparse_form(), matrix = sparse ? sparse : A_;
    base_ =
        coupling_ ? make_coupled_kkt(matrix, coupling_, has_equalities_) : make_kkt(matrix, has_equalities_);
    is_current_ = true;
  }
  base_->factor(H_, E_, least_e, is_coupled_);
  for (int unknown = 0; unknown < A_->cols() + A_->rows(); ++unknown) was_live_.push_back(is_live(unknown));
}

// False if factorising is the cheaper way, or the only one.
bool UpdatedKkt::update() {
  const auto is_undone = [&](const Change& change) { return is_live(change.unknown) != change.is_freed; };
  changes_.erase(std::remove_if(changes_.begin(), changes_.end(), is_undone), changes_.end());
  std::vector<char> known = was_live_;
  for (const Change& change : changes_) known[change.unknown] = change.is_freed;
  Indices fresh;
  for (int unknown = 0; unknown < length(known); ++unknown) {
    if (is_live(unknown) != bool(known[unknown])) fresh.push_back(unknown);
  }
  const double count = length(changes_) + length(fresh);
  const double work = length(fresh) * solve_cost() + count * (count / 8 + kPassesPerChange) * length(known);
  if (count > kMostChanges || work > cost()) return false;
  for (const int unknown : fresh) changes_.push_back(border_for(unknown));
  return factor_complement();
}

Vector UpdatedKkt::solve_base(const Vector& rhs) {
  const int n = A_->cols();
  KktVector found;
  base_->solve({slice(rhs, 0, n), slice(rhs, n, A_->rows())}, found, kInfinity, kInfinity);
  Vector solved = joined(std::move(found.columns), found.rows);
  for (int unknown = 0; unknown < length(solved); ++unknown) solved[unknown] *= was_live_[unknown];
  return solved;
}

UpdatedKkt::Change UpdatedKkt::border_for(int unknown) {
  const int n = A_->cols();
  Change change{unknown, !was_live_[unknown], Vector(n + A_->rows()), {}};
  if (!change.is_freed) {
    change.column[unknown] = 1;
  } else if (unknown >= n) {
    A_->add_listed({unknown - n}, {1.0}, change.column);
    change.column[unknown] = -E_[unknown - n];
  } else {
    Vector axis(n), entries;
    axis[unknown] = 1;
    A_->multiply(axis, entries);
    std::copy(entries.begin(), entries.end(), change.column.begin() + n);
    if (is_coupled_) coupling_->add_listed({unknown}, {1.0}, change.column);
    change.column[unknown] = H_[unknown];
  }
  change.solved = solve_base(change.column);
  return change;
}

// A freed column or a dropped row has a positive pivot, and the others a negative one. With the former first,
// every leading block belongs to a system with fewer active limits, and so needs no pivoting.
bool UpdatedKkt::factor_complement() {
  const auto loosens = [n = A_->cols()](const Change& change) {
    return change.is_freed == (change.unknown < n);
  };
  std::stable_partition(changes_.begin(), changes_.end(), loosens);
  const std::size_t count = changes_.size();
  complement_.resize(count * count);
  for (std::size_t a = 0; a < count; ++a) {
    const Change& own = changes_[a];
    double *row = &complement_[a * count], terms = 0;
    for (std::size_t b = 0; b <= a; ++b) {
      const Change& other = changes_[b];
      const double corner = own.is_freed && other.is_freed ? own.column[other.unknown] : 0;
      const double product = dot(own.column, other.solved), *above = &complement_[b * count];
      terms = std::abs(corner) + std::abs(product);
      double entry = corner - product;
      for (std::size_t c = 0; c < b; ++c) entry -= row[c] * above[c] * complement_[c * count + c];
      row[b] = b < a ? entry / above[b] : entry;
    }
    if (!((loosens(own) ? row[a] : -row[a]) > kLeastPivot * terms)) return false;
  }
  return true;
}

bool UpdatedKkt::apply(const KktVector& rhs, KktVector& out) {
  const Vector wanted = joined(rhs.columns, rhs.rows);
  Vector solved = solve_base(wanted), border;
  for (const Change& change : changes_)
    border.push_back((change.is_freed ? wanted[change.unknown] : 0) - dot(change.column, solved));
  const int count = length(border);
  const auto factor_at = [&](int a, int b) { return complement_[std::size_t(a) * count + b]; };
  for (int a = 0; a < count; ++a) {
    for (int b = 0; b < a; ++b) border[a] -= factor_at(a, b) * border[b];
  }
  for (int a = count - 1; a >= 0; --a) {
    border[a] /= factor_at(a, a);
    for (int b = a + 1; b < count; ++b) border[a] -= factor_at(b, a) * border[b];
  }
  for (int a = 0; a < count; ++a) add_scaled(-border[a], changes_[a].solved, solved);
  for (int a = 0; a < count; ++a) solved[changes_[a].unknown] = changes_[a].is_freed ? border[a] : 0;
  out = {slice(solved, 0, A_->cols()), slice(solved, A_->cols(), A_->rows())};
  A_->multiply(out.columns, products_.rows);
  return false;
}

}  // namespace fejer
