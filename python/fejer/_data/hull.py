"""The convex hull of a cloud of points."""

from collections.abc import Iterable
from os import PathLike
from typing import Any, TypeAlias, TypeVar

import numpy as np
import scipy.sparse as sp

from fejer._core import data
from fejer._core.linalg import Matrix
from fejer._data import labels, tables
from fejer._data import validation as valid
from fejer._data.labels import Names, Places
from fejer._data.polyhedron import Polyhedron
from fejer._data.quadratic import Program
from fejer._data.stack import Polyhedra
from fejer._data.validation import Floats, MatrixLike, positive_number


class Hull:
    """The convex combinations of the rows of `points`. It copies them, never changes, and computes no facets.

    Args:
        points: Shape (k, n), dense or sparse, with at least one row.
        cap: The most weight that one point may have, from 1/k up. A low cap shrinks the hull toward the mean.
        column_names: Optional names of the coordinates. By default those of a DataFrame.

    Example:
        >>> Hull([[0, 0], [0, 2]]).dim
        2
    """

    __slots__ = ("_cap", "_column_names", "_matrix")
    _matrix: Matrix
    _cap: float | None
    _column_names: Names
    _row_names: Names = None

    def __init__(
        self, points: MatrixLike, cap: float | None = None, column_names: Iterable[str] | None = None
    ) -> None:
        plain = cap is None and column_names is None and data.dense_copy(points)
        if plain and len(points):  # type: ignore[arg-type]
            self._matrix, self._cap, self._column_names = plain, None, None
            return
        if getattr(points, "shape", ())[:1] == (0,) or (isinstance(points, list | tuple) and not points):
            raise ValueError("points is empty: a hull needs at least one point")
        if type(points) is not np.ndarray and tables.is_table(points):
            table = tables.read_table("points", points, None, column_names, name_rows=False)
            self._matrix, column_names = table.matrix, table.column_names
        else:
            self._matrix = valid.core_matrix("points", points)
        self._column_names = valid.names("column_names", column_names, self._matrix.shape[1])
        self._set_cap(cap)

    def _set_cap(self, cap: float | None) -> None:
        count = self._matrix.shape[0]
        self._cap = None if cap is None else positive_number("cap", cap)
        if self._cap is not None and self._cap < 1 / count:
            raise ValueError(f"cap must be at least 1/{count}, or the weights cannot sum to 1; it is {cap}")

    @property
    def points(self) -> Floats | sp.csr_array:
        return valid.as_array(self._matrix)

    @property
    def cap(self) -> float | None:
        return self._cap

    @property
    def dim(self) -> int:
        return self._matrix.shape[1]

    @property
    def column_names(self) -> Names:
        return self._column_names

    def _take_columns(self, places: Places) -> "Hull":
        new = object.__new__(Hull)
        new._matrix, new._cap = data.taken(self._matrix, places, False), self._cap
        new._column_names = labels.taken(self._column_names, places)
        return new

    def _core_data(self) -> tuple[Matrix, float]:
        return self._matrix, min(self._cap or 1.0, 1.0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Hull, (self.points, self._cap, self._column_names)

    def __repr__(self) -> str:
        cap = "" if self._cap is None else f", cap {self._cap:g}"
        return f"<Hull: {self._matrix.shape[0]:,} points in {self.dim:,} dimensions{cap}>"


ConvexSet: TypeAlias = Polyhedron | Hull
SetLike: TypeAlias = Polyhedron | Hull | Program
_Set = TypeVar("_Set", bound=ConvexSet | Polyhedra)


def as_set(name: str, value: object) -> ConvexSet:
    """A hull, a polyhedron, or the polyhedron of a program."""
    if isinstance(value, Program):
        return value.polyhedron
    if not isinstance(value, Polyhedron | Hull):
        hint = "fejer.read opens a file" if isinstance(value, str | PathLike) else "fejer.Hull takes points"
        hint = "only project takes a stack" if isinstance(value, Polyhedra) else hint
        raise TypeError(
            f"{name} must be a Polyhedron, a Hull or a LinearProgram, not {type(value).__name__}; {hint}"
        )
    return value


def matched(name: str, given: _Set, names: Names) -> _Set:
    """The set with its columns in the order of the names. Names that do not match are an error."""
    order = labels.order_between(name, given._column_names, names)
    return given if order is None else given._take_columns(order)  # type: ignore[return-value]


def reordered(given: _Set, names: Names) -> _Set:
    """The same, except that a set with other names is another set, and stays as it is."""
    order = labels.reordering(given._column_names, names)
    return given if order is None else given._take_columns(order)  # type: ignore[return-value]


def unnamed(given: ConvexSet) -> ConvexSet:
    """The set without its columns' names, which is then matched to others by position."""
    return Hull(given.points, given.cap) if isinstance(given, Hull) else given.replace(column_names=None)


def count_multipliers(given: ConvexSet | Polyhedra) -> int:
    """How many numbers the core gives for this set: one for each row, or for each point."""
    return given._matrix.shape[0]


def split_weights(given: ConvexSet | Polyhedra, numbers: Floats) -> tuple[Floats, Floats | None]:
    """Those numbers as (multipliers, weights). A hull has no rows, and a polyhedron no weights."""
    return (np.empty((*numbers.shape[:-1], 0)), numbers) if isinstance(given, Hull) else (numbers, None)
