#include "linalg/lu/markowitz.hpp"

#include <cmath>

#include "linalg/kernels/kernels.hpp"
#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr int kLinesSearched = 4;
constexpr double kCancelled = 1e-14;  // beside the entry that was there
constexpr double kDenseShare = 0.3, kDenseSpeedUp = 6;
constexpr int kLeastDenseOrder = 24, kPivotsPerCheckpoint = 64;

}  // namespace

void Markowitz::Buckets::reset(int lines, int most) {
  first.assign(most + 1, -1);
  for (Indices* links : {&next, &previous, &count}) links->resize(lines);
}

void Markowitz::Buckets::insert(int line, int size) {
  count[line] = size;
  previous[line] = -1;
  next[line] = std::exchange(first[size], line);
  if (next[line] >= 0) previous[next[line]] = line;
}

void Markowitz::Buckets::remove(int line) {
  (previous[line] >= 0 ? next[previous[line]] : first[count[line]]) = next[line];
  if (next[line] >= 0) previous[next[line]] = previous[line];
}

void Markowitz::eliminate(int rows, Rule rule) {
  m_ = rows;
  least_pivot_ = rule.least_pivot;
  threshold_ = rule.threshold;
  most_growth_ = rule.most_growth;
  row_growth_.assign(most_growth_ < kInfinity ? m_ : 0, 0);
  column_growth_.assign(most_growth_ < kInfinity ? columns.spans.size() : 0, 0);
  pivots.clear();
  lower.reset(m_);
  upper.reset(m_);
  rows_.transpose(columns, length(columns.spans), m_, 0);
  work = 8.0 * (columns.used() + m_);
  peel_singletons();
  if (length(pivots) == m_) return;
  gather_kernel();
  for (int row, column; rows_left_ > 0 && columns_left_ > 0;) {
    if (std::min(rows_left_, columns_left_) >= kLeastDenseOrder &&
        entries_left_ > kDenseShare * rows_left_ * columns_left_)
      return finish_densely();
    if (length(pivots) % kPivotsPerCheckpoint == 0) checkpoint();
    if (!choose(row, column)) continue;
    const bool is_fit = row_growth_.empty() ||
                        admits(row, column, columns.values[columns.find(column, row)], largest_in(column));
    is_fit ? pivot_on(row, column) : drop_column(column);
  }
}

bool Markowitz::admits(int row, int column, double value, double largest) const {
  const double growth =
      std::max(1 + std::abs(column_growth_[column]), largest * (1 + std::abs(row_growth_[row])));
  return growth <= most_growth_ * std::abs(value);
}

// Incremental condition estimation (Bischof, 1990): L y = b and Uᵀz = b are solved as the factors grow.
void Markowitz::note_growth() {
  if (row_growth_.empty()) return;
  const int step = length(pivots) - 1;
  const auto [row, column, value] = pivots.back();
  const double b = (step * 2654435761u >> 8) * 0x1p-23 - 1;
  const double y = b - row_growth_[row], z = (b - column_growth_[column]) / value;
  lower.for_each(step, [&](int i, double multiplier) { row_growth_[i] += multiplier * y; });
  upper.for_each(step, [&](int j, double entry) { column_growth_[j] += entry * z; });
}

void Markowitz::skip_column(int column) {
  column_count_[column] = -1;
  columns.for_each(column, [&](int i, double) {
    if (row_count_[i] > 0 && --row_count_[i] == 1) queue_.push_back(~i);
  });
}

// A singleton changes no other entry, so nothing is moved: the counts alone say what is left.
void Markowitz::take_singleton(int row, int column, double value) {
  if (!row_growth_.empty()) {
    double largest = 0;
    columns.for_each(column, [&](int i, double entry) {
      if (i != row && row_count_[i] >= 0) largest = std::max(largest, std::abs(entry));
    });
    if (!admits(row, column, value, largest)) return skip_column(column);
  }
  const int step = length(pivots), others_in_row = row_count_[row] - 1,
            others_in_column = column_count_[column] - 1;
  pivots.push_back({row, column, value});
  row_count_[row] = column_count_[column] = -1;
  if (others_in_row > 0) {
    upper.reserve(step, others_in_row);
    rows_.for_each(row, [&](int j, double entry) {
      if (column_count_[j] < 0) return;
      upper.append(step, j, entry);
      if (--column_count_[j] == 1) queue_.push_back(j);
    });
  }
  if (others_in_column > 0) {
    lower.reserve(step, others_in_column);
    columns.for_each(column, [&](int i, double entry) {
      if (row_count_[i] < 0) return;
      lower.append(step, i, entry / value);
      if (--row_count_[i] == 1) queue_.push_back(~i);
    });
  }
  note_growth();
}

void Markowitz::peel_singletons() {
  const int n = length(columns.spans);
  column_count_.resize(n);
  row_count_.resize(m_);
  queue_.clear();
  for (int j = 0; j < n; ++j) {
    if ((column_count_[j] = columns.size(j)) == 1) queue_.push_back(j);
  }
  for (int i = 0; i < m_; ++i) row_count_[i] = rows_.size(i);
  const auto peel = [&] {
    for (int head = 0; head < length(queue_); ++head) {
      const bool is_row = queue_[head] < 0;
      const int line = is_row ? ~queue_[head] : queue_[head];
      if ((is_row ? row_count_ : column_count_)[line] != 1) continue;
      const Lines& lines = is_row ? rows_ : columns;
      const Indices& crossing = is_row ? column_count_ : row_count_;
      int at = lines.spans[line].begin;
      while (crossing[lines.places[at]] < 0) ++at;
      if (std::abs(lines.values[at]) <= least_pivot_) continue;
      take_singleton(is_row ? line : lines.places[at], is_row ? lines.places[at] : line, lines.values[at]);
    }
    queue_.clear();
  };
  peel();  // columns first, which leave L empty
  for (int i = 0; i < m_; ++i) {
    if (row_count_[i] == 1) queue_.push_back(~i);
  }
  peel();
}

void Markowitz::gather_kernel() {
  const int n = length(columns.spans);
  by_row_.reset(m_, n);
  by_column_.reset(n, m_);
  rows_left_ = columns_left_ = 0;
  entries_left_ = 0;
  const auto gather = [](Lines& lines, Indices& counts, const Indices& crossing, Buckets& buckets,
                         int& left) {
    for (int line = length(counts) - 1; line >= 0; --line) {
      if (counts[line] == 0) counts[line] = -1;
      if (counts[line] < 0) continue;
      for (int at = lines.spans[line].end - 1; at >= lines.spans[line].begin; --at) {
        if (crossing[lines.places[at]] < 0) lines.remove_at(line, at);
      }
      buckets.insert(line, lines.size(line));
      ++left;
    }
  };
  gather(columns, column_count_, row_count_, by_column_, columns_left_);
  gather(rows_, row_count_, column_count_, by_row_, rows_left_);
  for (const int count : column_count_) entries_left_ += std::max(count, 0);
  largest_.assign(n, -1);
  multipliers_.assign(m_, 0);
  seen_.assign(m_, visit_ = 0);
}

double Markowitz::largest_in(int column) {
  double& largest = largest_[column];
  if (largest < 0)
    columns.for_each(column, [&](int, double value) { largest = std::max(largest, std::abs(value)); });
  return largest;
}

void Markowitz::drop_column(int column) {
  columns.for_each(column, [&](int i, double) {
    rows_.remove(i, column);
    by_row_.remove(i);
    by_row_.insert(i, rows_.size(i));
  });
  entries_left_ -= columns.size(column);
  by_column_.remove(column);
  column_count_[column] = -1;
  --columns_left_;
}

// The least (r − 1)(c − 1) in the first few of the shortest lines. False if a column was dropped instead.
bool Markowitz::choose(int& row, int& column) {
  if (const int empty = by_column_.first[0]; empty >= 0) return drop_column(empty), false;
  double best = kInfinity;
  int searched = 0;
  const auto weigh = [&](int i, int j, double value) {
    const double largest = largest_in(j), size = std::abs(value);
    if (size < threshold_ * largest || size <= least_pivot_) return;
    const double merit = double(rows_.size(i) - 1) * (columns.size(j) - 1) - 0.5 * size / largest;
    if (merit >= best) return;
    best = merit;
    row = i;
    column = j;
  };
  for (int count = 1; count <= m_; ++count) {
    const auto is_enough = [&] {
      return best < kInfinity && (++searched >= kLinesSearched || best <= (count - 1.0) * (count - 1));
    };
    for (int j = by_column_.first[count]; j >= 0; j = by_column_.next[j]) {
      if (!(largest_in(j) > least_pivot_)) return drop_column(j), false;
      columns.for_each(j, [&](int i, double value) { weigh(i, j, value); });
      work += 2 * count;
      if (is_enough()) return true;
    }
    for (int i = count < length(by_row_.first) ? by_row_.first[count] : -1; i >= 0; i = by_row_.next[i]) {
      rows_.for_each(i, [&](int j, double) {
        if (double(count - 1) * (columns.size(j) - 1) - 0.5 >= best) return;
        weigh(i, j, columns.values[columns.find(j, i)]);
        work += columns.size(j);
      });
      if (is_enough()) return true;
    }
    if (best <= double(count) * count) return true;
  }
  return true;
}

// column −= entry · the multipliers of this step
void Markowitz::update_column(int column, double entry, int step) {
  ++visit_;
  int met = 0;
  const int before = columns.size(column);
  for (int at = columns.spans[column].end - 1; at >= columns.spans[column].begin; --at) {
    const int i = columns.places[at];
    if (multipliers_[i] == 0) continue;
    seen_[i] = visit_;
    ++met;
    const double old = columns.values[at], now = columns.values[at] = old - entry * multipliers_[i];
    if (std::abs(now) > kCancelled * std::abs(old)) continue;
    columns.remove_at(column, at);
    rows_.remove(i, column);
  }
  if (met < lower.size(step)) {
    lower.for_each(step, [&](int i, double multiplier) {
      if (seen_[i] == visit_) return;
      columns.append(column, i, -entry * multiplier);
      rows_.append(i, column, 0);
    });
  }
  entries_left_ += columns.size(column) - before;
  work += 2 * (before + lower.size(step));
}

void Markowitz::pivot_on(int row, int column) {
  const int step = length(pivots);
  entries_left_ -= columns.size(column) + rows_.size(row) - 1;
  const double value = columns.remove(column, row);
  pivots.push_back({row, column, value});
  rows_.remove(row, column);
  by_row_.remove(row);
  by_column_.remove(column);
  row_count_[row] = column_count_[column] = -1;
  --rows_left_;
  --columns_left_;
  lower.reserve(step, columns.size(column));
  columns.for_each(column, [&](int i, double entry) {
    if ((multipliers_[i] = entry / value) != 0) lower.append(step, i, multipliers_[i]);
    rows_.remove(i, column);
    work += rows_.size(i) / 2 + 20;
  });
  upper.reserve(step, rows_.size(row));
  rows_.for_each(row, [&](int j, double) {
    const double entry = columns.remove(j, row);
    upper.append(step, j, entry);
    if (lower.size(step) > 0) update_column(j, entry, step);
    largest_[j] = -1;
    by_column_.remove(j);
    by_column_.insert(j, columns.size(j));
    work += columns.size(j) / 2 + 20;
  });
  columns.for_each(column, [&](int i, double) {
    multipliers_[i] = 0;
    by_row_.remove(i);
    by_row_.insert(i, rows_.size(i));
  });
  note_growth();
}

void Markowitz::finish_densely() {
  Indices rows, order;
  for (int i = 0; i < m_; ++i) {
    if (row_count_[i] < 0) continue;
    seen_[i] = length(rows);
    rows.push_back(i);
  }
  for (const int first : by_column_.first) {
    for (int j = first; j >= 0; j = by_column_.next[j]) order.push_back(j);
  }
  const int height = length(rows), width = length(order);
  Vector block(std::size_t(height) * width);
  const auto column_at = [&](int c) { return block.data() + std::size_t(c) * height; };
  for (int c = 0; c < width; ++c)
    columns.for_each(order[c], [&](int i, double value) { column_at(c)[seen_[i]] = value; });
  const auto axpy = kernels().axpy;
  for (int c = 0, top = 0; c < width && top < height; ++c) {
    checkpoint();
    double* own = column_at(c);
    const auto smaller = [](double a, double b) { return std::abs(a) < std::abs(b); };
    const int best = static_cast<int>(std::max_element(own + top, own + height, smaller) - own);
    const double value = own[best];
    if (!(std::abs(value) > least_pivot_)) continue;
    if (!row_growth_.empty() && !admits(rows[best], order[c], value, 0)) continue;
    const int step = length(pivots);
    pivots.push_back({rows[best], order[c], value});
    std::swap(rows[best], rows[top]);
    own[best] = own[top];
    lower.reserve(step, height - top - 1);
    for (int r = top + 1; r < height; ++r) {
      if (std::abs(own[r] /= value) > kCancelled * kCancelled) lower.append(step, rows[r], own[r]);
    }
    upper.reserve(step, width - c - 1);
    for (int later = c + 1; later < width; ++later) {
      double* other = column_at(later);
      const double entry = std::exchange(other[best], other[top]);
      if (entry == 0) continue;
      upper.append(step, order[later], entry);
      axpy(-entry, own + top + 1, other + top + 1, height - top - 1);
      work += 10 + (height - top) / kDenseSpeedUp;
    }
    note_growth();
    ++top;
  }
}

}  // namespace fejer
