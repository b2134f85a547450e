// Algorithm S of Ershova and Sokolinskaya. In a round each block of coordinates takes several steps of the
// published map while the others are frozen, and the blocks are then joined.
#pragma once

#include "pseudo/blocks.hpp"
#include "pseudo/walk.hpp"

namespace fejer {

class SubspaceSweeps final : public Walk {
 public:
  // `blocks` are this rank's, out of `count`, and must outlive this, as must the map.
  SubspaceSweeps(FejerMap& map, const std::vector<Block>& blocks, int count, int local_steps,
                 bool has_successor);

  // Freezes the other coordinates for good, as the paper does: for each block, at the point of the set that
  // is nearest to the block's subspace through `start`. Without this they are those of the last joined point.
  // Gives `optimal`, or why there are no such points; `certificate` is set if the set is empty.
  Status anchor(const Vector& start, double tol, Monitor& monitor, Vector& certificate);

  Violation look(const Vector& x, double near) override;
  bool advance(Vector& x, Monitor& monitor) override;
  double patience() const override;
  double trial() const override { return std::max(8.0, kPublishedTrial / local_steps_); }

 private:
  // The rows of a block, with the frozen part of each taken off its limits.
  struct Slice {
    Vector lower, upper, gains;
  };

  void freeze(int k, const Vector& x, const Vector& activity);
  void take_steps(int k, const Vector& x, FunctionRef<bool()> must_end);
  double search_segment(const Vector& x, const Vector& move);

  FejerMap& map_;
  const std::vector<Block>& blocks_;
  int count_, local_steps_;
  bool has_successor_, anchored_ = false;
  std::vector<Slice> slices_;
  double work_ = 0, move_square_ = kInfinity;
  Vector joined_, rates_;
};

}  // namespace fejer
