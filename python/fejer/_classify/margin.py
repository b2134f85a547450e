"""The slab between two classes.

A soft margin is the widest slab between hulls whose weights are capped at 1/k, so that each hull is made of
the means of k points. For N points this is the ν-SVM with ν = 2k/N. We call k the depth. A point of weight w
counts as w points.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._classify.kept import Rows
from fejer._classify.model import Rule
from fejer._core import linalg, margins
from fejer._core.parallel import Monitor
from fejer._data import validation as valid
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._data.validation import Floats

# Clouds with more features than this, and at most this share of their entries filled, are like texts.
_MANY_FEATURES, _SPARSE_SHARE = 400, 0.25
# Of the relative gap, for slabs that only have to classify as the exact one does.
_ROUGH_DESCENT, _ROUGH_PIVOTING = 0.03, 1e-5
_OUTWEIGHED = 10  # the depth, as a multiple of the weight of a class
_TOUCHING = 1e-7  # of the longest point; nearer hulls need the proof that descent cannot give


@dataclass(frozen=True)
class Gap:
    """What lies between two capped hulls. `loads` are the weights as shares of their caps."""

    status: Status
    depth: float
    normal: Floats
    distance: float
    loads: tuple[Floats, Floats]


def is_out_of_time(monitor: Monitor) -> bool:
    return STATUS_BY_CODE[monitor.reason()] is Status.TIME_LIMIT


def weighted_quantile(values: Floats, weights: Floats, mass: float) -> float:
    """The least value at which the weight so far reaches `mass`, or else the greatest."""
    mass *= 1 - 1e-12
    if weights.min() == weights.max():
        place = min(len(values) - 1, int(mass / weights[0]))
        return float(np.partition(values, place)[place])
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(weights[order])[:-1], mass)]])


def solvable_form(points: Any) -> Any:
    """An array that is like text, in sparse form."""
    if isinstance(points, np.ndarray) and points.shape[1] > _MANY_FEATURES:
        return sp.csr_array(points) if np.count_nonzero(points) <= _SPARSE_SHARE * points.size else points
    return points


class ClassPair:
    """Two clouds, to be separated at one depth after another, on the features that occur in them."""

    def __init__(self, points: Any, weights: Floats, members: list[Rows], monitor: Monitor) -> None:
        self.points, self._all_weights, self.members, self.monitor = points, weights, members, monitor
        self.weights = [weights[rows] for rows in members]
        self.totals = [float(own.sum()) for own in self.weights]
        self.features: NDArray[Any] | None = None
        if isinstance(points, np.ndarray):
            self._matrices = [linalg.dense(points[rows]) for rows in members]
        else:
            *self._matrices, self.features = margins.gather(
                points.indptr, points.indices, points.data, points.shape[1], members[0], members[1]
            )
        self.clouds: list[Any] = [valid.as_array(matrix) for matrix in self._matrices]
        self.count, self.dim = sum(map(len, members)), self.clouds[0].shape[1]
        self.descends = (
            self.features is not None
            and self.dim > _MANY_FEATURES
            and sum(cloud.nnz for cloud in self.clouds) <= _SPARSE_SHARE * self.count * self.dim
        )

    def part(self, chosen: list[NDArray[np.bool_]]) -> "ClassPair":
        members = [rows[own] for rows, own in zip(self.members, chosen, strict=True)]
        return ClassPair(self.points, self._all_weights, members, self.monitor)

    def separate(self, depth: float, start: Gap | None, tol: float | None, enough: float = 0.0) -> Gap:
        """To `tol`, or roughly. A distance below `enough` may end the solve, as `intersecting`."""
        caps = [self._caps(side, depth) for side in (0, 1)]
        hulls = [(matrix, *own) for matrix, own in zip(self._matrices, caps, strict=True)]
        each = [np.minimum(unit * shares, 1) if len(shares) else unit for unit, shares in caps]
        normal, first, second = np.empty(0), np.empty(0), np.empty(0)
        if start is not None:
            normal, first, second = start.normal, start.loads[0] * each[0], start.loads[1] * each[1]
        settled = False
        if self.descends:
            if start is None:
                normal, (first, second) = (
                    self._between_means(),
                    (np.zeros(len(rows)) for rows in self.members),
                )
            elif (
                start.depth > depth and start.status is Status.OPTIMAL
            ):  # its weights are within the new caps
                first, second = (
                    own * min(depth, total) / min(start.depth, total)
                    for own, total in zip((first, second), self.totals, strict=True)
                )
            least = enough or _TOUCHING * max(matrix.row_norms().max() for matrix in self._matrices)
            code, normal, distance, first, second = margins.descend(
                hulls, normal, first, second, tol or _ROUGH_DESCENT, least, self.monitor
            )
            self.descends = STATUS_BY_CODE[code] is not Status.STALLED
            settled = self.descends and (enough > 0 or STATUS_BY_CODE[code] is not Status.INTERSECTING)
        if not settled:
            code, normal, distance, first, second = margins.separate(
                hulls, normal, first, second, tol or _ROUGH_PIVOTING, self.monitor
            )
        return Gap(STATUS_BY_CODE[code], depth, normal, distance, (first / each[0], second / each[1]))

    def _caps(self, side: int, depth: float) -> tuple[float, Floats]:
        """A typical cap, and each point's as a multiple of it unless all are the same."""
        weights, depth = self.weights[side], min(depth, self.totals[side])
        if (least := weights.min()) >= depth or least == weights.max():
            return min(1.0, least / depth), np.empty(0)
        unit = min(1.0, weights.mean() / depth)
        return unit, weights / (depth * unit)

    def _between_means(self) -> Floats:
        low, high = (self.weights[side] @ self.clouds[side] / self.totals[side] for side in (0, 1))
        return np.asarray((high - low) / (np.linalg.norm(high - low) or 1))

    def units(self, gap: Gap) -> tuple[float, float]:
        """The factor and the intercept that take heights along the normal to ∓1 on the faces.

        A face passes through the k-th foremost point of its class. Fewer than k lie beyond it.
        """
        low, high = -self._face(0, -gap.normal, gap.depth), self._face(1, gap.normal, gap.depth)
        if high > low:
            return 2 / (high - low), -(high + low) / (high - low)
        return 0.0, leaning(*self.totals)

    def _face(self, side: int, inward: Floats, depth: float) -> float:
        """If a class is far outweighed, its face retreats with the log of the odds, as in Bayes's rule."""
        heights, weights = self.clouds[side] @ inward, self.weights[side]
        face = weighted_quantile(heights, weights, depth)
        if (odds := depth / (_OUTWEIGHED * self.totals[side])) <= 1:
            return face
        variance = np.average((heights - np.average(heights, weights=weights)) ** 2, weights=weights)
        return face + math.log(odds) * math.sqrt(variance)

    def rule(self, gap: Gap) -> Rule:
        rows, loads = np.concatenate(self.members), np.concatenate(gap.loads)
        factor, intercept = self.units(gap)
        coef, features = factor * gap.normal, self.features
        if features is not None:
            coef, features = coef[coef != 0], features[coef != 0]
        is_hard = gap.depth <= min(own.min() for own in self.weights)
        nu = 0.0 if is_hard else min(1.0, 2 * gap.depth / sum(self.totals))
        proven = gap.status in (Status.OPTIMAL, Status.INTERSECTING)
        return Rule(coef, intercept, nu, rows[loads > 0], loads[loads > 0], proven, features, gap.depth)

    def start_from(self, rule: Rule | None) -> Gap | None:
        """A rule for other rows of the same matrix, fitted to our members and features."""
        if rule is None or not rule.coef.any():
            return None
        known = np.arange(len(rule.coef)) if rule.features is None else rule.features
        wanted = np.arange(self.dim) if self.features is None else self.features
        normal = np.zeros(self.dim)
        places = np.minimum(np.searchsorted(wanted, known), self.dim - 1)
        shared = wanted[places] == known
        normal[places[shared]] = rule.coef[shared]
        if not normal.any():
            return None
        loads = np.zeros(self.points.shape[0])
        loads[rule.support] = rule.loads
        own = loads[self.members[0]], loads[self.members[1]]
        return Gap(Status.STALLED, rule.depth, normal / np.linalg.norm(normal), np.inf, own)


def leaning(first: float, second: float) -> float:
    """Where no direction tells two classes apart, a height that favours the weightier and decides nothing."""
    return (second - first) / ((first + second) or 1) / 2
