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
    for (int steps = 0;; ++steps) {
      const Corner next = corner(outermost_ = {extreme(0, 1), extreme(1, -1)});
      const double square = inner(nearest_, nearest_);
      const auto is_next = [&](const Corner& own) { return own.rows == next.rows; };
      if (steps == kMostSteps || size_ > kDim ||
          !(square - inner(nearest_, next.point) > kLeastGain * square) ||
          std::any_of(simplex_.begin(), simplex_.begin() + size_, is_next))
        return steps;
      simplex_[size_++] = next;
      if (!descend()) return steps;
    }
  }

  // The point of a cloud that reaches furthest along the normal, and then those that have weight. Together
  // they prove all that the whole cloud would.
  Indices deciding_rows(int side) const {
    Indices rows;
    rows.reserve(size_ + 1);
    rows.push_back(outermost_[side]);
    for (int k = 0; k < size_; ++k) rows.push_back(simplex_[k].rows[side]);
    return rows;
  }

  // With weights on those rows.
  Pairing pairing() const {
    Pairing found{{}, Vector(kDim)};
    Vector& weights = found.parts[0].x = Vector(size_ + 1);
    for (int k = 0; k < size_; ++k) weights[k + 1] = simplex_[k].weight;
    found.parts[1].x = weights;
    const double distance = std::sqrt(inner(nearest_, nearest_));
    for (int j = 0; j < kDim; ++j) found.normal[j] = std::isnormal(distance) ? nearest_[j] / distance : 0;
    return found;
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
    const double* points = clouds_[side]->row(0);
    const auto height = [&](int i) { return inner(direction, points + i * kDim); };
    int best = 0, i = 0;
    double highest = -kInfinity;
    const auto look_up_to = [&](int end) {
      for (; i < end; ++i) {
        const double own = height(i);
        best = own > highest ? i : best;
        highest = std::max(highest, own);
      }
    };
    // Few groups hold a new record, and the others need no chain of comparisons.
    const int count = clouds_[side]->rows();
    while (i + 4 <= count) {
      const double top = std::max(std::max(height(i), height(i + 1)), std::max(height(i + 2), height(i + 3)));
      if (top > highest) {
        look_up_to(i + 4);
      } else {
        i += 4;
      }
    }
    look_up_to(count);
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
  std::array<int, 2> outermost_{};  // along the normal, from `nearest_`
  Point nearest_;
};

template <int kDim>
SmallSlab separate_in(const DenseMatrix& first, const DenseMatrix& second, double tol) {
  Gjk<kDim> method(first, second);
  SmallSlab found;
  found.steps = method.run();
  Pairing pairing = method.pairing();
  if (!all_finite(pairing.parts[0].x)) return found;
  const std::array<const DenseMatrix*, 2> clouds{&first, &second};
  const std::array<Indices, 2> rows{method.deciding_rows(0), method.deciding_rows(1)};
  Bodies deciding;
  std::array<HullPart, 2> parts;
  for (int side = 0; side < 2; ++side) {
    const auto copy = [&](int k, double* out) { std::copy_n(clouds[side]->row(rows[side][k]), kDim, out); };
    const Hull& hull = deciding[side].hull = {std::make_shared<DenseMatrix>(length(rows[side]), kDim, copy)};
    parts[side] = HullPart(hull, hull.points->every_row(), pairing.parts[side].x);
  }
  const HullPair pair(deciding, std::move(parts));
  std::array<Vector, 2> heights;
  found.slab = pair.weigh_whole(pairing, tol, heights);
  for (int side = 0; side < 2; ++side) {
    const Vector own = std::exchange(found.slab.faces[side].multipliers, Vector(clouds[side]->rows()));
    for (int k = 0; k < length(own); ++k) {
      double& weight = found.slab.faces[side].multipliers[rows[side][k]];
      weight = std::min(1.0, weight + own[k]);
    }
  }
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
  if (first->cols() == 2) return separate_in<2>(*first, *second, tol);
  return first->cols() == 3 ? separate_in<3>(*first, *second, tol) : SmallSlab();
}

}  // namespace fejer
