// The simplex method on dense rows that come and go one at a time. It learns of them all at once, at the next
// solve.
#pragma once

#include "linalg/kernels/vectors.hpp"
#include "simplex/dense_form.hpp"
#include "simplex/simplex.hpp"

namespace fejer::permutations {

class CutProgram {
 public:
  explicit CutProgram(int columns)
      : simplex_(std::make_unique<DenseForm>(columns)), origin_(first_indices(columns)) {}

  int columns() const { return simplex_.cols(); }
  int rows() const { return length(lower_); }
  const double* row(int i) const { return static_cast<const DenseForm&>(simplex_.form()).row(i); }
  const double* x() const { return x_.data(); }
  std::int64_t pivots() const { return simplex_.tally().pivots(); }
  bool is_tight(int i) const {
    return origin_[columns() + i] >= 0 && simplex_.basis()[origin_[columns() + i]] != Place::basic;
  }

  void set_cost(int j, double cost) { simplex_.set_cost(j, cost); }
  void set_bounds(const double* lo, const double* hi) {
    for (int j = 0; j < columns(); ++j) simplex_.set_limits(j, lo[j], hi[j]);
  }
  void set_row_limits(int i, double lower, double upper) {
    lower_[i] = lower;
    upper_[i] = upper;
  }

  void add_row(const double* entries, double lower, double upper) {
    form().append_rows(entries, 1);
    origin_.push_back(-1);
    lower_.push_back(lower);
    upper_.push_back(upper);
    is_reshaped_ = true;
  }

  // `kept` ascends.
  void keep_rows(const Indices& kept) {
    form().keep_rows(kept);
    for (int i = 0; i < length(kept); ++i) origin_[columns() + i] = origin_[columns() + kept[i]];
    origin_.resize(columns() + kept.size());
    lower_ = picked(lower_, kept);
    upper_ = picked(upper_, kept);
    is_reshaped_ = true;
  }

  Simplex::Outcome solve(const Simplex::Settings& settings) {
    if (std::exchange(is_reshaped_, false)) {
      simplex_.follow(origin_, true);
      for (int k = columns(); k < length(origin_); ++k) origin_[k] = k;
    }
    for (int i = 0; i < rows(); ++i) simplex_.set_limits(columns() + i, lower_[i], upper_[i]);
    const Simplex::Outcome outcome = simplex_.solve(settings);
    const double* values = simplex_.values();
    x_.assign(values, values + columns());
    return outcome;
  }

  // Of the last solve: its Farkas multiplier, or else its ordinary one. Rows may have come or gone since.
  double weight(int i, bool infeasible) const {
    const int k = origin_[columns() + i];
    return k < 0 ? 0 : infeasible ? simplex_.farkas()[k] : simplex_.multiplier(k);
  }

 private:
  DenseForm& form() { return static_cast<DenseForm&>(simplex_.form()); }

  Simplex simplex_;
  Indices origin_;
  Vector lower_, upper_, x_ = Vector(columns());
  bool is_reshaped_ = false;
};

}  // namespace fejer::permutations
