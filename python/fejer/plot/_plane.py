"""The plane of a picture, and the outline that a set has in it."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.status import Status
from fejer._data.validation import Floats

_SHADOW_DIRECTIONS = 24
_SHADOW_RADII = (4, 200)  # in units of the picture's scale
_SHADOW_SECONDS = 10
_PROBES = 6
_REACH = 1e4  # of the box that stands for the whole plane, in units of the data


@dataclass(frozen=True)
class Plane:
    """An origin and two orthonormal rows. In one dimension the second row is zero."""

    origin: Floats
    axes: Floats

    @classmethod
    def through(cls, origin: Floats, direction: Floats, clouds: list[Floats | sp.csr_array]) -> "Plane":
        """Up to two dimensions, the space itself. Above, along `direction` and the clouds' widest spread."""
        dim = len(origin)
        if dim <= 2:
            return cls(np.zeros(dim), np.eye(2, dim))
        length = np.linalg.norm(direction)
        first = direction / length if 0 < length < np.inf else np.eye(1, dim)[0]
        second = np.eye(1, dim, int(np.argmin(np.abs(first))))[0]
        second = _across(second, first, second)
        if clouds:
            guess = _across(np.random.default_rng(0).normal(size=dim), first, second)
            for _ in range(30):  # power iteration on the clouds' covariance
                heights = [cloud @ guess for cloud in clouds]
                spread = [cloud.T @ (h - h.mean()) for cloud, h in zip(clouds, heights, strict=True)]
                guess = _across(np.sum(spread, axis=0), first, second)
            second = guess
        return cls(origin, np.array([first, second]))

    def flat(self, points: Floats | sp.csr_array) -> Floats:
        """The two coordinates of each point."""
        return np.asarray(points @ self.axes.T - self.axes @ self.origin)


def _across(vector: Floats, unit: Floats, fallback: Floats) -> Floats:
    rest = vector - (vector @ unit) * unit
    length = np.linalg.norm(rest)
    return np.asarray(rest / length) if length > 1e-6 * np.linalg.norm(vector) else fallback


def _circle(count: int) -> Floats:
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def outline(points: Floats) -> Floats:
    """The corners of the convex hull of points in the plane, in order. It may be a segment or a point."""
    from scipy.spatial import ConvexHull, QhullError

    if len(points) < 3:
        return points
    try:
        return np.asarray(points[ConvexHull(points).vertices])
    except QhullError:  # they lie on a line
        along = points[:, np.argmax(np.ptp(points, axis=0))]
        return points[[int(np.argmin(along)), int(np.argmax(along))]]


def hull_outline(hull: Hull, flat: Floats) -> Floats:
    """With a cap, the corner in a direction gives the full cap to the points that lie furthest that way."""
    if hull.cap is None or hull.cap >= 1:
        return outline(flat)
    weights = np.clip(1 - hull.cap * np.arange(len(flat)), 0, hull.cap)
    return outline(np.array([weights @ flat[np.argsort(-flat @ way)] for way in _circle(180)]))


def clip(corners: Floats, normal: Floats, limit: float) -> Floats:
    """The part of a convex polygon with normal·p ≤ limit (Sutherland and Hodgman)."""
    excess, kept = corners @ normal - limit, []
    for here in range(len(corners)):
        there = (here + 1) % len(corners)
        if excess[here] <= 0:
            kept.append(corners[here])
        if (excess[here] <= 0) != (excess[there] <= 0):
            share = excess[here] / (excess[here] - excess[there])
            kept.append(corners[here] + share * (corners[there] - corners[here]))
    return np.reshape(kept, (-1, 2))


def square(centre: Floats, half: float) -> Floats:
    return np.asarray(centre + half * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]]))


def polygon(P: Polyhedron, marks: Floats) -> tuple[Floats, Floats]:
    """A polyhedron of one or two dimensions, cut off far beyond the marks, and its true vertices."""
    rows = np.vstack([sp.csr_array(P.A).toarray(), np.eye(P.dim)]) @ np.eye(P.dim, 2)
    normals, limits = np.vstack([rows, -rows]), np.r_[P.upper, P.bounds[1], -P.lower, -P.bounds[0]]
    lengths = np.linalg.norm(normals, axis=1)
    if (limits[lengths == 0] < 0).any():
        return np.empty((0, 2)), np.empty((0, 2))
    used = np.isfinite(limits) & (lengths > 0)
    normals, limits = normals[used] / lengths[used, None], limits[used] / lengths[used]
    typical = np.quantile(np.abs(limits), 0.75) if limits.size else 0
    reach = _REACH * (max(float(typical), -limits.min(initial=0), np.abs(marks).max(initial=0)) or 1)
    slack = 1e-14 * reach  # keeps a sliver of an equality
    corners = square(np.zeros(2), reach)
    while limits.size and corners.size:  # cut by the deepest row first, and forget the rows that hold
        depths = (normals @ corners.T).max(axis=1) - limits - slack
        worst = int(np.argmax(depths))
        corners = clip(corners, normals[worst], limits[worst] + slack)
        depths[worst] = 0
        normals, limits = normals[depths > 0], limits[depths > 0]
    if P.dim == 1:
        return corners, corners[np.abs(corners[:, 0]) < 0.99 * reach] * [1, 0]
    return corners, corners[np.abs(corners).max(axis=1, initial=0) < 0.99 * reach]


def _nearest(P: Polyhedron, points: Floats) -> Floats:
    from fejer._jobs.project import project

    found = project(P, points, tol=1e-6, time_limit=_SHADOW_SECONDS)
    return np.compress([status == Status.OPTIMAL for status in found.statuses or ()], found.x, axis=0)


def probes(P: Polyhedron, centre: Floats, scale: float) -> Floats:
    """A few points of P, which tell in which directions it has room."""
    ways = np.random.default_rng(0).normal(size=(_PROBES // 2, P.dim))
    return _nearest(P, centre + _SHADOW_RADII[0] * scale * np.vstack([ways, -ways]))


def rim(P: Polyhedron, plane: Plane, centre: Floats, scale: float) -> Floats:
    """Points of P near the rim of its shadow on the plane: the projections of two rings round `centre`.

    A section would not do: through a vertex in many dimensions it is mostly that vertex alone.
    """
    rings = np.vstack([radius * scale * _circle(_SHADOW_DIRECTIONS) for radius in _SHADOW_RADII])
    return _nearest(P, plane.origin + (centre + rings) @ plane.axes)
