// A problem with any weights as one whose weights are 0 or 1, which sweeps need: zⱼ = √weightⱼ xⱼ.
#pragma once

#include "proof/judge.hpp"

namespace fejer {

// As a Judge it takes points of problem(), and passes them on in the numbers of the original.
class Reweighted final : public Judge {
 public:
  static bool is_needed(const Problem& original);

  // The original, which has no coupling, and its judge must outlive the use of this. The scaled matrix is
  // kept for as long as the original's matrix and weights stay.
  void prepare(const Problem& original, Judge& judge);

  const Problem& problem() const { return problem_; }
  Iterate reduce(Iterate original) const;
  Iterate in_original_numbers(Iterate point) const;

  Appraisal consider(Iterate point) override {
    return judge_->consider(in_original_numbers(std::move(point)));
  }
  void preview(Iterate point, FunctionRef<void()> observe) override {
    judge_->preview(in_original_numbers(std::move(point)), observe);
  }
  bool accept_farkas(Vector multipliers) override { return judge_->accept_farkas(std::move(multipliers)); }

 private:
  const Problem* original_ = nullptr;
  Judge* judge_ = nullptr;
  MatrixPtr source_, scaled_;
  Vector weight_, scale_;  // x = scale ∘ z
  Problem problem_;
};

}  // namespace fejer
