// The hull of a cloud of points, as the weights 0 ≤ w ≤ cap that sum to 1.
#pragma once

#include "linalg/matrix/dense_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {

// A view of the cap on each weight: `unit` times the point's share of it.
struct Caps {
  Caps(double common, const Vector& given) : unit(common), shares(given.empty() ? nullptr : given.data()) {}

  double share(int i) const { return shares ? shares[i] : 1; }
  double operator[](int i) const { return unit * share(i); }

  double unit;
  const double* shares;  // null if all are 1
};

struct Hull {
  LocalMatrixPtr points;  // a DenseMatrix or a SparseMatrix
  double cap = 1;
  Vector shares = {};  // for points that count unequally, each one's cap as a multiple of `cap`

  Caps caps() const { return {cap, shares}; }
  int count() const { return points->rows(); }
  int dim() const { return points->cols(); }
  bool is_sparse() const { return dynamic_cast<const SparseMatrix*>(points.get()) != nullptr; }

  // Calls visit(column, value) for each stored entry of point i.
  template <class Visit>
  void for_each_entry(int i, Visit visit) const {
    if (const auto* dense = dynamic_cast<const DenseMatrix*>(points.get())) {
      const double* row = dense->row(i);
      for (int j = 0, n = dim(); j < n; ++j) visit(j, row[j]);
    } else {
      const auto& sparse = static_cast<const SparseMatrix&>(*points);
      for (int k = sparse.starts()[i]; k < sparse.starts()[i + 1]; ++k)
        visit(sparse.columns()[k], sparse.values()[k]);
    }
  }
};

// The greatest Σ wᵢ·heightᵢ over weights that sum to `mass`. Points above the threshold get the cap, and
// points below it nothing.
struct Extent {
  double value, threshold;
};
Extent extent(const Vector& heights, Caps caps, double mass);

// Makes the weights lie in [0, cap] and sum to `mass`. What is missing or spare is shared among those that
// are strictly inside; failing that, the highest points gain, or the lowest lose.
void repair_weights(Vector& weights, const Vector& heights, Caps caps, double mass);

// Moves to its limit each weight that is within `share` of the largest weight from it.
void snap_weights(Vector& weights, Caps caps, double share);

// The part of a hull in which only the listed points may change their weights. The others add `base`.
struct HullPart {
  Hull hull;
  Indices rows;
  Vector shares;     // the hull's, for the listed points
  double mass = 1;   // what the listed weights sum to
  Vector base;       // Σ wᵢpᵢ over the others
  Vector centre;     // of the listed points; zero where a sparse column is mostly empty
  Vector spread;     // the range of each coordinate on them
  Vector magnitude;  // and its greatest size

  HullPart() = default;
  // Frees the listed rows, and holds the others at their `weights`.
  HullPart(Hull whole, Indices listed, const Vector& weights);

  Caps caps() const { return {hull.cap, shares}; }
  Vector heights(const Vector& direction) const;
  Vector anchor() const;  // the point whose listed weights are all at the centre
};

// base + Σ weights[k]·pᵢ for i = rows[k], right to the last digits however many terms there are.
Vector combine(const Hull& hull, const Indices& rows, const Vector& weights, Vector base);

}  // namespace fejer
