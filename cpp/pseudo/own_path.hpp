// Where a walk takes place: on the whole set, or on the entries that this rank owns.
#pragma once

#include "linalg/matrix/owned_matrix.hpp"
#include "parallel/owned_scope.hpp"
#include "pseudo/fejer_map.hpp"

namespace fejer {

// While this lives it is the OwnedScope. With a null matrix it only passes on what it is given.
class OwnPath {
 public:
  OwnPath(const Polyhedron& set, Vector& x, OwnedMatrixPtr matrix);

  const Polyhedron& set() const { return matrix_ ? own_set_ : whole_set_; }
  Vector& x() { return matrix_ ? own_x_ : whole_x_; }
  Weighting own(const Weighting& whole) const;
  // Brings the whole point up to date. Collective.
  void publish();

 private:
  const Polyhedron& whole_set_;
  Vector& whole_x_;
  OwnedMatrixPtr matrix_;
  OwnedScope scope_;
  Polyhedron own_set_;
  Vector own_x_;
};

}  // namespace fejer
