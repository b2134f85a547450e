"""Projections and slabs under a metric W. These classes stand in for the Euclidean cores."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._core import hulls, jobs
from fejer._core.parallel import Monitor
from fejer._data import validation as valid
from fejer._data.hull import ConvexSet, Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.semidefinite import Semidefinite
from fejer._data.stack import Polyhedra
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._data.validation import Floats, Names
from fejer._ranks.solver import loaded_solver

_OPTIMAL, _INTERSECTING, _INFEASIBLE, _STALLED = map(
    STATUS_BY_CODE.index, (Status.OPTIMAL, Status.INTERSECTING, Status.INFEASIBLE, Status.STALLED)
)
_NEARLY_MEETING = 1e-5  # a distance, in the metric's unit, at which a common point is looked for
_SHARPENING = 1e-2  # of the tolerance, in the second solve of a slab
_LEAST_WIDTH = 0.9  # of the distance, however small that is


def checked_metric(metric: Any, names: Names, dim: int) -> Semidefinite | None:
    return None if metric is None else Semidefinite("metric", metric, dim, names)


def require_fit(W: Semidefinite, dim: int) -> None:
    if W.dim != dim:
        raise ValueError(f"metric is for {W.dim} coordinates, but an update gave the set {dim}")


def _root(W: Semidefinite) -> Any:
    """A square R with R @ R.T = W, so that distances between the rows of X @ R are Euclidean."""
    if W.core.is_diagonal():
        return sp.diags_array(np.sqrt(W.diagonal()), format="csr")
    matrix = valid.real_array("metric", W.matrix)
    # With a unit diagonal, small eigenvalues are not lost beside the units of other coordinates.
    units = np.sqrt(W.diagonal())
    divisors = np.where(units > 0, units, 1)
    values, vectors = np.linalg.eigh(matrix / np.outer(divisors, divisors))
    values[values < W.dim * np.finfo(float).eps * values[-1]] = 0
    return units[:, None] * vectors * np.sqrt(values)


class PolyhedronProjector:
    """The core's solver, told of the metric and of a stack's members at each call."""

    def __init__(self) -> None:
        self._use(jobs.Solver())

    def _use(self, solver: jobs.Solver) -> None:
        self._solver, self.start_from, self.record = solver, solver.start_from, solver.record
        self.stage, self.factorisations = solver.stage, solver.factorisations

    def load(self, P: Polyhedron | Polyhedra, W: Semidefinite | None) -> None:
        if (solver := loaded_solver(self._solver, P._core_data())) is not self._solver:
            self._use(solver)
        self._own, self._W = P._own if isinstance(P, Polyhedra) else None, None if W is None else W.core

    def project(self, y: Floats, method: str, tol: float, monitor: Monitor) -> int:
        if self._W is None:
            return self._solver.project(y, method, tol, monitor)
        return self._solver.minimise_quadratic(self._W, y, np.zeros(len(y)), method, tol, monitor)

    def project_batch(self, *arguments: Any) -> tuple[Floats, str]:
        return self._solver.project_batch(*arguments, self._own, self._W)  # type: ignore[call-arg]


class MetricHullProjector:
    """Projects the image of a point onto the image of the hull. The weights of the answer hold for both."""

    def __init__(self, hull: Hull, W: Semidefinite) -> None:
        self._hull, self._root, self._core = hull, _root(W), hulls.Projector()
        self._core.set_hull(Hull(hull.points @ self._root, hull.cap)._core_data())
        self.stage = self._core.stage

    def start_from(self, x: Floats, weights: Floats) -> None:
        self._core.start_from(x @ self._root, weights)

    def project(self, y: Floats, method: str, tol: float, monitor: Monitor) -> int:
        return self._core.project(y @ self._root, method, tol, monitor)

    def record(self) -> tuple[Floats, Floats, Floats, Floats, dict[str, float]]:
        _, weights, between, certificate, residuals = self._core.record()
        return weights @ self._hull.points, weights, self._root @ between, certificate, residuals

    def project_batch(self, points: Floats, tables: list[Floats], *others: Any) -> tuple[Floats, str]:
        x, weights, between, _ = tables
        x[:] = x @ self._root
        outcome = self._core.project_batch(points @ self._root, tables, *others)
        x[:], between[:] = self.from_image(weights, between)
        return outcome

    def from_image(self, weights: Floats, between: Floats) -> tuple[Floats, Floats]:
        """The points and the bound multipliers of a batch."""
        return weights @ self._hull.points, between @ self._root.T


class MetricHullSeparator:
    """Separates the images of two hulls."""

    def __init__(self, W: Semidefinite) -> None:
        self.W, self._root, self._core = W, _root(W), hulls.Separator()
        self.stage = self._core.stage

    def set_sets(self, M: Any, N: Any) -> None:
        self._hulls = M, N
        self._core.set_sets(*(Hull(hull.points @ self._root, hull.cap)._core_data() for hull in (M, N)))

    def start_from(self, pair: Floats, duals: list[Floats]) -> None:
        between = (pair[1] - pair[0]) @ self._root
        self._core.start_from(between / (np.linalg.norm(between) or 1), *duals)

    def solve(self, method: str, tol: float, monitor: Monitor) -> int:
        return self._core.solve(method, tol, monitor)

    def slab(self) -> Any:
        first, second, normal, *rest = self._core.slab()
        faces = [
            (weights @ hull.points, weights, self._root @ outward, offset)
            for hull, (_, weights, outward, offset) in zip(self._hulls, (first, second), strict=True)
        ]
        return *faces, self._root @ normal, *rest


def _extent(hull: Hull, direction: Floats) -> float:
    heights, cap = np.sort(hull.points @ direction)[::-1], hull._core_data()[1]
    return float(heights @ np.clip(1 - cap * np.arange(len(heights)), 0, cap))


def _as_rows(body: ConvexSet) -> tuple[Polyhedron, Any]:
    """A polyhedron, and the matrix that takes it onto the set."""
    if isinstance(body, Polyhedron):
        return body, sp.eye_array(body.dim, format="csr")
    return Polyhedron.simplex(body.points.shape[0]).replace(bounds=(0, body.cap)), sp.csr_array(body.points.T)


class MetricSeparator:
    """Minimises d @ W @ d over the points, or a hull's weights, of both sets and their difference d."""

    def __init__(self, W: Semidefinite) -> None:
        self.W, self._solver = W, jobs.Solver()
        self._unit = math.sqrt(min(1.0, float(W.diagonal().max()))) or 1.0  # of distances
        self._found: Any = None  # a slab that no longer follows from the solver's point
        self.stage = self._solver.stage

    def set_sets(self, M: ConvexSet, N: ConvexSet) -> None:
        self._sets, self._found = (M, N), None
        (first, onto_first), (second, onto_second) = self._parts = _as_rows(M), _as_rows(N)
        blocks: Any = [
            [sp.csr_array(first.A), None, None],
            [None, sp.csr_array(second.A), None],
            [onto_first, -onto_second, sp.eye_array(M.dim)],
        ]
        zeros, free = np.zeros(M.dim), np.full(M.dim, math.inf)
        self._joint = Polyhedron(
            sp.block_array(blocks, format="csr"),
            np.r_[first.upper, second.upper, zeros],
            lower=np.r_[first.lower, second.lower, zeros],
            bounds=(
                np.r_[first.bounds[0], second.bounds[0], -free],
                np.r_[first.bounds[1], second.bounds[1], free],
            ),
        )
        self._solver.set_polyhedron(self._joint._core_data())

    def start_from(self, pair: Floats, duals: list[Floats]) -> None:
        between = pair[1] - pair[0]
        is_hull = [isinstance(body, Hull) for body in self._sets]
        columns = [duals[side] if is_hull[side] else pair[side] for side in (0, 1)]
        rows = [np.ones(1) if is_hull[side] else duals[side] for side in (0, 1)]
        normal = self.W.times(between) / (self.W.length(between) or 1)
        self._solver.start_from(np.concatenate([*columns, between]), np.concatenate([*rows, -normal]))

    def _minimise(self, factor: float, method: str, tol: float, monitor: Monitor) -> int:
        """The objective is `factor` times half the squared distance."""
        self._factor, size = factor, self._joint.dim
        flat = sp.csr_array((size - self.W.dim,) * 2)
        Q = Semidefinite(
            "metric", sp.block_diag([flat, factor * sp.csr_array(self.W.matrix)], format="csr"), size
        )
        return self._solver.minimise_quadratic(Q.core, np.zeros(size), np.zeros(size), method, tol, monitor)

    def solve(self, method: str, tol: float, monitor: Monitor) -> int:
        self._tol, self._found = tol, None
        code = self._minimise(self._unit**-2, method, tol, monitor)
        if code not in (_OPTIMAL, _STALLED):
            return self._find_empty_set(tol, monitor) if code == _INFEASIBLE else code
        if self._is_proven(slab := self.slab()):
            return _OPTIMAL
        if slab[3] <= _NEARLY_MEETING * self._unit and self._separate_plainly(tol, monitor) == _INTERSECTING:
            return _INTERSECTING
        self._found = None
        # Once more, at a scale that gives the multipliers the size of the unit normal.
        code = self._minimise(
            1 / (self._unit * max(slab[3], tol * self._unit)), method, _SHARPENING * tol, monitor
        )
        if code not in (_OPTIMAL, _STALLED):
            return _STALLED if code == _INFEASIBLE else code
        if self._is_proven(slab := self.slab()):
            return _OPTIMAL
        return _INTERSECTING if self._meet_in_metric(slab) else _STALLED

    def _separate_plainly(self, tol: float, monitor: Monitor) -> int:
        """Whether the sets are empty, or share a point, does not depend on the metric."""
        M, N = self._sets
        core: jobs.Separator | hulls.Separator
        if isinstance(M, Polyhedron) and isinstance(N, Polyhedron):
            (core := jobs.Separator()).set_polyhedra(M._core_data(), N._core_data())
        else:
            (core := hulls.Separator()).set_sets(M._core_data(), N._core_data())
        code = core.solve("auto", tol, monitor)
        self._found = core.slab() if code in (_INTERSECTING, _INFEASIBLE) else None
        return code

    def _find_empty_set(self, tol: float, monitor: Monitor) -> int:
        code = self._separate_plainly(tol, monitor)
        return _STALLED if code in (_OPTIMAL, _INTERSECTING) else code

    def _is_proven(self, slab: Any) -> bool:
        distance, width, residuals = slab[3], slab[4], slab[7]
        return bool(2 * max(residuals.values()) <= self._tol and width > _LEAST_WIDTH * distance)

    def _meet_in_metric(self, slab: Any) -> bool:
        """A singular metric may see no distance between points that differ."""
        first, second, normal, *_, residuals = slab
        if 2 * residuals["primal"] > self._tol or 2 * self.W.visibility(first[0], second[0]) > self._tol:
            return False
        faces = [
            (point, duals if isinstance(body, Hull) else 0 * duals, 0 * normal, 0.0)
            for body, (point, duals, *_) in zip(self._sets, (first, second), strict=True)
        ]
        self._found = *faces, 0 * normal, 0.0, 0.0, -1, np.empty(0), residuals | {"dual": 0.0, "gap": 0.0}
        return True

    def slab(self) -> Any:
        """What the solver's best point proves, on the sets' own numbers."""
        if self._found is not None:
            return self._found
        columns, multipliers, *_ = self._solver.record()
        (first, _), (second, _) = self._parts
        own_columns = np.split(columns, np.cumsum([first.dim, second.dim]))
        own_rows = np.split(multipliers, np.cumsum([len(first.upper), len(second.upper)]))
        for side, body in enumerate(self._sets):
            if isinstance(body, Hull):
                own_columns[side] = np.minimum(
                    own_columns[side] / (own_columns[side].sum() or 1), body.cap or 1
                )
        x, y = (onto @ own for (_, onto), own in zip(self._parts, own_columns, strict=False))
        distance, length = self.W.length(y - x), self.W.length(own_columns[2])
        normal = self.W.times(own_columns[2]) / (length or math.inf)
        faces, residuals = [], {"primal": 0.0, "dual": 0.0}
        for side, (body, point, outward) in enumerate(
            zip(self._sets, (x, y), (normal, -normal), strict=True)
        ):
            if isinstance(body, Hull):
                faces.append((point, own_columns[side], outward, _extent(body, outward)))
                residuals["primal"] = max(residuals["primal"], abs(float(own_columns[side].sum()) - 1))
                continue
            duals = own_rows[side] / (self._factor * length or math.inf)
            duals, leaning, gap, errors = jobs.weigh_face(
                body._core_data(), -outward, point, duals, self._tol
            )
            proven = length > 0 and 2 * errors["dual"] <= self._tol
            faces.append((point, duals, leaning, float(outward @ point) + gap if proven else math.inf))
            residuals = {name: max(error, errors[name]) for name, error in residuals.items()}
        width = -faces[0][3] - faces[1][3]
        noise = 16 * np.finfo(float).eps * float(np.abs(normal) @ (np.abs(x) + np.abs(y))) / self._tol
        residuals["gap"] = abs(distance - width) / (max(self._unit, distance) + noise)
        return *faces, normal, distance, min(max(width, 0.0), distance), -1, np.empty(0), residuals
