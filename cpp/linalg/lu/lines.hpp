#pragma once

#include "parallel/basics.hpp"

namespace fejer {

// Sparse rows or columns in one store, where each can grow and shrink. Entries are in no order.
class Lines {
 public:
  struct Span {
    int begin = 0, end = 0, limit = 0;
  };

  void reset(int lines) {
    spans.assign(lines, {});
    used_ = 0;
  }

  int size(int line) const { return spans[line].end - spans[line].begin; }
  int used() const { return used_; }

  // Moves a line to the end of the store, where it has room for this many entries.
  void reserve(int line, int room) {
    if (used_ + room > length(places)) {
      places.resize(2 * std::size_t(used_ + room));
      values.resize(places.size());
    }
    Span& span = spans[line];
    const int count = size(line);
    std::copy_n(places.data() + span.begin, count, places.data() + used_);
    std::copy_n(values.data() + span.begin, count, values.data() + used_);
    span = {used_, used_ + count, used_ + room};
    used_ += room;
  }

  void append(int line, int place, double value) {
    if (spans[line].end == spans[line].limit) reserve(line, 2 * size(line) + 4);
    const int at = spans[line].end++;
    places[at] = place;
    values[at] = value;
  }

  // The entry must be there.
  int find(int line, int place) const {
    int at = spans[line].begin;
    while (places[at] != place) ++at;
    return at;
  }

  // Returns the value.
  double remove_at(int line, int at) {
    const int last = --spans[line].end;
    places[at] = places[last];
    return std::exchange(values[at], values[last]);
  }
  double remove(int line, int place) { return remove_at(line, find(line, place)); }

  template <class Visit>
  void for_each(int line, Visit&& visit) const {
    for (int at = spans[line].begin, end = spans[line].end; at < end; ++at) visit(places[at], values[at]);
  }

  // Makes these the transpose of the first `count` lines of `other`, each with `spare` room.
  void transpose(const Lines& other, int count, int lines, int spare) {
    reset(lines);
    for (int line = 0; line < count; ++line)
      other.for_each(line, [&](int place, double) { ++spans[place].limit; });
    for (Span& span : spans) {
      const int room = span.limit + (span.limit > 0 ? spare : 0);
      span = {used_, used_, used_ + room};
      used_ += room;
    }
    if (used_ > length(places)) {
      places.resize(used_ + used_ / 2);
      values.resize(places.size());
    }
    for (int line = 0; line < count; ++line) {
      other.for_each(line, [&](int place, double value) {
        const int at = spans[place].end++;
        places[at] = line;
        values[at] = value;
      });
    }
  }

  Array<Span> spans;
  Indices places;
  Vector values;

 private:
  int used_ = 0;
};

}  // namespace fejer
