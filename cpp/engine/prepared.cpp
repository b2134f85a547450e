#include "engine/prepared.hpp"

#include "linalg/kernels/loops.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/kkt/coupled_kkt.hpp"
#include "parallel/log.hpp"

namespace fejer {
namespace {

void multiply_each(Vector& values, const Vector& factors) {
  each(length(values), [&](int k) { values[k] *= factors[k]; });
}

void divide_each(Vector& values, const Vector& factors) {
  each(length(values), [&](int k) { values[k] /= factors[k]; });
}

}  // namespace

void Prepared::prepare(const Problem& original, Judge& judge, Presolve::Reach reach) {
  const Phase phase("presolve");
  original_ = &original;
  judge_ = &judge;
  if (original.set.A != source_) {
    scaled_ = nullptr;
    sparse_source_ = original.set.A->sparse_form();
    source_ = original.set.A;
  }
  const std::optional<Presolve> last = std::exchange(presolve_, std::nullopt);
  if (sparse_source_) {
    presolve_.emplace(original, sparse_source_, reach);
    if (!last || !presolve_->has_matrix_of(*last)) scaled_ = nullptr;
  }
  if (original.coupling != coupling_source_) scaled_ = nullptr;
  coupling_source_ = original.coupling;
  if (!scaled_) {
    scaled_coupling_ = nullptr;
    retired_factorisations_ = factorisations();
    kkt_ = nullptr;
    const MatrixPtr reduced = presolve_ ? presolve_->reduced().set.A : source_;
    const Phase scaling("scaling");
    scales_ = equilibrate(*reduced);
    scaled_ = reduced->scaled(scales_.rows, scales_.columns);
  }
  problem_ = presolve_ ? presolve_->reduced() : original;
  scale_problem();
  origin_.clear();
  current_log().say("presolve: removed %d rows and %d columns; left are %d rows, %d columns, %.0f entries",
                    original.set.rows() - problem_.set.rows(), original.set.cols() - problem_.set.cols(),
                    problem_.set.rows(), problem_.set.cols(), scaled_->entries());
}

void Prepared::scale_problem() {
  Polyhedron& set = problem_.set;
  set.A = scaled_;
  if (problem_.coupling && !scaled_coupling_)
    scaled_coupling_ = problem_.coupling->scaled(scales_.columns, scales_.columns);
  problem_.coupling = scaled_coupling_;
  for (Vector* values : {&set.lower, &set.upper, &problem_.softness, &problem_.softness}) {
    multiply_each(*values, scales_.rows);
  }
  for (Vector* values : {&problem_.cost, &problem_.weight, &problem_.weight})
    multiply_each(*values, scales_.columns);
  for (Vector* values : {&set.lo, &set.hi, &problem_.target}) divide_each(*values, scales_.columns);
}

void Prepared::move_origin(const Vector& x) {
  Polyhedron& set = problem_.set;
  Vector activity;
  scaled_->multiply(x, activity);
  for (Vector* values : {&set.lower, &set.upper}) add_scaled(-1, activity, *values);
  for (Vector* values : {&set.lo, &set.hi, &problem_.target}) add_scaled(-1, x, *values);
  problem_.constant += dot(problem_.cost, x);
  origin_.resize(x.size());
  add_scaled(1, x, origin_);
}

Kkt& Prepared::kkt() {
  if (kkt_) return *kkt_;
  const Phase phase("ordering");
  kkt_ = problem_.coupling ? make_coupled_kkt(scaled_, problem_.coupling, problem_.has_equalities())
                           : make_kkt(scaled_, problem_.has_equalities());
  current_log().say("ordering: a factorisation costs as much as %.3g passes over the matrix",
                    kkt_->cost() / std::max(1.0, scaled_->entries()));
  return *kkt_;
}

bool Prepared::found_empty() {
  Vector multipliers = presolve_ ? presolve_->suspected_conflict() : Vector();
  return !multipliers.empty() && judge_->accept_farkas(std::move(multipliers));
}

Iterate Prepared::reduce(const Iterate& original) const {
  Iterate point = presolve_ ? presolve_->reduce(original) : original;
  divide_each(point.x, scales_.columns);
  divide_each(point.multipliers, scales_.rows);
  return point;
}

Iterate Prepared::unscaled(Iterate point) const {
  make_admissible(problem_.set, point);
  if (!origin_.empty()) add_scaled(1, origin_, point.x);
  multiply_each(point.x, scales_.columns);
  multiply_each(point.multipliers, scales_.rows);
  return point;
}

Iterate Prepared::in_original_numbers(Iterate point) const {
  point = unscaled(std::move(point));
  return presolve_ ? presolve_->postsolve(point) : std::move(point);
}

Basis Prepared::postsolve_basis(Iterate point, Basis basis) const {
  return presolve_ ? presolve_->postsolve_basis(*original_, unscaled(std::move(point)), basis)
                   : std::move(basis);
}

Appraisal Prepared::consider(Iterate point) {
  const Phase phase("proof");
  return judge_->consider(in_original_numbers(std::move(point)));
}

void Prepared::preview(Iterate point, FunctionRef<void()> observe) {
  judge_->preview(in_original_numbers(std::move(point)), observe);
}

bool Prepared::accept_farkas(Vector multipliers) {
  multiply_each(multipliers, scales_.rows);
  return judge_->accept_farkas(presolve_ ? presolve_->postsolve_farkas(multipliers) : std::move(multipliers));
}

bool Prepared::accept_ray(Vector ray) {
  multiply_each(ray, scales_.columns);
  return judge_->accept_ray(presolve_ ? presolve_->postsolve_ray(ray) : std::move(ray));
}

}  // namespace fejer
