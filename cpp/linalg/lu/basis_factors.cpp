#include "linalg/lu/basis_factors.hpp"

#include <cmath>
#include <queue>

#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr double kThreshold = 0.1;     // least pivot, relative to the largest that the column offers
constexpr double kIndependent = 1e-9;  // and relative to the whole column
constexpr double kNegligible = 1e-15;
constexpr int kMostUpdates = 100;
constexpr double kSolvesPerFactorisation = 12;

}  // namespace

void BasisFactors::Steps::close(int place, double pivot) {
  if (pivot == 1 && entries.starts.back() == length(entries.columns)) return;
  places.push_back(place), inverse_pivots.push_back(1 / pivot);
  entries.starts.push_back(length(entries.columns));
}

// Column by column (Gilbert and Peierls, 1988). Singletons go first, which cause no fill, and then the
// shortest columns, each with its pivot in the shortest row.
class BasisFactors::Elimination {
 public:
  Elimination(const CompressedRows& columns, int m)
      : basic(m, -1), columns_(columns), step_of_(m, -1), work_(m), seen_(m) {}

  void take(const Indices& group) {
    index_rows(group);
    for (int at = 0; at < length(group); ++at) {
      if (column_count_[at] == 1) singletons_.push_back(at);
    }
    for (int i = 0; i < length(basic); ++i) {
      if (row_count_[i] == 1) lone_rows_.push_back(i);
    }
    for (int at = next(), count = 0; at >= 0; at = next()) {
      if (++count % 256 == 0) checkpoint();
      done_[at] = true;
      const int k = group[at], pivot_row = eliminate(k);
      for (int e = columns_.starts[k]; e < columns_.starts[k + 1]; ++e) {
        if (--row_count_[columns_.columns[e]] == 1) lone_rows_.push_back(columns_.columns[e]);
      }
      if (pivot_row < 0) continue;
      for (int e = row_starts_[pivot_row]; e < row_starts_[pivot_row + 1]; ++e) {
        const int other = row_members_[e];
        if (done_[other]) continue;
        if (--column_count_[other] == 1) singletons_.push_back(other);
        if (ranked_) shortest_.emplace(-column_count_[other], other);
      }
    }
  }

  Indices basic;
  Steps lower, upper;

 private:
  // The group's entries in the rows that have no pivot yet.
  void index_rows(const Indices& group) {
    const auto for_each_entry = [&](auto visit) {
      for (int at = 0; at < length(group); ++at) {
        for (int e = columns_.starts[group[at]]; e < columns_.starts[group[at] + 1]; ++e) {
          if (basic[columns_.columns[e]] < 0) visit(columns_.columns[e], at);
        }
      }
    };
    row_count_.assign(basic.size(), 0), column_count_.assign(group.size(), 0);
    for_each_entry([&](int i, int at) { ++row_count_[i], ++column_count_[at]; });
    row_starts_.assign(basic.size() + 1, 0);
    for (int i = 0, sum = 0; i <= length(basic); ++i)
      row_starts_[i] = sum += i < length(basic) ? row_count_[i] : 0;
    row_members_.resize(row_starts_.back());
    for_each_entry([&](int i, int at) { row_members_[--row_starts_[i]] = at; });
    done_.assign(group.size(), false);
    singletons_.clear(), lone_rows_.clear(), shortest_ = {};
    ranked_ = false;
  }

  int next() {
    if (taken_ == length(basic)) return -1;
    for (; !singletons_.empty(); singletons_.pop_back()) {
      if (!done_[singletons_.back()]) return singletons_.back();
    }
    for (; !lone_rows_.empty(); lone_rows_.pop_back()) {
      const int i = lone_rows_.back();
      for (int e = row_starts_[i]; basic[i] < 0 && e < row_starts_[i + 1]; ++e) {
        if (!done_[row_members_[e]]) return row_members_[e];
      }
    }
    for (int at = 0; !ranked_ && at < length(done_); ++at) {
      if (!done_[at]) shortest_.emplace(-column_count_[at], at);
    }
    for (ranked_ = true; !shortest_.empty(); shortest_.pop()) {
      if (!done_[shortest_.top().second]) return shortest_.top().second;
    }
    return -1;
  }

  // work ← L⁻¹·(column k), by only those steps that it reaches.
  void reduce(int k) {
    const auto add = [&](int i, double value) {
      if (!std::exchange(seen_[i], true)) {
        pattern_.push_back(i);
        if (step_of_[i] >= 0) due_.push(step_of_[i]);
      }
      work_[i] += value;
    };
    for (int e = columns_.starts[k]; e < columns_.starts[k + 1]; ++e)
      add(columns_.columns[e], columns_.values[e]);
    while (!due_.empty()) {
      const int t = due_.top();
      due_.pop();
      const double value = work_[lower.places[t]];
      if (std::abs(value) <= kNegligible) continue;
      for (int e = lower.entries.starts[t]; e < lower.entries.starts[t + 1]; ++e) {
        add(lower.entries.columns[e], -value * lower.entries.values[e]);
      }
    }
  }

  int choose_pivot() const {
    double size = 0, offered = 0;
    for (int i : pattern_) {
      size = std::max(size, std::abs(work_[i]));
      if (basic[i] < 0) offered = std::max(offered, std::abs(work_[i]));
    }
    int best = -1;
    for (int i : pattern_) {
      if (basic[i] >= 0 || std::abs(work_[i]) < kThreshold * offered) continue;
      const auto rank = [&](int row) { return std::pair(row_count_[row], -std::abs(work_[row])); };
      if (best < 0 || rank(i) < rank(best)) best = i;
    }
    return offered > kIndependent * size ? best : -1;
  }

  // Returns the pivot's row, or −1 if the column depends on earlier ones.
  int eliminate(int k) {
    reduce(k);
    const int row = choose_pivot();
    if (row >= 0) {
      for (int i : pattern_) {
        if (i == row || std::abs(work_[i]) <= kNegligible) continue;
        basic[i] >= 0 ? upper.add(i, work_[i]) : lower.add(i, work_[i] / work_[row]);
      }
      const int step = length(lower.places);
      lower.close(row, 1), upper.close(row, work_[row]);
      if (length(lower.places) > step) step_of_[row] = step;
      basic[row] = k, ++taken_;
    }
    for (int i : pattern_) work_[i] = 0, seen_[i] = false;
    pattern_.clear();
    return row;
  }

  const CompressedRows& columns_;
  Indices step_of_, pattern_;
  Vector work_;
  std::vector<char> seen_, done_;
  std::priority_queue<int, Indices, std::greater<>> due_;
  Indices row_count_, column_count_, row_starts_, row_members_, singletons_, lone_rows_;
  std::priority_queue<std::pair<int, int>> shortest_;
  bool ranked_ = false;
  int taken_ = 0;
};

Indices BasisFactors::factor(const CompressedRows& columns, int m, const std::vector<Indices>& groups) {
  Elimination elimination(columns, m);
  for (const Indices& group : groups) elimination.take(group);
  // L leaves the unit column of a row without a pivot as it is, so that column adds no step.
  const int first_unit = length(columns.starts) - 1 - m;
  for (int i = 0; i < m; ++i) {
    if (elimination.basic[i] < 0) elimination.basic[i] = first_unit + i;
  }
  steps_ = std::move(elimination.lower);
  const Steps& upper = elimination.upper;
  for (int t = length(upper.places) - 1; t >= 0; --t) {
    for (int e = upper.entries.starts[t]; e < upper.entries.starts[t + 1]; ++e) {
      steps_.add(upper.entries.columns[e], upper.entries.values[e]);
    }
    steps_.close(upper.places[t], 1 / upper.inverse_pivots[t]);
  }
  fresh_entries_ = steps_.entries.values.size(), size_ = m;
  updates_ = 0, added_work_ = 0;
  return std::move(elimination.basic);
}

void BasisFactors::solve(Vector& v) const {
  const auto& [starts, rows, values] = steps_.entries;
  for (int t = 0; t < length(steps_.places); ++t) {
    double& entry = v[steps_.places[t]];
    if (entry == 0) continue;
    const double value = entry *= steps_.inverse_pivots[t];
    for (int e = starts[t]; e < starts[t + 1]; ++e) v[rows[e]] -= value * values[e];
  }
}

void BasisFactors::solve_transposed(Vector& v) const {
  const auto& [starts, rows, values] = steps_.entries;
  for (int t = length(steps_.places) - 1; t >= 0; --t) {
    double value = v[steps_.places[t]];
    for (int e = starts[t]; e < starts[t + 1]; ++e) value -= values[e] * v[rows[e]];
    v[steps_.places[t]] = value * steps_.inverse_pivots[t];
  }
}

void BasisFactors::exchange(int place, const Vector& solved) {
  for (int i = 0; i < length(solved); ++i) {
    if (std::abs(solved[i]) > kNegligible && i != place) steps_.add(i, solved[i]);
  }
  steps_.close(place, solved[place]);
  ++updates_;
  added_work_ += double(steps_.entries.values.size() - fresh_entries_);
}

bool BasisFactors::is_worn() const {
  return updates_ >= kMostUpdates ||
         added_work_ > kSolvesPerFactorisation * double(fresh_entries_ + 4 * size_);
}

}  // namespace fejer
