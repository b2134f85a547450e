"""The linear program."""

from typing import Any

from numpy.typing import ArrayLike

from fejer._data import validation as valid
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats, Names


def _checked_polyhedron(polyhedron: object) -> Polyhedron:
    if not isinstance(polyhedron, Polyhedron):
        raise TypeError(f"polyhedron must be a Polyhedron, not {type(polyhedron).__name__}")
    return polyhedron


def _checked_sense(maximize: object) -> bool:
    if maximize not in (True, False):
        raise TypeError(f"maximize must be True or False, not {maximize!r}")
    return bool(maximize)


def _checked_offset(offset: object) -> float:
    return float(valid.frozen_vector("offset", offset, 1)[0])


class LinearProgram:
    """Minimise, or maximise, `c @ x + offset` over a polyhedron. It copies `c` and never changes.

    Args:
        c: Shape (n,), or one number for all variables.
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
        c: ArrayLike,
        polyhedron: Polyhedron,
        maximize: bool = False,
        offset: float = 0.0,
        name: str | None = None,
    ) -> None:
        self._polyhedron = _checked_polyhedron(polyhedron)
        self._c = valid.frozen_vector("c", c, polyhedron.dim)
        self._maximize = _checked_sense(maximize)
        self._offset = _checked_offset(offset)
        self._name = name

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
        c = changes.pop("c", self._c)
        polyhedron = _checked_polyhedron(changes.pop("polyhedron", self._polyhedron))
        new._polyhedron = polyhedron.replace(**changes) if changes else polyhedron
        dim = new._polyhedron.dim
        new._c = c if c is self._c and len(c) == dim else valid.frozen_vector("c", c, dim)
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
    if isinstance(value, LinearProgram):
        return value.polyhedron
    if not isinstance(value, Polyhedron):
        raise TypeError(f"{name} must be a Polyhedron or a LinearProgram, not {type(value).__name__}")
    return value


def checked_program(lp: object) -> LinearProgram:
    if not isinstance(lp, LinearProgram):
        raise TypeError(f"lp must be a LinearProgram, not {type(lp).__name__}")
    return lp
