// Sparse rows, and the loops over their entries.
#pragma once

#include "parallel/team.hpp"

namespace fejer {

struct CompressedRows {
  Indices starts{0}, columns;  // columns ascend within a row
  Vector values;

  int rows() const { return length(starts) - 1; }
  int row_length(int i) const { return starts[i + 1] - starts[i]; }
};

// Throws std::invalid_argument unless the rows are well formed, with columns below `cols` that ascend
// strictly.
void check_rows(const CompressedRows& data, int cols);

// out[k] = aᵢ·x and sum += Σ weights[k]·aᵢ, for i = rows[k], in a matrix of `cols` columns. The same with
// each term counted by its size goes to `sizes`, unless that is null.
void dot_listed(const CompressedRows& data, int cols, const int* rows, int count, const double* x,
                double* out, double* sizes);
void add_listed(const CompressedRows& data, int cols, const int* rows, int count, const double* weights,
                double* sum, double* sizes);

// A plan for whole products. Short rows cost more in loop control and missed branches than in arithmetic,
// unless like follows like.
class RowGroups {
 public:
  RowGroups() = default;
  explicit RowGroups(const CompressedRows& data);

  // out = A x, for the rows that the plan was made from.
  void multiply(const CompressedRows& data, const double* x, double* out) const;

 private:
  // Rows of one length, or of any length past the longest that is told apart.
  struct Group {
    Range places;  // in rows_
    int length;
    double work_before;
    bool is_band = false;  // then only the first row's columns need be read
  };

  Indices rows_;
  std::vector<Group> groups_;
  double work_ = 0;
};

}  // namespace fejer
