"""The slab between two classes.

A soft margin is the widest slab between hulls whose weights are capped at 1/k, so that each hull is made of
the means of k points. For N points this is the ν-SVM with ν = 2k/N.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fejer._core import hulls
from fejer._data import validation as valid
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._data.validation import Floats
from fejer._run.control import Control
from fejer._run.options import Options

_RUNGS_PER_DOUBLING = 4
_CLEARANCE = 0.7  # of the typical radius


@dataclass(frozen=True)
class Gap:
    """What lies between two capped hulls. `loads` are the weights as shares of their cap."""

    status: Status
    depth: float  # k
    normal: Floats
    distance: float
    loads: tuple[Floats, Floats]


def _deviations(points: Any) -> Floats:
    if isinstance(points, np.ndarray):
        return np.asarray((points - points[0]).std(axis=0))
    count, dim = points.shape
    columns, stored = points.indices, np.bincount(points.indices, minlength=dim)
    shift = points[[0]].toarray()[0] * (stored == count)  # a constant column must come out as exactly zero
    values = points.data - shift[columns]
    mean = np.bincount(columns, values, dim) / count
    squares = np.bincount(columns, (values - mean[columns]) ** 2, dim) + (count - stored) * mean**2
    return np.asarray(np.sqrt(squares / count))


def typical_radius(points: Any) -> float:
    """The cloud's radius if every feature that varies had the median deviation."""
    deviations = _deviations(points)
    varying = deviations[deviations > 0]
    return float(np.median(varying)) * math.sqrt(len(varying)) if len(varying) else 1.0


def _mean_of_highest(heights: Floats, depths: Floats) -> Floats:
    sums = np.r_[0, np.cumsum(np.sort(heights)[::-1] - heights[0])]
    depths = np.minimum(depths, len(heights))
    return np.asarray(heights[0] + np.interp(depths, np.arange(len(sums)), sums) / depths)


class ClassPair:
    """Two clouds, to be separated at one depth after another."""

    def __init__(self, first: Any, second: Any, options: Options) -> None:
        self._matrices = valid.core_matrix("X", first), valid.core_matrix("X", second)
        self._clouds: list[Any] = [valid.as_array(matrix) for matrix in self._matrices]
        self._counts = [matrix.shape[0] for matrix in self._matrices]
        self._options, self._core = options, hulls.Separator()
        self.steps = 0

    def separate(self, depth: float, start: Gap | None) -> Gap:
        caps = [1 / min(depth, count) for count in self._counts]
        self._core.set_sets((self._matrices[0], caps[0]), (self._matrices[1], caps[1]))
        if start is not None:
            self._core.start_from(start.normal, start.loads[0] * caps[0], start.loads[1] * caps[1])
        with Control(self._options, lambda monitor: None, "fit") as monitor:
            status = STATUS_BY_CODE[self._core.solve(self._options.method, self._options.tol, monitor)]
            self.steps += monitor.steps()
        first, second, normal, distance, *_ = self._core.slab()
        return Gap(status, depth, normal, distance, (first[1] / caps[0], second[1] / caps[1]))

    def separate_clearly(self, radius: float, start: Gap | None) -> Gap:
        """At the least depth k = 2^(j/4) for which k·distance ≥ 0.7·radius, or else at the greatest.

        That product grows with k, so the answer does not depend on the start. Any normal shows, by sorting,
        that some rungs are deep enough; only the next one down has to be solved.
        """
        rungs = math.ceil(_RUNGS_PER_DOUBLING * math.log2(max(self._counts)))
        depths = 2.0 ** (np.arange(rungs + 1) / _RUNGS_PER_DOUBLING)
        needed = _CLEARANCE * radius / depths
        best = None
        if start is None:
            start = best = self.separate(depths[-1], None)
        rung = rungs
        while True:
            low, high = (cloud @ start.normal for cloud in self._clouds)
            widths = -_mean_of_highest(low, depths) - _mean_of_highest(-high, depths)
            rung = int(np.flatnonzero(widths >= needed).min(initial=rung))
            if rung == 0:
                break
            trial = self.separate(depths[rung - 1], start)
            if trial.distance < needed[rung - 1]:
                break
            start, best, rung = trial, trial, rung - 1
        return best if best is not None and best.depth == depths[rung] else self.separate(depths[rung], start)

    def faces(self, gap: Gap) -> tuple[float, float]:
        """Heights along the normal of the k-th foremost point of each class. Fewer than k lie beyond it."""
        found = []
        for sign, cloud, count in zip((1, -1), self._clouds, self._counts, strict=True):
            place = count - min(count, math.ceil(gap.depth * (1 - 1e-12)))
            found.append(sign * float(np.partition(sign * (cloud @ gap.normal), place)[place]))
        return found[0], found[1]
