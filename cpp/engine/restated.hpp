// The problem as the stages get it: around an origin near the data, so that detail is not lost beside their
// size, and with its limits moved outward if the set is empty by less than its allowances.
#pragma once

#include <optional>

#include "proof/judge.hpp"

namespace fejer {

// As a Judge it takes points of problem(), and passes them on in the numbers of the original. It also accepts
// a certificate that the true judge finds too weak; the solve must then widen() and start again.
class Restated final : public Judge {
 public:
  // The original, which has no plain_conflict, and its judge must outlive this.
  Restated(const Problem& original, Judge& judge, double tol);

  // The original itself, unless there is reason. The matrix is always the same object.
  const Problem& problem() const { return restated_ ? *restated_ : original_; }
  Iterate reduce(Iterate original) const;

  bool needs_widening() const { return !weak_certificate_.empty(); }
  // First the rows of the certificate, by little more than it shows, and then all of them.
  void widen();
  // Moves the origin to the judge's best point. False if that is no use, or has been tried.
  bool recentre();

  Appraisal consider(Iterate point) override;
  void preview(Iterate point, FunctionRef<void()> observe) override;
  bool accept_farkas(Vector multipliers) override;
  bool accept_ray(Vector ray) override { return judge_.accept_ray(std::move(ray)); }

 private:
  Iterate in_original_numbers(Iterate point) const;
  void restate();

  const Problem& original_;
  Judge& judge_;
  double tol_;
  Vector origin_, widths_, weak_certificate_;  // each may be empty
  std::optional<Problem> restated_;
  int widenings_ = 0;
  bool has_recentred_ = false, has_called_off_ = false;
};

}  // namespace fejer
