"""The convex quadratic program."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp

from fejer._data import labels, reshaping
from fejer._data.bounds import BoundsLike
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.reshaping import Selection
from fejer._data.semidefinite import Semidefinite
from fejer._data.validation import Floats, MatrixLike, Names, VectorLike


class QuadraticProgram:
    """Minimise, or maximise, `x @ Q @ x / 2 + c @ x + offset` over a polyhedron. It never changes.

    Args:
        Q: Shape (n, n), dense or sparse, or (n,) for a diagonal. Symmetric, and positive semidefinite, or
            negative semidefinite when maximising. It is copied, without any asymmetry from rounding.
            A DataFrame or Series is matched to the columns' names.
        c, polyhedron, maximize, offset, name: As for `LinearProgram`.

    Raises:
        ValueError: If Q is not symmetric or not semidefinite. The message gives the entry or the direction
            that shows it, and the error's `direction` holds all of the latter.

    Example:
        >>> qp = QuadraticProgram([[2, 1], [1, 2]], [-1, 0], Polyhedron.simplex(2))
        >>> qp.replace(c=[0, 3]).c.tolist()
        [0.0, 3.0]
    """

    __slots__ = ("_curvature", "_linear")

    def __init__(
        self,
        Q: MatrixLike,
        c: VectorLike,
        polyhedron: Polyhedron,
        maximize: bool = False,
        offset: float = 0.0,
        name: str | None = None,
    ) -> None:
        self._linear = LinearProgram(c, polyhedron, maximize, offset, name)
        self._take_curvature(Q)

    def _take_curvature(self, Q: Any) -> None:
        """For a program that is still being made. Columns without names take those of Q."""
        unnamed = type(Q) is not np.ndarray and self.column_names is None
        if unnamed and (names := labels.names_of_points(Q, self.dim)) and len(names) == self.dim:
            self._linear = self._linear.replace(column_names=names)
        self._curvature = Semidefinite("Q", Q, self.dim, self.column_names, self.maximize)

    @property
    def Q(self) -> Floats | sp.csr_array:
        """The whole symmetric matrix, read-only: an array if it was given as one, otherwise in CSR form."""
        return self._curvature.matrix

    @property
    def linear(self) -> LinearProgram:
        """The same program without Q."""
        return self._linear

    @property
    def c(self) -> Floats:
        return self._linear.c

    @property
    def polyhedron(self) -> Polyhedron:
        return self._linear.polyhedron

    @property
    def maximize(self) -> bool:
        return self._linear.maximize

    @property
    def offset(self) -> float:
        return self._linear.offset

    @property
    def name(self) -> str | None:
        return self._linear.name

    @property
    def dim(self) -> int:
        return self._linear.dim

    @property
    def row_names(self) -> Names:
        return self._linear.row_names

    @property
    def column_names(self) -> Names:
        return self._linear.column_names

    def replace(self, **changes: Any) -> "QuadraticProgram":
        """A program with some of its own arguments, or of its polyhedron's, changed. The rest is shared."""
        has_new_matrix, Q = "Q" in changes, changes.pop("Q", None)
        order = None
        if "polyhedron" in changes and not has_new_matrix:
            order = labels.reordering(self.column_names, getattr(changes["polyhedron"], "column_names", None))
        new = self._with(self._linear.replace(**changes))
        if order is not None:
            new._take_curvature(self.Q[order][:, order])
        elif has_new_matrix or new.dim != self.dim or new.maximize != self.maximize:
            new._take_curvature(Q if has_new_matrix else self.Q)
        return new

    def _with(self, linear: LinearProgram) -> "QuadraticProgram":
        new = object.__new__(QuadraticProgram)
        new._linear, new._curvature = linear, self._curvature
        return new

    def add_rows(
        self,
        A: MatrixLike | Mapping[Any, float],
        upper: VectorLike | None = None,
        *,
        lower: VectorLike | None = None,
        names: Iterable[str] | None = None,
    ) -> "QuadraticProgram":
        """A program with more rows at the end; see `Polyhedron.add_rows`."""
        return self._with(self._linear.add_rows(A, upper, lower=lower, names=names))

    def add_columns(
        self,
        A: MatrixLike | Mapping[Any, float],
        c: VectorLike,
        *,
        bounds: BoundsLike = None,
        names: Iterable[str] | None = None,
    ) -> "QuadraticProgram":
        """A program with more variables at the end, which are not in Q; see `LinearProgram.add_columns`."""
        new, Q = self._with(self._linear.add_columns(A, c, bounds=bounds, names=names)), self.Q
        added = new.dim - self.dim
        if isinstance(Q, np.ndarray):
            new._take_curvature(np.pad(Q, (0, added)))
        else:
            starts = np.pad(Q.indptr, (0, added), mode="edge")
            new._take_curvature(sp.csr_array((Q.data, Q.indices, starts), shape=(new.dim, new.dim)))
        return new

    def remove_rows(self, which: Selection) -> "QuadraticProgram":
        """A program without some rows; see `LinearProgram.remove_rows`."""
        return self._with(self._linear.remove_rows(which))

    def remove_columns(self, which: Selection) -> "QuadraticProgram":
        """A program without some variables, as if they were held at zero."""
        places = reshaping.remaining(which, self.column_names, self.dim)
        new = self._with(self._linear._take_columns(places))
        new._take_curvature(self.Q[places][:, places])
        return new

    def __reduce__(self) -> tuple[Any, ...]:
        return QuadraticProgram, (self.Q, self.c, self.polyhedron, self.maximize, self.offset, self.name)

    def __repr__(self) -> str:
        return repr(self._linear).replace("LinearProgram", "QuadraticProgram", 1)


Program: TypeAlias = LinearProgram | QuadraticProgram


def any_program(lp: object) -> Program:
    if not isinstance(lp, Program):
        raise TypeError(f"lp must be a LinearProgram or a QuadraticProgram, not {type(lp).__name__}")
    return lp
