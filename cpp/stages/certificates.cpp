#include "stages/certificates.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "model/coupling.hpp"
#include "stages/tuning.hpp"

namespace fejer {
namespace {

using namespace tuning::certificates;

// Farkas multipliers λ with sums Aᵀλ, and a ray r with sums A r, are the same task on A and on its transpose.
struct Task {
  bool on_rows;                                     // where the entries are
  Vector entry_low, entry_high, sum_low, sum_high;  // each zero or infinite
};

bool purify(const Matrix& A, Kkt& kkt, const Task& task, Vector entries,
            FunctionRef<bool(const Vector&)> offer) {
  const int count = length(entries), sums = length(task.sum_low);
  if (!all_finite(entries)) return false;
  entries = normalised(std::move(entries));
  std::vector<char> vanishing(sums);
  Products products;
  const Vector &sum = task.on_rows ? products.pull : products.activity,
               &magnitude = task.on_rows ? products.pull_magnitude : products.activity_magnitude;
  const auto measure = [&] {
    task.on_rows ? A.measure({}, entries, products) : A.measure(entries, {}, products);
  };
  Vector before = entries, entry_stiffness(count), sum_softness(sums);
  for (int round = 0;; ++round) {
    for (int k = 0; k < count; ++k) {
      entries[k] = clip(entries[k], task.entry_low[k], task.entry_high[k]);
      if (std::abs(entries[k]) < std::max(1e-13, kVanished * std::abs(before[k]))) entries[k] = 0;
      entry_stiffness[k] = entries[k] != 0 ? 1 / (entries[k] * entries[k]) : kRigid;
    }
    if (largest_magnitude(entries) == 0) return false;
    if (offer(entries)) return true;
    if (round == kMostRounds) return false;
    before = entries;
    measure();
    for (int k = 0; k < sums; ++k) {
      const double margin = kNearZero * magnitude[k];
      vanishing[k] |= sum[k] < task.sum_low[k] + margin || sum[k] > task.sum_high[k] - margin;
      sum_softness[k] = vanishing[k] && magnitude[k] > 0 ? kSoftness * magnitude[k] * magnitude[k] : kRigid;
    }
    task.on_rows ? kkt.factor(sum_softness, entry_stiffness, 0)
                 : kkt.factor(entry_stiffness, sum_softness, 0);
    KktVector rhs{Vector(A.cols()), Vector(A.rows())}, step;
    for (int solve = 0; solve < kSolvesPerRound; ++solve) {
      if (solve > 0) measure();
      Vector& wanted = task.on_rows ? rhs.columns : rhs.rows;
      for (int k = 0; k < sums; ++k) wanted[k] = sum_softness[k] < kRigid ? -sum[k] : 0;
      kkt.solve(rhs, step, kInfinity, kInfinity);
      const Vector& change = task.on_rows ? step.rows : step.columns;
      for (int k = 0; k < count; ++k) entries[k] += before[k] != 0 ? change[k] : 0;
    }
    if (!all_finite(entries)) return false;
  }
}

// Infinity of the given sign where `limits` is finite, and zero where it is not.
Vector open_where_finite(const Vector& limits, double infinity) {
  Vector result(limits.size());
  for (int k = 0; k < length(limits); ++k) result[k] = std::isfinite(limits[k]) ? infinity : 0;
  return result;
}

}  // namespace

bool prove_empty(const Problem& problem, Kkt& kkt, Vector multipliers, Judge& judge) {
  const Polyhedron& set = problem.set;
  for (int i = 0; i < set.rows(); ++i) multipliers[i] = problem.softness[i] > 0 ? 0 : multipliers[i];
  const Task task{true, open_where_finite(set.lower, -kInfinity), open_where_finite(set.upper, kInfinity),
                  open_where_finite(set.hi, -kInfinity), open_where_finite(set.lo, kInfinity)};
  return purify(*set.A, kkt, task, std::move(multipliers),
                [&](const Vector& entries) { return judge.accept_farkas(entries); });
}

std::unique_ptr<Kkt> kkt_of_cone(const Problem& problem, Polyhedron& cone) {
  if (cone.A == problem.set.A) return nullptr;
  if (MatrixPtr sparse = cone.A->sparse_form()) cone.A = std::move(sparse);
  return make_kkt(cone.A, true);
}

bool prove_unbounded(const Problem& problem, Kkt& kkt, Vector ray, Judge& judge) {
  Polyhedron cone = flat_cone(problem);
  const std::unique_ptr<Kkt> own = kkt_of_cone(problem, cone);
  const Task task{false, cone.lo, cone.hi, cone.lower, cone.upper};
  return purify(*cone.A, own ? *own : kkt, task, std::move(ray),
                [&](const Vector& entries) { return judge.accept_ray(entries); });
}

}  // namespace fejer
