#include "linalg/matrix/compressed_rows.hpp"

#include <array>
#include <cmath>
#include <stdexcept>
#include <string>

namespace fejer {
namespace {

using std::ptrdiff_t;

constexpr int kRowsPerWindow = 512;  // rows are regrouped only among these neighbours, which share the cache
constexpr int kLongestGrouped = 24;
constexpr double kWorkPerRow = 2;
// From these sizes on, the entries and the vector are too far from the processor to be left to its own
// fetching.
constexpr int kDistantEntries = 200'000, kDistantColumns = 250'000;
constexpr int kRowsAhead = 8, kVectorRowsAhead = 2;

struct Row {
  const int* columns;
  const double* values;
  ptrdiff_t size;

  Row(const CompressedRows& data, ptrdiff_t i)
      : columns(data.columns.data() + data.starts[i]),
        values(data.values.data() + data.starts[i]),
        size(data.starts[i + 1] - data.starts[i]) {}

  double term(ptrdiff_t p, const double* x) const { return values[p] * x[columns[p]]; }

  // kSize is the size, or 0 if that is not known.
  template <int kSize = 0>
  double dot(const double* x) const {
    const ptrdiff_t end = kSize > 0 ? kSize : size;
    ptrdiff_t p = kSize > 0;
    double sum = kSize > 0 ? term(0, x) : 0;
    for (; p + 4 <= end; p += 4) sum += (term(p, x) + term(p + 1, x)) + (term(p + 2, x) + term(p + 3, x));
    if (p + 2 <= end) sum += term(p, x) + term(p + 1, x), p += 2;
    return p < end ? sum + term(p, x) : sum;
  }
};

// Calls visit(k, row) for each listed row, which is to be used with `vector`.
template <class Visit>
void for_each_row(const CompressedRows& data, int cols, const int* rows, int count, const double* vector,
                  Visit visit) {
  int k = 0;
  if (length(data.values) > kDistantEntries) {
    for (; k + kRowsAhead < count; ++k) {
      const Row later(data, rows[k + kRowsAhead]), soon(data, rows[k + kVectorRowsAhead]);
      for (ptrdiff_t p = 0; p < std::min<ptrdiff_t>(later.size + 7, 64); p += 8) {
        const ptrdiff_t place = std::min(p, later.size);
        __builtin_prefetch(later.values + place);
        __builtin_prefetch(later.columns + place);
      }
      if (cols > kDistantColumns) {
        for (ptrdiff_t p = 0; p < soon.size; ++p) __builtin_prefetch(vector + soon.columns[p], 0, 2);
      }
      visit(k, Row(data, rows[k]));
    }
  }
  for (; k < count; ++k) visit(k, Row(data, rows[k]));
}

template <int kSize>
void dot_group(const CompressedRows& data, const int* rows, int count, bool is_band, const double* x,
               double* out) {
  if (kSize == 0 || !is_band) {
    for (const int* i = rows; i < rows + count; ++i) out[*i] = Row(data, *i).dot<kSize>(x);
    return;
  }
  Row row(data, *rows);
  out += *rows;
  for (int k = 0; k < count; ++k, row.values += kSize) out[k] = row.dot<kSize>(x + k);
}

// Whether rows of one size follow each other, each with the columns of the one before moved on by one.
bool is_band(const CompressedRows& data, const int* rows, int count, int size) {
  if (size == 0 || size == kLongestGrouped || rows[count - 1] - rows[0] != count - 1) return false;
  const int* columns = Row(data, *rows).columns;
  return std::equal(columns + size, columns + count * size, columns,
                    [](int later, int j) { return later == j + 1; });
}

constexpr std::array kGroupDots{dot_group<0>, dot_group<1>, dot_group<2>, dot_group<3>, dot_group<4>,
                                dot_group<5>, dot_group<6>, dot_group<7>, dot_group<8>};

}  // namespace

void check_rows(const CompressedRows& data, int cols) {
  const Indices& starts = data.starts;
  if (starts.empty() || starts.front() != 0 || starts.back() != length(data.values) ||
      data.columns.size() != data.values.size() || !std::is_sorted(starts.begin(), starts.end())) {
    throw std::invalid_argument("the row pointers of the sparse matrix do not match its entries");
  }
  for_each_range(data.rows(), starts.back() / 2, [&](Range part) {
    for (int i = part.begin; i < part.end; ++i) {
      const Row row(data, i);
      int previous = -1;
      bool ascending = true;
      for (ptrdiff_t p = 0; p < row.size; ++p)
        ascending &= row.columns[p] > std::exchange(previous, row.columns[p]);
      if (ascending && previous < cols) continue;
      throw std::invalid_argument("the sparse matrix has a column index out of range in row " +
                                  std::to_string(i));
    }
  });
}

void dot_listed(const CompressedRows& data, int cols, const int* rows, int count, const double* x,
                double* out, double* sizes) {
  if (!sizes) return for_each_row(data, cols, rows, count, x, [=](int k, Row row) { out[k] = row.dot(x); });
  for_each_row(data, cols, rows, count, x, [=](int k, Row row) {
    double sum = 0, size = 0;
    for (ptrdiff_t p = 0; p < row.size; ++p) sum += row.term(p, x), size += std::abs(row.term(p, x));
    out[k] = sum, sizes[k] = size;
  });
}

void add_listed(const CompressedRows& data, int cols, const int* rows, int count, const double* weights,
                double* sum, double* sizes) {
  const auto add = [&](auto add_term) {
    // Rows of weight zero are sifted out first, since a branch on them would often be missed.
    int used[kRowsPerWindow];
    double used_weights[kRowsPerWindow];
    for (int first = 0; first < count; first += kRowsPerWindow) {
      int kept = 0;
      for (int k = first; k < std::min(count, first + kRowsPerWindow); ++k)
        used[kept] = rows[k], used_weights[kept] = weights[k], kept += weights[k] != 0;
      for_each_row(data, cols, used, kept, sum, [&](int k, Row row) {
        const double weight = used_weights[k];
#pragma GCC unroll 2
        for (ptrdiff_t p = 0; p < row.size; ++p) add_term(row.columns[p], weight * row.values[p]);
      });
    }
  };
  if (!sizes) return add([=](int j, double term) { sum[j] += term; });
  add([=](int j, double term) { sum[j] += term, sizes[j] += std::abs(term); });
}

RowGroups::RowGroups(const CompressedRows& data) : rows_(data.rows()) {
  const auto kind = [&](int i) { return std::min(data.row_length(i), kLongestGrouped); };
  for (int first = 0; first < data.rows(); first += kRowsPerWindow) {
    const int end = std::min(data.rows(), first + kRowsPerWindow);
    // Runs of equal rows are counted and placed at once.
    const auto for_each_run = [&](auto visit) {
      for (int i = first, next; i < end; i = next) {
        for (next = i + 1; next < end && kind(next) == kind(i);) ++next;
        visit(kind(i), Range{i, next});
      }
    };
    int places[kLongestGrouped + 1] = {}, placed = first;
    for_each_run([&](int size, Range run) { places[size] += run.size(); });
    for (int size = 0; size <= kLongestGrouped; ++size) {
      const int count = std::exchange(places[size], placed);
      if (count > 0) groups_.push_back({{placed, placed + count}, size, work_});
      placed += count;
      work_ += count * (size + kWorkPerRow);
    }
    for_each_run([&](int size, Range run) {
      int* place = &rows_[std::exchange(places[size], places[size] + run.size())];
      for (int i = run.begin; i < run.end; ++i) *place++ = i;
    });
    work_ = data.starts[end] + kWorkPerRow * end;
  }
  for (Group& group : groups_)
    group.is_band = is_band(data, &rows_[group.places.begin], group.places.size(), group.length);
}

void RowGroups::multiply(const CompressedRows& data, const double* x, double* out) const {
  const int shards = shards_for(work_);
  for_each_shard(shards, [&](int shard) {
    for (const auto& [places, size, work_before, is_band] : groups_) {
      if (shards > 1 && static_cast<int>(work_before / work_ * shards) != shard) continue;
      kGroupDots[size < length(kGroupDots) ? size : 0](data, &rows_[places.begin], places.size(), is_band, x,
                                                       out);
    }
  });
}

}  // namespace fejer
