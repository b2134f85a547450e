#include "pseudo/own_path.hpp"

#include "linalg/kernels/vectors.hpp"
#include "stages/on_shares.hpp"

namespace fejer {

OwnPath::OwnPath(const Polyhedron& set, Vector& x, OwnedMatrixPtr matrix)
    : whole_set_(set),
      whole_x_(x),
      matrix_(std::move(matrix)),
      scope_(matrix_ ? matrix_->comm().get() : nullptr) {
  if (!matrix_) return;
  own_set_ = share_of_set(matrix_, set.lower, set.upper, set.lo, set.hi);
  own_x_ = matrix_->column_halo().own_of(x);
}

Weighting OwnPath::own(const Weighting& whole) const {
  whole.require_fit(whole_set_);
  const auto own_of = [&](const Vector& values) {
    if (!matrix_ || values.size() <= 1) return values;
    return joined(matrix_->row_halo().own_of(values),
                  matrix_->column_halo().own_of(values.data() + whole_set_.rows()));
  };
  return {own_of(whole.weights), own_of(whole.relaxations)};
}

void OwnPath::publish() {
  if (matrix_) whole_x_ = matrix_->column_halo().gathered(own_x_);
}

}  // namespace fejer
