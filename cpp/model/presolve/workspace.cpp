#include "model/presolve/workspace.hpp"

namespace fejer::presolve {
namespace {

constexpr double kMostPasses = 40;  // over the matrix, that the changes may cost in all
constexpr double kLeastBudget = 1e5;

}  // namespace

Workspace::Workspace(const Problem& problem, const SparseMatrix& A)
    : constant(problem.constant),
      lines_left_(A.rows() + A.cols()),
      budget_(kLeastBudget + kMostPasses * A.entries()) {
  const Polyhedron& set = problem.set;
  columns_.reserve(A.cols());
  for (int j = 0; j < A.cols(); ++j) {
    columns_.push_back({{set.lo[j], set.hi[j]}, {problem.weight[j], problem.target[j], problem.cost[j]}});
  }
  rows_.reserve(A.rows());
  entries_.reserve(A.values().size() + A.values().size() / 8);  // with room for fill
  for (int i = 0; i < A.rows(); ++i) {
    const int first = length(entries_);
    for (int p = A.starts()[i], end = A.starts()[i + 1]; p < end; ++p) {
      if (A.values()[p] == 0) continue;
      Column& column = columns_[A.columns()[p]];
      const int place = length(entries_);
      entries_.push_back({A.values()[p], i, A.columns()[p], place + 1, std::exchange(column.first, place)});
      ++column.count;
    }
    Row& row = rows_.emplace_back();
    row.count = length(entries_) - first;
    row.lower = set.lower[i], row.upper = set.upper[i];
    row.hard = problem.softness[i] == 0;
    if (row.count == 0) continue;
    row.first = first, entries_.back().next_in_row = -1;
    row.unit = std::min(1.0, A.row_norms()[i]);
  }
}

Entry* Workspace::find(int i, int j) {
  work_ += std::min(rows_[i].count, columns_[j].count);
  const auto search = [&](auto chain) -> Entry* {
    for (Entry& entry : chain) {
      if (entry.row == i && entry.column == j) return &entry;
    }
    return nullptr;
  };
  return rows_[i].count < columns_[j].count ? search(in_row(i)) : search(in_column(j));
}

void Workspace::measure(int i) {
  Extreme least, most;
  double largest = 0;
  for (const Entry& entry : in_row(i)) {
    const Interval bounds = columns_[entry.column].bounds;
    const double one = entry.value * bounds.lo, other = entry.value * bounds.hi;
    least.change(std::min(one, other), 1), most.change(std::max(one, other), 1);
    largest = std::max(largest, std::abs(entry.value));
  }
  Row& row = rows_[i];
  row.least = least, row.most = most, row.largest = largest, row.drifted = false;
  work_ += row.count;
}

void Workspace::measure_rows() {
  measured_ = true;
  changed_.reserve(rows());
  for (int i = rows() - 1; i >= 0; --i) {
    if (rows_[i].kept) touch(i), measure(i);
  }
}

void Workspace::touch(int i) {
  Row& row = rows_[i];
  row.drifted = true;
  if (row.hard && !std::exchange(row.queued, true)) changed_.push_back(i);
}

int Workspace::take_changed_row() {
  while (!changed_.empty()) {
    const int i = changed_.back();
    changed_.pop_back();
    rows_[i].queued = false;
    if (rows_[i].kept) return i;
  }
  return -1;
}

// Adds an entry's terms to its row's extremes, or with a count of −1 takes them out.
void Workspace::count_in(const Entry& entry, int count) {
  if (!measured_) return;
  const Interval terms = columns_[entry.column].bounds.times(entry.value);
  rows_[entry.row].least.change(terms.lo, count);
  rows_[entry.row].most.change(terms.hi, count);
  touch(entry.row);
}

void Workspace::set_value(Entry& entry, double value) {
  Row& row = rows_[entry.row];
  const int change = (value != 0) - (entry.value != 0);
  row.count += change, columns_[entry.column].count += change;
  row.largest = std::max(row.largest, std::abs(value));
  if (entry.value != 0) count_in(entry, -1);
  entry.value = value;
  if (value != 0) count_in(entry, 1);
}

void Workspace::add_to_entry(int i, int j, double change) {
  if (Entry* entry = find(i, j)) return set_value(*entry, sum_or_zero(entry->value, change));
  entries_.push_back({0, i, j, rows_[i].first, columns_[j].first});
  rows_[i].first = columns_[j].first = length(entries_) - 1;
  set_value(entries_.back(), change);
}

void Workspace::set_bounds(int j, Interval bounds) {
  if (bounds.lo == bounds.hi) return fix_column(j, bounds.lo, Place::basic);
  if (!measured_) return void(columns_[j].bounds = bounds);
  for (const Entry& entry : in_column(j)) count_in(entry, -1);
  columns_[j].bounds = bounds;
  for (const Entry& entry : in_column(j)) count_in(entry, 1);
  work_ += columns_[j].count;
}

// Moves the term entry · value of a row into its limits.
void Workspace::fold(int i, double entry, double value) {
  if (value == 0) return;
  Row& row = rows_[i];
  row.lower.add_product(-entry, value), row.upper.add_product(-entry, value);
  row.folded += std::abs(entry * value);
}

Range Workspace::record_row(int i, int except) {
  const int begin = trail.term_count();
  for (const Entry& entry : in_row(i)) {
    if (entry.column != except) trail.add_term(entry.column, entry.value);
  }
  return {begin, trail.term_count()};
}

// Records its entries too, but for the one in row `except`.
Range Workspace::remove_column(int j, int except) {
  const int begin = trail.term_count();
  for (int p = std::exchange(columns_[j].first, -1); p >= 0; p = entries_[p].next_in_column) {
    Entry& entry = entries_[p];
    if (entry.value == 0) continue;
    if (entry.row != except) trail.add_term(entry.row, entry.value);
    set_value(entry, 0);
  }
  columns_[j].kept = false, --lines_left_;
  return {begin, trail.term_count()};
}

void Workspace::drop_row(int i) {
  Row& row = rows_[i];
  for (int p = std::exchange(row.first, -1); p >= 0; p = entries_[p].next_in_row) {
    if (std::exchange(entries_[p].value, 0) != 0) --columns_[entries_[p].column].count;
  }
  row.count = 0, row.kept = false, --lines_left_;
}

void Workspace::drop_limit(int i, int side) {
  (side > 0 ? rows_[i].upper : rows_[i].lower) = side * kInfinity;
}

void Workspace::free_bound(int j, int side) {
  const Interval old = columns_[j].bounds;
  trail.add(FreedBound{j, old});
  set_bounds(j, side > 0 ? Interval{old.lo, kInfinity} : Interval{-kInfinity, old.hi});
}

void Workspace::fix_column(int j, double value, Place place) {
  const Price& price = columns_[j].price;
  const Range terms = remove_column(j);
  for (const auto& [i, entry] : trail.terms(terms)) fold(i, entry, value);
  trail.add(FixedColumn{j, place, value, price.gradient(value), terms});
  if (const double paid = price.at(value); paid != 0) constant.add_product(paid, 1);
}

void Workspace::absorb_singleton(int i) {
  const Entry entry = *in_row(i);
  const Interval old = columns_[entry.column].bounds;
  const auto [lo, hi] = Interval{rows_[i].limit(-1), rows_[i].limit(1)}.over(entry.value);
  drop_row(i);
  if (lo <= old.lo && hi >= old.hi) return;
  trail.add(SingletonRow{
      i, entry.column, entry.value, {lo > old.lo ? lo : -kInfinity, hi < old.hi ? hi : kInfinity}});
  set_bounds(entry.column, {clip(lo, old.lo, old.hi), clip(hi, old.lo, old.hi)});
}

void Workspace::force_row(int i, int side) {
  const Range terms = record_row(i);
  drop_row(i);
  if (terms.size() > 0) trail.add(ForcingRow{i, side, terms});
  for (int p = terms.begin; p < terms.end; ++p) {
    const auto [j, entry] = *trail.terms({p, p + 1}).begin();  // a copy, since fixing adds terms
    const int end = -side * sign_of(entry);
    fix_column(j, columns_[j].bounds.end(end), Place(end));
  }
}

void Workspace::substitute(int i, int j, int side, Interval bounds) {
  Row& row = rows_[i];
  const Column& column = columns_[j];
  const double pivot = find(i, j)->value, right_side = row.limit(side);
  const Range row_terms = record_row(i, j), column_terms = remove_column(j, i);
  trail.add(Substitution{i, j, row.is_equation() ? Place::basic : Place(side), pivot, right_side,
                         column.price.cost, column.bounds, row_terms, column_terms});
  if (column_terms.size() > 0) pivots.insert(pivots.end(), {i, j});
  for (const auto& [other, entry] : trail.terms(column_terms)) {
    const double factor = entry / pivot;
    fold(other, factor, right_side);
    rows_[other].folded += std::abs(factor) * row.folded;
    for (const auto& [k, value] : trail.terms(row_terms)) add_to_entry(other, k, -factor * value);
  }
  if (const double factor = column.price.cost / pivot; factor != 0) {
    for (const auto& [k, value] : trail.terms(row_terms)) {
      columns_[k].price.cost = sum_or_zero(columns_[k].price.cost, -factor * value);
    }
    constant.add_product(factor, right_side);
  }
  work_ += row_terms.size();

  row.lower = row.upper = side > 0 ? row.upper : row.lower;
  row.lower.add_product(-pivot, bounds.end(sign_of(pivot)));
  row.upper.add_product(-pivot, bounds.end(-sign_of(pivot)));
  row.folded += std::abs(right_side);
}

void Workspace::merge_rows(int kept, int dropped, double ratio, Interval limits) {
  Row& row = rows_[kept];
  const double lower = row.limit(-1), upper = row.limit(1);
  const bool gives_lower = limits.lo > lower, gives_upper = limits.hi < upper;
  if (gives_lower || gives_upper) {
    trail.add(MergedRows{kept, dropped, ratio, gives_lower, gives_upper});
    row.lower = clip(limits.lo, lower, upper), row.upper = clip(limits.hi, lower, upper);
    row.folded += rows_[dropped].folded / std::abs(ratio);
    touch(kept);
  }
  row.unit = std::min(row.unit, rows_[dropped].unit / std::abs(ratio));
  drop_row(dropped);
}

void Workspace::merge_columns(int kept, int dropped, double ratio) {
  const Interval own = columns_[kept].bounds, added = columns_[dropped].bounds.times(ratio);
  trail.add(MergedColumns{kept, dropped, ratio, own, columns_[dropped].bounds});
  remove_column(dropped);
  set_bounds(kept, {own.lo + added.lo, own.hi + added.hi});
}

void Workspace::suspect(const TermList& multipliers, double severity) {
  if (!(severity > conflict.severity)) return;
  conflict = {multipliers, {}, trail.steps(), severity};
  for (const auto& [i, multiplier] : multipliers) {
    for (const Entry& entry : in_row(i)) conflict.pull.push_back({entry.column, multiplier * entry.value});
  }
}

}  // namespace fejer::presolve
