#include "lipschitz/curve.hpp"

#include <algorithm>
#include <stdexcept>

namespace fejer::lipschitz {
namespace {

using Bits = std::uint64_t;

Bits gray(Bits rank) { return rank ^ (rank >> 1); }

Bits gray_rank(Bits code) {
  for (int shift = 1; shift < kMostDimensions; shift *= 2) code ^= code >> shift;
  return code;
}

// The curve visits the 2^N corners of a cell in Gray-code order, reflected so as to start at `entry_` and
// with the axes cycled by `turn_` (Butz's construction, in Hamilton's notation).
class Frame {
 public:
  explicit Frame(int dimensions) : size_(dimensions), turn_(dimensions > 1) {}

  Bits corner(Bits rank) const { return cycle(gray(rank), turn_) ^ entry_; }
  Bits rank(Bits corner) const { return gray_rank(cycle(corner ^ entry_, size_ - turn_)); }

  void descend(Bits rank) {
    int axis = 0;
    if (rank != 0) {
      entry_ ^= cycle(gray((rank - 1) & ~Bits{1}), turn_);
      axis = __builtin_ctzll(~((rank - 1) | 1));
    }
    turn_ += axis + 1;
    while (turn_ >= size_) turn_ -= size_;
  }

 private:
  Bits cycle(Bits bits, int by) const {
    return ((bits << by) | (bits >> (size_ - by))) & ((Bits{1} << size_) - 1);
  }

  int size_, turn_;
  Bits entry_ = 0;
};

Bits last_cell(int level) { return (Bits{1} << level) - 1; }

}  // namespace

int finest_level(int dimensions) { return std::min(50, (Key::kBits - 1) / std::max(dimensions, 1)); }

Curve::Curve(int dimensions, int rotation) : dimensions_(dimensions) {
  if (dimensions < 1 || dimensions > kMostDimensions || rotation < 0 || rotation >= curve_count(dimensions)) {
    throw std::invalid_argument("there is no such curve");
  }
  if (rotation == 0) return;
  from_ = (rotation - 1) % dimensions;
  to_ = (from_ + 1 + (rotation - 1) / dimensions) % dimensions;
}

Key Curve::key(Cell cell, int level) const {
  if (from_ != to_) {
    std::swap(cell[from_], cell[to_]);
    cell[to_] = last_cell(level) - cell[to_];
  }
  Frame frame(dimensions_);
  Key key;
  for (int bit = level - 1; bit >= 0; --bit) {
    Bits corner = 0;
    for (int axis = 0; axis < dimensions_; ++axis) corner |= (cell[axis] >> bit & 1) << axis;
    const Bits rank = frame.rank(corner);
    key.set_bits(bit * dimensions_, rank);
    frame.descend(rank);
  }
  return key;
}

Cell Curve::cell(const Key& key, int level) const {
  Frame frame(dimensions_);
  Cell cell{};
  for (int bit = level - 1; bit >= 0; --bit) {
    const Bits rank = key.bits(bit * dimensions_, dimensions_), corner = frame.corner(rank);
    for (int axis = 0; axis < dimensions_; ++axis) cell[axis] |= (corner >> axis & 1) << bit;
    frame.descend(rank);
  }
  if (from_ != to_) {
    cell[to_] = last_cell(level) - cell[to_];
    std::swap(cell[from_], cell[to_]);
  }
  return cell;
}

Key Curve::locate(const double* point, int level) const {
  const double side = std::ldexp(1.0, level);
  Cell cell{};
  for (int axis = 0; axis < dimensions_; ++axis) {
    cell[axis] = std::min(static_cast<Bits>(point[axis] * side), last_cell(level));
  }
  return key(cell, level);
}

void Curve::centre(const Key& key, int level, double* point) const {
  const double width = std::ldexp(1.0, -level);
  const Cell found = cell(key, level);
  for (int axis = 0; axis < dimensions_; ++axis)
    point[axis] = (static_cast<double>(found[axis]) + 0.5) * width;
}

}  // namespace fejer::lipschitz
