// The trials near a point in space, which the curves tear apart: a k-d tree that grows.
#pragma once

#include "lipschitz/trials.hpp"

namespace fejer::lipschitz {

struct Neighbour {
  double distance;
  int trial;
  bool operator<(const Neighbour& other) const {
    return distance != other.distance ? distance < other.distance : trial < other.trial;
  }
};

class Neighbours {
 public:
  explicit Neighbours(const Trials& trials) : trials_(trials), nodes_(1) {}

  void insert(int trial);

  // Up to `count` other trials, nearest first. The work is bounded, so among very many trials in many
  // dimensions some may be missed.
  std::vector<Neighbour> nearest(int trial, int count) const;

  // The least distance from a trial to the farthest point of a box, or more if that trial is missed likewise.
  double reach(const double* centre, const double* half_sides) const;

 private:
  struct Node {
    int axis = -1;   // negative in a leaf
    int below = 0;   // the other child follows it
    double cut = 0;  // coordinates up to this go below
    Indices members;
    Vector points;  // theirs, side by side
  };

  void add(Node& leaf, int trial) const;
  void split(int leaf);
  // Visits up to `most` leaves, the nearest first, while `visit` gives a squared distance that they may beat.
  template <class Visit>
  void visit_leaves(const double* point, int most, Visit&& visit) const;

  const Trials& trials_;
  std::vector<Node> nodes_;
};

}  // namespace fejer::lipschitz
