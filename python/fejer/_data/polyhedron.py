"""The polyhedron, as rows and bounds."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fejer._core.linalg import Matrix
from fejer._data import validation as valid
from fejer._data.validation import Floats, MatrixLike, Names, positive_number, whole_number

BoundsLike: TypeAlias = tuple[ArrayLike | None, ArrayLike | None] | None


def _checked_bounds(bounds: Any, dim: int) -> tuple[Floats, Floats]:
    if bounds is None:
        bounds = (None, None)
    elif hasattr(bounds, "lb"):
        bounds = (np.squeeze(bounds.lb), np.squeeze(bounds.ub))
    if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise ValueError(
            "bounds must be a pair (lo, hi), each a number, None or one number for each variable; "
            "Polyhedron.from_scipy takes a (min, max) for each variable"
        )
    if dim == 2 and isinstance(bounds, list) and all(isinstance(b, tuple) and len(b) == 2 for b in bounds):
        # In two dimensions, SciPy's list of a (min, max) for each variable has the shape of our pair.
        warnings.warn(
            f"bounds was read as lo = {bounds[0]} and hi = {bounds[1]}; write it as a tuple (lo, hi) if so "
            "meant, or use Polyhedron.from_scipy for a (min, max) for each variable",
            stacklevel=3,
        )
    return valid.limits("bounds[0]", bounds[0], dim, -math.inf), valid.limits(
        "bounds[1]", bounds[1], dim, math.inf
    )


def _rebuild(A: MatrixLike, upper: Floats, keywords: dict[str, Any]) -> "Polyhedron":
    return Polyhedron(A, upper, **keywords)


class Polyhedron:
    """The set of x with `lower <= A x <= upper` and `lo <= x <= hi`. It copies its data and never changes.

    Args:
        A: Shape (m, n), dense or in any SciPy sparse form. m may be 0.
        upper, lower: Shape (m,), or one number for all rows. None means no limit.
        bounds: The pair (lo, hi), each of shape (n,), a number or None. Variables are free by default.
        row_names, column_names: Optional labels, which files and explanations use.

    Example:
        >>> triangle = Polyhedron([[1, 1]], 1, bounds=(0, None))
        >>> triangle.contains([[0.2, 0.2], [1, 1]]).tolist()
        [True, False]
    """

    __slots__ = ("_bounds", "_column_names", "_lower", "_matrix", "_row_names", "_upper")

    def __init__(
        self,
        A: MatrixLike,
        upper: ArrayLike | None = None,
        *,
        lower: ArrayLike | None = None,
        bounds: BoundsLike = None,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> None:
        self._matrix: Matrix = valid.core_matrix("A", A)
        rows, dim = self._matrix.shape
        self._upper = valid.limits("upper", upper, rows, math.inf)
        self._lower = valid.limits("lower", lower, rows, -math.inf)
        self._bounds = _checked_bounds(bounds, dim)
        self._row_names = valid.names("row_names", row_names, rows)
        self._column_names = valid.names("column_names", column_names, dim)

    @classmethod
    def box(cls, lo: ArrayLike | None, hi: ArrayLike | None, dim: int | None = None) -> "Polyhedron":
        """The box `lo <= x <= hi`. Give `dim` when both are single numbers."""
        if dim is None:
            sizes = [np.size(side) for side in (lo, hi) if side is not None and np.ndim(side) > 0]
            if not sizes:
                raise ValueError("dim is needed when lo and hi are single numbers")
            dim = sizes[0]
        return cls(np.empty((0, whole_number("dim", dim))), bounds=(lo, hi))

    @classmethod
    def simplex(cls, dim: int, total: float = 1.0) -> "Polyhedron":
        """The x >= 0 in `dim` dimensions that sum to `total`."""
        total = positive_number("total", total, allow_zero=True)
        return cls(np.ones((1, whole_number("dim", dim))), total, lower=total, bounds=(0, None))

    @classmethod
    def from_scipy(cls, constraints: Any = (), bounds: Any = None) -> "Polyhedron":
        """From one or more of SciPy's `LinearConstraint`, and `Bounds` or a (min, max) for each variable."""
        listed = list(constraints) if isinstance(constraints, list | tuple) else [constraints]
        if bounds is not None and not hasattr(bounds, "lb"):
            if any(np.shape(pair) != (2,) for pair in bounds):
                raise ValueError("bounds must be a Bounds, or a (min, max) pair for each variable")
            bounds = ([pair[0] for pair in bounds], [pair[1] for pair in bounds])
        whole = None
        for k, item in enumerate(listed):
            if not hasattr(item, "A"):
                raise TypeError(f"constraints[{k}] must be a LinearConstraint, not {type(item).__name__}")
            part = cls(item.A, item.ub, lower=item.lb)
            whole = part if whole is None else whole & part
        if whole is not None:
            return whole.replace(bounds=bounds)
        if bounds is None:
            raise ValueError("give constraints or bounds; without either the dimension is unknown")
        return cls.box(bounds.lb, bounds.ub) if hasattr(bounds, "lb") else cls.box(*bounds)

    @property
    def A(self) -> Floats | sp.csr_array:
        """The matrix, read-only: an array if it was given dense, otherwise in CSR form."""
        return valid.as_array(self._matrix)

    @property
    def lower(self) -> Floats:
        return self._lower

    @property
    def upper(self) -> Floats:
        return self._upper

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self._bounds

    @property
    def dim(self) -> int:
        return len(self._bounds[0])

    @property
    def row_names(self) -> Names:
        return self._row_names

    @property
    def column_names(self) -> Names:
        return self._column_names

    def replace(self, **changes: Any) -> "Polyhedron":
        """A polyhedron with some of the constructor's arguments changed. What is unchanged is shared.

        With a new number of rows, give their limits too; a side that had no finite limit may be left out.
        """
        new = object.__new__(type(self))
        new._matrix, new._lower, new._upper = self._matrix, self._lower, self._upper
        new._bounds, new._row_names, new._column_names = self._bounds, self._row_names, self._column_names
        rows, dim = len(self._upper), len(self._bounds[0])
        if "A" in changes:
            new._matrix = valid.core_matrix("A", changes.pop("A"))
            changes = self._kept_after_resize(*new._matrix.shape) | changes
            rows, dim = new._matrix.shape
        for name, value in changes.items():
            if name == "upper":
                new._upper = valid.limits(name, value, rows, math.inf)
            elif name == "lower":
                new._lower = valid.limits(name, value, rows, -math.inf)
            elif name == "bounds":
                new._bounds = _checked_bounds(value, dim)
            elif name == "row_names":
                new._row_names = valid.names(name, value, rows)
            elif name == "column_names":
                new._column_names = valid.names(name, value, dim)
            else:
                raise TypeError(
                    f"replace() takes A, upper, lower, bounds, row_names or column_names, not {name!r}"
                )
        return new

    def _kept_after_resize(self, rows: int, dim: int) -> dict[str, Any]:
        """Absent limits stay absent. Others are checked against the new shape, and so refused."""
        kept: dict[str, Any] = {}
        if rows != len(self._upper):
            sides = {"upper": self._upper, "lower": self._lower}
            kept = {name: side if np.isfinite(side).any() else None for name, side in sides.items()}
            kept["row_names"] = None
        if dim != self.dim:
            kept["bounds"] = [side if np.isfinite(side).any() else None for side in self._bounds]
            kept["column_names"] = None
        return kept

    def translate(self, d: ArrayLike) -> "Polyhedron":
        """The same shape, moved by the vector `d`."""
        shift = valid.frozen_vector("d", d, self.dim)
        rows, (lo, hi) = self.A @ shift, self._bounds
        return self.replace(
            lower=self._lower + rows, upper=self._upper + rows, bounds=(lo + shift, hi + shift)
        )

    def __and__(self, other: "Polyhedron") -> "Polyhedron":
        if not isinstance(other, Polyhedron):
            return NotImplemented
        if other.dim != self.dim:
            raise ValueError(f"the polyhedra have different dimensions: {self.dim} and {other.dim}")
        common: dict[str, Any] = {
            "bounds": (
                np.maximum(self._bounds[0], other._bounds[0]),
                np.minimum(self._bounds[1], other._bounds[1]),
            ),
            "column_names": self._column_names or other._column_names,
        }
        if len(other._upper) == 0 or len(self._upper) == 0:
            return (self if len(other._upper) == 0 else other).replace(**common)
        blocks: Any = [self.A, other.A]
        dense = not any(map(sp.issparse, blocks))
        A = np.vstack(blocks) if dense else sp.vstack([sp.csr_array(block) for block in blocks])
        if self._row_names and other._row_names:
            common["row_names"] = self._row_names + other._row_names
        return Polyhedron(
            A, np.r_[self._upper, other._upper], lower=np.r_[self._lower, other._lower], **common
        )

    def _excess(self, x: ArrayLike) -> tuple[Floats, Floats, Floats]:
        point = valid.points("x", x, self.dim)
        activity = (self.A @ point.T).T
        lo, hi = self._bounds
        return (
            point,
            np.maximum(activity - self._upper, self._lower - activity),
            np.maximum(point - hi, lo - point),
        )

    def violation(self, x: ArrayLike) -> Any:
        """The most by which a row or a bound is broken, or 0: a float, or an array for rows of points."""
        _, rows, bounds = self._excess(x)
        worst = np.maximum(rows.max(axis=-1, initial=0.0), bounds.max(axis=-1, initial=0.0))
        return worst if worst.ndim else float(worst)

    def contains(self, x: ArrayLike, tol: float = 1e-8) -> Any:
        """Whether x keeps its bounds exactly, and each row to `tol * max(norm(a), abs(a) @ abs(x))`.

        Gives a bool, or an array of them for rows of points.
        """
        tol = positive_number("tol", tol, allow_zero=True)
        point, rows, bounds = self._excess(x)
        allowed = tol * np.maximum(self._matrix.row_norms(), (abs(self.A) @ np.abs(point).T).T)
        inside = (rows <= allowed).all(axis=-1) & (bounds <= 0).all(axis=-1)
        return inside if inside.ndim else bool(inside)

    def _core_data(self) -> tuple[Matrix, Floats, Floats, Floats, Floats]:
        return self._matrix, self._lower, self._upper, *self._bounds

    def __reduce__(self) -> tuple[Any, ...]:
        keywords = {name: getattr(self, name) for name in ("lower", "bounds", "row_names", "column_names")}
        return _rebuild, (self.A, self._upper, keywords)

    def __repr__(self) -> str:
        A = self.A
        form = "dense" if isinstance(A, np.ndarray) else f"{A.nnz:,} entries"
        return f"<Polyhedron: {len(self._upper):,} rows in {self.dim:,} dimensions, {form}>"
