#include "lipschitz/coverage.hpp"

#include <cmath>

namespace fejer::lipschitz {
namespace {

constexpr double kLooseness = 0.1;  // a box is fine enough when its half diagonal is this share of its reach

}  // namespace

Coverage::Coverage(const Trials& trials)
    : dimensions_(trials.dimensions()),
      neighbours_(trials),
      heap_{{kInfinity, 0, 0, 0}},
      centres_(dimensions_, 0.5),
      half_sides_(dimensions_) {}

void Coverage::insert(int trial) {
  neighbours_.insert(trial);
  ++inserted_;
}

// The axes are halved in turn. Returns the half diagonal.
double Coverage::set_half_sides(int depth) {
  const double longer = std::ldexp(0.5, -(depth / dimensions_));
  const int halved = depth % dimensions_;
  for (int axis = 0; axis < dimensions_; ++axis) half_sides_[axis] = axis < halved ? longer / 2 : longer;
  return longer * std::sqrt(dimensions_ - 0.75 * halved);
}

void Coverage::measure(Box& box) {
  set_half_sides(box.depth);
  box.reach = std::min(box.reach, neighbours_.reach(centre_of(box), half_sides_.data()));
  box.seen = inserted_;
}

void Coverage::push(Box box) {
  heap_.push_back(box);
  std::push_heap(heap_.begin(), heap_.end());
}

Coverage::Box Coverage::pop() {
  std::pop_heap(heap_.begin(), heap_.end());
  const Box box = heap_.back();
  heap_.pop_back();
  return box;
}

void Coverage::split(Box box) {
  const std::size_t axis = box.depth % dimensions_, own = std::size_t(box.number) * dimensions_;
  const std::size_t added = centres_.size();
  set_half_sides(++box.depth);
  centres_.resize(added + dimensions_);
  std::copy_n(&centres_[own], dimensions_, &centres_[added]);
  centres_[own + axis] -= half_sides_[axis];
  centres_[added + axis] += half_sides_[axis];
  Box other = box;
  other.number = static_cast<int>(added / dimensions_);
  for (Box half : {box, other}) {
    measure(half);
    push(half);
  }
}

double Coverage::widest_gap(int most_splits) {
  if (inserted_ == 0) return kInfinity;
  if (dimensions_ == 0) return 0;
  for (;;) {
    const Box& top = heap_[0];
    if (top.seen < inserted_) {
      Box box = pop();
      measure(box);
      push(box);
    } else if (set_half_sides(top.depth) > kLooseness * top.reach && most_splits-- > 0) {
      split(pop());
    } else {
      return top.reach;
    }
  }
}

}  // namespace fejer::lipschitz
