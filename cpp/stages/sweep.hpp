// The Fejér step that remembers its multipliers, accelerated by conjugate directions.
//
// With x(λ) = clip(target − (cost + Aᵀλ)/weight), the violations g of x(λ) are the gradient of the dual. A
// step moves λ along p = g/‖a‖² + βp, to the top of the dual's local parabola, and stops at zero each
// multiplier that would change its sign. A x and Aᵀg come from one pass over the rows. Columns without weight
// get a proximal one, whose centre follows x.
#pragma once

#include <optional>

#include "linalg/matrix/column_tiles.hpp"
#include "stages/stage.hpp"
#include "stages/sweep_rows.hpp"

namespace fejer {

class Sweep final : public Stage {
 public:
  // Each weight is 0 or 1, and `start` is admissible.
  Sweep(const Problem& problem, Iterate start);

  // Fewer steps than this are not to be hoped for.
  static double least_steps(const Problem& problem);

  // Of one step on this many of the rows, in entries of A.
  static double step_work(const Problem& problem, double rows);

  Ending run(Run& run, double until) override;
  Iterate point() const override;
  double work() const override { return work_; }

  // The work still needed if the error goes on falling as it has since about half of work().
  double predicted_work() const;
  // True if the last steps have changed few active rows.
  bool has_settled() const;

 private:
  struct Survey {
    double square = 0;       // Σ gᵢ²/‖aᵢ‖²
    double overlap = 0;      // the same product with the previous g
    double along = 0;        // g·p
    double worst = 0;        // the largest |gᵢ|/‖aᵢ‖
    double soft_square = 0;  // Σ softnessᵢ λᵢ²
    double gap = 0;          // Σ |λᵢgᵢ|, after a plain step
  };

  SweepRows& watched() { return some_ ? *some_ : all_; }
  double step_work() { return step_work(problem_, watched_rows_); }
  void set_proximal_weight(double weight);
  void recompute_point();
  Survey survey();
  void choose_rows(double square, double missed);
  double estimate_excess(const Survey& survey, double tol) const;
  void recentre();
  bool advance(const Survey& survey);
  double turn(double beta);
  bool try_step(double step, double slope);
  void add_stopped(const Vector& values, double factor);

  const Problem& problem_;
  const Matrix& A_;
  int n_, m_;
  double all_rows_, watched_rows_;  // of all ranks, where vectors are owned

  SweepRows all_;                        // out of date while there are `some_`
  std::optional<SweepRows> some_;        // the rows that are watched between scans, unless all are
  const SparseMatrix* tiled_ = nullptr;  // A, if all its rows are best swept as `tiles_`
  std::optional<ColumnTiles> tiles_;
  Vector x_, unclipped_;
  Vector trial_;  // Aᵀ times the change of the stopped rows, and then the next unclipped x
  Vector gradient_pull_, direction_pull_;  // Aᵀ times g/‖a‖², and times p
  double previous_square_ = 0;             // zero restarts the directions
  double distance_square_ = 0;             // Σ weight·(x − target)²

  Indices stops_;  // among the watched rows, those whose multiplier the step stops at zero
  bool scan_due_ = true, scanned_ = false;
  double rows_since_scan_ = 0, scan_period_ = 1, square_at_scan_ = 0, churn_ = 1;

  double flat_share_;  // of the columns, that have no weight
  double proximal_weight_ = 0, inverse_proximal_ = 1;
  double momentum_time_ = 1, centre_shift_ = 0, last_shift_ = kInfinity, inner_share_;
  double cost_size_ = 0, linear_scale_ = 0;
  Vector centre_, last_prox_;
  int steps_at_centre_ = 0;

  double work_ = 0, strictness_ = 1, allowances_per_length_ = 1;
  int steps_ = 0;
  std::vector<std::pair<double, double>> history_;  // (work, least excess so far), thinned
};

}  // namespace fejer
