"""Keeps the copies of one solver object, one on each rank, in step."""

from dataclasses import fields
from typing import Any
from weakref import WeakKeyDictionary

from fejer._core import linalg, ranks
from fejer._core.linalg import Matrix
from fejer._data.polyhedron import Polyhedron
from fejer._data.quadratic import Program, QuadraticProgram
from fejer._data.stack import Polyhedra
from fejer._data.validation import Floats
from fejer._ranks.channel import Channel, digest
from fejer._ranks.joined import ORIGINS, JoinedPolyhedron
from fejer._ranks.joined_hull import JoinedHull

# The ranks agree on these among themselves, or each keeps its own.
_MAY_DIFFER = frozenset({"time_limit", "max_iter", "threads", "callback", "progress", "verbose", "comm"})
_JOINED = JoinedPolyhedron, JoinedHull
_MATRIX_DIGESTS: WeakKeyDictionary[Matrix, bytes] = WeakKeyDictionary()


def _parts(data: Any) -> tuple[Any, ...]:
    """The sets in a session's data, which are one set, a pair or a program."""
    return data if isinstance(data, tuple) else (data.polyhedron if isinstance(data, Program) else data,)


def joined_comm(data: object) -> Any:
    """The communicator that some of the data were joined on, or None."""
    return next((part._comm for part in _parts(data) if isinstance(part, _JOINED)), None)


def _matrix_digest(matrix: Matrix) -> bytes:
    if matrix not in _MATRIX_DIGESTS:
        content = (ORIGINS[matrix][1],) if matrix in ORIGINS else matrix.arrays()
        _MATRIX_DIGESTS[matrix] = digest(matrix.shape, *content)
    return _MATRIX_DIGESTS[matrix]


def _data_digests(data: Any) -> dict[str, bytes]:
    found = {}
    for name, part in zip("MN" if isinstance(data, tuple) else ["the set"], _parts(data), strict=True):
        matrix, *limits = (part._matrix, part.cap) if isinstance(part, JoinedHull) else part._core_data()
        found[f"the matrix of {name}"] = _matrix_digest(matrix)
        found[f"a limit or bound of {name}"] = digest(*limits)
    if isinstance(data, Polyhedra):
        found["a member of the stack"] = digest(*data._arrays())
    if isinstance(data, QuadraticProgram):
        found["Q"] = digest(*data._curvature.arrays())
    if isinstance(data, Program):
        found["the objective"] = digest(data.c, data.maximize, data.offset)
        found["a name"] = digest(data.row_names, data.column_names)
    return found


def _option_digests(options: Any) -> dict[str, bytes]:
    values = {field.name: getattr(options, field.name) for field in fields(options)}
    found = {name: digest(value) for name, value in values.items() if name not in _MAY_DIFFER}
    # Processors round differently at each level.
    return found | {"the SIMD level, which FEJER_SIMD can set,": digest(linalg.simd_level())}


class _Cut(Polyhedron):
    """A polyhedron whose matrix the core gets in cells."""

    __slots__ = ("_cells",)
    _cells: Matrix

    def _core_data(self) -> tuple[Matrix, Floats, Floats, Floats, Floats]:
        return self._cells, self._lower, self._upper, *self._bounds


class Cohort:
    """Decides by fingerprints alone what the core is given, so that every rank keeps or redoes the same work.

    With no `layout` each rank works on the whole matrix, and the job deals out something else.
    """

    def __init__(self, channel: Channel, layout: str | None) -> None:
        self.channel, self.layout = channel, layout
        self.history = b""  # of the calls so far; what the core keeps follows from it
        self.digests: dict[str, bytes] = {}
        self._kept: dict[bytes, Any] = {}
        self._data: Any = None

    def admit(self, data: Any, options: Any) -> Any:
        """The data for the core: the same object as before if nothing has changed. Collective."""
        for part in _parts(data):
            if isinstance(part, _JOINED) and part._channel is not self.channel:
                raise ValueError("comm must be the communicator that the rows were joined on")
            if isinstance(part, JoinedPolyhedron) and options.layout not in (None, "rows"):
                raise ValueError(
                    f"a polyhedron from join_rows is cut by rows, so layout cannot be {options.layout!r}"
                )
        digests = _data_digests(data)
        self.channel.require_equal(digests | _option_digests(options))
        if digests != self.digests:
            self.digests, self._data = digests, self._prepared(data)
        return self._data

    def _prepared(self, data: Any) -> Any:
        kept, self._kept = self._kept, {}
        parts = _parts(data)
        # A hull is not cut, and neither is the polyhedron beside it.
        layout = self.layout if all(isinstance(part, Polyhedron) for part in parts) else None
        cut = tuple(self._cut(part, layout, kept) for part in parts)
        if isinstance(data, Program):
            return data.replace(polyhedron=cut[0])
        return cut if isinstance(data, tuple) else cut[0]

    def _cut(self, part: Any, layout: str | None, kept: dict[bytes, Any]) -> Any:
        if isinstance(part, JoinedPolyhedron | Polyhedra):
            return part
        if not isinstance(part, Polyhedron):
            key = digest(_matrix_digest(part._matrix), part.cap)
            return self._kept.setdefault(key, kept.get(key, part))
        cut, key = object.__new__(_Cut), digest(_matrix_digest(part._matrix), layout)
        for slot in Polyhedron.__slots__:
            setattr(cut, slot, getattr(part, slot))
        if key not in kept:
            kept[key] = (
                part._matrix if layout is None else ranks.spread(part._matrix, self.channel.core, layout)
            )
        cut._cells = self._kept[key] = kept[key]
        return cut
