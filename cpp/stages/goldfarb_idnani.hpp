// Projects many points onto one small polyhedron by Goldfarb and Idnani's dual steps: the most violated row
// joins the active ones, and a row leaves when its multiplier reaches zero. The inner products of all rows
// are computed once and shared, and the inverse of those of the active rows is updated at each step.
#pragma once

#include "model/problem.hpp"

namespace fejer {

// The rows and the bounds as unit rows, with their inner products.
struct RowTable {
  explicit RowTable(const Polyhedron& set);

  // Whether building the table pays for this many points.
  static bool suits(const Polyhedron& set, int points);

  int count = 0, cols, stride;  // stride is count, padded for the kernels
  Indices source;               // a row of the set, or −1 − j for the bounds of column j
  Vector scale, lower, upper, rows, columns, gram;
  Indices counting;  // 0, 1, 2, …
};

class GoldfarbIdnani {
 public:
  GoldfarbIdnani(const Polyhedron& set, const RowTable& table);

  // Returns the number of steps, or −1 where the set is empty or too ill-conditioned for this method.
  // `point` still has to be judged.
  int project(const Vector& y, double tol, Iterate& point);

 private:
  int most_violated(double threshold) const;
  bool enter(int row, int& steps);
  void add(int row, double side, double multiplier, double pivot);
  void drop(int slot);
  void apply_inverse();
  void update_inverse(double factor);
  void write(const Vector& y, Iterate& point);
  double* inverse_row(int slot) { return &inverse_[std::size_t(slot) * width_]; }

  const Polyhedron& set_;
  const RowTable& table_;
  int width_, size_ = 0;  // the padded most, and the present number, of active rows
  Indices active_;
  Vector side_, multiplier_, inverse_, given_, solved_, rate_, activity_;
};

}  // namespace fejer
