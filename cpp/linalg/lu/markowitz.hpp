// Gaussian elimination of a sparse matrix of any shape and rank: singletons first, then Markowitz's pivots
// under a threshold, and partial pivoting once what is left has become dense.
#pragma once

#include "linalg/lu/lines.hpp"

namespace fejer {

class Markowitz {
 public:
  struct Pivot {
    int row, column;
    double value;
  };

  struct Rule {
    double least_pivot;  // a column is left out once no entry exceeds this
    double threshold;    // a pivot is at least this share of the largest entry of its column
    // A column is also left out if the inverse would grow past this with it. Fair pivots do not prevent that:
    // a part of a network's Laplacian, taken off its diagonal, has an inverse that grows exponentially.
    double most_growth = kInfinity;
  };

  // `columns` holds the matrix, and is used up.
  void eliminate(int rows, Rule rule);

  Lines columns;
  Array<Pivot> pivots;
  // For each pivot, the multipliers by row, and the rest of its row by column.
  Lines lower, upper;
  double work = 0;

 private:
  // Lines in lists by their number of entries.
  struct Buckets {
    Indices first, next, previous, count;

    void reset(int lines, int most);
    void insert(int line, int size);
    void remove(int line);
  };

  bool admits(int row, int column, double value, double largest) const;
  void note_growth();
  void peel_singletons();
  void skip_column(int column);
  void take_singleton(int row, int column, double value);
  void gather_kernel();
  double largest_in(int column);
  bool choose(int& row, int& column);
  void pivot_on(int row, int column);
  void update_column(int column, double entry, int step);
  void drop_column(int column);
  void finish_densely();

  Lines rows_;  // in the kernel, only their places are kept up
  Buckets by_row_, by_column_;
  Indices row_count_, column_count_, queue_, seen_;  // a count is −1 once its line is done with
  Vector largest_, multipliers_;
  Vector row_growth_, column_growth_;  // empty if there is no limit on it
  int m_ = 0, rows_left_ = 0, columns_left_ = 0, visit_ = 0;
  double entries_left_ = 0, least_pivot_ = 0, threshold_ = 0, most_growth_ = 0;
};

}  // namespace fejer
