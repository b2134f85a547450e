"""What results must show under a quadratic objective or a metric, and for a stack of polyhedra."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fejer._check.claims import _body, _require_status, check_projection, check_separation, check_set_and_ray
from fejer._check.hulls import Cloud
from fejer._check.optimality import Slope, is_least
from fejer._check.polyhedra import CANCELLATION, ROUNDING, Rows, array, norm, worst_share
from fejer._check.report import Conditions, Malformed
from fejer._data import validation as valid
from fejer._data.hull import as_set
from fejer._data.quadratic import QuadraticProgram
from fejer._data.results import ProgramResult, ProjectionResult, SeparationResult
from fejer._data.semidefinite import Semidefinite
from fejer._data.stack import Polyhedra
from fejer._data.status import Status
from fejer._data.validation import Floats


def _slope(W: Any, target: Floats, cost: Floats, x: Floats) -> Slope:
    """Of (x − target)ᵀW(x − target)/2 + cost·x."""
    curved, diagonal = W @ (x - target), W.diagonal()
    terms = abs(W) @ (np.abs(x) + np.abs(target)) + np.abs(cost)
    unit = min(1.0, float(max(diagonal.max(), np.abs(cost).max()))) or 1.0
    value = float(curved @ (x - target) / 2 + cost @ x)
    return Slope(curved + cost, terms, cost * (diagonal == 0), unit, value, float(terms @ np.abs(x)))


def check_quadratic(result: ProgramResult, qp: QuadraticProgram, tol: float) -> Conditions:
    rows, sign = Rows(qp.polyhedron), -1 if qp.maximize else 1
    Q: Any = sign * qp.Q
    cost = sign * qp.c
    _require_status(result.status, Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)
    yield from check_set_and_ray(result, rows, cost, tol)
    if result.status == Status.UNBOUNDED:
        ray = array("certificate", result.certificate, rows.n)
        bend = worst_share(np.abs(Q @ ray), abs(Q) @ np.abs(ray))
        yield "the objective is straight along the ray", bend, CANCELLATION
    if result.status != Status.OPTIMAL:
        return
    x = array("x", result.x, rows.n)
    objective = _slope(Q, np.zeros(rows.n), cost, x)
    scale = objective.scale(tol) + ROUNDING / tol * abs(qp.offset)
    yield "fun is the objective at x", abs(result.fun - (sign * objective.value + qp.offset)) / scale, tol
    yield from is_least("the gradient", rows, objective, x, result, tol)


def _member(result: ProjectionResult, k: int, status: Status) -> ProjectionResult:
    """The part of a batch's result that answers point k."""
    arrays = ("x", "distance", "multipliers", "bound_multipliers", "weights", "certificate")
    own = {name: getattr(result, name)[k] for name in arrays if getattr(result, name) is not None}
    return replace(result, status=status, statuses=None, **own)


class _Pair:
    """Two points under a metric. Lengths are in units of `scale`, which allows for their rounding."""

    def __init__(self, W: Any, x: Floats, y: Floats, tol: float) -> None:
        self.pull: Floats = W @ (y - x)
        self.distance = math.sqrt(max(float(self.pull @ (y - x)), 0.0))
        self.roots: Floats = np.sqrt(W.diagonal())
        self.unit = min(1.0, float(self.roots.max())) or 1.0
        self.scale = max(self.unit, self.distance) + ROUNDING / tol * float(
            self.roots @ (np.abs(x) + np.abs(y))
        )
        # Along a flat direction the square cancels, and its root keeps only half of the digits.
        noise = ROUNDING * float(np.abs(y - x) @ (abs(W) @ np.abs(y - x)))
        self.doubt = math.sqrt(self.distance**2 + noise) - self.distance
        self._tol = tol

    def is_apart_by(self, name: str, claimed: float) -> Conditions:
        yield (
            f"distance is that from {name}",
            (abs(claimed - self.distance) - self.doubt) / self.scale,
            self._tol,
        )

    def is_pulled_by(self, condition: str, claimed: Floats) -> Conditions:
        yield condition, worst_share(np.abs(self.pull - claimed), self.roots * self.scale), self._tol


def _nearest_in_metric(
    result: ProjectionResult, body: Rows | Cloud, y: Floats, W: Any, tol: float
) -> Conditions:
    x = array("x", result.x, body.n)
    yield from body.contains("x", x, tol)
    pair = _Pair(W, x, y, tol)
    yield from pair.is_apart_by("y to x", float(array("distance", result.distance)))
    if isinstance(body, Rows):
        yield from is_least("the gradient", body, _slope(W, y, np.zeros(body.n), x), x, result, tol)
        return
    normal = array("bound_multipliers", result.bound_multipliers, body.n)
    yield from pair.is_pulled_by("the metric takes y - x to the multiplied normal", normal)
    least = (float(normal @ y) - body.extent(normal)) / math.sqrt(max(float(normal @ (y - x)), 0) or math.inf)
    yield "no point is nearer", (pair.distance - pair.doubt - max(least, 0)) / pair.scale, tol


def check_any_projection(result: ProjectionResult, P: Any, y: Any, tol: float, metric: Any) -> Conditions:
    """Onto a stack, under a metric, or both."""
    is_stack = isinstance(P, Polyhedra)
    P = P if is_stack else as_set("P", P)
    points = valid.points("y", y, P.dim)
    W = None if metric is None else Semidefinite("metric", metric, P.dim, result.column_names).matrix
    _require_status(result.status, Status.OPTIMAL, Status.INFEASIBLE)
    if is_stack:
        points = P._point_for_each(points)
        if result.statuses is None or not len(result.statuses) == len(result.x) == len(points):
            raise Malformed("an answer and a status for each member")
        for k, status in enumerate(result.statuses):
            own, member = _member(result, k, status), P[k % len(P)]
            if W is None:
                yield from check_projection(own, member, points[k], tol)
            else:
                yield from _answers(own, _body("P", member, None), points[k], W, tol)
    else:
        yield from _answers(result, _body("P", P, None), points, W, tol)


def _answers(result: ProjectionResult, body: Rows | Cloud, points: Floats, W: Any, tol: float) -> Conditions:
    if result.status == Status.INFEASIBLE and isinstance(body, Rows):
        yield from body.is_empty(result.certificate, tol)
        return
    _require_status(result.status, Status.OPTIMAL)
    array("x", result.x, *points.shape)
    for k in np.ndindex(points.shape[:-1]):
        own = _member(result, k[0], result.status) if k else result
        if isinstance(body, Cloud):
            body.weights = own.weights
        yield from _nearest_in_metric(own, body, points[k], W, tol)


def check_metric_separation(result: SeparationResult, M: Any, N: Any, tol: float, metric: Any) -> Conditions:
    _require_status(result.status, Status.OPTIMAL, Status.INTERSECTING, Status.INFEASIBLE)
    if result.status == Status.INFEASIBLE:
        yield from check_separation(result, M, N, tol)
        return
    first, second = _body("M", M, result.weights[0]), _body("N", N, result.weights[1])
    W = Semidefinite("metric", metric, first.n, result.column_names).matrix
    x, y = array("x", result.x, first.n), array("y", result.y, second.n)
    pair = _Pair(W, x, y, tol)
    if result.status == Status.INTERSECTING:
        yield from first.contains("x, in M,", x, tol)
        yield from second.contains("y, in N,", y, tol)
        yield from pair.is_pulled_by("the metric sees no distance from x to y", np.zeros(first.n))
        yield "the width is zero", abs(result.width) + abs(result.distance), 0
        return
    # The faces are those of a plain slab, which need not be the widest.
    normal, (alpha, beta) = array("normal", result.normal, first.n), result.offsets
    size = norm(normal) or math.nan
    plain: dict[str, Any] = {"status": Status.FEASIBLE, "distance": norm(x - y), "normal": normal / size}
    plain |= {"offsets": (alpha / size, beta / size), "width": max(0.0, beta - alpha) / size}
    for name in ("multipliers", "bound_multipliers"):
        plain[name] = tuple(side / size for side in getattr(result, name))
    yield from check_separation(replace(result, **plain), M, N, tol)
    yield from pair.is_apart_by("x to y", result.distance)
    yield from pair.is_pulled_by("the metric takes y - x to distance times normal", result.distance * normal)
    yield "width is that between the offsets", abs(result.width - (beta - alpha)) / pair.scale, tol
    yield "no slab is wider", (pair.distance - pair.doubt - (beta - alpha)) / pair.scale, tol
    yield "the slab has a width", float(not beta > alpha), 0


def quadratic_claims(result: Any, given: object, metric: Any) -> Callable[..., Conditions] | None:
    """The check for this result of that program or set, or None if the plain one serves."""
    if isinstance(result, ProgramResult):
        if metric is not None:
            raise TypeError("a program has no metric")
        return check_quadratic if isinstance(given, QuadraticProgram) else None
    metric = result.metric if metric is None else metric
    if metric is None and not isinstance(given, Polyhedra):
        return None
    claims = check_any_projection if isinstance(result, ProjectionResult) else check_metric_separation
    return partial(claims, metric=metric)
