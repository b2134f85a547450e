"""Reading MPS."""

import math
import re
from decimal import Context, Decimal

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.quadratic import Program
from fejer._data.validation import Floats
from fejer.io._aliases import notes_in, true_names
from fejer.io._mps_content import MpsContent
from fejer.io._mps_layout import (
    NOTE,
    split_sections,
)
from fejer.io._programs import with_curvature
from fejer.io._text import FileError, FilePath, quoted, warn

EXACT = Context(prec=800, traps=[])  # enough digits to add any two doubles

# The comments by which a writer is known, where it departs from the custom.
_PULP_MAXIMUM = re.compile(r"^\*SENSE: ?Maximi[sz]e", re.MULTILINE | re.IGNORECASE)
_GLPK = re.compile(r"^\*\s*Class:\s+(?:LP|MIP)\s.*^\*\s*Non-zeros:", re.MULTILINE | re.DOTALL)
_LP_SOLVE = re.compile(r"^\*\s*<meta creator='lp_solve", re.MULTILINE)
_LP_SOLVE_MAXIMUM = re.compile(r"^\*\s*<meta origsense='MAX'", re.MULTILINE)
_LONGEST_SIGNATURE = 2000


def range_end(rhs: str, width: str, sign: int) -> float:
    """rhs ± |width|, rounded once. In doubles, 5.4 − 4.2 would miss the 1.2 that its author meant."""
    start, step = (EXACT.create_decimal(text.upper().replace("D", "E")) for text in (rhs, width))
    return float(EXACT.fma(step.copy_abs(), Decimal(sign), start))


def parse_mps(path: FilePath, text: str) -> Program:
    """Reads free form, which covers most fixed files too, and falls back on fixed form."""
    sections = split_sections(path, text)
    try:
        content = MpsContent(path, sections, fixed=False)
    except FileError as free_error:
        try:
            content = MpsContent(path, sections, fixed=True)
        except FileError as fixed_error:
            # The form that got further is the file's own.
            raise max(free_error, fixed_error, key=lambda error: error.line or 0) from None
    program = _program(content, text[: sections[0].start])
    for line, cause in content.remarks.values():
        warn(path, line, cause)
    return program


def _matrix(content: MpsContent) -> "sp.csr_array[np.float64]":
    """All rows, the N rows too. An entry that is repeated counts once."""
    rows, columns, values = map(np.asarray, (content.entry_rows, content.entry_columns, content.entry_values))
    shape = len(content.kinds), len(content.columns)
    matrix = sp.csr_array((values, (rows, columns)), shape=shape)
    if matrix.nnz == len(values):
        return matrix
    seen: dict[tuple[int, int], float] = {}
    chunks = (
        chunk for section in content.sections if section.keyword == "COLUMNS" for chunk in section.chunks()
    )
    for line, name, row, text in (entry for chunk in chunks for entry in content.entries(*chunk)):
        place, value = (row, content.columns[name]), content.number(line, text)
        if place in seen and (seen[place] != value or "repeat" not in content.remarks):
            entry = f"the entry of column {quoted(name)} in row {quoted(list(content.rows)[row])}"
            if seen[place] != value:
                raise FileError(content.path, line, f"{entry} is given twice, with different values")
            content.remarks["repeat"] = line, f"{entry} is repeated, and was counted once"
        seen[place] = value
    places = np.array(list(seen), dtype=np.intc)
    return sp.csr_array((np.array(list(seen.values())), (places[:, 0], places[:, 1])), shape=shape)


def _row_limits(content: MpsContent) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    kinds, rhs, given = (
        np.array(content.kinds, dtype="U1"),
        np.zeros(len(content.kinds)),
        content.vectors["RHS"],
    )
    rhs[list(given)] = [value for value, _ in given.values()]
    lower, upper = np.where(kinds == "L", -np.inf, rhs), np.where(kinds == "G", np.inf, rhs)
    for row, (width, text) in content.vectors["RANGES"].items():
        upwards = content.kinds[row] == "G" or (content.kinds[row] == "E" and width > 0)
        sign = 1 if upwards else -1
        start, start_text = given.get(row, (0.0, "0"))
        if math.isinf(start):
            continue  # the row is free
        if math.isinf(width):
            end = sign * math.inf
        elif not (text + start_text).isascii():
            end = start + sign * abs(width)
        else:
            end = range_end(start_text, text, sign)
        (upper if upwards else lower)[row] = end
    return lower, upper


def _bounds(content: MpsContent) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    lo, hi = np.zeros(len(content.columns)), np.full(len(content.columns), np.inf)
    lo[list(content.lo)], hi[list(content.hi)] = list(content.lo.values()), list(content.hi.values())
    binary = [column for column in content.marked if column not in content.lo and column not in content.hi]
    hi[binary] = 1
    if integers := len(content.marked | content.integers):
        bounded = f"; the {len(binary)} without bounds lie in [0, 1]" if binary else ""
        content.remarks["integer"] = None, f"{integers} integer columns were relaxed to real ones{bounded}"
    if negative := [column for column in np.flatnonzero(hi < 0).tolist() if column not in content.lo]:
        lo[negative] = -np.inf
        name = quoted(list(content.columns)[negative[0]])
        cause = f"{name} has a negative upper bound and no lower one, which was taken as -inf; readers differ"
        content.remarks["negative"] = None, cause
    return lo, hi


def _objective_row(content: MpsContent) -> int | None:
    if content.objective is None:
        return content.kinds.index("N") if "N" in content.kinds else None
    line, name = content.objective
    if content.kinds[row := content.row(line, name)] != "N":
        raise FileError(content.path, line, f"OBJNAME names {quoted(name)}, which is not an N row")
    return row


def _objective(content: MpsContent, c: Floats, rhs: float, head: str) -> tuple[Floats, bool, float]:
    """The costs, the sense and the constant, as the writer that `head` names meant them."""
    head = head[:_LONGEST_SIGNATURE]
    maximize = bool(_PULP_MAXIMUM.search(head)) if content.maximize is None else content.maximize
    if _LP_SOLVE.search(head):
        if not _LP_SOLVE_MAXIMUM.search(head):
            return c, maximize, rhs
        if content.maximize is None:  # fixed form has no OBJSENSE, so the objective was negated
            return 0.0 - c, True, 0.0 - rhs
    return c, maximize, rhs if _GLPK.search(head) else 0.0 - rhs


def _curvature(content: MpsContent, objective: int | None) -> "sp.csr_array[np.float64] | None":
    for name, line in content.curved_rows.items():
        if content.row(line, name) != objective:
            raise FileError(
                content.path, line, "this QSECTION holds quadratic constraints, which fejer lacks"
            )
    if not content.curvature:
        return None
    rows, columns = np.array(list(content.curvature), dtype=np.intc).T
    values = np.array(list(content.curvature.values()))
    return sp.csr_array((values, (rows, columns)), shape=(len(content.columns),) * 2)


def _program(content: MpsContent, head: str) -> Program:
    if not content.columns:
        raise FileError(content.path, None, "there is nothing under COLUMNS")
    matrix, (lower, upper), objective = _matrix(content), _row_limits(content), _objective_row(content)
    c, rhs, notes = np.zeros(len(content.columns)), 0.0, notes_in(head, NOTE)
    if objective is not None:
        costs = slice(*matrix.indptr[objective : objective + 2])
        c[matrix.indices[costs]] = matrix.data[costs]
        rhs = content.vectors["RHS"].get(objective, (0.0, ""))[0]
    kept = np.flatnonzero(np.array(content.kinds, dtype="U1") != "N")
    rows = [name for name, kind in zip(content.rows, content.kinds, strict=True) if kind != "N"]
    P = Polyhedron(
        matrix[kept],
        upper[kept],
        lower=lower[kept],
        bounds=_bounds(content),
        row_names=true_names("row", rows, notes),
        column_names=true_names("column", list(content.columns), notes),
    )
    name = true_names("name", [content.name], notes) if content.name else None
    c, maximize, offset = _objective(content, c, rhs, head)
    lp = LinearProgram(c, P, maximize=maximize, offset=offset, name=name[0] if name else None)
    return with_curvature(lp, _curvature(content, objective))
