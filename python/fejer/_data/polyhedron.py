"""The polyhedron, as rows and bounds."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from fejer._core import data
from fejer._core.linalg import Matrix
from fejer._data import labels, reshaping, tables
from fejer._data import validation as valid
from fejer._data.allowance import row_units
from fejer._data.bounds import BoundsLike as BoundsLike
from fejer._data.bounds import sides_of
from fejer._data.labels import Places
from fejer._data.reshaping import Selection, appended, frozen
from fejer._data.validation import (
    Floats,
    MatrixLike,
    Names,
    VectorLike,
    plain_limits,
    positive_number,
    whole_number,
)

_INF = math.inf


def _as_names(given: Iterable[str] | None, own: Names) -> Iterable[str] | None:
    return own if given is None else (given,) if isinstance(given, str) else given


def _flattened(changes: dict[str, Any]) -> list[Any]:
    bounds = changes.get("bounds")
    return [*changes.values(), *(bounds if isinstance(bounds, tuple | list) else ())]


def _rebuild(A: MatrixLike, upper: Floats, keywords: dict[str, Any]) -> "Polyhedron":
    return Polyhedron(A, upper, **keywords)


class Polyhedron:
    """The set of x with `lower <= A x <= upper` and `lo <= x <= hi`. It copies its data and never changes.

    Args:
        A: Shape (m, n), dense or in any SciPy sparse form. m may be 0.
        upper, lower: Shape (m,), or one number for all rows. None means no limit.
        bounds: The pair (lo, hi), each of shape (n,), a number or None. Variables are free by default.
            Or a mapping from names to pairs (min, max).
        row_names, column_names: Optional names, which results, files and explanations use. By default those
            of a DataFrame or Series. Series and mappings are matched by them; a mapping may leave names out.

    Example:
        >>> triangle = Polyhedron([[1, 1]], 1, bounds=(0, None))
        >>> triangle.contains([[0.2, 0.2], [1, 1]]).tolist()
        [True, False]
    """

    __slots__ = ("_bounds", "_column_names", "_lower", "_matrix", "_row_names", "_upper")
    _matrix: Matrix
    _upper: Floats
    _lower: Floats
    _bounds: tuple[Floats, Floats]
    _row_names: Names
    _column_names: Names

    def __init__(
        self,
        A: MatrixLike,
        upper: VectorLike | None = None,
        *,
        lower: VectorLike | None = None,
        bounds: BoundsLike = None,
        row_names: Iterable[str] | None = None,
        column_names: Iterable[str] | None = None,
    ) -> None:
        if (
            row_names is None
            and column_names is None
            and (plain := data.plain_polyhedron(A, upper, lower, bounds))
        ):
            self._matrix, self._upper, self._lower, self._bounds = plain
            self._row_names = self._column_names = None
            return
        if type(A) is not np.ndarray and tables.is_table(A):
            table = tables.read_table("A", A, row_names, column_names)
            matrix, row_names, column_names, row_index, column_index = table
            upper, lower = labels.beside(upper, row_index), labels.beside(lower, row_index)
            lo, hi = (labels.beside(side, column_index) for side in sides_of(bounds, matrix.shape[1]))
            rows, dim = matrix.shape
        else:
            matrix = valid.core_matrix("A", A)
            rows, dim = matrix.shape
            lo, hi = sides_of(bounds, dim)
        self._matrix = matrix
        self._row_names = None if row_names is None else valid.names("row_names", row_names, rows)
        self._column_names = None if column_names is None else valid.names("column_names", column_names, dim)
        self._upper = self._row_limits("upper", upper, rows, _INF)
        self._lower = self._row_limits("lower", lower, rows, -_INF)
        self._bounds = self._column_limits(lo, hi, dim)

    # These two serve a polyhedron that is still being made. An axis without names takes those of its limits.

    def _row_limits(self, name: str, value: object, rows: int, absent: float, rest: Any = None) -> Floats:
        if (limits := plain_limits(value, rows, absent)) is not None:
            return limits
        self._row_names = self._row_names or labels.names_of_vector(value, rows)
        return valid.limits(name, value, rows, absent, self._row_names, rest)

    def _column_limits(
        self, lo: object, hi: object, dim: int, rest: Any = (None, None)
    ) -> tuple[Floats, Floats]:
        least, most = plain_limits(lo, dim, -_INF), plain_limits(hi, dim, _INF)
        if least is not None and most is not None:
            return least, most
        names = self._column_names or labels.names_of_vector(lo, dim) or labels.names_of_vector(hi, dim)
        self._column_names = names
        return (
            valid.limits("bounds[0]", lo, dim, -_INF, names, rest[0]),
            valid.limits("bounds[1]", hi, dim, _INF, names, rest[1]),
        )

    @classmethod
    def box(cls, lo: VectorLike | None, hi: VectorLike | None, dim: int | None = None) -> "Polyhedron":
        """The box `lo <= x <= hi`. Give `dim` when both are single numbers."""
        sides: Any = tuple(list(side) if isinstance(side, tuple) else side for side in (lo, hi))
        if dim is None:
            given: list[Any] = [side for side in sides if np.iterable(side)]
            if not given:
                raise ValueError("dim is needed when lo and hi are single numbers")
            dim = max(map(len, given)) if isinstance(given[0], Mapping) else np.asarray(given[0], object).size
        return cls(np.empty((0, whole_number("dim", dim))), bounds=sides)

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

    def _copy(self) -> Self:
        new = object.__new__(type(self))
        new._matrix, new._lower, new._upper = self._matrix, self._lower, self._upper
        new._bounds, new._row_names, new._column_names = self._bounds, self._row_names, self._column_names
        return new

    def replace(self, **changes: Any) -> "Polyhedron":
        """A polyhedron with some of the constructor's arguments changed. What is unchanged is shared.

        Labelled values are matched to the names, and those that a mapping leaves out keep their values. With
        a new number of rows, give their limits too; a side that had no finite limit may be left out.
        """
        new = self._copy()
        rows, dim = len(self._upper), len(self._bounds[0])
        lower, upper, bounds = self._lower, self._upper, self._bounds
        if "A" in changes or "row_names" in changes or "column_names" in changes:
            new._replace_matrix_and_names(changes)
            if (shape := new._matrix.shape) != (rows, dim):
                changes = self._kept_after_resize(*shape) | changes
                if any(isinstance(value, Mapping) for value in _flattened(changes)):
                    lower, upper, bounds = new._limits_carried_over(self)
                rows, dim = shape
        for name, value in changes.items():
            if name == "upper":
                new._upper = new._row_limits(name, value, rows, _INF, upper)
            elif name == "lower":
                new._lower = new._row_limits(name, value, rows, -_INF, lower)
            elif name == "bounds":
                lo, hi = sides_of(value, dim)
                new._bounds = new._column_limits(lo, hi, dim, bounds)
            else:
                raise TypeError(
                    f"replace() takes A, upper, lower, bounds, row_names or column_names, not {name!r}"
                )
        return new

    def _replace_matrix_and_names(self, changes: dict[str, Any]) -> None:
        """Takes these three out of `changes`. An axis keeps its names if it keeps its size."""
        kept = (
            None if "row_names" in changes else self._row_names,
            None if "column_names" in changes else self._column_names,
        )
        row_names, column_names = changes.pop("row_names", None), changes.pop("column_names", None)
        if "A" in changes:
            if type(A := changes.pop("A")) is not np.ndarray and tables.is_table(A):
                table = tables.read_table("A", A, row_names, column_names, kept)
                self._matrix, self._row_names, self._column_names = table[:3]
                return
            self._matrix = valid.core_matrix("A", A)
        rows, dim = self._matrix.shape
        self._row_names = (
            kept[0] if kept[0] and len(kept[0]) == rows else valid.names("row_names", row_names, rows)
        )
        self._column_names = (
            kept[1] if kept[1] and len(kept[1]) == dim else valid.names("column_names", column_names, dim)
        )

    def _limits_carried_over(self, old: "Polyhedron") -> tuple[Any, Any, Any]:
        """What stands in for the names that a mapping leaves out, after a change of shape."""
        rows, dim = self._matrix.shape
        lower, upper, (lo, hi) = old._lower, old._upper, old._bounds
        if rows != len(upper):
            lower = labels.carried_over(lower, old._row_names, self._row_names, rows, -_INF)
            upper = labels.carried_over(upper, old._row_names, self._row_names, rows, _INF)
        if dim != len(lo):
            lo = labels.carried_over(lo, old._column_names, self._column_names, dim, -_INF)
            hi = labels.carried_over(hi, old._column_names, self._column_names, dim, _INF)
        return lower, upper, (lo, hi)

    def _kept_after_resize(self, rows: int, dim: int) -> dict[str, Any]:
        """Absent limits stay absent. Others are checked against the new shape, and so refused."""
        kept: dict[str, Any] = {}
        if rows != len(self._upper):
            sides = {"upper": self._upper, "lower": self._lower}
            kept = {name: side if np.isfinite(side).any() else None for name, side in sides.items()}
        if dim != self.dim:
            kept["bounds"] = tuple(side if np.isfinite(side).any() else None for side in self._bounds)
        return kept

    def add_rows(
        self,
        A: MatrixLike | Mapping[Any, float],
        upper: VectorLike | None = None,
        *,
        lower: VectorLike | None = None,
        names: Iterable[str] | None = None,
    ) -> "Polyhedron":
        """A polyhedron with more rows at the end.

        Args:
            A: Shape (k, n). One row may have shape (n,), or be a mapping from some columns' names.
            upper, lower: As in the constructor.
            names: Of the new rows. If only the old or only the new have names, the others become r0, r1 …

        Example:
            >>> Polyhedron.box(0, 1, dim=2).add_rows([1, 1], 1.5, names="sum").row_names
            ('sum',)
        """
        entries, own = reshaping.new_lines(A, self._column_names, self.dim, by_rows=True)
        index, names = getattr(A, "index", None) if labels.is_frame(A) else None, _as_names(names, own)
        upper, lower = labels.beside(upper, index), labels.beside(lower, index)
        matrix = valid.core_matrix("A", entries)
        added, new = matrix.shape[0], self._copy()
        new._row_names = valid.names("names", names, added)
        new._upper = appended(self._upper, new._row_limits("upper", upper, added, _INF))
        new._lower = appended(self._lower, new._row_limits("lower", lower, added, -_INF))
        new._row_names = reshaping.names_joined(self._row_names, len(self._upper), new._row_names, added, "r")
        new._matrix = data.joined(self._matrix, matrix, True)
        return new

    def add_columns(
        self,
        A: MatrixLike | Mapping[Any, float],
        *,
        bounds: BoundsLike = None,
        names: Iterable[str] | None = None,
    ) -> "Polyhedron":
        """A polyhedron with more variables at the end.

        Args:
            A: Shape (m, k). One column may have shape (m,), or be a mapping from some rows' names.
            bounds: Of the new variables, which are free by default.
            names: Of the new variables. If only some variables have names, the others become x0, x1 …
        """
        entries, own = reshaping.new_lines(A, self._row_names, len(self._upper), by_rows=False)
        if entries.shape == (len(self._upper), 0):
            return self
        matrix = valid.core_matrix("A", entries)
        added, new = matrix.shape[1], self._copy()
        new._column_names = valid.names("names", _as_names(names, own), added)
        index = A.columns if labels.is_frame(A) else None  # type: ignore[union-attr]
        given_lo, given_hi = (labels.beside(side, index) for side in sides_of(bounds, added))
        lo, hi = new._column_limits(given_lo, given_hi, added)
        new._bounds = appended(self._bounds[0], lo), appended(self._bounds[1], hi)
        new._column_names = reshaping.names_joined(
            self._column_names, self.dim, new._column_names, added, "x"
        )
        new._matrix = valid.with_finite_norms("A", data.joined(self._matrix, matrix, False))
        return new

    def remove_rows(self, which: Selection) -> "Polyhedron":
        """A polyhedron without some rows: a number or a name, several of them, a slice or a mask."""
        return self._take_rows(reshaping.remaining(which, self._row_names, len(self._upper)))

    def remove_columns(self, which: Selection) -> "Polyhedron":
        """A polyhedron without some variables, chosen as in `remove_rows`. The rows' limits stay."""
        return self._take_columns(reshaping.remaining(which, self._column_names, self.dim))

    def _take_rows(self, places: Places) -> Self:
        new = self._copy()
        new._matrix, new._row_names = (
            data.taken(self._matrix, places, True),
            labels.taken(self._row_names, places),
        )
        new._lower, new._upper = frozen(self._lower[places]), frozen(self._upper[places])
        return new

    def _take_columns(self, places: Places) -> Self:
        if len(places) == 0:
            raise ValueError("which has every column, but at least one must stay")
        new = self._copy()
        new._matrix = data.taken(self._matrix, places, False)
        new._column_names = labels.taken(self._column_names, places)
        new._bounds = frozen(self._bounds[0][places]), frozen(self._bounds[1][places])
        return new

    def translate(self, d: VectorLike) -> "Polyhedron":
        """The same shape, moved by the vector `d`."""
        shift = valid.named_vector("d", d, self.dim, self._column_names, 0.0)
        rows, (lo, hi) = self.A @ shift, self._bounds
        return self.replace(
            lower=self._lower + rows, upper=self._upper + rows, bounds=(lo + shift, hi + shift)
        )

    def __and__(self, other: "Polyhedron") -> "Polyhedron":
        """The intersection. Named columns are matched by name, in the order of the left side."""
        if not isinstance(other, Polyhedron):
            return NotImplemented
        if other.dim != self.dim:
            cause = labels.difference(self._column_names, other._column_names)
            raise ValueError(f"the polyhedra have different dimensions: {self.dim} and {other.dim}{cause}")
        order = labels.order_between("the right side of &", other._column_names, self._column_names)
        if order is not None:
            other = other._take_columns(order)
        if len(other._upper) == 0 or len(self._upper) == 0:
            new = (self if len(other._upper) == 0 else other)._copy()
        else:
            new = self._copy()
            first, second = self._matrix, other._matrix
            if sp.issparse(other.A) and not sp.issparse(self.A):
                first = valid.core_matrix("A", sp.csr_array(self.A))
            new._matrix = data.joined(first, second, True)
            new._lower, new._upper = appended(self._lower, other._lower), appended(self._upper, other._upper)
            new._row_names = (
                self._row_names + other._row_names if self._row_names and other._row_names else None
            )
        (lo, hi), (other_lo, other_hi) = self._bounds, other._bounds
        new._bounds = frozen(np.maximum(lo, other_lo)), frozen(np.minimum(hi, other_hi))
        new._column_names = self._column_names or other._column_names
        return new

    def _excess(self, x: VectorLike) -> tuple[Floats, Floats, Floats]:
        point = valid.points("x", x, self.dim, self._column_names)
        activity = (self.A @ point.T).T
        lo, hi = self._bounds
        return (
            point,
            np.maximum(activity - self._upper, self._lower - activity),
            np.maximum(point - hi, lo - point),
        )

    def violation(self, x: VectorLike) -> Any:
        """The most by which a row or a bound is broken, or 0: a float, or an array for rows of points."""
        _, rows, bounds = self._excess(x)
        worst = np.maximum(rows.max(axis=-1, initial=0.0), bounds.max(axis=-1, initial=0.0))
        return worst if worst.ndim else float(worst)

    def contains(self, x: VectorLike, tol: float = 1e-8) -> Any:
        """Whether x keeps its bounds exactly, and each row to its allowance.

        That is `tol * (min(norm(a), 1) + 1e-5 * abs(a) @ abs(x))`. Gives a bool, or an array of them for rows
        of points.
        """
        tol = positive_number("tol", tol, allow_zero=True)
        point, rows, bounds = self._excess(x)
        allowed = tol * row_units(self._matrix.row_norms(), (abs(self.A) @ np.abs(point).T).T)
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
