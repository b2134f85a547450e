// Full Newton steps from a guess of the active limits. A right guess gives the exact optimum at once, with
// multipliers that are exactly zero elsewhere; a nearly right one is corrected.
#pragma once

#include "linalg/kkt/kkt.hpp"
#include "stages/stage.hpp"

namespace fejer {

// For each column and then each row: +1 at its upper limit, −1 at its lower one, 0 if free.
using Sides = std::vector<signed char>;

// The columns that lie on a bound, and the rows that have a multiplier or are violated.
Sides guess_sides(const Problem& problem, const Iterate& point);

// Tries up to `attempts` guesses, at one factorisation each, and gives up early if they get worse.
class Polish final : public Stage {
 public:
  Polish(const Problem& problem, Kkt& kkt, Sides sides, Iterate point, int attempts);

  Ending run(Run& run, double until) override;
  Iterate point() const override { return point_; }
  double work() const override { return attempts_ * kkt_.cost(); }

  // False if the linear systems, rather than the guesses, may be why it is stuck.
  bool was_accurate() const;
  int last_changes() const { return last_changes_; }  // of the guess

 private:
  void solve();
  void solve_once();
  int correct();
  double activity(int i) const {
    return products_.activity[i] - problem_.softness[i] * point_.multipliers[i];
  }
  double find_residual(KktVector& rhs);

  const Problem& problem_;
  const Polyhedron& set_;
  Kkt& kkt_;
  int n_, m_, most_attempts_, attempts_ = 0, last_changes_ = 0,
                              fewest_changes_ = std::numeric_limits<int>::max();
  Sides sides_;
  Iterate point_;
  Products products_;
  Vector gradient_;
  double error_ = 0;  // that the last solve left
};

inline Ending polish(const Problem& problem, Kkt& kkt, Sides sides, Iterate point, int attempts, Run& run) {
  return Polish(problem, kkt, std::move(sides), std::move(point), attempts).run(run, kInfinity);
}

// The ratio of the size of multipliers to that of points: the unit of an entry of H, and of one of 1/E.
double balance(const Problem& problem, const Iterate& point);

}  // namespace fejer
