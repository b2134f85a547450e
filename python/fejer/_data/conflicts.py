"""What `explain` and `repair` return."""

import math
from dataclasses import dataclass, field

import numpy as np

from fejer._data.polyhedron import Polyhedron
from fejer._data.quadratic import Program
from fejer._data.status import Result
from fejer._data.validation import Floats


@dataclass(frozen=True, kw_only=True)
class Limit:
    """One side of a row or of a variable's bounds.

    Attributes:
        kind: "row" or "bound".
        index: The number of the row, or of the variable.
        name: Its name in the polyhedron, or None.
        side: "lower" or "upper".
        value: The limit.
    """

    kind: str
    index: int
    name: str | None
    side: str
    value: float

    def __str__(self) -> str:
        unnamed = str(self.index) if self.kind == "row" else f"x[{self.index}]"
        return (
            f"{self.kind} {self.name or unnamed} {'<=' if self.side == 'upper' else '>='} {self.value:.12g}"
        )


@dataclass(frozen=True, kw_only=True)
class Change(Limit):
    """A limit that a repair moves from `value` to `new_value`."""

    new_value: float

    def __str__(self) -> str:
        return f"{super().__str__()} becomes {self.new_value:.12g}"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Explanation(Result):
    """Limits that cannot hold together. `print` lists them by name.

    The status is `infeasible` if there are such limits, and `feasible` if the set is not empty.

    Attributes:
        members: The conflicting limits, rows first.
        irreducible: True if it is proven that without any one member the others can hold.
        rows, columns: The numbers of the rows, and of the variables whose bounds take part.
        polyhedron: The set with every other limit removed, which is still empty; or None.
        certificate: Farkas multipliers on the rows that prove it empty, or None.
        x: A point of the set if it is `feasible`, otherwise None.
        tol, empty_by, accepting_tol: As in the result of `project`.
    """

    members: tuple[Limit, ...] = field(default=(), repr=False)
    irreducible: bool = False
    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    polyhedron: Polyhedron | None = field(default=None, repr=False)
    certificate: Floats | None = field(default=None, repr=False)
    x: Floats | None = None
    tol: float = field(default=1e-8, repr=False)
    empty_by: float | None = field(default=None, repr=False)
    accepting_tol: float | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return "\n  ".join([self.message, *map(str, self.members)])


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Repair(Result):
    """The cheapest way to move limits so that a set has a point. `print` lists the moves by name.

    The status is `optimal` if no repair is cheaper, and `infeasible` if the limits that may not move
    conflict among themselves.

    Attributes:
        cost: The weighted sum of the moves; 0 if the set was not empty, NaN if there is no repair.
        changes: The limits that move, rows first.
        polyhedron: The repaired set, or None.
        program: The repaired program, if a program was given; otherwise None.
        x: A point of the repaired set, or None.
        certificate: If `infeasible`, Farkas multipliers on the rows that may not move.
        weights: The price of moving each row, and then each variable's bounds; infinite where it is held.
        multipliers: On the rows, and no larger than their weights. They prove that no repair is cheaper.
        tol: The tolerance that was asked for.
    """

    cost: float = math.nan
    changes: tuple[Change, ...] = field(default=(), repr=False)
    polyhedron: Polyhedron | None = field(default=None, repr=False)
    program: Program | None = field(default=None, repr=False)
    x: Floats | None = None
    certificate: Floats | None = field(default=None, repr=False)
    weights: Floats | None = field(default=None, repr=False)
    multipliers: Floats | None = field(default=None, repr=False)
    tol: float = field(default=1e-8, repr=False)

    def __str__(self) -> str:
        return "\n  ".join([self.message, *map(str, self.changes)])


def all_limits(P: Polyhedron) -> tuple[Floats, Floats]:
    """The lower and the upper limits of the rows followed by those of the variables."""
    return np.r_[P.lower, P.bounds[0]], np.r_[P.upper, P.bounds[1]]
