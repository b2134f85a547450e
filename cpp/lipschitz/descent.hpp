// One local descent: a trust-region method on quadratic models, fitted to whatever trials lie near.
#pragma once

#include "lipschitz/neighbours.hpp"
#include "lipschitz/quadratic.hpp"

namespace fejer::lipschitz {

// What the descents share.
struct Terrain {
  Trials& trials;
  Neighbours neighbours;
  Indices owner;     // by trial: the start of the descent that made or used it, or kNoTrial
  double finest;     // the radius at which a descent ends
  double cell_side;  // if positive, trials keep to the centres of cells of this side
};

// It lowers the last value of its centre, be that the objective or a violated constraint, while the earlier
// constraints hold. So it orders points as the index method does, and needs no penalty.
class Descent {
 public:
  Descent(int start, double radius) : start_(start), centre_(start), radius_(radius) {}

  // Opens the next trial. kNoTrial means that the descent is over, unless it is resting.
  int ask(Terrain& terrain);

  // Takes the outcome of the trial that it awaits.
  void tell(const Trials& trials);

  // A descent that looks unable to win rests, and is tried again once there are more trials to go by.
  bool resting(const Trials& trials) const { return trials.size() < wakes_at_; }

  int awaited() const { return awaited_; }
  int centre() const { return centre_; }
  double radius() const { return radius_; }

 private:
  using Near = std::vector<Neighbour>;

  bool settle(Terrain& terrain, Near& near);
  Vector step_to(const Trials& trials, int trial) const;
  Quadratic fit(const Trials& trials, const Near& near, int function) const;
  std::vector<Quadratic> fit_limits(const Trials& trials, const Near& near) const;
  Vector unexplored_direction(const Trials& trials, const Near& near) const;
  int probe(Terrain& terrain, const Near& near);
  bool hopeless(const Trials& trials, double gain) const;
  int open(Terrain& terrain, const Vector& step);
  void shrink(double factor);

  int start_, centre_, awaited_ = kNoTrial;
  int steps_ = 0, probes_ = 0;  // trials in all, and those for geometry at this radius
  int wakes_at_ = 0;
  double radius_;
  double optimism_ = 1;               // grows with each rest
  double surprise_ = kInfinity;       // the larger of the last step's gain and the model's error there
  double promised_ = 0, stride_ = 0;  // the awaited step's predicted gain (0 for a probe) and length in radii
  double caution_ = 0.02;             // how far steps bend away from the constraints
  bool doubted_ = false;              // the model has failed, so its points are to be checked
};

}  // namespace fejer::lipschitz
