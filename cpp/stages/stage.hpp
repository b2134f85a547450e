// What the engine asks of every way to solve a Problem.
#pragma once

#include "proof/run.hpp"

namespace fejer {

enum class Ending {
  proven,
  empty,         // the judge has accepted Farkas multipliers
  unbounded,     // or a ray
  called_off,    // by the judge
  halted,        // by the monitor
  paused,        // the work that was allowed is done
  near_optimum,  // near enough for a crossover to take over
  stuck,
  // Suspicions, which only a certificate can turn into verdicts.
  seems_empty,
  seems_unbounded,
};

inline Ending ending_of(const Appraisal& appraisal) {
  return appraisal.calls_off ? Ending::called_off : appraisal.proves() ? Ending::proven : Ending::stuck;
}

inline Status status_of(Ending ending) {
  if (ending == Ending::empty) return Status::infeasible;
  if (ending == Ending::unbounded) return Status::unbounded;
  return ending == Ending::proven ? Status::optimal : Status::stalled;
}

class Stage {
 public:
  virtual ~Stage() = default;

  // Steps until it ends, or pauses once work() has passed `until`. After a pause or a suspicion it can go on.
  virtual Ending run(Run& run, double until) = 0;
  virtual Iterate point() const = 0;
  virtual double work() const = 0;  // so far, in entries of a product with A
};

}  // namespace fejer
