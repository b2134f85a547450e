"""A stack of polyhedra of one shape."""

import math
import operator
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._core.linalg import Matrix
from fejer._data import validation as valid
from fejer._data.bounds import sides_of
from fejer._data.labels import Places
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import LARGEST, Floats, Names

_ARGUMENTS = ("A", "lower", "upper", "bounds[0]", "bounds[1]")  # in the order of the core's data


def _frozen(name: str, array: Floats, least: float = -LARGEST, most: float = LARGEST) -> Floats:
    own = np.array(array, order="C")
    valid.require_within(name, own, least, most)
    own.setflags(write=False)
    return own


def _own_matrices(A: Any) -> Floats | tuple[Matrix, ...] | None:
    if isinstance(A, list | tuple) and any(map(sp.issparse, A)):
        matrices = tuple(valid.core_matrix(f"A[{k}]", matrix) for k, matrix in enumerate(A))
        for k, matrix in enumerate(matrices):
            if matrix.shape != matrices[0].shape:
                raise ValueError(f"A[{k}] has shape {matrix.shape}, but A[0] has {matrices[0].shape}")
        return matrices
    if not isinstance(A, np.ndarray | list | tuple) and np.ndim(A) != 3:
        return None
    array = valid.real_array("A", A)
    if array.ndim not in (2, 3):
        raise ValueError(f"A must have shape (m, n) or (k, m, n), not {array.shape}")
    return _frozen("A", array) if array.ndim == 3 else None


def _own_limits(name: str, value: Any, size: int, absent: float) -> Floats | None:
    """A row of limits for each member, or None if they are shared."""
    nested = isinstance(value, list | tuple) and any(np.ndim(row) > 0 for row in value[:1])
    if nested:
        value = [
            [absent if item is None else item for item in row] if isinstance(row, list | tuple) else row
            for row in value
        ]
    elif len(getattr(value, "shape", ())) < 2:
        return None
    array = valid.real_array(name, value)
    if array.ndim != 2 or array.shape[1] not in (1, size):
        raise ValueError(f"{name} must have shape ({size},) or (k, {size}), not {array.shape}")
    least, most = (-LARGEST, absent) if absent > 0 else (absent, LARGEST)
    return _frozen(name, np.broadcast_to(array, (len(array), size)), least, most)


def _common_length(parts: list[Any]) -> int:
    """As in NumPy, a leading axis of 1 goes with any other."""
    lengths = {name: len(part) for name, part in zip(_ARGUMENTS, parts, strict=True) if part is not None}
    longer = {name: length for name, length in lengths.items() if length != 1}
    if len(set(longer.values())) > 1:
        found = ", ".join(f"{name} has {length:,}" for name, length in longer.items())
        raise ValueError(f"the leading axes differ in length: {found}")
    return next(iter(longer.values()), 1)


def _as_given(part: Any) -> Any:
    return valid.as_array(part) if isinstance(part, Matrix) else part


def _rebuild(A: Any, upper: Floats, keywords: dict[str, Any]) -> "Polyhedra":
    return Polyhedra(A, upper, **keywords)


class Polyhedra:
    """k polyhedra with the same numbers of rows and columns. It copies its data and never changes.

    Any argument of `Polyhedron` may have a leading axis of length k, and the others are shared.
    `project(stack, Y)` takes row i of Y to member i, which is `stack[i]`.

    Args:
        A: Shape (m, n), dense or sparse; or (k, m, n); or a list of k sparse matrices.
        upper, lower: As for `Polyhedron`, or of shape (k, m) or (k, 1).
        bounds: The pair (lo, hi), each as for `Polyhedron`, or of shape (k, n) or (k, 1).
        row_names, column_names: Optional names, which all members share.

    Example:
        >>> stack = Polyhedra([[1, 1]], [[1], [2], [3]], bounds=(0, None))
        >>> len(stack), stack[2].upper.tolist()
        (3, [3.0])
    """

    __slots__ = ("_count", "_own", "_shared")

    def __init__(
        self,
        A: Any,
        upper: Any = None,
        *,
        lower: Any = None,
        bounds: Any = None,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> None:
        matrices = _own_matrices(A)
        if matrices is not None:
            A = np.zeros(matrices.shape[1:]) if isinstance(matrices, np.ndarray) else _as_given(matrices[0])
        bare = Polyhedron(A, row_names=row_names, column_names=column_names)
        rows, dim = bare._matrix.shape
        given = (lower, upper, *sides_of(bounds, dim))
        sides = zip(_ARGUMENTS[1:], given, (rows, rows, dim, dim), 2 * (-math.inf, math.inf), strict=True)
        parts: list[Any] = [matrices, *(_own_limits(*side) for side in sides)]
        self._count = _common_length(parts)
        self._own = tuple(None if part is None or len(part) == 1 else part for part in parts)
        shared = [
            value if part is None else part[0] if len(part) == 1 else None
            for value, part in zip(given, parts[1:], strict=True)
        ]
        if matrices is not None and len(matrices) == 1:
            bare = bare.replace(A=_as_given(matrices[0]))
        self._shared = bare.replace(lower=shared[0], upper=shared[1], bounds=(shared[2], shared[3]))

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, k: int) -> Polyhedron:
        if not -self._count <= operator.index(k) < self._count:
            raise IndexError(f"the stack has {self._count:,} members, so there is none at {k}")
        A, *own = self._own
        lower, upper, lo, hi = (
            shared if part is None else part[k]
            for part, shared in zip(own, self._core_data()[1:], strict=True)
        )
        matrix = {} if A is None else {"A": _as_given(A[k])}
        return self._shared.replace(lower=lower, upper=upper, bounds=(lo, hi), **matrix)

    def __iter__(self) -> Iterator[Polyhedron]:
        return map(self.__getitem__, range(self._count))

    def _part(self, place: int) -> Any:
        own = self._own[place]
        if isinstance(own, tuple):
            return [valid.as_array(matrix) for matrix in own]
        return _as_given(self._core_data()[place]) if own is None else own

    @property
    def A(self) -> Any:
        """Read-only, like the limits and bounds. Each has a leading axis unless it is shared."""
        return self._part(0)

    @property
    def lower(self) -> Floats:
        return np.asarray(self._part(1))

    @property
    def upper(self) -> Floats:
        return np.asarray(self._part(2))

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self._part(3), self._part(4)

    @property
    def dim(self) -> int:
        return self._shared.dim

    @property
    def row_names(self) -> Names:
        return self._shared.row_names

    @property
    def column_names(self) -> Names:
        return self._shared.column_names

    _row_names, _column_names = row_names, column_names

    @property
    def _matrix(self) -> Matrix:
        return self._shared._matrix

    def _core_data(self) -> tuple[Matrix, Floats, Floats, Floats, Floats]:
        """What is shared. `_own` has the rest in the same order."""
        return self._shared._core_data()

    def _arrays(self) -> list[Any]:
        """All that the members have of their own."""
        A, *limits = self._own
        return (
            [*(part for matrix in A for part in matrix.arrays()), *limits]
            if isinstance(A, tuple)
            else [A, *limits]
        )

    def _arguments(self) -> dict[str, Any]:
        return {
            name: getattr(self, name)
            for name in ("A", "upper", "lower", "bounds", "row_names", "column_names")
        }

    def replace(self, **changes: Any) -> "Polyhedra":
        """A stack with some of the constructor's arguments changed."""
        return Polyhedra(**(self._arguments() | changes))

    def _take_columns(self, places: Places) -> "Polyhedra":
        A, (lo, hi) = self.A, self.bounds
        matrix = [own[:, places] for own in A] if isinstance(A, list) else A[..., places]
        names = self._shared._take_columns(places).column_names
        return self.replace(A=matrix, bounds=(lo[..., places], hi[..., places]), column_names=names)

    def _point_for_each(self, points: Floats) -> Floats:
        """One point goes to every member, and a stack of one takes any number of points."""
        if points.ndim == 1:
            return np.tile(points, (self._count, 1))
        if self._count not in (1, len(points)):
            raise ValueError(f"y has {len(points):,} rows, but the stack has {self._count:,} members")
        return points

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._arguments()
        return _rebuild, (arguments.pop("A"), arguments.pop("upper"), arguments)

    def __repr__(self) -> str:
        own = ", ".join(name for name, part in zip(_ARGUMENTS, self._own, strict=True) if part is not None)
        rows = self._matrix.shape[0]
        size = f"{rows:,} rows in {self.dim:,} dimensions"
        return f"<Polyhedra: {self._count:,} of {size}, own {own or 'nothing'}>"
