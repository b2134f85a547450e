#include "hulls/gjk.hpp"

#include "linalg/kernels/vectors.hpp"

namespace fejer {
namespace {

constexpr int kMostPoints = 4000, kMostSteps = 64;
constexpr double kLeastGain = 1e-14;   // of the squared distance, that a new corner must promise
constexpr double kLeastSine = 1e-7;    // between an edge of the simplex and the span of those before it
constexpr double kPlainExcess = 1e-2;  // closer calls are left to the general method

template <int kDim>
class Gjk {
 public:
  using Point = std::array<double, kDim>;

  Gjk(const DenseMatrix& first, const DenseMatrix& second) : clouds_{&first, &second} {
    simplex_[0] = corner({0, 0});
    simplex_[0].weight = 1;
    nearest_ = simplex_[0].point;
  }

  // Returns the number of steps.
  int run() {
    int steps = 0;
    for (; steps < kMostSteps && size_ <= kDim; ++steps) {
      const Corner next = corner({extreme(0, 1), extreme(1, -1)});
      const double square = inner(nearest_, nearest_);
      const auto is_next = [&](const Corner& own) { return own.rows == next.rows; };
      if (!(square - inner(nearest_, next.point) > kLeastGain * square)) break;
      if (std::any_of(simplex_.begin(), simplex_.begin() + size_, is_next)) break;
      simplex_[size_++] = next;
      if (!descend()) break;
    }
    return steps;
  }

  Pairing pairing() const {
    Pairing found;
    for (int side = 0; side < 2; ++side) {
      found.parts[side].x.resize(clouds_[side]->rows());
      for (int k = 0; k < size_; ++k) found.parts[side].x[simplex_[k].rows[side]] += simplex_[k].weight;
    }
    const double distance = std::sqrt(inner(nearest_, nearest_));
    for (const double value : nearest_)
      found.normal.push_back(std::isnormal(distance) ? value / distance : 0);
    return found;
  }

  Indices rows_in_use(int side) const {
    Indices rows;
    for (int k = 0; k < size_; ++k) rows.push_back(simplex_[k].rows[side]);
    std::sort(rows.begin(), rows.end());
    rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
    return rows;
  }

 private:
  struct Corner {
    std::array<int, 2> rows;
    Point point;
    double weight;
  };
  using Weights = std::array<double, kDim + 1>;

  template <class Other>
  static double inner(const Point& a, const Other& b) {
    double sum = 0;
    for (int j = 0; j < kDim; ++j) sum += a[j] * b[j];
    return sum;
  }

  static void subtract(double factor, const Point& a, Point& from) {
    for (int j = 0; j < kDim; ++j) from[j] -= factor * a[j];
  }

  Corner corner(std::array<int, 2> rows) const {
    Corner made{rows, {}, 0};
    for (int j = 0; j < kDim; ++j) made.point[j] = clouds_[1]->row(rows[1])[j] - clouds_[0]->row(rows[0])[j];
    return made;
  }

  // The point of a cloud that lies furthest along sign · nearest.
  int extreme(int side, double sign) const {
    Point direction{};
    subtract(-sign, nearest_, direction);
    const double* row = clouds_[side]->row(0);
    int best = 0;
    double highest = -kInfinity;
    for (int i = 0, count = clouds_[side]->rows(); i < count; ++i, row += kDim) {
      const double height = inner(direction, row);
      if (!(height > highest)) continue;
      highest = height;
      best = i;
    }
    return best;
  }

  // The point of the simplex's plane that is nearest to the origin, by Gram and Schmidt on its edges. False
  // if the simplex is flat.
  bool find_foot(Point& foot, Weights& weights) const {
    std::array<Point, kDim + 1> axes;
    std::array<Weights, kDim + 1> shares;  // of each earlier axis in each edge
    Weights squares;
    foot = simplex_[0].point;
    for (int k = 1; k < size_; ++k) {
      Point& axis = axes[k] = simplex_[k].point;
      subtract(1, simplex_[0].point, axis);
      const double whole = inner(axis, axis);
      for (int l = 1; l < k; ++l) {
        shares[k][l] = inner(axes[l], axis) / squares[l];
        subtract(shares[k][l], axes[l], axis);
      }
      squares[k] = inner(axis, axis);
      if (!(squares[k] > kLeastSine * kLeastSine * whole)) return false;
      weights[k] = -inner(axis, foot) / squares[k];
      subtract(-weights[k], axis, foot);
    }
    // Once more, or a foot much nearer than the corners would not be square to the edges.
    for (int k = 1; k < size_; ++k) subtract(inner(axes[k], foot) / squares[k], axes[k], foot);
    weights[0] = 1;
    for (int k = size_ - 1; k > 0; --k) {
      for (int l = k + 1; l < size_; ++l) weights[k] -= shares[l][k] * weights[l];
      weights[0] -= weights[k];
    }
    return true;
  }

  // Walks toward the foot, and drops each corner whose weight reaches zero on the way.
  bool descend() {
    Point foot;
    Weights goal;
    while (find_foot(foot, goal)) {
      double step = 1;
      int leaving = -1;
      for (int k = 0; k < size_; ++k) {
        const double weight = simplex_[k].weight;
        if (!(goal[k] < 0 && weight <= step * (weight - goal[k]))) continue;
        step = weight / (weight - goal[k]);
        leaving = k;
      }
      for (int k = 0; k < size_; ++k) simplex_[k].weight += step * (goal[k] - simplex_[k].weight);
      if (leaving < 0) {
        nearest_ = foot;
        return true;
      }
      simplex_[leaving] = simplex_[--size_];
    }
    return false;
  }

  std::array<const DenseMatrix*, 2> clouds_;
  std::array<Corner, kDim + 1> simplex_{};
  int size_ = 1;
  Point nearest_;
};

template <int kDim>
SmallSlab separate_in(const Bodies& bodies, const DenseMatrix& first, const DenseMatrix& second, double tol) {
  Gjk<kDim> method(first, second);
  SmallSlab found;
  found.steps = method.run();
  Pairing pairing = method.pairing();
  if (!all_finite(pairing.parts[0].x)) return found;
  const auto part = [&](int side) {
    return HullPart(bodies[side].hull, method.rows_in_use(side), pairing.parts[side].x);
  };
  const HullPair pair(bodies, {part(0), part(1)});
  std::array<Vector, 2> heights;
  found.slab = pair.weigh_whole(pairing, tol, heights);
  const bool apart = found.slab.excess <= kPlainExcess;
  if (!apart && found.slab.width() > 0) return found;
  if (!apart) found.slab = pair.meeting(std::move(found.slab), tol);
  if (found.slab.excess <= kPlainExcess) found.status = apart ? Status::optimal : Status::intersecting;
  return found;
}

const DenseMatrix* small_cloud(const Body& body) {
  const auto* points = dynamic_cast<const DenseMatrix*>(body.hull.points.get());
  return points && points->rows() <= kMostPoints && body.hull.cap >= 1 ? points : nullptr;
}

}  // namespace

SmallSlab separate_small_hulls(const Bodies& bodies, double tol) {
  const DenseMatrix *first = small_cloud(bodies[0]), *second = small_cloud(bodies[1]);
  if (!first || !second || first->cols() != second->cols()) return {};
  if (first->cols() == 2) return separate_in<2>(bodies, *first, *second, tol);
  return first->cols() == 3 ? separate_in<3>(bodies, *first, *second, tol) : SmallSlab();
}

}  // namespace fejer
