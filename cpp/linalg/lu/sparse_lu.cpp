#include "linalg/lu/sparse_lu.hpp"

#include <cmath>

namespace fejer {
namespace {

constexpr int kMostUpdates = 1500, kLeastUpdates = 20, kSpareUpdates = 60;
constexpr double kSparseShare = 0.15;  // of a result, below which the bitmap pays
constexpr double kWorkPerPlace = 4;    // that holds a value, against an entry
constexpr double kDensityMemory = 0.9;

}  // namespace

template <bool kUpward, class Visit>
void SparseLu::Bitmap::drain(Visit&& visit) {
  const int blocks = length(busy_);
  for (int step = 0; step < blocks; ++step) {
    const int block = kUpward ? step : blocks - 1 - step;
    if (!busy_[block]) continue;
    const int first = 64 * block, last = std::min(first + 64, length(words_)) - 1;
    for (int w = kUpward ? first : last; w >= first && w <= last; w += kUpward ? 1 : -1) {
      while (const std::uint64_t word = words_[w]) {
        const int bit = kUpward ? __builtin_ctzll(word) : 63 - __builtin_clzll(word);
        words_[w] = word ^ std::uint64_t{1} << bit;
        visit(64 * w + bit);
      }
    }
    busy_[block] = 0;
  }
}

void SparseLu::factor(int rows, Markowitz::Rule rule, Indices& chosen) {
  elimination_.eliminate(rows, rule);
  m_ = places_ = rows;
  capacity_ = m_ + std::min(kMostUpdates, kSpareUpdates + m_ / 2);
  const int rank = length(elimination_.pivots);
  Indices& place_of_column = slot_at_;
  place_of_column.assign(candidates().spans.size(), -1);
  place_of_row_.assign(m_, -1);
  row_at_.resize(m_);
  chosen.resize(m_);
  inverse_pivot_.assign(capacity_, -1);
  for (int t = 0; t < rank; ++t) {
    const auto [row, column, value] = elimination_.pivots[t];
    place_of_row_[row] = place_of_column[column] = t;
    row_at_[t] = row;
    chosen[t] = column;
    inverse_pivot_[t] = 1 / value;
  }
  for (int i = 0, t = rank; i < m_; ++i) {
    if (place_of_row_[i] >= 0) continue;
    place_of_row_[i] = t;
    row_at_[t] = i;
    chosen[t++] = ~i;
  }

  std::swap(lower_columns_, elimination_.lower);
  std::swap(upper_rows_, elimination_.upper);
  lower_begin_ = m_;
  for (int t = rank - 1; t >= 0; --t) {
    if (lower_columns_.size(t) > 0) lower_begin_ = t;
    for (int at = lower_columns_.spans[t].begin; at < lower_columns_.spans[t].end; ++at)
      lower_columns_.places[at] = place_of_row_[lower_columns_.places[at]];
    for (int at = upper_rows_.spans[t].end - 1; at >= upper_rows_.spans[t].begin; --at) {
      if ((upper_rows_.places[at] = place_of_column[upper_rows_.places[at]]) < 0)
        upper_rows_.remove_at(t, at);
    }
  }
  upper_rows_.spans.resize(capacity_);
  lower_rows_.transpose(lower_columns_, rank, m_, 0);
  upper_columns_.transpose(upper_rows_, rank, capacity_, 0);

  place_of_slot_.resize(m_);
  slot_at_.resize(capacity_);
  for (int t = 0; t < m_; ++t) place_of_slot_[t] = slot_at_[t] = t;
  x_.assign(capacity_, 0);
  marks_.resize(capacity_);
  next_marks_.resize(capacity_);
  etas_.clear();
  eta_starts_.assign(1, 0);
  eta_sources_.clear();
  factor_work_ = elimination_.work + 6.0 * (lower_columns_.used() + upper_rows_.used()) + 20.0 * m_;
  work_ += factor_work_;
  added_entries_ = drag_ = 0;
}

// x −= factor · line. Returns the work.
template <bool kSparse>
inline int SparseLu::subtract(const Lines& lines, int line, double factor, Bitmap& marks) {
  const auto [begin, end, limit] = lines.spans[line];
  const int* places = lines.places.data();
  const double* values = lines.values.data();
  double* x = x_.data();
  for (int at = begin; at < end; ++at) {
    x[places[at]] -= factor * values[at];
    if (kSparse) marks.set(places[at]);
  }
  return end - begin;
}

template <bool kSparse>
void SparseLu::solve_by(SparseVector& v, bool for_update) {
  double* x = x_.data();
  const double negligible = v.negligible;
  std::int64_t visited = kSparse ? 0 : places_;
  for (const int i : v) {
    x[place_of_row_[i]] = std::exchange(v.values[i], 0);
    if (kSparse) marks_.set(place_of_row_[i]);
  }
  const auto eliminate = [&](int t) {
    if (kSparse) next_marks_.set(t);
    if (std::abs(x[t]) > negligible) visited += subtract<kSparse>(lower_columns_, t, x[t], marks_);
  };
  if (kSparse) {
    marks_.drain<true>(eliminate);
  } else {
    for (int t = lower_begin_; t < m_; ++t) eliminate(t);
  }

  for (int e = 0; e < updates(); ++e) {
    double sum = std::exchange(x[eta_sources_[e]], 0);
    for (int at = eta_starts_[e], end = eta_starts_[e + 1]; at < end; ++at)
      sum -= etas_.values[at] * x[etas_.places[at]];
    x[m_ + e] = sum;
    if (kSparse && sum != 0) next_marks_.set(m_ + e);
  }
  const int eta_work = length(etas_.places) + 2 * updates();
  drag_ += eta_work;

  if (for_update) spike_.clear();
  const auto keep = [&](int t) {
    if (std::abs(x[t]) > negligible) spike_.append(t, x[t]);
  };
  Bitmap& marks = for_update ? marks_ : next_marks_;
  if (kSparse && for_update) next_marks_.drain<true>([&](int t) { keep(t), marks_.set(t); });
  for (int t = 0; !kSparse && for_update && t < places_; ++t) keep(t);

  int count = 0;
  const auto substitute = [&](int t) {
    const double left = std::exchange(x[t], 0);
    if (!(std::abs(left) > negligible)) return;
    const double value = v.values[slot_at_[t]] = left * inverse_pivot_[t];
    v.listed[count++] = slot_at_[t];
    visited += subtract<kSparse>(upper_columns_, t, value, marks);
  };
  if (kSparse) {
    marks.drain<false>(substitute);
  } else {
    for (int t = places_ - 1; t >= 0; --t) substitute(t);
  }
  v.count = count;
  account(v, double(visited + eta_work));
}

template <bool kSparse>
void SparseLu::solve_transposed_by(SparseVector& v, bool for_update) {
  double* x = x_.data();
  const double negligible = v.negligible;
  std::int64_t visited = updates() + (kSparse ? 0 : places_);
  int first = places_;
  for (const int slot : v) {
    const int t = place_of_slot_[slot];
    x[t] = std::exchange(v.values[slot], 0);
    first = std::min(first, t);
    if (kSparse) marks_.set(t);
  }
  if (for_update) partial_row_.clear();
  const auto substitute = [&](int t) {
    if (!(std::abs(x[t]) > negligible)) return void(x[t] = 0);
    x[t] *= inverse_pivot_[t];
    if (kSparse) next_marks_.set(t);
    if (for_update) partial_row_.append(t, x[t]);
    visited += subtract<kSparse>(upper_rows_, t, x[t], marks_);
  };
  if (kSparse) {
    marks_.drain<true>(substitute);
  } else {
    for (int t = first; t < places_; ++t) substitute(t);
  }

  for (int e = updates() - 1; e >= 0; --e) {
    const double value = std::exchange(x[m_ + e], 0);
    if (value == 0) continue;
    x[eta_sources_[e]] = value;
    if (kSparse) next_marks_.set(eta_sources_[e]);
    for (int at = eta_starts_[e], end = eta_starts_[e + 1]; at < end; ++at) {
      x[etas_.places[at]] -= value * etas_.values[at];
      if (kSparse) next_marks_.set(etas_.places[at]);
    }
    visited += eta_starts_[e + 1] - eta_starts_[e];
    drag_ += eta_starts_[e + 1] - eta_starts_[e];
  }

  int count = 0;
  const auto eliminate = [&](int t) {
    const double value = std::exchange(x[t], 0);
    if (!(std::abs(value) > negligible)) return;
    v.values[row_at_[t]] = value;
    v.listed[count++] = row_at_[t];
    visited += subtract<kSparse>(lower_rows_, t, value, next_marks_);
  };
  if (kSparse) {
    next_marks_.drain<false>(eliminate);
  } else {
    for (int t = m_ - 1; t >= 0; --t) eliminate(t);
  }
  v.count = count;
  account(v, double(visited));
}

bool SparseLu::suits_bitmap(const SparseVector& v) const {
  return v.density < kSparseShare && v.count < kSparseShare * m_;
}

void SparseLu::account(SparseVector& v, double visited) {
  const double density = double(v.count) / std::max(1, m_);
  v.density = kDensityMemory * v.density + (1 - kDensityMemory) * density;
  work_ += visited + kWorkPerPlace * v.count;
  drag_ += std::min(visited, added_entries_ * std::min(1.0, 2 * density));
}

void SparseLu::solve(SparseVector& v, bool for_update) {
  suits_bitmap(v) ? solve_by<true>(v, for_update) : solve_by<false>(v, for_update);
}

void SparseLu::solve_transposed(SparseVector& v, bool for_update) {
  suits_bitmap(v) ? solve_transposed_by<true>(v, for_update) : solve_transposed_by<false>(v, for_update);
}

// The old pivot's row of U is a combination of the later rows, with the weights −u_pp · U⁻ᵀe_p.
void SparseLu::update(int slot, double pivot) {
  const int old = place_of_slot_[slot], place = places_++;
  const double diagonal = 1 / inverse_pivot_[old];
  for (int k = 0; k < length(partial_row_.places); ++k) {
    if (partial_row_.places[k] != old)
      etas_.append(partial_row_.places[k], -diagonal * partial_row_.values[k]);
  }
  eta_starts_.push_back(length(etas_.places));
  eta_sources_.push_back(old);

  added_entries_ = std::max(
      0.0, added_entries_ + length(spike_.places) - upper_columns_.size(old) - upper_rows_.size(old));
  const auto remove = [&](Lines& own, Lines& crossing) {
    own.for_each(old, [&](int t, double) {
      work_ += crossing.size(t) / 2 + kWorkPerPlace;
      crossing.remove(t, old);
    });
    own.spans[old] = {};
  };
  remove(upper_columns_, upper_rows_);
  remove(upper_rows_, upper_columns_);
  upper_columns_.reserve(place, length(spike_.places));
  for (int k = 0; k < length(spike_.places); ++k) {
    const int t = spike_.places[k];
    if (t == old) continue;
    upper_columns_.append(place, t, spike_.values[k]);
    upper_rows_.append(t, place, spike_.values[k]);
  }
  work_ += 2 * kWorkPerPlace * length(spike_.places);
  inverse_pivot_[place] = 1 / (pivot * diagonal);
  place_of_slot_[slot] = place;
  slot_at_[place] = slot;
}

bool SparseLu::is_worn(double besides) const {
  return places_ == capacity_ || (updates() >= kLeastUpdates && drag_ > factor_work_ + besides);
}

}  // namespace fejer
