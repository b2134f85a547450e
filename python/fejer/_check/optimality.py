"""What multipliers show about a point and the gradient of an objective there."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fejer._check.polyhedra import ROUNDING, Rows, array, leaning, worst_share
from fejer._check.report import Conditions
from fejer._data.allowance import TERM_SHARE, row_units
from fejer._data.validation import Floats

DUAL_UNITS = 10  # a column's allowance, in units of the objective
MOST_CANCELLED = 1e11  # a column's terms, as a multiple of its own cost and the whole objective's
UNCANCELLED = 0.5  # a cost stands alone if the rows pull by less than this share of it


@dataclass(frozen=True)
class Slope:
    """A convex objective at one point.

    Attributes:
        gradient, terms: Its gradient, and the size of the terms of each entry.
        own_costs: Of the columns in which it is straight, and zero elsewhere.
        unit: The floor under its tolerances: 1, or less for a small objective.
        value, magnitude: Its value, and the size of the terms of that.
    """

    gradient: Floats
    terms: Floats
    own_costs: Any
    unit: float
    value: float
    magnitude: float

    @classmethod
    def linear(cls, cost: Floats, x: Floats, *, computed: bool = False) -> Self:
        """The smallest of `computed` costs are noise, and may be excused like any other residual."""
        sizes = np.abs(cost)
        unit = min(1.0, float(sizes.max(initial=0))) or 1.0
        return cls(cost, sizes, 0 if computed else cost, unit, float(cost @ x), float(sizes @ np.abs(x)))

    def scale(self, tol: float) -> float:
        return max(self.unit, abs(self.value)) + ROUNDING / tol * self.magnitude


class Balance:
    """The gradient at x against the multiplied normals of the limits."""

    def __init__(
        self, rows: Rows, slope: Slope, x: Floats, multipliers: Any, bound_multipliers: Any, tol: float
    ) -> None:
        self._rows, self._slope, self._x, self._tol = rows, slope, x, tol
        self._of_rows = array("multipliers", multipliers, rows.m)
        self._of_bounds = array("bound_multipliers", bound_multipliers, rows.n)
        activity = rows.A @ x
        # Infinite where a multiplier leans on a limit that is not there.
        self._slack = np.sign(self._of_rows) * (leaning(self._of_rows, rows.lower, rows.upper, 0) - activity)
        self._room = self._room_toward(self._of_bounds)
        self._pulls: Floats = rows.magnitudes.T @ np.abs(self._of_rows)
        self.left, self._error = self._residual(self._of_rows, self._of_bounds, self._pulls)
        # Of the gap, what may be the rounding of the rows.
        self.noise = ROUNDING * float(self._pulls @ np.abs(x))

    def _room_toward(self, signs: Floats) -> Floats:
        return np.abs(leaning(signs, self._rows.lo, self._rows.hi, self._x) - self._x)

    def _residual(self, of_rows: Floats, of_bounds: Floats, pulls: Floats) -> tuple[Floats, float]:
        left, terms = (
            -(self._slope.gradient + self._rows.A.T @ of_rows + of_bounds),
            self._slope.terms + pulls,
        )
        # Where a bound takes up the rest of a sum, the rounding of that sum is no residual.
        left = np.where((of_bounds != 0) & (np.abs(left) <= ROUNDING * terms), 0, left)
        return left, worst_share(np.abs(left), DUAL_UNITS * self._slope.unit + TERM_SHARE * terms)

    def holds(self, name: str, worth: float | None = None) -> Conditions:
        """`worth` is the size of the objective, if not that of its terms."""
        yield name, self._error, self._tol
        worth = max(self._slope.unit, self._slope.magnitude) if worth is None else worth
        unclear = np.abs(self._of_bounds) <= ROUNDING / 2 * self._pulls
        cancelled = worst_share(self._pulls * unclear, self._slope.terms + worth)
        yield "the multipliers do not drown the objective", cancelled, MOST_CANCELLED

    def is_tight(self) -> Conditions:
        """The balance must hold without the multipliers of slack limits."""
        rows, x, tol = self._rows, self._x, self._tol
        of_rows = np.where(self._slack <= tol * rows.units(x), self._of_rows, 0)
        of_bounds = np.where(self._room <= tol * row_units(1, np.abs(x)), self._of_bounds, 0)
        _, error = self._residual(of_rows, of_bounds, rows.magnitudes.T @ np.abs(of_rows))
        yield "only tight limits have multipliers", error, tol

    def slackness(self) -> float:
        return float(
            np.abs(self._of_rows) @ np.maximum(self._slack, 0) + np.abs(self._of_bounds) @ self._room
        )

    def gap(self) -> float:
        """How far the least value may be below that at x, for an objective that need not curve."""
        room = self._room_toward(self.left)
        # However small, a cost that nothing cancels gains all the way to its bound.
        stands_alone = self._pulls < UNCANCELLED * np.abs(self._slope.own_costs)
        way = np.where(stands_alone, room, np.minimum(room, np.abs(self._x)))
        return self.slackness() + float(np.abs(self.left) @ way)


def is_least(name: str, rows: Rows, slope: Slope, x: Floats, result: Any, tol: float) -> Conditions:
    """`name` is what the gradient is called."""
    balance = Balance(rows, slope, x, result.multipliers, result.bound_multipliers, tol)
    yield from balance.holds(f"{name} is the sum of the multiplied normals")
    yield from balance.is_tight()
    yield "no point is better", balance.gap() / (slope.scale(tol) + balance.noise / tol), tol
