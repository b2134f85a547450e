"""The convex hull of a cloud of points."""

from os import PathLike
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from fejer._core.linalg import Matrix
from fejer._data import validation as valid
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.validation import Floats, MatrixLike, positive_number


class Hull:
    """The convex combinations of the rows of `points`. It copies them, never changes, and computes no facets.

    Args:
        points: Shape (k, n), dense or sparse, with at least one row.
        cap: The most weight that one point may have, from 1/k up. A low cap shrinks the hull toward the mean.

    Example:
        >>> Hull([[0, 0], [0, 2]]).dim
        2
    """

    __slots__ = ("_cap", "_matrix")

    def __init__(self, points: MatrixLike, cap: float | None = None) -> None:
        if getattr(points, "shape", ())[:1] == (0,) or (isinstance(points, list | tuple) and not points):
            raise ValueError("points is empty: a hull needs at least one point")
        self._matrix = valid.core_matrix("points", points)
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

    def _core_data(self) -> tuple[Matrix, float]:
        return self._matrix, min(self._cap or 1.0, 1.0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Hull, (self.points, self._cap)

    def __repr__(self) -> str:
        cap = "" if self._cap is None else f", cap {self._cap:g}"
        return f"<Hull: {self._matrix.shape[0]:,} points in {self.dim:,} dimensions{cap}>"


ConvexSet: TypeAlias = Polyhedron | Hull
SetLike: TypeAlias = Polyhedron | Hull | LinearProgram


def as_set(name: str, value: object) -> ConvexSet:
    """A hull, a polyhedron, or the polyhedron of a program."""
    if isinstance(value, LinearProgram):
        return value.polyhedron
    if not isinstance(value, Polyhedron | Hull):
        hint = "fejer.read opens a file" if isinstance(value, str | PathLike) else "fejer.Hull takes points"
        raise TypeError(
            f"{name} must be a Polyhedron, a Hull or a LinearProgram, not {type(value).__name__}; {hint}"
        )
    return value


def count_multipliers(given: ConvexSet) -> int:
    """How many numbers the core gives for this set: one for each row, or for each point."""
    return given._matrix.shape[0]


def split_weights(given: ConvexSet, numbers: Floats) -> tuple[Floats, Floats | None]:
    """Those numbers as (multipliers, weights). A hull has no rows, and a polyhedron no weights."""
    return (np.empty((*numbers.shape[:-1], 0)), numbers) if isinstance(given, Hull) else (numbers, None)
