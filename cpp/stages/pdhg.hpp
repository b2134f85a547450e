// Restarted, reflected Halpern PDHG, after Lu, Peng and Yang's cuPDLPx and the PDLP of Applegate and others.
// With z = (x, λ), an anchor z⁰, k steps since the restart, and diagonal step sizes τ and σ:
//
//     x⁺ = clip(x − τ(c + Aᵀλ))        q = λ/σ + A(2x⁺ − x)        λ⁺ = σ(q − clip(q))
//     z ← (k + 1)/(k + 2)·(2z⁺ − z) + z⁰/(k + 2)
//
// Weights and soft rows divide x⁺ and λ⁺. A step takes two products and no inner product, so across ranks
// it talks only to neighbours.
#pragma once

#include "stages/stage.hpp"

namespace fejer {

class Pdhg final : public Stage {
 public:
  // `start` is admissible.
  Pdhg(const Problem& problem, Iterate start);

  // In entries of A.
  static double step_work(const Problem& problem);

  Ending run(Run& run, double until) override;
  Iterate point() const override { return next_; }
  double work() const override { return work_; }

  // z⁺ − z⁰, which tends to a certificate if there is no optimum.
  Iterate drift() const;

 private:
  void equilibrate();
  double estimate_norm();
  double first_primal_weight() const;
  void pull(const Vector& multipliers, Vector& out) const;
  template <bool kLinear>
  void step();
  double fixed_point_error(Vector multipliers_before);
  void review(double error);
  void restart();
  Ending appraise(Run& run);
  Ending suspicion();
  // The squares of both parts, as the equilibrated problem measures them.
  std::array<double, 2> squares_of(const Iterate& point) const;

  const Problem& problem_;
  const Matrix& A_;
  MatrixPtr transposed_;  // if A is sparse and on this rank
  int n_, m_;
  bool linear_;
  Vector column_steps_, row_steps_;  // the squares of the scales that equilibrate A
  Iterate current_, next_, anchor_;
  Vector reflected_, pull_, activity_;

  double step_size_ = 1;                     // η, with τ = η/ω and σ = ηω
  double weight_ = 1, first_weight_ = 1;     // the primal weight ω
  double weight_error_sum_ = 0;              // the integral term of its controller
  double first_error_ = 0, last_error_ = 0;  // of the fixed point, since the restart
  std::int64_t steps_ = 0, steps_since_restart_ = 0, next_review_ = 0, next_appraisal_ = 0;
  std::int64_t steps_at_progress_ = 0;
  double excess_to_beat_ = kInfinity, suspicious_leak_;
  double work_ = 0;
};

}  // namespace fejer
