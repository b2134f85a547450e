"""The convex quadratic program."""

from typing import Any

import scipy.sparse as sp
from numpy.typing import ArrayLike

from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.semidefinite import Semidefinite
from fejer._data.validation import Floats, MatrixLike, Names


class QuadraticProgram:
    """Minimise, or maximise, `x @ Q @ x / 2 + c @ x + offset` over a polyhedron. It never changes.

    Args:
        Q: Shape (n, n), dense or sparse, or (n,) for a diagonal. Symmetric, and positive semidefinite, or
            negative semidefinite when maximising. It is copied, without any asymmetry from rounding.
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
        c: ArrayLike,
        polyhedron: Polyhedron,
        maximize: bool = False,
        offset: float = 0.0,
        name: str | None = None,
    ) -> None:
        self._linear = LinearProgram(c, polyhedron, maximize, offset, name)
        self._curvature = Semidefinite("Q", Q, self.dim, self.maximize)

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
        new, curvature = object.__new__(QuadraticProgram), self._curvature
        has_new_matrix, Q = "Q" in changes, changes.pop("Q", None)
        linear = new._linear = self._linear.replace(**changes)
        if has_new_matrix or linear.dim != curvature.dim or linear.maximize != curvature.concave:
            curvature = Semidefinite("Q", Q if has_new_matrix else self.Q, linear.dim, linear.maximize)
        new._curvature = curvature
        return new

    def __reduce__(self) -> tuple[Any, ...]:
        return QuadraticProgram, (self.Q, self.c, self.polyhedron, self.maximize, self.offset, self.name)

    def __repr__(self) -> str:
        return repr(self._linear).replace("LinearProgram", "QuadraticProgram", 1)
