#include "permutations/problem.hpp"

#include <cmath>

namespace fejer::permutations {

void Problem::arrange(const Order& order, Vector& x) const {
  x.resize(size());
  for (int rank = 0; rank < size(); ++rank) x[order[rank]] = values[rank];
}

void Problem::score(const Vector& x, Vector& scores) const {
  const int n = size();
  scores.clear();
  for (const Criterion& criterion : criteria) {
    double total = 0;
    for (int j = 0; j < n; ++j) total += criterion.if_positive[j] * x[j];
    for (int i = 0; i < n && !criterion.covariance.empty(); ++i) {
      double product = 0;
      for (int j = 0; j < n; ++j) product += criterion.covariance[i * n + j] * x[j];
      total -= x[i] * product;
    }
    scores.push_back(total);
  }
}

// A row may miss by the rounding of its own sum and no more, so that 0.1 + 0.2 ≤ 0.3 holds.
bool Problem::meets(const Scenario& scenario, const Vector& x) const {
  return std::all_of(scenario.begin(), scenario.end(), [&](const Requirement& row) {
    double total = 0, magnitude = 0;
    for (int j = 0; j < size(); ++j) {
      const double term = row.term(j, x[j]);
      total += term, magnitude += std::abs(term);
    }
    return total + (size() + 2) * kEpsilon * magnitude >= row.limit;
  });
}

}  // namespace fejer::permutations
