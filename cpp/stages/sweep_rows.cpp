#include "stages/sweep_rows.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/owned_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {

SweepRows::SweepRows(const Problem& problem, Vector start)
    : origins(first_indices(problem.set.rows())),
      matrix(problem.set.A),
      listed(origins),
      lower(problem.set.lower),
      upper(problem.set.upper),
      softness(problem.softness),
      multipliers(std::move(start)) {
  for (Vector* values : {&weight, &gradient, &direction, &previous_gradient, &scratch})
    values->resize(size());
}

SweepRows::SweepRows(const SweepRows& all, Indices chosen, bool pack)
    : origins(std::move(chosen)),
      matrix(all.matrix),
      listed(origins),
      previous_gradient(size()),
      scratch(size()) {
  for (const auto member : {&SweepRows::lower, &SweepRows::upper, &SweepRows::softness, &SweepRows::weight,
                            &SweepRows::multipliers, &SweepRows::gradient, &SweepRows::direction}) {
    this->*member = picked(all.*member, origins);
  }
  if (!pack) return;
  const auto* sparse = dynamic_cast<const SparseMatrix*>(matrix.get());
  const auto* owned = dynamic_cast<const OwnedMatrix*>(matrix.get());
  if (MatrixPtr packed = sparse  ? sparse->picked_rows(origins)
                         : owned ? owned->picked_rows(origins)
                                 : nullptr) {
    matrix = std::move(packed);
    listed = first_indices(size());
  }
}

void SweepRows::store_in(SweepRows& all) const {
  for (const auto member : {&SweepRows::multipliers, &SweepRows::gradient, &SweepRows::direction})
    all.*member = scattered(this->*member, origins, std::move(all.*member));
}

}  // namespace fejer
