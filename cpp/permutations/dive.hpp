// A bounded piece of the search: depth first from one open node of one zone.
#pragma once

#include "permutations/relaxation.hpp"
#include "permutations/swaps.hpp"
#include "permutations/zones.hpp"

namespace fejer::permutations {

// With more criteria than this the zones far outnumber the permutations that can be searched. One tree then
// serves the whole front, and a node is pruned when the archive covers the best that each score can be.
inline constexpr int kMostZonedCriteria = 4;

struct Findings {
  std::int64_t nodes = 0, pivots = 0;
  std::vector<Order> permutations;
  std::vector<Node> open;
};

// One thread's searcher. What a dive finds depends on its arguments alone, unless it is stopped.
class Diver {
 public:
  Diver(const Problem& problem, const Archive& archive);

  Findings dive(const Node& start, const double* corner, std::int64_t most_nodes,
                FunctionRef<bool()> must_stop);

 private:
  struct Frame {
    Relaxation relaxation;
    Domain domain;
    double bound;
  };

  bool settle(Frame& frame, bool with_swaps, FunctionRef<bool()> must_stop);
  bool is_closed(Domain& domain);
  bool is_covered(const Domain& domain);
  Branch choose_branch(const Frame& frame) const;
  bool offer(const Order& order);
  void improve(const Order& order, FunctionRef<bool()> must_stop);

  const Problem& problem_;
  const Archive& archive_;
  const bool zoned_;
  const std::vector<Layer> layers_;
  Propagator ranks_;
  Swaps swaps_;
  std::vector<std::unique_ptr<Frame>> frames_;  // the path; those past its end are kept for their memory

  const Scenario* scenario_ = nullptr;
  Vector corner_;
  bool zone_is_hit_ = false;
  std::vector<Order> found_;
  Vector x_, scores_, left_, coefficients_;
  Order leaf_;
};

}  // namespace fejer::permutations
