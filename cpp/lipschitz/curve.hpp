// Hilbert's Peano-type curve through the cells of a cube, and its rotated copies.
#pragma once

#include "lipschitz/key.hpp"

namespace fejer::lipschitz {

inline constexpr int kMostDimensions = 32;

// A cell of level k has coordinates in [0, 2^k).
using Cell = std::array<std::uint64_t, kMostDimensions>;

// The finest level: keys must fit with a bit to spare, and cell centres must be distinct doubles.
int finest_level(int dimensions);

// The curve itself, and a turn by ±90° in each coordinate plane.
inline int curve_count(int dimensions) { return dimensions * (dimensions - 1) + 1; }

// Levels nest: dropping the last N bits of a key gives the key of the enclosing cell.
class Curve {
 public:
  // Rotation 0 is the plain curve. Throws std::invalid_argument outside the limits above.
  Curve(int dimensions, int rotation);

  Key key(Cell cell, int level) const;
  Cell cell(const Key& key, int level) const;

  // The same for the unit cube: the key of the cell that holds a point, and the centre of a key's cell.
  Key locate(const double* point, int level) const;
  void centre(const Key& key, int level, double* point) const;

  int dimensions() const { return dimensions_; }

 private:
  int dimensions_;
  int from_ = 0, to_ = 0;  // the turn takes axis `from_` to axis `to_`; equal for none
};

}  // namespace fejer::lipschitz
