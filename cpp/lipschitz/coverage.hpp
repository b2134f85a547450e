// The widest gap that the trials leave: the largest ball that has its centre in the cube and holds none.
#pragma once

#include "lipschitz/neighbours.hpp"

namespace fejer::lipschitz {

// Branch and bound over halved boxes. New trials only lower the bounds, so the boxes are kept between calls.
class Coverage {
 public:
  explicit Coverage(const Trials& trials);

  void insert(int trial);
  int inserted() const { return inserted_; }
  int boxes() const { return length(heap_); }

  // No point of the cube is farther than this from a trial. It is at most a ninth above the least such
  // distance, unless that would take more than `most_splits` new boxes.
  double widest_gap(int most_splits);

  // Where the last widest_gap() lies.
  const double* centre() const { return centre_of(heap_[0]); }

 private:
  struct Box {
    double reach;  // some trial is within this of all its points
    int number, depth;
    int seen;  // the trials that were inserted when the reach was worked out
    bool operator<(const Box& other) const {
      return reach != other.reach ? reach < other.reach : number > other.number;
    }
  };

  const double* centre_of(const Box& box) const { return &centres_[std::size_t(box.number) * dimensions_]; }
  double set_half_sides(int depth);
  void measure(Box& box);
  void push(Box box);
  Box pop();
  void split(Box box);

  int dimensions_, inserted_ = 0;
  Neighbours neighbours_;
  std::vector<Box> heap_;
  Vector centres_, half_sides_;
};

}  // namespace fejer::lipschitz
