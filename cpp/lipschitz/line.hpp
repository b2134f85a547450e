// Strongin's index method along one curve: the trials in order, and the intervals between them by rating.
#pragma once

#include <map>
#include <optional>

#include "lipschitz/curve.hpp"
#include "lipschitz/trials.hpp"

namespace fejer::lipschitz {

// Values above `knee` count logarithmically, so that a few huge ones do not set the slope for all.
struct Damping {
  double knee = kInfinity, scale = 1;

  double operator()(double value) const {
    return value <= knee ? value : knee + scale * std::log1p(std::min((value - knee) / scale, 1e300));
  }
};

// What all lines rate their intervals by.
struct Rule {
  double reliability = 0;
  double slack = 1;              // μ is raised this much beyond need, to put off the next re-rating
  double shortest = 0;           // intervals with a smaller Δ are left out
  std::vector<Damping> damping;  // by index
};

class Line {
 public:
  struct Choice {
    double rating, width;  // R and Δ
    bool full;             // no cell of this level is free inside
    Key cell;              // where to try, unless full
    Outcome guess;
  };

  // The trials and the rule must outlive the line.
  Line(Curve curve, const Trials& trials, const Rule& rule, int level);
  Line(Line&&) = default;

  // Orders all trials afresh. Where several share a cell, the best stands for it.
  void set_level(int level);

  // Enters a new trial, or the outcome of one that was entered while open.
  void enter(int trial);

  // To be called when the rule has changed.
  void estimate_slopes();

  // Takes out the best interval. It comes back, in two parts, when a trial is entered inside it.
  std::optional<Choice> take_best();

  const Curve& curve() const { return curve_; }

 private:
  // The leading bits of a key settle most comparisons, and share a cache line with the tree's links.
  struct Position {
    std::uint64_t head;
    Key key;
    bool operator<(const Position& other) const {
      return head != other.head ? head < other.head : key < other.key;
    }
  };

  struct Node {
    int trial = kNoTrial;
    unsigned version = 0;   // of the interval to the right; older entries in the heaps are void
    double width = 0;       // Δ of that interval
    Outcome outcome;        // damped
    bool measured = false;  // neither a guess nor an end
  };
  using Nodes = std::map<Position, Node>;  // cell c sits at c + 1, between two ends that hold no trial
  using Place = Nodes::iterator;

  struct Rated {
    double rating;
    Place left;
    unsigned version;
    bool operator<(const Rated& other) const { return rating < other.rating; }
  };

  // The intervals whose higher end has one index. A new z* shifts all their ratings alike, so they are
  // rated against a fixed `origin`, and only a new μ disturbs the heap.
  struct Tier {
    double slope = 0, origin = 0;
    bool outdated = true;
    std::vector<Rated> heap;
    double mu() const { return slope > 0 ? slope : 1; }
  };

  Position position(const Key& key) const;
  Position locate(int trial) const;
  bool seat(Node& node, int trial) const;
  void read(Node& node) const;
  double width(Place left, Place right) const;
  double slope(Place left, Place right) const;
  void raise_slope(Place place);
  double target(int index) const;
  void rate(Place left);
  void rate_outdated();
  Choice split(Place left, double rating) const;

  Curve curve_;
  const Trials& trials_;
  const Rule& rule_;
  int level_ = 0;
  double cell_width_ = 1;
  Nodes nodes_;
  Place expected_;  // the right end of the interval last taken, where the next trial is likely to enter
  std::vector<Tier> tiers_;
};

}  // namespace fejer::lipschitz
