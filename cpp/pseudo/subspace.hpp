// Algorithm S of Ershova and Sokolinskaya. In a round each block of coordinates takes several steps of the
// published map while the others are frozen, and the blocks are then joined.
#pragma once

#include "pseudo/blocks.hpp"
#include "pseudo/walk.hpp"

namespace fejer {

class SubspaceSweeps final : public Walk {
 public:
  // `map` is that of the rank's share of `whole`. All three must outlive this.
  SubspaceSweeps(FejerMap& map, const Polyhedron& whole, const Dealing& dealt, int local_steps,
                 bool has_successor);

  // Freezes the other coordinates for good, as the paper does: for each block, at the point of the set that
  // is nearest to the block's subspace through `start`. Without this they are those of the last joined point.
  // Gives `optimal`, or why there are no such points; `certificate` is set if the set is empty. The vectors
  // are whole.
  Status anchor(const Vector& start, double tol, Monitor& monitor, Vector& certificate);

  Violation look(const Vector& x, double near) override;
  bool advance(Vector& x, Monitor& monitor) override;
  double patience() const override;
  double trial() const override { return std::max(8.0, kPublishedTrial / local_steps_); }
  bool is_lopsided() override;
  // Once it is: the dealing that the measured work and speeds call for.
  const Indices& better_edges() const { return better_edges_; }

 private:
  // The rows of a block, with the frozen part of each taken off its limits.
  struct Slice {
    Vector lower, upper, gains;
    double work_done = 0;  // since the last review
  };

  // `x` begins at the block's first column, and `activity` is by slot.
  void freeze(int k, const double* x, const Vector& activity);
  const Vector& by_slot(const Vector& own);
  void take_steps(int k, const Vector& x, FunctionRef<bool()> must_end);
  double search_segment(const Vector& x, const Vector& move);

  FejerMap& map_;
  const Polyhedron& whole_;
  const Dealing& dealt_;
  const std::vector<Block>& blocks_;
  int local_steps_;
  bool has_successor_, anchored_ = false;
  std::vector<Slice> slices_;
  double work_ = 0, move_square_ = kInfinity;
  Vector joined_, rates_, slots_;
  double seconds_ = 0;  // in local steps, since the last review
  std::int64_t rounds_ = 0, next_review_;
  Indices better_edges_;
};

}  // namespace fejer
