"""The caller's problem, checked, and restated as the core wants it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fejer._data import validation as valid
from fejer._data.validation import Floats, MatrixLike, one_of
from fejer.permutations._inputs import MOST_VALUES, Interval, Risk, Scenarios, checked
from fejer.permutations._scores import Rows, Score, make_rows, make_score

Criteria: TypeAlias = MatrixLike | Risk | Sequence[ArrayLike | Risk]
Uncertain: TypeAlias = MatrixLike | Interval | Scenarios | None
Senses: TypeAlias = bool | Sequence[bool] | NDArray[np.bool_]

STRATEGIES = ("pessimistic", "optimistic")


@dataclass(frozen=True)
class Problem:
    """Objective k is `linear[k] @ x`, or `x @ covariances[k] @ x` where that is not None."""

    values: Floats  # rising
    linear: Floats
    covariances: tuple[Floats | None, ...]
    maximize: tuple[bool, ...]
    A: Interval | Scenarios
    b: Floats

    @property
    def signs(self) -> Floats:
        return np.where(self.maximize, 1.0, -1.0)

    @property
    def sense(self) -> int:
        """The weighted sum is reported as a maximum, or with −1 as a minimum."""
        return 1 if any(self.maximize) else -1

    def objectives(self, points: Floats) -> Floats:
        table: Floats = points @ self.linear.T
        for k, covariance in enumerate(self.covariances):
            if covariance is not None:
                table[:, k] = ((points @ covariance) * points).sum(axis=1)
        return table

    def separate_scores(self, tol: float) -> list[Score]:
        signed = self.signs[:, None] * self.linear
        return [make_score(self.values, *parts, tol) for parts in zip(signed, self.covariances, strict=True)]

    def weighted_score(self, weights: Floats, tol: float) -> Score:
        risks = [w * Q for w, Q in zip(weights, self.covariances, strict=True) if Q is not None and w > 0]
        covariance = np.sum(risks, axis=0) if risks else None
        linear = (weights * self.signs) @ self.linear
        return make_score(self.values, linear, covariance, tol, float(weights.max()))

    def scenarios(self, strategy: str) -> list[Rows]:
        """Sets of rows, of which a feasible permutation meets at least one."""
        one_of("strategy", strategy, STRATEGIES)
        binding = self.b < np.inf
        limits = -self.b[binding]
        if isinstance(self.A, Interval):
            ends = (-self.A.high[binding], -self.A.low[binding])
            if_positive, if_negative = ends if strategy == "pessimistic" else ends[::-1]
            return [make_rows(self.values, if_positive, if_negative, limits)]
        matrices = -self.A.matrices[:, binding]
        if strategy == "optimistic":
            return [make_rows(self.values, matrix, matrix, limits) for matrix in matrices]
        stacked = np.concatenate(matrices)
        return [make_rows(self.values, stacked, stacked, np.tile(limits, len(matrices)))]


def make_problem(
    values: ArrayLike, C: Criteria, A: Uncertain, b: ArrayLike | None, maximize: Senses
) -> Problem:
    rising = np.sort(checked("values", values, 1))
    n = len(rising)
    if not 1 <= n <= MOST_VALUES:
        raise ValueError(f"values must have from 1 to {MOST_VALUES:,} entries, not {n:,}")
    criteria = _criteria(C, n)
    objectives: list[tuple[Floats, Floats | None, bool]] = []
    for (mean, covariance), sense in zip(criteria, _senses(maximize, len(criteria)), strict=True):
        objectives.append((mean, None, sense))
        if covariance is not None:
            objectives.append((np.zeros(n), covariance, False))
    linear, covariances, senses = zip(*objectives, strict=True)
    return Problem(rising, np.array(linear), covariances, senses, *_rows(A, b, n))


def checked_weights(weights: ArrayLike | None, problem: Problem) -> Floats:
    count = len(problem.linear)
    if weights is None:
        return np.ones(count)
    given = checked("weights", np.atleast_1d(valid.real_array("weights", weights)), 1)
    if len(given) != count:
        risky = any(covariance is not None for covariance in problem.covariances)
        note = "; a Risk counts as two, its mean and its variance" if risky else ""
        raise ValueError(f"weights must have {count} entries, one for each objective, not {len(given)}{note}")
    for k in np.flatnonzero(given < 0)[:1]:
        raise ValueError(f"weights[{k}] is negative; to minimise a criterion, use maximize")
    if not given.any():
        raise ValueError("weights must not all be zero")
    return given


def _criteria(C: Criteria, n: int) -> list[tuple[Floats, Floats | None]]:
    rows = [C] if isinstance(C, Risk) else C
    found: list[tuple[Floats, Floats | None]]
    if isinstance(rows, list | tuple) and any(isinstance(row, Risk) for row in rows):
        found = [
            (row.mean, row.covariance) if isinstance(row, Risk) else (checked(f"C[{k}]", row, 1), None)
            for k, row in enumerate(rows)
        ]
    else:
        found = [(row, None) for row in checked("C", rows, 2)]
    if not found:
        raise ValueError("C must hold at least one criterion")
    for k, (mean, _) in enumerate(found):
        if len(mean) != n:
            raise ValueError(f"C[{k}] has {len(mean)} coefficients, but there are {n} values")
    return found


def _senses(maximize: Senses, count: int) -> list[bool]:
    given = np.asarray(maximize, dtype=object)
    if not all(isinstance(item, bool | np.bool_) for item in given.flat):
        raise TypeError(
            f"maximize must be True or False, or one of them for each criterion, not {maximize!r}"
        )
    if given.shape not in ((), (count,)):
        raise ValueError(
            f"maximize must have {count} entries, one for each criterion, not shape {given.shape}"
        )
    return [bool(item) for item in np.broadcast_to(given, count)]


def _rows(A: Uncertain, b: ArrayLike | None, n: int) -> tuple[Interval | Scenarios, Floats]:
    if (A is None) != (b is None):
        raise ValueError("A was given without b" if b is None else "b was given without A")
    if not isinstance(A, Interval | Scenarios):
        matrix = np.empty((0, n)) if A is None else checked("A", A, 2)
        A = Scenarios([np.empty((0, n)) if matrix.size == 0 else matrix])
    m, columns = A.low.shape if isinstance(A, Interval) else A.matrices.shape[1:]
    if columns != n:
        raise ValueError(f"A has {columns} columns, but there are {n} values")
    return A, valid.limits("b", b, m, np.inf)
