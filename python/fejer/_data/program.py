"""The linear program."""

from collections.abc import Iterable, Mapping
from typing import Any

from fejer._core.data import frozen_copy
from fejer._data import labels, reshaping
from fejer._data import validation as valid
from fejer._data.bounds import BoundsLike
from fejer._data.labels import Places
from fejer._data.polyhedron import Polyhedron
from fejer._data.reshaping import Selection
from fejer._data.validation import LARGEST, Floats, MatrixLike, Names, VectorLike


def _checked_polyhedron(polyhedron: object) -> Polyhedron:
    if not isinstance(polyhedron, Polyhedron):
        raise TypeError(f"polyhedron must be a Polyhedron, not {type(polyhedron).__name__}")
    return polyhedron


def _checked_sense(maximize: object) -> bool:
    if maximize not in (True, False):
        raise TypeError(f"maximize must be True or False, not {maximize!r}")
    return bool(maximize)


def _checked_offset(offset: object) -> float:
    if type(offset) is float and abs(offset) <= LARGEST:
        return offset
    return float(valid.frozen_vector("offset", offset, 1)[0])


class LinearProgram:
    """Minimise, or maximise, `c @ x + offset` over a polyhedron. It copies `c` and never changes.

    Args:
        c: Shape (n,), or one number for all variables. A Series or a mapping is matched to the columns'
            names, or gives them; those that a mapping leaves out cost nothing.
        polyhedron: The feasible set, in n dimensions.
        maximize: False by default.
        offset: The objective's constant.
        name: An optional title, which files keep.

    Example:
        >>> lp = LinearProgram([1, 2], Polyhedron.simplex(2), maximize=True)
        >>> lp.replace(c=[3, 2]).c.tolist()
        [3.0, 2.0]
    """

    __slots__ = ("_c", "_maximize", "_name", "_offset", "_polyhedron")

    def __init__(
        self,
        c: VectorLike,
        polyhedron: Polyhedron,
        maximize: bool = False,
        offset: float = 0.0,
        name: str | None = None,
    ) -> None:
        self._polyhedron = _checked_polyhedron(polyhedron)
        self._c = self._costs(c, 0.0)
        self._maximize = _checked_sense(maximize)
        self._offset = _checked_offset(offset)
        self._name = name

    def _costs(self, c: object, rest: Any) -> Floats:
        """For a program that is still being made. Columns without names take those of the costs."""
        P = self._polyhedron
        dim = len(P._bounds[0])
        if (costs := frozen_copy(c, dim, -LARGEST, LARGEST)) is not None:
            return costs
        if P.column_names is None and (names := labels.names_of_vector(c, dim)) is not None:
            P = self._polyhedron = P.replace(column_names=names)
        return valid.named_vector("c", c, dim, P.column_names, rest)

    @property
    def c(self) -> Floats:
        return self._c

    @property
    def polyhedron(self) -> Polyhedron:
        return self._polyhedron

    @property
    def maximize(self) -> bool:
        return self._maximize

    @property
    def offset(self) -> float:
        return self._offset

    @property
    def name(self) -> str | None:
        return self._name

    @property
    def dim(self) -> int:
        return len(self._c)

    @property
    def row_names(self) -> Names:
        return self._polyhedron.row_names

    @property
    def column_names(self) -> Names:
        return self._polyhedron.column_names

    def replace(self, **changes: Any) -> "LinearProgram":
        """A program with some of its own arguments, or of its polyhedron's, changed. The rest is shared."""
        new = object.__new__(LinearProgram)
        new._maximize = _checked_sense(changes.pop("maximize")) if "maximize" in changes else self._maximize
        new._offset = _checked_offset(changes.pop("offset")) if "offset" in changes else self._offset
        new._name = changes.pop("name", self._name)
        costs, old = self._c, self._polyhedron
        c, polyhedron = changes.pop("c", costs), old
        if "polyhedron" in changes:
            polyhedron = _checked_polyhedron(changes.pop("polyhedron"))
            # Costs that are not given anew follow their names.
            given, wanted = old._column_names, polyhedron._column_names
            order = (
                labels.order_or_renaming("c", given, wanted)
                if c is costs
                else labels.reordering(given, wanted)
            )
            if order is not None:
                moved = reshaping.frozen(costs[order])
                c, costs = moved if c is costs else c, moved
        new._polyhedron = polyhedron = polyhedron.replace(**changes) if changes else polyhedron
        if len(costs) == (dim := len(polyhedron._bounds[0])):
            new._c = c if c is costs else new._costs(c, costs)
        elif isinstance(c, Mapping):
            new._c = new._costs(
                c, labels.carried_over(costs, old._column_names, polyhedron._column_names, dim, 0.0)
            )
        else:
            new._c = new._costs(c, None)
        return new

    def add_rows(
        self,
        A: MatrixLike | Mapping[Any, float],
        upper: VectorLike | None = None,
        *,
        lower: VectorLike | None = None,
        names: Iterable[str] | None = None,
    ) -> "LinearProgram":
        """A program with more rows at the end; see `Polyhedron.add_rows`."""
        return self._over(self._polyhedron.add_rows(A, upper, lower=lower, names=names), self._c)

    def add_columns(
        self,
        A: MatrixLike | Mapping[Any, float],
        c: VectorLike,
        *,
        bounds: BoundsLike = None,
        names: Iterable[str] | None = None,
    ) -> "LinearProgram":
        """A program with more variables at the end, whose costs are `c`; see `Polyhedron.add_columns`.

        Example:
            >>> lp = LinearProgram([1, 2], Polyhedron([[1, 1]], lower=4, row_names=["demand"]))
            >>> lp.add_columns({"demand": 2}, 3, bounds=(0, None)).polyhedron.A.tolist()
            [[1.0, 1.0, 2.0]]
        """
        P = self._polyhedron.add_columns(A, bounds=bounds, names=names)
        own = P.column_names and P.column_names[self.dim :]
        c = labels.beside(c, A.columns if labels.is_frame(A) else None)  # type: ignore[union-attr]
        return self._over(
            P, reshaping.appended(self._c, valid.named_vector("c", c, P.dim - self.dim, own, 0.0))
        )

    def remove_rows(self, which: Selection) -> "LinearProgram":
        """A program without some rows: a number or a name, several of them, a slice or a mask."""
        return self._over(self._polyhedron.remove_rows(which), self._c)

    def remove_columns(self, which: Selection) -> "LinearProgram":
        """A program without some variables, chosen as in `remove_rows`, as if they were held at zero."""
        return self._take_columns(reshaping.remaining(which, self.column_names, self.dim))

    def _take_columns(self, places: Places) -> "LinearProgram":
        return self._over(self._polyhedron._take_columns(places), reshaping.frozen(self._c[places]))

    def _over(self, polyhedron: Polyhedron, c: Floats) -> "LinearProgram":
        """This program on parts that are already checked."""
        new = object.__new__(LinearProgram)
        new._polyhedron, new._c = polyhedron, c
        new._maximize, new._offset, new._name = self._maximize, self._offset, self._name
        return new

    def __reduce__(self) -> tuple[Any, ...]:
        return LinearProgram, (self._c, self._polyhedron, self._maximize, self._offset, self._name)

    def __repr__(self) -> str:
        title = f" {self._name!r}" if self._name else ""
        sense = "maximise" if self._maximize else "minimise"
        rows = len(self._polyhedron.upper)
        return f"<LinearProgram{title}: {sense} over {rows:,} rows, {self.dim:,} variables>"


def as_polyhedron(name: str, value: object) -> Polyhedron:
    """A polyhedron, or that of a program."""
    polyhedron = getattr(value, "polyhedron", value)
    if not isinstance(polyhedron, Polyhedron):
        raise TypeError(f"{name} must be a Polyhedron or a LinearProgram, not {type(value).__name__}")
    return polyhedron


def checked_program(lp: object) -> LinearProgram:
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    return lp
