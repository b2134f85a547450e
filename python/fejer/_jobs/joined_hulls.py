"""Projections and slabs for hulls whose points are spread. These classes stand in for the usual cores.

Every rank solves on the hull of the points gathered so far, which lies inside the whole. Each then scans its
own points along the normal. If none lies further out, the proof holds for the whole; else the furthest come.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._core import ranks
from fejer._core.parallel import Communicator, Monitor
from fejer._data.hull import ConvexSet, Hull
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._data.validation import Floats
from fejer._ranks.joined_hull import JoinedHull

_OPTIMAL, _STALLED = map(STATUS_BY_CODE.index, (Status.OPTIMAL, Status.STALLED))
_CORE_SHARE, _SCAN_SHARE = 1 / 2, 1 / 8  # of the tolerance; the second is for each of two hulls
_LEAST_FRESH, _FRESH_PER_FEATURE, _MOST_FEATURES = 100, 5, 200  # points that a round brings in


def _highest(values: Floats, count: int) -> NDArray[np.intp]:
    return np.arange(len(values)) if count >= len(values) else np.argpartition(-values, count)[:count]


class _Gathered:
    """The points of a joined hull that every rank has. Only `spread` is not collective."""

    def __init__(self, whole: JoinedHull) -> None:
        self.whole, self._points, self.comm = whole, whole.points, whole._channel.core
        self._count = self._points.shape[0]
        self._carriers = min(math.ceil(1 / min(whole.cap or 1, 1)), self._count)  # the fewest with all weight
        self._fresh = max(_LEAST_FRESH, _FRESH_PER_FEATURE * min(whole.dim, _MOST_FEATURES))
        self.rows = np.empty(0, np.intp)
        self.beyond = math.inf  # how much further than these the whole may reach

    def begin(self, weights: Floats) -> None:
        """Takes an even sample, and the points that have weight. The weights may be for another count."""
        size = min(self._count, self._carriers + self._fresh)
        self.rows = np.union1d(
            np.arange(size) * self._count // size, np.flatnonzero(weights[: self._count] > 0)
        )
        self.hull = Hull(self._points[self.rows], self.whole.cap)

    def grow(self, outward: Floats, slack: float) -> bool:
        """False if no other point is more than `slack` above the lowest that carries the hull's extent."""
        own, first = self._points.local @ outward, self._points.rows.start
        own[self.rows[(self.rows >= first) & (self.rows < first + len(own))] - first] = -math.inf
        level = -np.partition(-(self.hull.points @ outward), self._carriers - 1)[self._carriers - 1]
        self.beyond = float(self.comm.max([own.max(initial=level) - level])[0])
        if not self.beyond > slack:
            return False
        # A growth by half bounds the number of rounds.
        count = min(max(self._fresh, len(self.rows) // 2), self._count - len(self.rows))
        offered = _highest(own, count)
        heights, rows = (ranks.all_gather(self.comm, part) for part in (own[offered], first + 1.0 * offered))
        fresh = np.sort(rows[_highest(heights, count)].astype(np.intp))
        parts: Any = [self.hull.points, self._points[fresh]]
        self.hull = Hull(sp.vstack(parts) if sp.issparse(parts[0]) else np.vstack(parts), self.whole.cap)
        self.rows, self.beyond = np.r_[self.rows, fresh], math.inf
        return True

    def spread(self, weights: Floats) -> Floats:
        """A weight for every point of the whole."""
        whole = np.zeros(self._count)
        whole[self.rows[: len(weights)]] = weights
        return whole


@contextmanager
def _counted(comm: Communicator, monitor: Monitor) -> Iterator[None]:
    before = comm.traffic()[0]
    yield
    ranks.count_bytes(monitor, round(comm.traffic()[0] - before))


def _solve_by_rounds(
    hulls: Sequence[_Gathered],
    starts: Sequence[Floats],
    solve: Callable[[], int],
    outwards: Callable[[], tuple[Sequence[Floats], float]],
    tol: float,
    monitor: Monitor,
) -> int:
    """`solve` works on the points gathered so far. `outwards` then gives their normals and the distance."""
    comm = hulls[0].comm
    with _counted(comm, monitor):
        for hull, weights in zip(hulls, starts, strict=True):
            hull.begin(weights)
    while True:
        for hull in hulls:
            hull.beyond = math.inf
        if (code := solve()) not in (_OPTIMAL, _STALLED):
            return code
        normals, distance = outwards()
        slack = _SCAN_SHARE * tol * distance
        with _counted(comm, monitor):
            grown = [hull.grow(normal, slack) for hull, normal in zip(hulls, normals, strict=True)]
        if not any(grown):
            return code
        if (code := int(comm.max([monitor.reason()])[0])) != _STALLED:
            return code


def _widened(residuals: dict[str, float], beyond: float, distance: float) -> dict[str, float]:
    return residuals | {"gap": residuals["gap"] + beyond / distance} if distance > 0 else residuals


class JoinedHullSeparator:
    """`load(kept, M, N)` gives a usual core that holds two sets: `kept`, if that is of the right kind."""

    def __init__(self) -> None:
        self._core: Any = None
        self._weights: Sequence[Floats] = np.empty(0), np.empty(0)  # whose points the next solve starts with

    def set_sets(self, M: ConvexSet, N: ConvexSet, load: Callable[[Any, ConvexSet, ConvexSet], Any]) -> None:
        self._sets, self._load = (M, N), load
        self._hulls = {
            k: _Gathered(body) for k, body in enumerate(self._sets) if isinstance(body, JoinedHull)
        }

    def start_from(self, pair: Floats, duals: list[Floats]) -> None:
        self._weights = duals

    def solve(self, method: str, tol: float, monitor: Monitor) -> int:
        def solve() -> int:
            sets = (self._hulls[k].hull if k in self._hulls else self._sets[k] for k in (0, 1))
            self._core = self._load(self._core, *sets)
            return int(self._core.solve(method, _CORE_SHARE * tol, monitor))

        def outwards() -> tuple[list[Floats], float]:
            slab = self._core.slab()
            return [slab[side][2] for side in self._hulls], slab[3]

        self._core, starts = None, [self._weights[side] for side in self._hulls]
        code = _solve_by_rounds(list(self._hulls.values()), starts, solve, outwards, tol, monitor)
        self._weights = [face[1] for face in self.slab()[:2]]
        return code

    def stage(self) -> str:
        return str(self._core.stage())

    def slab(self) -> Any:
        *faces, normal, distance, width, empty, certificate, residuals = self._core.slab()
        for side, hull in self._hulls.items():
            point, weights, outward, offset = faces[side]
            beyond = hull.beyond if normal.any() else 0.0
            faces[side] = point, hull.spread(weights), outward, offset + beyond
            width, residuals = max(width - beyond, 0.0), _widened(residuals, beyond, distance)
        return *faces, normal, distance, width, empty, certificate, residuals


class JoinedHullProjector:
    """`load(kept, hull)` gives a usual core that holds a hull."""

    def __init__(self) -> None:
        self._core: Any = None
        self._y = self._weights = np.empty(0)

    def set_hull(self, whole: JoinedHull, load: Callable[[Any, Hull], Any]) -> None:
        self._hull, self._load = _Gathered(whole), load

    def start_from(self, x: Floats, weights: Floats) -> None:
        self._weights = weights

    def _outward(self) -> tuple[list[Floats], float]:
        x, _, between, *_ = self._core.record()
        distance = math.sqrt(max(between @ (self._y - x), 0))  # also under a metric
        return [between / (distance or 1)], distance

    def project(self, y: Floats, method: str, tol: float, monitor: Monitor) -> int:
        def solve() -> int:
            self._core = self._load(self._core, self._hull.hull)
            return int(self._core.project(y, method, _CORE_SHARE * tol, monitor))

        self._core, self._y = None, y
        code = _solve_by_rounds([self._hull], [self._weights], solve, self._outward, tol, monitor)
        self._weights = self.record()[1]
        return code

    def stage(self) -> str:
        return str(self._core.stage())

    def record(self) -> tuple[Floats, Floats, Floats, Floats, dict[str, float]]:
        x, weights, between, certificate, residuals = self._core.record()
        residuals = _widened(residuals, self._hull.beyond, self._outward()[1])
        return x, self._hull.spread(weights), between, certificate, residuals

    def project_batch(
        self,
        points: Floats,
        tables: list[Floats],
        codes: NDArray[np.intc],
        warm: bool,
        method: str,
        tol: float,
        monitor: Monitor,
    ) -> tuple[Floats, str]:
        """Every point needs every rank, so they take turns."""
        x, weights, between, errors = tables
        for k, y in enumerate(points):
            self._weights = weights[k] if warm else np.empty(0)
            codes[k] = self.project(y, method, tol, monitor)
            x[k], weights[k], between[k], _, residuals = self.record()
            errors[k] = [residuals[name] for name in ("primal", "dual", "gap")]
            if codes[k] > _STALLED:
                codes[k:] = codes[k]
                break
        return np.empty(0), self.stage() if len(points) else ""
