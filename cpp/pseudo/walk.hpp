// A process that carries a point towards a polyhedron, round by round.
#pragma once

#include <cmath>

#include "parallel/monitor.hpp"
#include "pseudo/fejer_map.hpp"

namespace fejer {

class Walk {
 public:
  virtual ~Walk() = default;
  // Begins a round at x. `square` may be any measure that falls while the walk gets on. Only a `worst` above
  // `near` may be a guess.
  virtual Violation look(const Vector& x, double near) = 0;
  // Ends that round. False if the walk can go no further; x is then unchanged.
  virtual bool advance(Vector& x, Monitor& monitor) = 0;
  // The walk is given up once its rate predicts more rounds than this. The rate is first taken at `trial`.
  virtual double patience() const = 0;
  virtual double trial() const = 0;
  // True, on all ranks, if the work should be dealt out again before the next round.
  virtual bool is_lopsided() { return false; }
};

// Watches how fast a squared error falls, over stretches of rounds that double.
class Pace {
 public:
  explicit Pace(double trial) : next_(trial / 2) {}

  // Notes a round. At the end of a stretch, gives the rounds still needed to divide the error by `factor`.
  // Otherwise zero.
  double note(double square, double factor) {
    least_ = std::min(least_, square);
    if (++rounds_ < next_) return 0;
    const double gained = std::log(std::exchange(earlier_, least_) / least_) / 2;
    next_ = 2 * rounds_;
    return gained > 0 ? rounds_ / 2 * std::log(clip(factor, 2, 1e20)) / gained : kInfinity;
  }

 private:
  double rounds_ = 0, next_, least_ = kInfinity, earlier_ = kInfinity;
};

// What the published steps may take before a run counts as crawling. Their rate is at best 1/m a step.
inline double published_patience(const Polyhedron& set, bool has_successor) {
  const double size = double(set.A->all_rows()) + set.A->all_cols();
  return has_successor ? 1e5 + 100 * size : 1e7 + 1000 * size;
}

inline constexpr double kPublishedTrial = 2000;

}  // namespace fejer
