// What is left to search. The scores that no known permutation covers form a union of orthants, {y ≥ corner},
// as in Klamroth, Lacour and Vanderpooten (2015). Each such zone has its own tree, and the front is complete
// when every tree is exhausted. A single criterion has a single zone, whose corner is the score to beat.
#pragma once

#include "permutations/domain.hpp"

namespace fejer::permutations {

struct Node {
  int scenario = 0;
  double bound = kInfinity;  // on the first criterion if it is the only one; otherwise only a priority
  Domain domain;             // empty at a root
  Order hint;                // the parent's relaxed point, rounded
};

// Open nodes, the best bound first. Once they fill their share of memory, the newest come first.
class Pool {
 public:
  bool empty() const { return heap_.empty() && overflow_.empty(); }
  void push(Node node);
  Node pop();
  double bound() const;
  void drop_below(double least_bound);

 private:
  std::vector<Node> heap_, overflow_;
};

class Zones {
 public:
  explicit Zones(const Problem& problem);

  int count() const { return length(pools_); }
  const double* corner(int zone) const { return &corners_[zone * problem_.criteria.size()]; }
  Pool& pool(int zone) { return pools_[zone]; }
  const Pool& pool(int zone) const { return pools_[zone]; }
  bool exhausted() const;

  // Takes away the scores that these cover. Zones are numbered anew.
  void exclude(const Vector& scores);

 private:
  void add(const double* corner, bool open);
  void remove(int zone);

  const Problem& problem_;
  Vector corners_;
  std::vector<Pool> pools_;
};

}  // namespace fejer::permutations
