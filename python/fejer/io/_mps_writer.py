"""Writing MPS that reads back bit for bit."""

import math
import re
from collections.abc import Iterator
from decimal import Context, Decimal

import numpy as np
import scipy.sparse as sp

from fejer._data.quadratic import Program
from fejer.io._aliases import Aliases
from fejer.io._atomic import atomic_text
from fejer.io._mps_layout import INFINITE, KEYWORDS, NOTE
from fejer.io._mps_reader import EXACT, range_end
from fejer.io._numbers import spell
from fejer.io._programs import upper_triangle
from fejer.io._text import FileError, FilePath

FORMAT_VERSION = 1
_UNFIT = re.compile(r"""[^!-~\w]|^[$*]|['"]""")
_RESERVED = frozenset([*KEYWORDS, "MARKER"])  # some readers take a column of such a name for a header
_ADVICE = "write an .npz file instead"


def fitted_name(name: str) -> str:
    return _UNFIT.sub("_", name) + "_" * (name.upper() in _RESERVED)


def write_mps(lp: Program, path: FilePath) -> None:
    P = lp.polyhedron
    limits = np.abs(np.concatenate([P.lower, P.upper, *P.bounds]))
    if (
        huge := limits[np.isfinite(limits) & (limits >= INFINITE / 2)]
    ).size:  # a range is up to twice a limit
        raise FileError(path, None, f"MPS would take the limit {huge[0]:g} for infinity; {_ADVICE}")
    if (crossed := np.flatnonzero(P.lower > P.upper)).size:
        raise FileError(path, None, f"MPS cannot hold row {crossed[0]}, whose limits cross; {_ADVICE}")
    with atomic_text(path) as file:
        file.writelines(_lines(lp))


def _limit(value: float) -> str:
    return spell(value if math.isfinite(value) else math.copysign(INFINITE, value))


def _line(kind: str, first: str, second: str, value: str = "") -> str:
    """Fields sit in the columns of fixed form where they fit, so strict readers take plain files too."""
    return f" {kind:<2} {first:<8}  {second:<8}  {value}".rstrip() + "\n"


def _row(lower: float, upper: float) -> tuple[str, str, str | None]:
    """A row's type, right-hand side and range."""
    if lower == upper:
        return "E", _limit(upper), None
    if lower == -math.inf:
        return "L", _limit(upper), None  # also a free row, since readers drop an N row
    if upper == math.inf:
        return "G", _limit(lower), None
    # From the smaller limit, even a reader that adds in doubles comes within a rounding of the other.
    kind, start, end, sign = ("G", lower, upper, 1) if abs(lower) <= abs(upper) else ("L", upper, lower, -1)
    exact = EXACT.subtract(Decimal(repr(upper)), Decimal(repr(lower)))
    for digits in (15, 17, 20):
        width = str(Context(prec=digits).normalize(exact) if digits > 15 else spell(float(exact)))
        if range_end(spell(start), width, sign) == end:
            return kind, spell(start), width
    return kind, spell(start), str(exact)


def _bounds(lo: float, hi: float) -> Iterator[tuple[str, str]]:
    if lo == hi:
        yield "FX", _limit(lo)
    elif lo == -math.inf and hi == math.inf:
        yield "FR", ""
    else:
        if lo == -math.inf:
            yield "MI", ""
        elif spell(lo) != "0" or hi < 0:
            yield "LO", _limit(lo)
        if hi != math.inf:
            yield "UP", _limit(hi)


def _lines(lp: Program) -> Iterator[str]:
    P = lp.polyhedron
    rows = Aliases("row", P.row_names, len(P.upper), fitted_name)
    columns = Aliases("column", P.column_names, P.dim, fitted_name)
    title = Aliases("name", [] if lp.name is None else [lp.name], 0, fitted_name)
    objective = rows.unused("COST")
    # A reader tells that a set's name is left out by finding a row's or column's name in its place.
    rhs_set, range_set, bound_set = rows.unused("B"), rows.unused("RANGE"), columns.unused("BOUND")
    yield f"{NOTE}format version {FORMAT_VERSION}\n"
    yield from (f"{NOTE}{note}\n" for note in (*title.notes, *rows.notes, *columns.notes))
    yield f"NAME          {''.join(title.names)}".rstrip() + "\n"
    if lp.maximize:
        yield "OBJSENSE\n    MAX\n"

    described = list(zip(rows.names, map(_row, P.lower.tolist(), P.upper.tolist()), strict=True))
    yield f"ROWS\n N  {objective}\n"
    yield from (f" {kind}  {name}\n" for name, (kind, _, _) in described)

    yield "COLUMNS\n"
    A = sp.csc_array(P.A)
    starts, padded = A.indptr.tolist(), [f"{name:<8}  " for name in rows.names]
    for name, cost, start, end in zip(columns.names, lp.c.tolist(), starts, starts[1:], strict=False):
        if spell(cost) != "0" or start == end:
            yield _line("", name, objective, spell(cost))
        lead = f"    {name:<8}  "
        entries = zip(A.indices[start:end].tolist(), A.data[start:end].tolist(), strict=True)
        yield "".join([f"{lead}{padded[row]}{spell(value)}\n" for row, value in entries])

    yield "RHS\n"
    if lp.offset != 0:
        yield _line("", rhs_set, objective, spell(-float(lp.offset)))
    yield from (_line("", rhs_set, name, rhs) for name, (_, rhs, _) in described if rhs != "0")
    if ranges := [_line("", range_set, name, width) for name, (_, _, width) in described if width]:
        yield from ("RANGES\n", *ranges)
    limits = zip(columns.names, P.bounds[0].tolist(), P.bounds[1].tolist(), strict=True)
    if bounds := [
        _line(kind, bound_set, name, value) for name, *ends in limits for kind, value in _bounds(*ends)
    ]:
        yield from ("BOUNDS\n", *bounds)
    if triangle := upper_triangle(lp):
        yield "QUADOBJ\n"
        yield from (_line("", columns.names[i], columns.names[j], spell(value)) for i, j, value in triangle)
    yield "ENDATA\n"
