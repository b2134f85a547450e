#include "model/periods.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr int kRowsAhead = 64;  // of a column, among which a copy is looked for

bool are_alike(const SparseMatrix& matrix, int one, int other) {
  const double* values = matrix.values().data();
  const int* starts = matrix.starts().data();
  return matrix.row_norms()[one] == matrix.row_norms()[other] &&
         std::equal(values + starts[one], values + starts[one + 1], values + starts[other],
                    values + starts[other + 1]);
}

// The first later row that has the same entries and shares a column, as a balance over time does with the
// next.
int linked_copy(const SparseMatrix& rows, const SparseMatrix& columns, int i) {
  int first = rows.rows();
  for (int p = rows.starts()[i]; p < rows.starts()[i + 1]; ++p) {
    const int j = rows.columns()[p], *members = columns.columns().data();
    const int *end = members + columns.starts()[j + 1],
              *later = std::upper_bound(members + columns.starts()[j], end, i);
    for (int tried = 0; tried < kRowsAhead && later != end && *later < first; ++tried, ++later) {
      if (are_alike(rows, i, *later)) first = *later;
    }
  }
  return first < rows.rows() ? first : -1;
}

}  // namespace

Indices next_period(const SparseMatrix& rows) {
  const SparseMatrixPtr columns = rows.transposed();
  const int n = rows.cols(), m = rows.rows();
  Indices next = first_indices(n + m), waiting;
  int paired_rows = 0;
  const auto pair = [&](int k, int copy) {
    if (next[k] != k || copy <= k) return;
    next[k] = copy;
    paired_rows += k >= n;
    waiting.push_back(k);
  };
  // Equal entries of two paired lines pair the lines that cross them. The first period's may have fewer.
  const auto spread = [&](const SparseMatrix& lines, int line, int copy, int offset) {
    const double *values = lines.values().data(), *end = values + lines.starts()[copy + 1];
    const double* match = values + lines.starts()[copy];
    for (int p = lines.starts()[line]; p < lines.starts()[line + 1]; ++p, ++match) {
      if ((match = std::find(match, end, values[p])) == end) return;
      pair(offset + lines.columns()[p], offset + lines.columns()[match - values]);
    }
  };
  for (int i = 0; i < m; ++i) {
    if (const int copy = linked_copy(rows, *columns, i); copy >= 0) pair(n + i, n + copy);
  }
  for (int done = 0; done < length(waiting); ++done) {
    const int k = waiting[done];
    k < n ? spread(*columns, k, next[k], n) : spread(rows, k - n, next[k] - n, 0);
  }
  return 2 * paired_rows > m ? next : Indices();
}

}  // namespace fejer
