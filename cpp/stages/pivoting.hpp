// The simplex method as a stage. It scales a linear program, gives a tall dense one only the rows that
// matter, and solves with more and more care until the judge agrees. It can follow the program through any
// change.
#pragma once

#include <optional>

#include "linalg/matrix/local_matrix.hpp"
#include "model/correspondence.hpp"
#include "model/scaling.hpp"
#include "simplex/simplex.hpp"
#include "stages/stage.hpp"

namespace fejer {

class Pivoting final : public Stage {
 public:
  struct Settings {
    bool scales = true;  // false for a program that is scaled already
    bool sifts = true;   // false to hold all the rows
    Simplex::Care care = Simplex::Care::recomputed;
  };

  // How far each cost, and the limit of each tight row, may fall and rise: pairs of changes.
  struct Ranges {
    Vector costs, limits;
  };

  // Whether the problem is linear, and this rank has all of its matrix.
  static bool can_take(const Problem& problem);

  // The problem must outlive the use of this, or the next call of follow().
  Pivoting(const Problem& problem, Settings settings);
  void follow(const Problem& problem, Correspondence known);

  void start_from(const Basis& basis);
  void start_at(const Iterate& point);
  // Starts from this basis instead, if it looks nearer to the optimum than the present one.
  bool consider_start(const Basis& basis);

  Ending run(Run& run, double until) override {
    return run_with_reviews(run, until, [&] { return until; });
  }
  // Each time that `until` is passed, `review` gives the next.
  Ending run_with_reviews(Run& run, double until, FunctionRef<double()> review);
  // After a suspicion, its multipliers or its x are the rough certificate.
  Iterate point() const override;
  double work() const override { return simplex_->work() + work_; }

  Basis basis() const;
  bool is_dense() const { return simplex_->form().is_dense(); }
  // The limits that are violated, if the rows that it does not hold are like the others.
  double violations() const { return simplex_->violations() * (held_at_.size() + 1.0) / (rows_.size() + 1); }
  const Simplex& simplex() const { return *simplex_; }
  Ranges ranges();  // at an optimum, without sifting

 private:
  // pivoting.cpp
  Simplex::Settings simplex_settings(double tol) const;
  Vector by_row(FunctionRef<double(int)> of_variable) const;
  Vector by_column(const double* values) const;
  Iterate vertex() const;
  Ending judge(Simplex::Outcome outcome, Judge& judge);
  void take_more_care();

  // pivoting_rows.cpp
  int batch() const;
  void load_matrix();
  void load_data();
  void carry_scales(const Correspondence& matched);
  void release_lost_rows(const Correspondence& matched);
  void follow_matrix(const Correspondence& matched);
  void scaled_row(int i, Vector& out) const;
  void hold_rows(Indices rows, const Indices& kept, bool same_entries);
  void add_rows(const Indices& added);
  bool add_first(std::vector<std::pair<double, int>> ranking);
  bool add_violated_rows(double tolerance);
  bool add_blocking_rows();
  void drop_distant_rows();

  const Problem* problem_;
  Settings settings_;
  MatrixPtr source_;
  LocalMatrixPtr matrix_;
  Scales scales_;
  mutable std::optional<Simplex> simplex_;  // reading its values gathers them
  Indices rows_, held_at_;                  // the problem's rows that it holds, and the place of each or −1
  Vector scanned_x_, scanned_activity_;
  std::optional<Iterate> suspicion_;
  int level_ = 0;  // of care, in this solve
  bool needs_lu_ = false;
  double work_ = 0, cost_size_ = 0;
};

// At the optimal basis that this one leads to, if it leads to one.
std::optional<Pivoting::Ranges> ranges_at(const Problem& problem, const Basis& basis, double tol,
                                          Monitor& monitor);

}  // namespace fejer
