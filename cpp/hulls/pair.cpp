#include "hulls/pair.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/stacked_matrix.hpp"

namespace fejer {
namespace {

constexpr double kSparseShare = 0.15;  // of entries, above which the link rows are stored in full

double sign_of(int side) { return side == 0 ? 1 : -1; }

bool is_dense(const Body& body) { return body.is_hull() && !body.hull.is_sparse(); }

Vector times(double factor, Vector vector) {
  scale(factor, vector);
  return vector;
}

void append(Vector& vector, const Vector& more) { vector.insert(vector.end(), more.begin(), more.end()); }

MatrixPtr row_of_ones(int count) {
  return std::make_shared<SparseMatrix>(count,
                                        CompressedRows{{0, count}, first_indices(count), Vector(count, 1)});
}

// Appends factor·(p − centre) for each listed point p.
void append_centred(const HullPart& part, double factor, CompressedRows& out) {
  Indices centred;
  for (int j = 0; j < part.hull.dim(); ++j) {
    if (part.centre[j] != 0) centred.push_back(j);
  }
  const auto put = [&](int j, double value) {
    if (value != part.centre[j])
      out.columns.push_back(j), out.values.push_back(factor * (value - part.centre[j]));
  };
  for (const int i : part.rows) {
    auto next = centred.begin();
    part.hull.for_each_entry(i, [&](int j, double value) {
      for (; next != centred.end() && *next <= j; ++next) {
        if (*next < j) put(*next, 0);
      }
      put(j, value);
    });
    for (; next != centred.end(); ++next) put(*next, 0);
    out.starts.push_back(length(out.columns));
  }
}

}  // namespace

HullPair::HullPair(const Bodies& bodies, std::array<HullPart, 2> parts)
    : bodies_(bodies), parts_(std::move(parts)), n_(bodies[0].dim()) {
  Vector spread(n_);
  for (int side = 0; side < 2; ++side) {
    if (!bodies_[side].is_hull()) continue;
    const HullPart& part = parts_[side];
    reach_[side] = largest_magnitude(part.hull.points->row_norms());
    add_scaled(1, part.spread, spread);
    origin_ = part.anchor();
  }
  if (bodies_[0].is_hull() && bodies_[1].is_hull()) unit_ = std::min(1.0, norm(spread));
}

int HullPair::columns(int side) const { return bodies_[side].is_hull() ? length(parts_[side].rows) : n_; }

int HullPair::rows(int side) const { return bodies_[side].is_hull() ? 1 : bodies_[side].polyhedron.rows(); }

LocalMatrixPtr HullPair::centred_points() const {
  if (!is_dense(bodies_[0]) || !is_dense(bodies_[1])) {
    CompressedRows rows;
    for (int side = 0; side < 2; ++side) append_centred(parts_[side], sign_of(side), rows);
    return std::make_shared<SparseMatrix>(n_, std::move(rows));
  }
  const int first = columns(0);
  return std::make_shared<DenseMatrix>(first + columns(1), n_, [&](int k, double* out) {
    const HullPart& part = parts_[k >= first];
    const double sign = sign_of(k >= first), *centre = part.centre.data();
    part.hull.for_each_entry(part.rows[k < first ? k : k - first],
                             [=](int j, double value) { out[j] = sign * (value - centre[j]); });
  });
}

// A column for each weight, cap·(p − centre)/radius, or the identity for a polyhedron; negated on the second
// side. Weights are in units of the cap.
MatrixPtr HullPair::link_matrix() const {
  const int width = columns(0) + columns(1);

  if (is_dense(bodies_[0]) && is_dense(bodies_[1])) {
    return std::make_shared<DenseMatrix>(n_, width, [&](int j, double* out) {
      for (int side = 0; side < 2; ++side) {
        const HullPart& part = parts_[side];
        const auto& points = static_cast<const DenseMatrix&>(*part.hull.points);
        const double factor = sign_of(side) * part.hull.cap / radius_;
        for (const int i : part.rows) *out++ = factor * (points.row(i)[j] - part.centre[j]);
      }
    });
  }
  CompressedRows transposed;
  for (int side = 0; side < 2; ++side) {
    if (bodies_[side].is_hull()) {
      append_centred(parts_[side], sign_of(side) * parts_[side].hull.cap / radius_, transposed);
      continue;
    }
    for (int j = 0; j < n_; ++j) {
      transposed.columns.push_back(j), transposed.values.push_back(sign_of(side));
      transposed.starts.push_back(length(transposed.columns));
    }
  }
  const SparseMatrixPtr link = SparseMatrix(n_, std::move(transposed)).transposed();
  if (link->entries() <= kSparseShare * width * n_) return link;
  return std::make_shared<DenseMatrix>(n_, width, [&](int j, double* out) {
    const double one = 1;
    std::fill_n(out, width, 0.0);
    link->add_rows(&j, 1, &one, out);
  });
}

Problem HullPair::problem(double distance) {
  double radius = 0;
  for (int side = 0; side < 2; ++side) {
    if (!bodies_[side].is_hull()) continue;
    const HullPart& part = parts_[side];
    double squares = 0;
    const double centre_square = dot(part.centre, part.centre);
    for (const int i : part.rows) {
      double own = 0, covered = 0;
      part.hull.for_each_entry(i, [&](int j, double value) {
        own += (value - part.centre[j]) * (value - part.centre[j]),
            covered += part.centre[j] * part.centre[j];
      });
      squares += own + (centre_square - covered > 1e-9 * centre_square ? centre_square - covered : 0);
    }
    radius = std::max(radius, part.hull.cap * std::sqrt(squares / length(part.rows)));
  }
  if (!std::isnormal(radius)) radius = std::isnormal(distance) ? distance : 1;
  radius_ = std::ldexp(1.0, std::ilogb(radius));
  softness_ = std::isnormal(distance) ? distance / radius_ : 1;

  Polyhedron set;
  std::vector<Band> bands;
  std::array<Vector, 2> anchors;  // where each set's point is when its columns are zero
  for (int side = 0; side < 2; ++side) {
    const int first_column = side * columns(0);
    if (bodies_[side].is_hull()) {
      const HullPart& part = parts_[side];
      const Caps caps = part.caps();
      double room = 0;
      for (int k = 0; k < columns(side); ++k) room += caps.share(k);
      const double total = clip(part.mass / part.hull.cap, 0, room);
      bands.push_back({row_of_ones(columns(side)), first_column});
      set.lower.push_back(total), set.upper.push_back(total);
      append(set.lo, Vector(columns(side)));
      for (int k = 0; k < columns(side); ++k)
        set.hi.push_back(total > caps.share(k) ? caps.share(k) : kInfinity);
      anchors[side] = part.anchor();
      continue;
    }
    const Polyhedron& given = bodies_[side].polyhedron;
    Vector shift;
    given.A->multiply(origin_, shift);
    bands.push_back({given.A, first_column});
    append(set.lower, times(1 / radius_, difference(given.lower, shift)));
    append(set.upper, times(1 / radius_, difference(given.upper, shift)));
    append(set.lo, times(1 / radius_, difference(given.lo, origin_)));
    append(set.hi, times(1 / radius_, difference(given.hi, origin_)));
    anchors[side] = origin_;
  }
  const Vector between = times(1 / radius_, difference(anchors[1], anchors[0]));
  append(set.lower, between), append(set.upper, between);
  bands.push_back({link_matrix(), 0});
  set.A = stack(bands, length(set.lo));
  Problem problem(std::move(set));
  std::fill(problem.softness.end() - n_, problem.softness.end(), softness_);
  return problem;
}

Iterate HullPair::encode(const Pairing& pairing, double distance) const {
  const double pull = distance / (radius_ * softness_);
  Iterate point;
  for (int side = 0; side < 2; ++side) {
    const Iterate& own = pairing.parts[side];
    if (!bodies_[side].is_hull()) {
      append(point.x, times(1 / radius_, difference(own.x, origin_)));
      append(point.multipliers, times(pull, own.multipliers));
      continue;
    }
    const HullPart& part = parts_[side];
    for (const double weight : own.x) point.x.push_back(weight / part.hull.cap);
    const Vector outward = times(sign_of(side), pairing.normal);
    const double threshold = extent(part.heights(outward), part.caps(), part.mass).threshold;
    point.multipliers.push_back(pull * part.hull.cap * (threshold - dot(outward, part.centre)) / radius_);
  }
  append(point.multipliers, times(-pull, pairing.normal));
  return point;
}

Vector HullPair::multipliers_of(int side, const Vector& multipliers) const {
  return slice(multipliers, side * rows(0), rows(side));
}

Pairing HullPair::decode(const Iterate& point) const {
  Pairing pairing;
  pairing.normal = slice(point.multipliers, rows(0) + rows(1), n_);
  const double size = norm(pairing.normal), inverse = std::isnormal(size) ? 1 / size : 0;
  scale(-inverse, pairing.normal);
  for (int side = 0; side < 2; ++side) {
    Iterate& own = pairing.parts[side];
    own.x = slice(point.x, side * columns(0), columns(side));
    scale(bodies_[side].is_hull() ? parts_[side].hull.cap : radius_, own.x);
    if (bodies_[side].is_hull()) continue;
    add_scaled(1, origin_, own.x);
    own.multipliers = times(inverse, multipliers_of(side, point.multipliers));
  }
  return pairing;
}

Slab HullPair::weigh(Pairing& pairing, bool whole, double tol, double fineness,
                     std::array<Vector, 2>& heights) const {
  // To weigh_slab a hull is just its one point. Where the hull really ends is put in afterwards.
  std::array<Polyhedron, 2> sets;
  std::array<Iterate, 2> points;
  std::array<double, 2> offsets{};
  MatrixPtr no_rows;
  for (int side = 0; side < 2; ++side) {
    if (!bodies_[side].is_hull()) {
      sets[side] = bodies_[side].polyhedron, points[side] = pairing.parts[side];
      continue;
    }
    const HullPart& part = parts_[side];
    const Hull& hull = part.hull;
    const Vector outward = times(sign_of(side), pairing.normal), base = whole ? Vector(n_) : part.base;
    const double mass = whole ? 1 : part.mass;
    if (!whole) heights[side] = part.heights(outward);
    if (heights[side].empty()) hull.points->multiply(outward, heights[side]);
    Vector& weights = pairing.parts[side].x;
    const Caps caps = whole ? hull.caps() : part.caps();
    repair_weights(weights, heights[side], caps, mass);
    offsets[side] = dot(outward, base) + extent(heights[side], caps, mass).value;
    Vector x = combine(hull, whole ? hull.points->every_row() : part.rows, weights, base);
    if (!no_rows) no_rows = std::make_shared<SparseMatrix>(n_, CompressedRows{});
    sets[side] = {no_rows, {}, {}, x, x};
    points[side].x = std::move(x);
  }
  Slab slab = weigh_slab(sets, std::move(points), pairing.normal, tol);
  double reach = 0;
  for (int side = 0; side < 2; ++side) {
    Face& face = slab.faces[side];
    reach += bodies_[side].is_hull() ? reach_[side] : norm(face.point);
    if (!bodies_[side].is_hull()) continue;
    face.multipliers = pairing.parts[side].x;
    face.bound_multipliers = times(sign_of(side), slab.normal);
    face.offset = norm(slab.normal) > 0 ? offsets[side] : kInfinity;
  }
  const double size = std::max(fineness * unit_, slab.distance) + rounding(reach) / tol;
  Vector askew = difference(slab.faces[1].point, slab.faces[0].point);
  add_scaled(-slab.distance, slab.normal, askew);
  slab.errors.dual = std::max(slab.errors.dual, norm(askew) / size);
  slab.errors.gap = std::abs(slab.distance + slab.faces[0].offset + slab.faces[1].offset) / size;
  slab.excess = slab.errors.excess(tol);
  if (!(slab.width() > 0.9 * slab.distance)) slab.excess = std::max(slab.excess, 2.0);
  return slab;
}

Slab HullPair::weigh_part(Pairing& pairing, double tol, double fineness) const {
  std::array<Vector, 2> heights;
  return weigh(pairing, false, tol, fineness, heights);
}

Slab HullPair::weigh_whole(Pairing& pairing, double tol, std::array<Vector, 2>& heights) const {
  return weigh(pairing, true, tol, 1, heights);
}

// Each coordinate of the common point must match a hull's weighted mean to tol times that hull's spread in
// it. So neither distance from the origin nor a coordinate in larger units can hide a gap.
Slab HullPair::meeting(Slab slab, double tol) const {
  const auto slack = [&](int side, int j) {
    return parts_[side].spread[j] + rounding(parts_[side].magnitude[j]) / tol;
  };
  Vector common(n_);
  slab.errors = {0, 0, 0};
  for (int j = 0; j < n_; ++j) {
    const std::array<double, 2> own{slab.faces[0].point[j], slab.faces[1].point[j]};
    if (bodies_[0].is_hull() && bodies_[1].is_hull()) {
      common[j] = own[parts_[1].hull.count() == 1 || slack(1, j) <= slack(0, j)];
    } else {
      const Polyhedron& set = bodies_[bodies_[0].is_hull()].polyhedron;
      common[j] = clip(own[bodies_[1].is_hull()], set.lo[j], set.hi[j]);
    }
    for (int side = 0; side < 2; ++side) {
      const double miss = bodies_[side].is_hull() ? std::abs(common[j] - own[side]) : 0;
      if (miss != 0) slab.errors.primal = std::max(slab.errors.primal, miss / slack(side, j));
    }
  }
  for (int side = 0; side < 2; ++side) {
    Face& face = slab.faces[side];
    if (!bodies_[side].is_hull()) {
      // A row's tolerance grows with the distance from the origin, so the pair must be close as well.
      const double spread = norm(parts_[1 - side].spread);
      const double size = (spread > 0 ? spread : 1) + rounding(2 * norm(common)) / tol;
      slab.errors.primal = std::max(
          {slab.errors.primal, primal_error(bodies_[side].polyhedron, common), slab.distance / size});
      face.multipliers.assign(face.multipliers.size(), 0);
    }
    face.point = common, face.bound_multipliers = Vector(n_), face.offset = 0;
  }
  slab.normal = Vector(n_);
  slab.distance = 0;
  slab.excess = all_finite(common) ? slab.errors.excess(tol) : kInfinity;
  return slab;
}

}  // namespace fejer
