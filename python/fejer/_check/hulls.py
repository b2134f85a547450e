"""The conditions on a hull: weights show that a point is in it, and sorting shows where it ends."""

import math
from typing import Any

import numpy as np

from fejer._check.polyhedra import ROUNDING, Rows, array, norm, worst_share
from fejer._check.report import Conditions
from fejer._data.hull import Hull
from fejer._data.results import ProjectionResult
from fejer._data.status import Status
from fejer._data.validation import Floats

WEIGHT_SUM = 1e-12  # the weights sum to 1 this closely, whatever the tolerance


def _flat(values: Any) -> Floats:
    return np.ravel(values if isinstance(values, np.ndarray) else values.toarray())


class Cloud:
    """A hull, with the weights that a result gives to its points."""

    def __init__(self, hull: Hull, weights: Any) -> None:
        self.points: Any = hull.points
        self.weights, self.cap = weights, min(hull.cap or 1.0, 1.0)
        self.m, self.n = self.points.shape
        low, high = _flat(self.points.min(axis=0)), _flat(self.points.max(axis=0))
        self.spread: Floats = high - low
        self.magnitude: Floats = np.maximum(high, -low)
        self.reach = math.sqrt((self.points**2).sum(axis=1).max())

    def _miss(self, weights: Floats, x: Floats) -> Floats:
        """Σ wᵢ (pᵢ − x), subtracting first so that distance from the origin costs no digits."""
        used = np.flatnonzero(weights)
        points, weights = self.points[used], weights[used]
        if isinstance(points, np.ndarray):
            return np.asarray(weights @ (points - x))
        columns, each = points.indices, np.repeat(weights, np.diff(points.indptr))
        absent = weights.sum() - np.bincount(columns, each, self.n)
        absent[np.bincount(columns, minlength=self.n) == len(used)] = 0
        return np.asarray(np.bincount(columns, each * (points.data - x[columns]), self.n) - absent * x)

    def contains(self, name: str, x: Floats, tol: float) -> Conditions:
        weights = array("weights", self.weights, self.m)
        yield f"{name} has weights from 0 to the cap", max(-weights.min(), weights.max() - self.cap), 0
        yield f"{name} has weights that sum to 1", abs(weights.sum() - 1), WEIGHT_SUM
        scale = self.spread + ROUNDING / tol * self.magnitude
        yield f"{name} is the weighted mean", worst_share(np.abs(self._miss(weights, x)), scale), tol

    def extent(self, direction: Floats) -> float:
        """The greatest direction·p on the hull: the highest points get all the weight that they may have."""
        heights = np.sort(self.points @ direction)[::-1]
        full = min(int(1 / self.cap), self.m - 1)
        return float(heights[full] + self.cap * (heights[:full] - heights[full]).sum())


def slab_scale(M: Rows | Cloud, N: Rows | Cloud, x: Floats, y: Floats, tol: float) -> float:
    """What errors in a distance are measured against. Small clouds are held to their own size."""
    unit = 1.0
    if isinstance(M, Cloud) and isinstance(N, Cloud):
        unit = min(unit, norm(M.spread + N.spread))
    reach = sum(body.reach if isinstance(body, Cloud) else norm(point) for body, point in ((M, x), (N, y)))
    return max(unit, norm(x - y)) + ROUNDING / tol * reach


def nearest_in_hull(result: ProjectionResult, hull: Hull, points: Floats, tol: float) -> Conditions:
    cloud, batch = Cloud(hull, None), points.shape[:-1]
    x, distances = array("x", result.x, *points.shape), array("distance", result.distance, *batch)
    weights = array("weights", result.weights, *batch, cloud.m)
    normals = array("bound_multipliers", result.bound_multipliers, *points.shape)
    unit = min(1.0, norm(cloud.spread))
    for k in np.ndindex(batch):
        y, cloud.weights = points[k], weights[k]
        yield from cloud.contains("x", x[k], tol)
        distance = norm(y - x[k])
        scale = max(unit, distance, np.finfo(float).tiny) + ROUNDING / tol * (cloud.reach + norm(y))
        yield "distance is that from y to x", abs(distances[k] - distance) / scale, tol
        if result.status == Status.OPTIMAL:
            yield "y - x is the multiplied normal", norm(y - x[k] - normals[k]) / scale, tol
            normal = normals[k] / (norm(normals[k]) or 1.0)
            least = max(0.0, float(normal @ y) - cloud.extent(normal))
            yield "no point is nearer", (distance - least) / scale, tol
