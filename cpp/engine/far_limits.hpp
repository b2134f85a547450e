// People write 1e9 or 1e30 for "no limit". Such numbers ruin the scale of an interior start and drown the
// others in sums, yet seldom matter, so the engine first tries without them.
#pragma once

#include <optional>

#include "proof/judge.hpp"

namespace fejer {

// The problem without the limits that lie orders of magnitude beyond all the others, if it has any.
std::optional<Problem> without_far_limits(const Problem& problem);

// Passes everything on to the true judge, but calls the solve off when the far limits turn out to matter.
class NearJudge final : public Judge {
 public:
  NearJudge(const Problem& whole, const Problem& near, Judge& judge)
      : whole_(whole), near_(near), judge_(judge) {}

  Appraisal consider(Iterate point) override;
  void preview(Iterate point, FunctionRef<void()> observe) override {
    judge_.preview(std::move(point), observe);
  }
  bool accept_farkas(Vector multipliers) override { return judge_.accept_farkas(std::move(multipliers)); }
  bool accept_ray(Vector ray) override;

  bool far_limits_matter() const { return matter_; }

 private:
  const Problem &whole_, &near_;
  Judge& judge_;
  bool matter_ = false;
};

}  // namespace fejer
