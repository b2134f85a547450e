"""Choosing the depth of a soft margin, for nu="auto": the one that errs least on points held out."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._classify.margin import ClassPair, Gap, is_out_of_time, weighted_quantile
from fejer._classify.model import restricted
from fejer._data.status import VERDICTS
from fejer._data.validation import Floats

FOLDS = 5
_RUNGS_PER_DOUBLING = 4
_STRIDE = 2  # rungs between the depths that are tried
_CLEARANCE = 0.7  # of the typical radius
_LEAST_CLASS = 10  # distinct points; with fewer, held-out errors tell nothing
_ENOUGH_HELD = 1000  # points of the smaller class, after which no more folds are fitted
_BLUR = 0.1  # of the median height; a point this near the boundary counts partly as an error
_PATIENCE = 2  # depths in a row that do no better than the best
_NEGLIGIBLE = 0.1  # of one error
_CLEARLY, _BEYOND_DOUBT = 2.0, 3.0  # standard errors
# A harder margin is slower to fit and to update, so it must gain this share of the error, or of all points.
_WORTHWHILE, _ALWAYS_WORTHWHILE = 0.05, 0.0025


def _deviations(pair: ClassPair) -> Floats:
    """Of each feature. A constant one comes out as exactly zero."""
    shares, dim = np.concatenate(pair.weights) / sum(pair.totals), pair.dim
    if pair.features is None:
        points = np.concatenate(pair.clouds) - pair.clouds[0][0]
        return np.asarray(np.sqrt(shares @ (points - shares @ points) ** 2))
    # A full column is measured from its first entry, since it may lie far from zero.
    full = np.add(*(np.bincount(cloud.indices, minlength=dim) for cloud in pair.clouds)) == pair.count
    origin = pair.clouds[0][[0]].toarray()[0] * full
    mean, squares = np.zeros(dim), np.zeros(dim)
    for cloud, own in zip(pair.clouds, np.split(shares, [len(pair.members[0])]), strict=True):
        values = cloud.data - origin[cloud.indices] if full.any() else cloud.data
        for total, terms in ((mean, values), (squares, values**2)):
            total += own @ sp.csr_array((terms, cloud.indices, cloud.indptr), cloud.shape)
    return np.asarray(np.sqrt(np.maximum(squares - mean**2, 0)))


def typical_radius(pair: ClassPair) -> float:
    """That of the points, if every feature that varies had the median deviation."""
    deviations = _deviations(pair)
    varying = deviations[deviations > 0]
    return float(np.median(varying)) * math.sqrt(len(varying)) if len(varying) else 1.0


def _mean_of_highest(heights: Floats, weights: Floats, depths: Floats) -> Floats:
    order = np.argsort(-heights)
    masses, sums = (
        np.r_[0, np.cumsum(terms[order])] for terms in (weights, weights * (heights - heights[0]))
    )
    depths = np.minimum(depths, masses[-1])
    return np.asarray(heights[0] + np.interp(depths, masses, sums) / depths)


class Ladder:
    """The depths k = 2^(j/4). One is clear if k × distance ≥ 0.7 × the typical radius of the points."""

    def __init__(self, pair: ClassPair, radius: float) -> None:
        self._pair = pair
        self._unit = min(1.0, sum(pair.totals) / pair.count)  # weights that sum to 1 still mean many points
        rungs = math.ceil(_RUNGS_PER_DOUBLING * math.log2(max(1.0, max(pair.totals) / self._unit)) - 1e-9)
        self.depths = self._unit * 2.0 ** (np.arange(rungs + 1) / _RUNGS_PER_DOUBLING)
        self.needed = _CLEARANCE * radius * self._unit / self.depths  # the least clear distances

    def rung_of(self, depth: float) -> int:
        return int(np.abs(self.depths - depth).argmin())

    def floor(self, start: Gap | None, tol: float | None) -> Gap:
        """At the least clear depth, or else at the greatest.

        k × distance grows with k, so the answer does not depend on the start. Any normal shows, by sorting,
        that some rungs are clear; only the next one down has to be solved.
        """
        pair, depths, needed = self._pair, self.depths, self.needed
        rung, best = len(depths) - 1, None
        if start is None:
            start = best = pair.separate(depths[rung], None, tol)
        while True:
            widths = -sum(
                _mean_of_highest(sign * (cloud @ start.normal), weights, depths)
                for sign, cloud, weights in zip((1, -1), pair.clouds, pair.weights, strict=True)
            )
            rung = int(np.flatnonzero(widths >= needed).min(initial=rung))
            if rung == 0:
                break
            trial = pair.separate(depths[rung - 1], start, tol, needed[rung - 1])
            if trial.distance < needed[rung - 1] or (
                trial.status not in VERDICTS and is_out_of_time(pair.monitor)
            ):
                break
            start, best, rung = trial, trial, rung - 1
        if best is not None and best.depth == depths[rung]:
            return best
        return pair.separate(depths[rung], start, tol)


def _fingerprints(pair: ClassPair) -> list[Floats]:
    """Heights along a fixed, arbitrary direction, whose order depends on neither units nor origin."""
    features = np.arange(pair.dim) if pair.features is None else pair.features
    direction = np.modf(np.sin(features + 1.0) * 1e5)[0]
    if pair.features is None:  # BLAS may round two equal rows differently
        return [(cloud * direction).sum(axis=1) for cloud in pair.clouds]
    return [cloud @ direction for cloud in pair.clouds]


def _deal(pair: ClassPair) -> tuple[list[NDArray[np.intp]], int]:
    """A fold for each point, and the number of distinct points in the smaller class.

    Equal points share a fold, and their order does not matter, so a weight acts just as repeats do.
    """
    prints, groups = np.unique(np.concatenate(_fingerprints(pair)), return_inverse=True)
    sides = np.split(groups, [len(pair.members[0])])
    folds, counts = np.empty(len(prints), np.intp), []
    for own in sides:
        distinct = np.flatnonzero(np.bincount(own))
        folds[distinct] = np.random.default_rng(0).permutation(len(distinct)) % FOLDS
        counts.append(len(distinct))
    return [folds[own] for own in sides], min(counts)


class _Fold:
    """A slab on most of the points, and the rest to try it on."""

    def __init__(self, whole: ClassPair, held: list[NDArray[np.bool_]], start: Gap | None) -> None:
        self.pair = whole.part([~own for own in held])
        self.share = sum(self.pair.totals) / sum(whole.totals)
        rows = [rows[own] for rows, own in zip(whole.members, held, strict=True)]
        self._points: Any = restricted(whole.points[np.concatenate(rows)], self.pair.features)
        self.signs = np.repeat([-1.0, 1.0], [len(own) for own in rows])
        self.weights = np.concatenate(
            [weights[own] for weights, own in zip(whole.weights, held, strict=True)]
        )
        self.heights = np.zeros(len(self.signs))  # as of the last call of `errors`
        self.gap = None if start is None else self.pair.start_from(whole.rule(start))

    def errors(self) -> Floats:
        """For each held-out point, from 0 if it is well on its own side to 1 if it is well on the other."""
        assert self.gap is not None
        factor, intercept = self.pair.units(self.gap)
        self.heights = factor * (self._points @ self.gap.normal) + intercept
        heights = self.signs * self.heights
        blur = _BLUR * weighted_quantile(np.abs(heights), self.weights, self.weights.sum() / 2)
        return np.asarray((1 - np.tanh(heights / (2 * blur or 1))) / 2)


def _worthwhile(error: float) -> float:
    return min(_WORTHWHILE * error, _ALWAYS_WORTHWHILE)


class _Trials:
    """Tries depths on the folds, each from the slabs of the last."""

    def __init__(self, pair: ClassPair, ladder: Ladder, folds: list[_Fold], deadline: float) -> None:
        self._pair, self._ladder, self._folds, self._deadline = pair, ladder, folds, deadline
        self._weights = np.concatenate([fold.weights for fold in folds])
        self._weights *= max(1.0, 1 / self._weights.mean())
        self.errors: dict[int, Floats] = {}
        self.gaps: dict[int, Gap] = {}  # of the first fold

    def descend(self, rungs: Iterable[int]) -> int | None:
        """Goes from soft to hard while the error falls, and gives the last rung that was worth it."""
        best, errors = None, {}
        for rung in rungs:
            if not self._try(rung, self._ladder.needed[rung]):
                break
            errors[rung] = self._error(rung)
            if best is None or errors[rung] < errors[best] - _worthwhile(errors[best]):
                best = rung
            if len(errors) > 2:
                *_, earlier, last, latest = errors.values()
                flattens = last - latest <= min((earlier - last) / 2, 2 * _worthwhile(last))
                if (flattens and self._is_centred()) or best - rung > _PATIENCE * _STRIDE:
                    break
            if self._pair.monitor.seconds() > self._deadline:
                break
        return best

    def climb(self, rungs: range) -> int:
        """Goes from hard to soft, and gives the first rung unless the best is clearly better."""
        best = rungs[0]
        for rung in rungs:
            if not self._try(rung, 0.0):
                break
            self._error(rung)
            if (excess := self._excess(self.errors[rung], self.errors[best])) < 0:
                best = rung
            late = self._pair.monitor.seconds() > self._deadline
            if (
                excess > _CLEARLY
                or rung - best >= _PATIENCE * _STRIDE
                or late
                or not self._can_improve(rungs[0])
            ):
                break
        if best == rungs[0]:
            return best
        # Blurring flatters a wide slab, so the plain count of errors must agree.
        softer, first = self.errors[best], self.errors[rungs[0]]
        excess = max(self._excess(softer, first), self._excess(softer.round(), first.round()))
        return best if excess < -_BEYOND_DOUBT else rungs[0]

    def _is_centred(self) -> bool:
        """Whether the last slabs had nearly the best intercept. If not, the error may fall again."""
        signs = np.concatenate([fold.signs for fold in self._folds])
        heights = np.concatenate([fold.heights for fold in self._folds])
        fewest = (
            self._weights[signs < 0].sum() + np.cumsum((signs * self._weights)[np.argsort(heights)]).min()
        )
        return bool(self._weights[signs * heights < 0].sum() <= (1 + 2 * _WORTHWHILE) * fewest)

    def _can_improve(self, rung: int) -> bool:
        """Not even a rung with no error at all is clearly better than one with very few."""
        errors = self.errors[rung]
        return bool(
            self._weights @ errors > _BEYOND_DOUBT * math.sqrt(self._weights @ errors**2) > _NEGLIGIBLE
        )

    def _error(self, rung: int) -> float:
        error = float(np.average(self.errors[rung], weights=self._weights))
        nu = 2 * self._ladder.depths[rung] / sum(self._pair.totals)
        self._pair.monitor.say(f"nu {nu:.3g}: error {error:.2%} on {len(self._weights):,} points held out")
        return error

    def _try(self, rung: int, enough: float) -> bool:
        for fold in self._folds:
            fold.pair.descends = self._pair.descends  # where descent stalls once, it will again
            fold.gap = fold.pair.separate(fold.share * self._ladder.depths[rung], fold.gap, None, enough)
            self._pair.descends = fold.pair.descends
            if fold.gap.distance < enough or is_out_of_time(self._pair.monitor):
                return False
            self.gaps.setdefault(rung, fold.gap)
        self.errors[rung] = np.concatenate([fold.errors() for fold in self._folds])
        return True

    def _excess(self, errors: Floats, others: Floats) -> float:
        """How much more one rung errs than another on the same points, in standard errors."""
        change = errors - others
        noise = math.sqrt(self._weights @ change**2)
        return float(self._weights @ change) / noise if noise > _NEGLIGIBLE else 0.0


def _folds(pair: ClassPair, dealt: list[NDArray[np.intp]], fewest: int, start: Gap | None) -> list[_Fold]:
    count = min(FOLDS, math.ceil(_ENOUGH_HELD * FOLDS / fewest))
    held = ([own == fold for own in dealt] for fold in range(count))
    return [_Fold(pair, own, start) for own in held if not any(side.all() for side in own)]


def separate_best(pair: ClassPair, radius: float, start: Gap | None, tol: float, deadline: float) -> Gap:
    """The slab at the depth that errs least, of those from the floor to the weight of the smaller class.

    Pivoting finds the floor cheaply, and with few features it is seldom beaten, so the search climbs from
    there. Descent is slow near the floor, so for texts the search comes down from the top. It tries no more
    depths after `deadline` seconds.
    """
    ladder = Ladder(pair, radius)
    top = int(np.searchsorted(ladder.depths, min(pair.totals) * (1 + 1e-9))) - 1
    dealt, fewest = _deal(pair)
    if fewest < _LEAST_CLASS:
        return ladder.floor(start, tol)
    if pair.descends and (folds := _folds(pair, dealt, fewest, None)):
        trials = _Trials(pair, ladder, folds, deadline)
        best = trials.descend(range(top, -1, -_STRIDE))
        if best is None:
            return ladder.floor(start, tol)
        start = pair.start_from(folds[0].pair.rule(trials.gaps[best]))
        gap = pair.separate(ladder.depths[best], start, tol, ladder.needed[best])
        return gap if gap.distance >= ladder.needed[best] else ladder.floor(start, tol)
    floor = ladder.floor(start, tol)
    lowest = ladder.rung_of(floor.depth)
    rungs = range(lowest, top + 1, _STRIDE)
    if (
        len(rungs) < 2
        or pair.monitor.seconds() > deadline
        or not (folds := _folds(pair, dealt, fewest, floor))
    ):
        return floor
    best = _Trials(pair, ladder, folds, deadline).climb(rungs)
    return floor if best == lowest else pair.separate(ladder.depths[best], floor, tol)
