"""Writing CPLEX's LP format, in the part of it that other readers share. It reads back bit for bit."""

import json
import math
import re
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from fejer._data.quadratic import Program
from fejer.io._aliases import Aliases
from fejer.io._atomic import atomic_text
from fejer.io._lp_reader import INFINITE, KEYWORD, NOTE, SENSE
from fejer.io._numbers import spell
from fejer.io._programs import upper_triangle
from fejer.io._text import FileError, FilePath

FORMAT_VERSION = 1
_LINE_WIDTH = 100  # CPLEX stops at 560
_BRACKETS = str.maketrans("[]", "()")
_UNFIT = re.compile(r"[^A-Za-z0-9_!#$%&(),.?@{}|~']")
# Some readers take the start of "inflow" for a number, and a word of a header for all of it.
_RESERVED = re.compile(
    rf"[0-9.,()]|inf|nan|(?:{KEYWORD}|{SENSE}|free|subject|such|lazy|user|model|delayed|problem)$",
    re.IGNORECASE,
)


def _fitted(name: str) -> str:
    name = _UNFIT.sub("_", name.translate(_BRACKETS))
    return "_" + name if _RESERVED.match(name) else name


def write_lp(program: Program, path: FilePath) -> None:
    P = program.polyhedron
    limits = np.abs(np.concatenate([P.lower, P.upper, *P.bounds]))
    if (huge := limits[np.isfinite(limits) & (limits >= INFINITE)]).size:
        raise FileError(
            path, None, f"an LP file would take the limit {huge[0]:g} for infinity; write .npz instead"
        )
    with atomic_text(path) as file:
        file.writelines(_lines(program))


def _term(value: float, name: str) -> str:
    text = spell(value)
    return f" - {text[1:]} {name}" if text[0] == "-" else f" + {text} {name}"


def _wrapped(terms: list[str]) -> str:
    step = max(1, _LINE_WIDTH // max(map(len, terms)))
    return "\n ".join("".join(terms[start : start + step]) for start in range(0, len(terms), step))


def _bound(name: str, lo: float, hi: float) -> str:
    if lo == hi:
        return f" {name} = {spell(lo)}\n"
    if hi == math.inf:
        return "" if lo == 0 else f" {name} free\n" if lo == -math.inf else f" {name} >= {spell(lo)}\n"
    return f" {spell(lo)} <= {name} <= {spell(hi)}\n"


def _objective(program: Program, label: str, names: list[str]) -> Iterator[str]:
    """Every variable is listed, with a zero if need be: readers number them in the order of first use."""
    yield f"{'Maximize' if program.maximize else 'Minimize'}\n {label}:"
    yield _wrapped(list(map(_term, program.c.tolist(), names)))
    if program.offset != 0:
        yield "\n " + _term(program.offset, "").rstrip()
    if triangle := upper_triangle(program):
        terms = [
            _term(value, f"{names[i]} ^ 2") if i == j else _term(2 * value, f"{names[i]} * {names[j]}")
            for i, j, value in triangle
        ]
        yield f"\n  + [{_wrapped(terms)} ] / 2"
    yield "\n"


def _lines(program: Program) -> Iterator[str]:
    P = program.polyhedron
    rows = Aliases("row", P.row_names, len(P.upper), _fitted)
    columns = Aliases("column", P.column_names, P.dim, _fitted)
    # Few readers know a row with two limits, so its upper limit is a second row.
    ranged = np.flatnonzero(np.isfinite(P.lower) & np.isfinite(P.upper) & (P.lower != P.upper))
    twins = {row: rows.unused(rows.names[row] + "_upper") for row in ranged.tolist()}
    notes = [f"format version {FORMAT_VERSION}", *rows.notes, *columns.notes]
    notes += [f"range {rows.names[row]} {twin}" for row, twin in twins.items()]
    if program.name is not None:
        notes.append(f"name title {json.dumps(program.name)}")
    yield from (f"{NOTE}{note}\n" for note in notes)
    yield from _objective(program, rows.unused("obj"), columns.names)

    yield "Subject To\n"
    A = sp.csr_array(P.A)
    starts = A.indptr.tolist()
    for row, (name, lower, upper) in enumerate(
        zip(rows.names, P.lower.tolist(), P.upper.tolist(), strict=True)
    ):
        entries = slice(starts[row], starts[row + 1])
        used = map(columns.names.__getitem__, A.indices[entries].tolist())
        terms = _wrapped(list(map(_term, A.data[entries].tolist(), used)) or [_term(0.0, columns.names[0])])
        if lower == upper:
            yield f" {name}:{terms} = {spell(upper)}\n"
            continue
        if lower > -math.inf or upper == math.inf:
            yield f" {name}:{terms} >= {spell(lower) if lower > -math.inf else '-1e30'}\n"
        if upper < math.inf:
            yield f" {twins.get(row, name)}:{terms} <= {spell(upper)}\n"

    yield "Bounds\n"
    yield from map(_bound, columns.names, P.bounds[0].tolist(), P.bounds[1].tolist())
    yield "End\n"
