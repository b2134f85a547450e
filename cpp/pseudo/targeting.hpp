// Sokolinskaya and Sokolinsky's NSLP as published, and with the repaired cross. A run that is stopped goes on
// from the same centre and edge, whatever has happened to the data.
#pragma once

#include "pseudo/cross.hpp"

namespace fejer {

class Targeting {
 public:
  // Any change is allowed. The cost is minimised.
  void set_program(Polyhedron set, Vector cost);

  // Starts a run at this point, which is cut or padded to fit.
  void begin(Vector start, const CrossSettings& settings);

  // Quest alone, by the Fejér process.
  Status quest(double tol, Monitor& monitor);
  // Quest, and then rounds of the cross at one step of the monitor each.
  Status solve(double tol, Monitor& monitor);

  // The proof if there is one, and otherwise the centre.
  const Record& record(double tol);
  // Of the last round. Its centre is empty before the first.
  const Cross& cross() const { return cross_; }

 private:
  Status project(double tol, Monitor& monitor);
  Status enter(double tol, Monitor& monitor);
  Status target(double tol, Monitor& monitor);
  bool is_proven(double tol);
  double move_to_centroid();
  double first_edge() const;

  Problem problem_;
  CrossSettings settings_;
  Solver solver_;
  Cross cross_;
  Record record_;
  Vector z_, multipliers_, certificate_;
  double edge_ = 0, reach_ = 0;  // s and t; zero until Quest has ended
  bool proven_ = false;
};

}  // namespace fejer
