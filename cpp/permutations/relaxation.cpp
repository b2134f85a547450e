#include "permutations/relaxation.hpp"

#include <cmath>
#include <numeric>

namespace fejer::permutations {
namespace {

constexpr double kLeastTau = -1, kMostTau = 2;  // a score's whole range is at most one
constexpr double kOnValue = 1e-9;
constexpr int kTangentRounds = 3;
constexpr int kMostLevelRounds = 5;  // of cuts that leave τ as it was
constexpr int kRoundsPerCheck = 8;   // of the clock
constexpr int kIdleCutsPerColumn = 2;
constexpr double kLargestLimit = 2;  // a row is at most one in size, so a larger limit says no more

// The solves are tight, so that the proofs made of their multipliers lose little.
constexpr double kPrimalTolerance = 1e-11, kDualTolerance = 1e-12;
constexpr int kLeastPivotsPerCheck = 16, kWorkPerCheck = 4'000'000;  // a pivot costs the columns squared
constexpr int kSparePivots = 1000, kMostPivotsPerColumn = 200;

Layer make_layer(const Vector& values, Vector Form::* coefficients, double floor, double ceiling) {
  Layer layer{coefficients, values, 0, 1};
  for (double& value : layer.table) value = clip(value, floor, ceiling);
  layer.centre = std::accumulate(layer.table.begin(), layer.table.end(), 0.0) / length(values);
  if (layer.table.back() > layer.table.front()) layer.range = layer.table.back() - layer.table.front();
  for (double& value : layer.table) value = (value - layer.centre) / layer.range;
  return layer;
}

}  // namespace

std::vector<Layer> make_layers(const Problem& problem) {
  const Vector& values = problem.values;
  bool signs_matter = false;
  for (const Scenario& scenario : problem.scenarios)
    for (const Requirement& row : scenario) signs_matter |= row.if_positive != row.if_negative;
  if (signs_matter && values.front() < 0 && values.back() > 0)
    return {make_layer(values, &Form::if_positive, 0, kInfinity),
            make_layer(values, &Form::if_negative, -kInfinity, 0)};
  return {
      make_layer(values, values.back() > 0 ? &Form::if_positive : &Form::if_negative, -kInfinity, kInfinity)};
}

Relaxation::Scratch& Relaxation::scratch() {
  thread_local Scratch own;
  return own;
}

Relaxation::Relaxation(const Problem& problem, const std::vector<Layer>& layers, const Propagator& ranks,
                       int scenario, const double* corner)
    : problem_(&problem),
      layers_(&layers),
      ranks_(&ranks),
      n_(problem.size()),
      lp_(n_ * length(layers) + 1),
      corner_(corner, corner + problem.criteria.size()),
      lo_(lp_.columns(), kLeastTau),
      hi_(lp_.columns(), kMostTau) {
  Vector& entries = scratch().entries;
  lp_.set_cost(tau(), -1);
  for (int layer = 0; layer < length(layers); ++layer) {
    entries.assign(lp_.columns(), 0.0);
    std::fill_n(entries.begin() + layer * n_, n_, 1.0);
    const double total = std::accumulate(layers[layer].table.begin(), layers[layer].table.end(), 0.0);
    add_row({total}, total);
  }
  for (const Requirement& row : problem.scenarios[scenario]) {
    const double constant = fill_entries(row, row.scale);
    add_row({clip((row.limit - row.noise - constant) / row.scale, -kLargestLimit, kLargestLimit)});
  }
  for (int k = 0; k < length(corner_); ++k)
    if (problem.criteria[k].covariance.empty()) add_criterion(k, problem.criteria[k], 0);
  lasting_rows_ = length(rows_);
}

// Writes the form, over its scale, in the columns of the layers. Returns the constant that is left over:
// a layer's sum is fixed, so the mean of its coefficients can be taken out.
double Relaxation::fill_entries(const Form& form, double scale) {
  Vector& entries = scratch().entries;
  entries.clear();
  double constant = 0;
  for (const Layer& layer : *layers_) {
    const Vector& coefficients = form.*layer.coefficients;
    const double sum = std::accumulate(coefficients.begin(), coefficients.end(), 0.0);
    for (double coefficient : coefficients) entries.push_back((coefficient - sum / n_) * layer.range / scale);
    constant += sum * layer.centre;
  }
  entries.push_back(0);
  return constant;
}

void Relaxation::add_row(Row row, double upper) {
  const Vector& entries = scratch().entries;
  if (row.size == 0)
    for (double entry : entries) row.size += std::abs(entry);
  lp_.add_row(entries.data(), row.limit, upper);
  rows_.push_back(row);
}

// The score of criterion k is at most linear + constant.
void Relaxation::add_criterion(int k, const Form& linear, double constant) {
  const Criterion& criterion = problem_->criteria[k];
  Row row;
  row.criterion = k;
  row.offset = -criterion.noise - constant - fill_entries(linear, criterion.scale);
  row.limit = criterion_limit(row);
  scratch().entries[tau()] = -1;
  add_row(row);
}

double Relaxation::criterion_limit(const Row& row) const {
  return (corner_[row.criterion] + row.offset) / problem_->criteria[row.criterion].scale;
}

void Relaxation::set_corner(const double* corner) {
  if (std::equal(corner_.begin(), corner_.end(), corner)) return;
  std::copy_n(corner, corner_.size(), corner_.begin());
  for (int i = 0; i < length(rows_); ++i)
    if (rows_[i].criterion >= 0) lp_.set_row_limits(i, rows_[i].limit = criterion_limit(rows_[i]), kInfinity);
}

void Relaxation::set_domain(const Domain& domain) {
  int column = 0;
  for (const Layer& layer : *layers_)
    for (int place = 0; place < n_; ++place, ++column)
      lo_[column] = layer.table[domain.low[place]], hi_[column] = layer.table[domain.high[place]];
  lp_.set_bounds(lo_.data(), hi_.data());
}

void Relaxation::seed(const Domain& domain, const Order& hint) {
  rounded_ = hint;
  sorted_.assign(layers_->size(), rounded_);
  for (int layer = 0; layer < length(sorted_); ++layer) add_hull_cuts(domain, layer, true);
  Vector x;
  problem_->arrange(rounded_, x);
  for (int k = 0; k < length(corner_); ++k)
    if (!problem_->criteria[k].covariance.empty()) add_tangent(k, x);
}

double Relaxation::solve(const Domain& domain, FunctionRef<bool()> must_stop) {
  using Outcome = Simplex::Outcome;
  Simplex::Settings settings;
  settings.primal_tolerance = kPrimalTolerance;
  settings.dual_tolerance = kDualTolerance;
  settings.cut_off = 0;
  settings.max_pivots = kLeastPivotsPerCheck + kWorkPerCheck / (lp_.columns() * lp_.columns());
  settings.care = Simplex::Care::updated;
  const std::int64_t last_pivot = lp_.pivots() + kSparePivots + kMostPivotsPerColumn * lp_.columns();
  double last_tau = kInfinity;
  for (int round = 0, tangent_rounds = 0, level_rounds = 0;; ++round) {
    const Outcome outcome = lp_.solve(settings);
    if (outcome == Outcome::infeasible) return prove(true) < 0 ? -kInfinity : kInfinity;
    if (outcome == Outcome::cut_off) {
      if (const double bound = prove(false); bound < 0) return bound;
      settings.cut_off = kInfinity;
      continue;
    }
    if (outcome != Outcome::optimal && outcome != Outcome::paused) return kInfinity;
    const bool is_long = outcome == Outcome::paused || (round + 1) % kRoundsPerCheck == 0;
    if (is_long && (lp_.pivots() + round > last_pivot || must_stop())) return prove(false);
    if (outcome == Outcome::paused) continue;

    // Where many points tie for the best, cuts only move the point about among them.
    level_rounds = lp_.x()[tau()] < last_tau - kOnValue ? 0 : level_rounds + 1;
    last_tau = lp_.x()[tau()];
    if (level_rounds > kMostLevelRounds) return prove(false);

    if (length(rows_) > lasting_rows_ + kIdleCutsPerColumn * lp_.columns()) drop_idle_cuts();
    int added = 0;
    for (int layer = 0; layer < length(sorted_); ++layer) {
      insertion_sort(sorted_[layer], lp_.x() + layer * n_);
      added += add_hull_cuts(domain, layer, false);
    }
    if (added == 0 && problem_->has_precedences)
      for (int layer = 0; layer < length(sorted_); ++layer)
        added += add_order_cuts(domain, layer, 0) + add_order_cuts(domain, layer, 1);
    if (tangent_rounds++ < kTangentRounds) added += add_tangents();
    if (added == 0) return prove(false);
  }
}

// For any weights w ≥ 0 on the rows (of either sign on a layer's sum), every z that meets them has
//     τ ≤ τ + Σ wᵢ(rowᵢ·z − limitᵢ) ≤ max over the box of (e_τ + Σ wᵢ rowᵢ)·z − Σ wᵢ limitᵢ.
// Without the τ, a negative right-hand side shows that there is no such z.
double Relaxation::prove(bool infeasible) {
  Scratch& s = scratch();
  const int columns = lp_.columns();
  s.weights.resize(rows_.size());
  s.used.clear();
  double bound = 0, magnitude = infeasible ? 0 : kMostTau;
  for (int i = 0; i < length(rows_); ++i) {
    const double weight = -lp_.weight(i, infeasible);
    if (weight == 0 || (weight < 0 && i >= length(*layers_))) continue;
    s.weights[s.used.size()] = weight;
    s.used.push_back(i);
    bound -= weight * rows_[i].limit;
    magnitude += std::abs(weight) * (std::abs(rows_[i].limit) + kMostTau * rows_[i].size);
  }
  s.reduced.assign(columns, 0.0);
  s.reduced[tau()] = infeasible ? 0 : 1;
  kernels().add_rows({lp_.row(0), std::size_t(columns), columns, s.used.data(), length(s.used)},
                     s.weights.data(), s.reduced.data());
  for (int j = 0; j < columns; ++j) bound += std::max(s.reduced[j] * lo_[j], s.reduced[j] * hi_[j]);
  bound += (2 * columns + 8) * kEpsilon * magnitude;
  return std::isfinite(bound) ? bound : kInfinity;
}

// How far below the last proven bound τ must be, if this place gets this rank.
double Relaxation::loss(int place, int rank) const {
  const Scratch& s = scratch();
  double sum = 0, value[2];
  for (int layer = 0; layer < length(*layers_); ++layer) {
    const int column = layer * n_ + place;
    const double reduced = s.reduced[column];
    value[layer] = (*layers_)[layer].table[rank];
    sum += reduced * ((reduced > 0 ? hi_ : lo_)[column] - value[layer]);
  }
  for (int at = 0; at < length(s.used); ++at) {
    const Row& row = rows_[s.used[at]];
    if (row.layer < 0) continue;
    const bool is_member = lp_.row(s.used[at])[row.layer * n_ + place] != 0;
    const double slack = row.sign * (is_member ? value[row.layer] - row.edge : row.hole - value[row.layer]);
    sum += s.weights[at] * std::max(0.0, slack);
  }
  return sum;
}

bool Relaxation::trim(Domain& domain, double room) const {
  bool trimmed = false;
  for (int place = 0; place < n_; ++place) {
    auto &low = domain.low[place], &high = domain.high[place];
    while (!ranks_->is_fixed(domain, place) && loss(place, low) > room)
      low = static_cast<std::int16_t>(ranks_->last_equal(low) + 1), trimmed = true;
    while (!ranks_->is_fixed(domain, place) && loss(place, high) > room)
      high = static_cast<std::int16_t>(ranks_->first_equal(high) - 1), trimmed = true;
  }
  return trimmed;
}

bool Relaxation::point_is_within(const Domain& domain) const {
  const double* z = lp_.x();
  for (const Layer& layer : *layers_)
    for (int place = 0; place < n_; ++place, ++z)
      if (*z < layer.table[domain.low[place]] - kOnValue || *z > layer.table[domain.high[place]] + kOnValue)
        return false;
  return true;
}

void Relaxation::read_point(Vector& x) const {
  x.assign(n_, 0.0);
  const double* z = lp_.x();
  for (const Layer& layer : *layers_)
    for (int place = 0; place < n_; ++place) x[place] += layer.centre + layer.range * *z++;
}

const Order& Relaxation::rounded() {
  read_point(scratch().x);
  insertion_sort(rounded_, scratch().x.data());
  return rounded_;
}

// The place that lies deepest between two values, or has both a positive and a negative part. If there is
// none, the point is no permutation or not a proven one: then a place that is off its rank, with a wide run.
Branch Relaxation::choose_branch(const Domain& domain) const {
  const Vector& values = problem_->values;
  Vector& x = scratch().x;
  read_point(x);
  const int last_negative =
      static_cast<int>(std::lower_bound(values.begin(), values.end(), 0.0) - values.begin()) - 1;
  Branch best{};
  double best_score = -kInfinity;
  for (int at = 0; at < n_; ++at) {
    const int place = rounded_[at], low = domain.low[place], high = domain.high[place];
    if (ranks_->is_fixed(domain, place)) continue;
    int rank = ranks_->last_equal(low);
    while (ranks_->last_equal(rank + 1) < high && values[rank + 1] <= x[place])
      rank = ranks_->last_equal(rank + 1);
    const auto depth = [&](int layer, int side) {  // how far the point is from the child on this side
      const double z = lp_.x()[layer * n_ + place];
      return side > 0 ? z - (*layers_)[layer].table[rank] : (*layers_)[layer].table[rank + 1] - z;
    };
    if (layers_->size() == 2 && low <= last_negative && last_negative < high) {
      const int own_rank = std::exchange(rank, last_negative);
      if (depth(0, 1) <= kOnValue || depth(1, -1) <= kOnValue) rank = own_rank;
    }
    double down = 0, up = 0;
    for (int layer = 0; layer < length(*layers_); ++layer)
      down = std::max(down, depth(layer, 1)), up = std::max(up, depth(layer, -1));
    double score =
        -1.0 / (high - low) - (std::abs(x[place] - values[at]) > kOnValue * layers_->front().range ? 0 : 1);
    if (std::min(down, up) > kOnValue) score = down * up;
    if (score > best_score) best_score = score, best = {place, rank, down <= up};
  }
  return best;
}

void Relaxation::drop_idle_cuts() {
  Indices kept;
  for (int i = 0; i < length(rows_); ++i) {
    if (i >= lasting_rows_ && !lp_.is_tight(i)) continue;
    rows_[kept.size()] = rows_[i];
    kept.push_back(i);
  }
  rows_.resize(kept.size());
  lp_.keep_rows(kept);
}

std::size_t Relaxation::bytes() const {
  return sizeof(double) * (lp_.columns() + 16) * (3 * lp_.columns() + lasting_rows_);
}

}  // namespace fejer::permutations
