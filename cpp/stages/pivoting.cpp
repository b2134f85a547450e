#include "stages/pivoting.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "stages/tuning.hpp"

namespace fejer {

using namespace tuning::pivoting;

bool Pivoting::can_take(const Problem& problem) { return problem.is_linear() && whole_of(problem.set.A); }

Pivoting::Pivoting(const Problem& problem, Settings settings) : problem_(&problem), settings_(settings) {
  load_matrix();
  load_data();
}

void Pivoting::follow(const Problem& problem, Correspondence known) {
  problem_ = &problem;
  level_ = 0;
  if (problem.set.A != source_) {
    follow_matrix(correspond(*matrix_, *whole_of(problem.set.A), std::move(known)));
  } else {
    drop_distant_rows();
  }
  load_data();
}

void Pivoting::start_from(const Basis& basis) {
  const int n = problem_->set.cols();
  Indices missing;
  for (int i = 0; i < length(held_at_); ++i) {
    if (held_at_[i] < 0 && basis[n + i] != Place::basic) missing.push_back(i);
  }
  add_rows(missing);
  Basis held(basis.begin(), basis.begin() + n);
  for (const int i : rows_) held.push_back(basis[n + i]);
  simplex_->start_from(held);
  level_ = 0;
}

bool Pivoting::consider_start(const Basis& basis) {
  const int present = simplex_->count_infeasibilities();
  if (present <= kFewInfeasibilities) return false;
  Pivoting trial = *this;
  trial.start_from(basis);
  if (trial.simplex_->count_infeasibilities() >= present) return false;
  *this = std::move(trial);
  return true;
}

void Pivoting::start_at(const Iterate& point) {
  const Polyhedron& set = problem_->set;
  if (length(rows_) < set.rows()) {
    Vector activity;
    matrix_->multiply(point.x, activity);
    std::vector<std::pair<double, int>> ranking;
    for (int i = 0; i < set.rows(); ++i) {
      const double room = std::min(set.upper[i] - activity[i], activity[i] - set.lower[i]) * scales_.rows[i];
      if (held_at_[i] < 0) ranking.emplace_back(room - std::abs(point.multipliers[i]) / scales_.rows[i], i);
    }
    std::sort(ranking.begin(), ranking.end());
    Indices nearest;
    for (const auto& [key, i] : ranking) {
      if (key < 0 || length(nearest) < set.cols() + batch()) nearest.push_back(i);
    }
    add_rows(nearest);
  }
  Iterate scaled{point.x, Vector(rows_.size())};
  for (int j = 0; j < set.cols(); ++j) scaled.x[j] /= scales_.columns[j];
  for (int at = 0; at < length(rows_); ++at)
    scaled.multipliers[at] = point.multipliers[rows_[at]] / scales_.rows[rows_[at]];
  simplex_->start_at(scaled);
  level_ = 0;
}

Basis Pivoting::basis() const {
  const int n = simplex_->cols();
  const Basis& held = simplex_->basis();
  Basis basis(held.begin(), held.begin() + n);
  basis.resize(n + held_at_.size(), Place::basic);
  for (int at = 0; at < length(rows_); ++at) basis[n + rows_[at]] = held[n + at];
  return basis;
}

Vector Pivoting::by_row(FunctionRef<double(int)> of_variable) const {
  Vector values(held_at_.size());
  for (int at = 0; at < length(rows_); ++at)
    values[rows_[at]] = of_variable(simplex_->cols() + at) * scales_.rows[rows_[at]];
  return values;
}

Vector Pivoting::by_column(const double* values) const {
  Vector x = scales_.columns;
  for (int j = 0; j < length(x); ++j) x[j] = x[j] * values[j] + 0.0;
  return x;
}

Iterate Pivoting::vertex() const {
  return {by_column(simplex_->values()), by_row([&](int k) { return simplex_->multiplier(k); })};
}

Iterate Pivoting::point() const { return suspicion_ ? *suspicion_ : vertex(); }

// Each failed proof asks for more care: values from the factors, refinement, and then finer tolerances.
Simplex::Settings Pivoting::simplex_settings(double tol) const {
  Simplex::Settings settings;
  const int care = static_cast<int>(settings_.care) + level_,
            finest = static_cast<int>(Simplex::Care::refined);
  settings.care = static_cast<Simplex::Care>(std::min(care, finest));
  const double tolerance = kShareOfTol * clip(tol, kFinestTol, kCoarsestTol) *
                           std::pow(kTightening, std::max(0, care + 1 - finest));
  settings.primal_tolerance = tolerance;
  settings.dual_tolerance = tolerance * (cost_size_ > 0 ? std::min(1.0, cost_size_) : 1);
  return settings;
}

Ending Pivoting::judge(Simplex::Outcome outcome, Judge& judge) {
  if (outcome == Simplex::Outcome::infeasible) {
    suspicion_ = {{}, by_row([&](int k) { return simplex_->farkas()[k]; })};
    // Where a multiplier should be zero, its rounding error leaves a column that nothing cancels.
    Vector multipliers = suspicion_->multipliers;
    for (const double share : kNoiseShares) {
      const double noise = share * largest_magnitude(multipliers);
      for (double& value : multipliers) value = std::abs(value) > noise ? value : 0;
      if (judge.accept_farkas(multipliers)) return Ending::empty;
    }
    return Ending::seems_empty;
  }
  if (outcome == Simplex::Outcome::unbounded) {
    suspicion_ = {by_column(simplex_->ray().data()), {}};
    return judge.accept_ray(suspicion_->x) ? Ending::unbounded : Ending::seems_unbounded;
  }
  return ending_of(judge.consider(vertex()));
}

// The dense form's inverse is not backward stable, so a single solve ends on LU factors. A stream keeps its
// form.
void Pivoting::take_more_care() {
  const int level = level_ + 1;
  if (is_dense() && settings_.care != Simplex::Care::updated &&
      static_cast<int>(settings_.care) + level_ >= static_cast<int>(Simplex::Care::refined)) {
    const Basis last = basis();
    needs_lu_ = true;
    load_matrix();
    load_data();
    start_from(last);
  }
  level_ = level;
}

Ending Pivoting::run_with_reviews(Run& run, double until, FunctionRef<double()> review) {
  while (true) {
    suspicion_.reset();
    Simplex::Settings settings = simplex_settings(run.tol);
    settings.until = until - work_;
    settings.review = [&] { return (until = review()) - work_; };
    settings.proceed = [this, &run] {
      run.monitor.log().show({{{"objective", simplex_->objective() + problem_->constant},
                               {"violated", double(simplex_->violations())}}});
      return run.proceed([this] { return vertex(); });
    };
    // A run that has gone round in circles ends, and says so.
    settings.max_pivots =
        kMostPivots + kMostPivotsPerVariable * std::int64_t{simplex_->cols() + simplex_->rows()};
    const Simplex::Outcome outcome = simplex_->solve(settings);
    if (outcome == Simplex::Outcome::halted) return Ending::halted;
    if (outcome == Simplex::Outcome::paused) return work() > until ? Ending::paused : Ending::stuck;
    if (outcome == Simplex::Outcome::optimal && add_violated_rows(settings.primal_tolerance)) continue;
    if (outcome == Simplex::Outcome::unbounded && add_blocking_rows()) continue;
    const Ending ending = judge(outcome, run.judge);
    const bool failed =
        ending == Ending::stuck || ending == Ending::seems_empty || ending == Ending::seems_unbounded;
    if (!failed || static_cast<int>(settings_.care) + level_ == kMostCare) return ending;
    take_more_care();
    run.monitor.log().say("the proof failed, so the basis is solved with more care");
  }
}

Pivoting::Ranges Pivoting::ranges() {
  const int n = simplex_->cols();
  Ranges ranges;
  for (int j = 0; j < n; ++j) {
    checkpoint();
    const auto [low, high] = simplex_->cost_range(j);
    ranges.costs.insert(ranges.costs.end(), {low / scales_.columns[j], high / scales_.columns[j]});
  }
  for (int i = 0; i < simplex_->rows(); ++i) {
    checkpoint();
    const auto [low, high] =
        simplex_->basis()[n + i] == Place::basic ? Simplex::Interval{0, 0} : simplex_->limit_range(n + i);
    ranges.limits.insert(ranges.limits.end(), {low / scales_.rows[i], high / scales_.rows[i]});
  }
  return ranges;
}

std::optional<Pivoting::Ranges> ranges_at(const Problem& problem, const Basis& basis, double tol,
                                          Monitor& monitor) {
  Pivoting pivoting(problem, {true, false, Simplex::Care::recomputed});
  pivoting.start_from(basis);
  Record record;
  ProblemJudge judge(problem, tol, record);
  Run run{judge, monitor, tol};
  if (pivoting.run(run, kInfinity) != Ending::proven) return std::nullopt;
  return pivoting.ranges();
}

}  // namespace fejer
