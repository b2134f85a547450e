"""Small projections and linear programs in rational arithmetic, with no rounding and no tolerance."""

from collections.abc import Sequence
from fractions import Fraction
from math import isfinite

import fejer
import scipy.sparse as sp

Vector = list[Fraction]
Inequality = tuple[Vector, Fraction]  # normal · x ≤ limit

_FAR = 10**40  # small whole data have no vertex that a target so far along the costs would miss


def _dot(a: Sequence[Fraction], b: Sequence[Fraction]) -> Fraction:
    return sum((p * q for p, q in zip(a, b, strict=True) if p and q), Fraction(0))


def _solved(table: list[Vector]) -> Vector:
    """Of a definite system, with its right side as the last column."""
    for k in range(len(table)):
        pivot = [value / table[k][k] for value in table[k]]
        table = [[a - row[k] * b for a, b in zip(row, pivot, strict=True)] for row in table]
        table[k] = pivot
    return [row[-1] for row in table]


def inequalities(P: fejer.Polyhedron) -> list[Inequality]:
    normals = sp.vstack([sp.csr_array(P.A), sp.eye_array(P.dim)]).toarray().tolist()
    sides = {-1: [*P.lower, *P.bounds[0]], 1: [*P.upper, *P.bounds[1]]}
    return [
        ([sign * Fraction(value) for value in normal], sign * Fraction(limit))
        for sign, limits in sides.items()
        for normal, limit in zip(normals, limits, strict=True)
        if isfinite(limit)
    ]


def nearest(limits: list[Inequality], y: Vector) -> Vector | None:
    """By Goldfarb and Idnani's dual steps. None if the set is empty."""
    x = list(y)
    active: list[Vector] = []
    multipliers: Vector = []
    while broken := next(((a, b) for a, b in limits if _dot(a, x) > b), None):
        (normal, limit), raised = broken, Fraction(0)
        while True:
            rates = _solved([[_dot(a, b) for b in (*active, normal)] for a in active])
            way = [value - _dot(rates, [a[j] for a in active]) for j, value in enumerate(normal)]
            steps = [(multipliers[k] / rate, k) for k, rate in enumerate(rates) if rate > 0]
            if any(way):
                steps.append(((_dot(normal, x) - limit) / _dot(way, way), -1))
            if not steps:
                return None
            step, leaving = min(steps)
            x = [value - step * change for value, change in zip(x, way, strict=True)]
            multipliers = [value - step * rate for value, rate in zip(multipliers, rates, strict=True)]
            raised += step
            if leaving < 0:
                break
            del active[leaving], multipliers[leaving]
        active.append(normal)
        multipliers.append(raised)
    return x


def projection(P: fejer.Polyhedron, y: Sequence[float]) -> Vector | None:
    return nearest(inequalities(P), [Fraction(value) for value in y])


def least_cost(P: fejer.Polyhedron, c: Sequence[float]) -> tuple[str, Fraction | None]:
    """The status, and the value if it is `optimal`. The data are small whole numbers."""
    limits, cost = inequalities(P), [Fraction(value) for value in c]
    x = nearest(limits, [-_FAR * value for value in cost])
    if x is None:
        return "infeasible", None
    ray = nearest([(normal, Fraction(0)) for normal, _ in limits], [-value for value in cost])
    return ("unbounded", None) if ray and any(ray) else ("optimal", _dot(cost, x))
