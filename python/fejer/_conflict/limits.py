"""Single limits of a polyhedron, as explanations and repairs name them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fejer._data.polyhedron import Polyhedron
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


def all_limits(P: Polyhedron) -> tuple[Floats, Floats]:
    """The lower and the upper limits of the rows followed by those of the variables."""
    return np.r_[P.lower, P.bounds[0]], np.r_[P.upper, P.bounds[1]]


def as_changes(P: Polyhedron, lower: Floats, upper: Floats) -> dict[str, Any]:
    """The keywords of `replace` for limits in the order of `all_limits`."""
    m = len(P.upper)
    return {"lower": lower[:m], "upper": upper[:m], "bounds": (lower[m:], upper[m:])}


def limit_fields(P: Polyhedron, position: int, side: str) -> dict[str, Any]:
    """The fields of the `Limit` at this position of `all_limits`."""
    m = len(P.upper)
    if position < m:
        kind, index, names, values = "row", int(position), P.row_names, (P.lower, P.upper)
    else:
        kind, index, names, values = "bound", int(position - m), P.column_names, P.bounds
    name = names[index] if names else None
    value = float(values[side == "upper"][index])
    return {"kind": kind, "index": index, "name": name, "side": side, "value": value}
