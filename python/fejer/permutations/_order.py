"""Pairs of places of which one need never get more than the other: by precedence, or by dominance."""

import numpy as np
from numpy.typing import NDArray

from fejer._data.validation import Floats
from fejer.permutations._scores import Rows, Score

Relation = NDArray[np.bool_]


def _precedences(rows: Rows) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
    """The rows which say that xⱼ − xᵢ is at least zero, with their i and their j."""
    A = rows.if_positive
    plain = (np.count_nonzero(A, axis=1) == 2) & (A.sum(axis=1) == 0) & (rows.if_negative == A).all(axis=1)
    which = np.flatnonzero(plain & (rows.limits >= 0))
    return which, A[which].argmin(axis=1), A[which].argmax(axis=1)


def _stated_order(scenarios: list[Rows], n: int) -> Relation:
    """[i, j] if in every scenario a chain of precedences leads from place i up to place j."""
    stated = np.ones((n, n), dtype=bool)
    for rows in scenarios:
        _, lower, upper = _precedences(rows)
        below = np.zeros((n, n), dtype=bool)
        below[lower, upper] = True
        for middle in set(lower.tolist()) & set(upper.tolist()):
            below[below[:, middle]] |= below[middle]
        stated &= below
    return stated


def _other_rows(values: Floats, rows: Rows, stated: Relation) -> list[Floats]:
    """The coefficients of the rows that ask for more than the stated order."""
    which, lower, upper = _precedences(rows)
    least_gap = np.diff(values).min(initial=np.inf)
    implied = stated[lower, upper] & (rows.limits[which] <= rows.if_positive[which, upper] * least_gap)
    return [np.delete(part, which[implied], axis=0) for part in (rows.if_positive, rows.if_negative)]


def _dominance(coefficients: Floats, stated: Relation) -> Relation:
    """[i, j] if nothing is lost or broken when place j gets the larger of their two values."""
    below = ~np.eye(len(stated), dtype=bool)
    for row in coefficients:
        below &= row[:, None] <= row
        if not below.any():
            return below
    if stated.any():
        # All that must lie below i must lie below j too, and all that is above j must be above i.
        inside, outside = stated.astype(np.float32), (~stated).astype(np.float32)
        below &= (inside.T @ outside == 0) & (outside @ inside.T == 0)
    return below


def place_order(values: Floats, scores: list[Score], scenarios: list[Rows]) -> tuple[Relation, bool]:
    """A strict partial order, and whether any of it was stated in the rows.

    It has [i, j] if the search may give place i a lower rank than place j: a permutation that breaks it is
    matched or beaten by one that keeps it. Places that are alike form a chain, so that only the set of values
    that they get together is searched.
    """
    below = stated = _stated_order(scenarios, len(values))
    if all(score.covariance is None for score in scores):
        parts = [part for rows in scenarios for part in _other_rows(values, rows, stated)]
        below = stated | _dominance(np.vstack([*(score.linear for score in scores), *parts]), stated)
    return below & ~(below.T & np.tri(len(values), dtype=bool)), bool(stated.any())
