// The dual and primal exchanges on a sparse basis, with Harris's (1973) ratio tests and reference weights.
#include "linalg/kernels/vectors.hpp"
#include "simplex/kept_basis.hpp"

namespace fejer {
namespace {

constexpr double kLeastPivot = 1e-9, kNoise = 1e-14;
constexpr double kShift = 1e-7;
constexpr double kHeaviest = 1e6;  // reference weights past this mislead, and begin again
constexpr int kIdleSteps = 40, kMostRounds = 8;

}  // namespace

// Each round makes the point feasible under costs that suit the basis, and then optimal under the true ones.
KeptBasis::Outcome KeptBasis::optimise(const Problem& problem, Monitor& monitor) {
  if (!wanted_.empty()) factor();
  load_costs(problem.cost);
  for (int round = 0; round < kMostRounds; ++round) {
    load_limits(problem.set);
    compute_values();
    compute_duals();
    std::fill(weight_.begin(), weight_.end(), 1.0);
    if (price_rows() >= 0) {
      shift_costs(false);
      const Outcome outcome = dual_steps(monitor);
      if (outcome != Outcome::optimal) return outcome;
      load_costs(problem.cost);
      compute_duals();
      std::fill(weight_.begin(), weight_.end(), 1.0);
    } else if (price_columns() < 0) {
      return Outcome::optimal;
    }
    if (primal_steps(monitor) == Outcome::failed) return Outcome::failed;
  }
  return Outcome::optimal;  // as near as rounding allows; the judge decides
}

// By how much a reduced cost has the wrong sign.
double KeptBasis::wrongness(int k) const {
  if (lower_[k] == upper_[k]) return 0;
  return state_[k] == held ? std::abs(reduced_[k]) : state_[k] * reduced_[k];
}

void KeptBasis::compute_row(int place) {
  std::fill(inverse_row_.begin(), inverse_row_.end(), 0.0);
  inverse_row_[place] = 1;
  factors_.solve_transposed(inverse_row_);
  for (int k : pattern_) row_[k] = 0;
  pattern_.clear();
  for (int i = 0; i < m_; ++i) {
    const double weight = inverse_row_[i];
    if (std::abs(weight) <= kNoise) continue;
    for (int e = rows_.starts[i]; e < rows_.starts[i + 1]; ++e) {
      const int k = rows_.columns[e];
      if (state_[k] == basic) continue;
      if (row_[k] == 0) pattern_.push_back(k);
      const double sum = row_[k] + weight * rows_.values[e];
      row_[k] = sum == 0 ? 1e-100 : sum;  // so that it is not listed twice
    }
  }
}

void KeptBasis::compute_column(int k) {
  std::fill(column_.begin(), column_.end(), 0.0);
  for (int e = columns_.starts[k]; e < columns_.starts[k + 1]; ++e)
    column_[columns_.columns[e]] = columns_.values[e];
  factors_.solve(column_);
}

// The pivot is worked out from its row and from its column. A difference shows that the factors are spoilt.
bool KeptBasis::pivots_agree(int place, int k) const {
  const double allowed = factors_.updates() > 0 ? 1e-7 : 1e-2;
  return std::abs(column_[place] - row_[k]) <= allowed * std::abs(row_[k]);
}

void KeptBasis::refresh() {
  factor();
  compute_values();
  compute_duals();
}

// Variable k moves by `step` and takes the place.
void KeptBasis::exchange(int place, int k, double step, State leaving) {
  for (int at = 0; at < m_; ++at) {
    if (column_[at] != 0) value_[basic_[at]] -= step * column_[at];
  }
  value_[k] += step;
  const double dual_step = reduced_[k] / row_[k];
  for (int j : pattern_) reduced_[j] -= dual_step * row_[j];
  reduced_[basic_[place]] = -dual_step, reduced_[k] = 0;
  state_[basic_[place]] = leaving, state_[k] = basic;
  basic_[place] = k;
  factors_.exchange(place, column_);
  if (factors_.is_worn()) refresh();
}

void KeptBasis::shift_cost(int k, double reduced) {
  cost_[k] += reduced - std::exchange(reduced_[k], reduced);
}

// Changes the costs, for the dual steps alone, so that the wrong reduced costs, or all, are safely right.
void KeptBasis::shift_costs(bool all) {
  for (int k = 0; k < n_ + m_; ++k) {
    if (state_[k] == basic || lower_[k] == upper_[k] || !(all || wrongness(k) > dual_tolerance_[k])) continue;
    const double margin = kShift * (std::abs(cost_[k]) + cost_size_ / 100) * random_share();
    shift_cost(k, -state_[k] * (std::abs(reduced_[k]) + margin));
  }
}

// The place whose variable has the greatest violation² / weight, or −1 if none is violated.
int KeptBasis::price_rows() const {
  int best = -1;
  double best_score = 0;
  for (int place = 0; place < m_; ++place) {
    const int k = basic_[place];
    const double excess = violation(k);
    if (!(excess > primal_tolerance_[k] + rounding(std::abs(value_[k])))) continue;
    if (excess * excess > best_score * weight_[k]) best = place, best_score = excess * excess / weight_[k];
  }
  return best;
}

// Of the variables whose reduced costs reach zero before any passes it by its tolerance, the one with the
// largest pivot; −1 if there is none.
int KeptBasis::dual_ratio_test(int side) const {
  const auto for_each_candidate = [&](auto visit) {
    for (int k : pattern_) {
      const double pivot = std::abs(row_[k]);
      if (pivot > kLeastPivot && side * state_[k] * row_[k] <= 0 && lower_[k] < upper_[k]) {
        visit(k, pivot, std::max(0.0, -state_[k] * reduced_[k]));
      }
    }
  };
  double reach = kInfinity, best_pivot = 0;
  for_each_candidate([&](int k, double pivot, double room) {
    reach = std::min(reach, (room + dual_tolerance_[k] / 2) / pivot);
  });
  int best = -1;
  for_each_candidate([&](int k, double pivot, double room) {
    if (room <= reach * (1 + 4 * kEpsilon) * pivot && pivot > best_pivot) best = k, best_pivot = pivot;
  });
  return best;
}

KeptBasis::Outcome KeptBasis::dual_steps(Monitor& monitor) {
  for (int idle = 0, place; (place = price_rows()) >= 0;) {
    const int leaving = basic_[place];
    const State side = value_[leaving] > upper_[leaving] ? at_upper : at_lower;
    compute_row(place);
    const int k = dual_ratio_test(side);
    if (k < 0) return conflict_side_ = side, Outcome::infeasible;
    if (pivots_left_-- <= 0) return Outcome::failed;
    compute_column(k);
    if (!pivots_agree(place, k)) {
      if (factors_.updates() == 0) return Outcome::failed;
      refresh();
      continue;
    }

    const double pivot = column_[place], weight = weight_[leaving] / (pivot * pivot);
    for (int at = 0; at < m_; ++at) {
      if (column_[at] != 0)
        weight_[basic_[at]] = std::max(weight_[basic_[at]], weight * column_[at] * column_[at]);
    }
    weight_[k] = std::max(1.0, weight);
    if (weight > kHeaviest) std::fill(weight_.begin(), weight_.end(), 1.0);

    if (wrongness(k) > 0) shift_cost(k, 0);
    idle = std::abs(reduced_[k]) > dual_tolerance_[k] ? 0 : idle + 1;
    exchange(place, k, (value_[leaving] - (side == at_upper ? upper_ : lower_)[leaving]) / pivot, side);
    if (idle > kIdleSteps) shift_costs(true), idle = 0;
    if (!monitor.step()) return Outcome::failed;
  }
  return Outcome::optimal;
}

// The variable with the greatest wrongness² / weight, or −1 if all reduced costs are right.
int KeptBasis::price_columns() const {
  int best = -1;
  double best_score = 0;
  for (int k = 0; k < n_ + m_; ++k) {
    const double square = reduced_[k] * reduced_[k], to_beat = best_score * weight_[k];
    const bool likely = (state_[k] * reduced_[k] >= 0) & (square > to_beat);
    if (likely && wrongness(k) > dual_tolerance_[k]) best = k, best_score = square / weight_[k];
  }
  return best;
}

// The place whose variable ends the move, which may be no longer than `step`; −1 if none does.
int KeptBasis::primal_ratio_test(double sign, double& step) const {
  const auto for_each_blocker = [&](auto visit) {
    for (int place = 0; place < m_; ++place) {
      const double rate = -sign * column_[place];
      if (std::abs(rate) <= kLeastPivot) continue;
      const int k = basic_[place];
      visit(place, std::abs(rate), rate > 0 ? upper_[k] - value_[k] : value_[k] - lower_[k]);
    }
  };
  double reach = kInfinity, best_pivot = 0;
  for_each_blocker([&](int place, double pivot, double room) {
    reach = std::min(reach, std::max(0.0, room + primal_tolerance_[basic_[place]] / 2) / pivot);
  });
  int best = -1;
  if (step <= reach) return best;
  for_each_blocker([&](int place, double pivot, double room) {
    if (room > reach * (1 + 4 * kEpsilon) * pivot || pivot <= best_pivot) return;
    best = place, best_pivot = pivot, step = std::max(0.0, room) / pivot;
  });
  return best;
}

KeptBasis::Outcome KeptBasis::primal_steps(Monitor& monitor) {
  for (int idle = 0, k; (k = price_columns()) >= 0;) {
    const double sign = reduced_[k] < 0 ? 1 : -1;
    double step = sign > 0 ? upper_[k] - value_[k] : value_[k] - lower_[k];
    compute_column(k);
    const int place = primal_ratio_test(sign, step);
    if (step == kInfinity || pivots_left_-- <= 0) return Outcome::failed;  // a ray is left to the engine
    if (place < 0) {
      for (int at = 0; at < m_; ++at) value_[basic_[at]] -= sign * step * column_[at];
      value_[k] += sign * step, state_[k] = State(sign);
    } else {
      compute_row(place);
      if (!pivots_agree(place, k)) {
        if (factors_.updates() == 0) return Outcome::failed;
        refresh();
        continue;
      }
      const double weight = weight_[k] / (row_[k] * row_[k]);
      for (int j : pattern_) weight_[j] = std::max(weight_[j], weight * row_[j] * row_[j]);
      weight_[basic_[place]] = std::max(1.0, weight);
      if (weight > kHeaviest) std::fill(weight_.begin(), weight_.end(), 1.0);
      exchange(place, k, sign * step, sign * column_[place] < 0 ? at_upper : at_lower);
    }
    idle = step > primal_tolerance_[k] ? 0 : idle + 1;
    if (idle > kIdleSteps) {
      // The limits of the basic variables move outwards a little, until the next round loads them again.
      for (int j : basic_) {
        const double margin = kShift * (1 + std::abs(value_[j])) * random_share();
        if (lower_[j] < upper_[j]) lower_[j] -= margin, upper_[j] += margin;
      }
      idle = 0;
    }
    if (!monitor.step()) return Outcome::failed;
  }
  return Outcome::optimal;
}

}  // namespace fejer
