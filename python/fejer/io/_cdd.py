"""The .ine and .ext files of Fukuda's cdd and Avis's lrs.

A row "b a" of an H-representation means b + a·x ≥ 0, or = 0 if `linearity` lists it. A row of a
V-representation begins with 1 for a vertex and with 0 for a ray.
"""

import math
import re
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer.io._atomic import atomic_text
from fejer.io._numbers import dense_rows, parse_number, plain_numbers
from fejer.io._text import MOST_BARE_DIMENSION, MOST_DIMENSION, FileError, FilePath, quoted

FORMAT_VERSION = 1

_COMMENT = re.compile(
    r"^[^\S\n]*+(?!\*+[^\S\n]+[0-9]+[^\S\n]+(?:integer|rational|real)\b)[*#].*", re.I | re.M
)
# What lrs prints between the rows under the options incidence, printcobasis and printslack.
_LRS_REMARK = re.compile(r"^[^\S\n]*+(?:[VF]#[0-9]|slack ineq:).*", re.M)
_WORD = re.compile(r"\S+")
_FRACTION = re.compile(r"([+-]?[0-9]{1,4000})/([+-]?[0-9]{1,4000})")
_CHUNK = 1 << 18


def _line_start(words: str) -> re.Pattern[str]:
    return re.compile(rf"^[^\S\n]*+({words})(?!\S)", re.IGNORECASE | re.MULTILINE)


_BEGIN = _line_start(r"begin(?=[^\S\n]*$|\s+[0-9*])")
_END = re.compile(r"\s(end)(?!\S)", re.IGNORECASE)
_KIND = _line_start("[HV]-representation")
_LINEARITY = _line_start(r"(?:linearity|equality|partial_enum)(?=\s+[0-9])")
_OBJECTIVE = _line_start("m(?:ax|in)imi[sz]e")
_NONNEGATIVE = _line_start(r"nonnegative(?=[^\S\n]*$)")


def _value(word: str) -> float | None:
    """A finite number. A fraction is rounded once, however long its terms."""
    try:
        match = _FRACTION.fullmatch(word.replace("−", "-"))
        value = int(match[1]) / int(match[2]) if match else parse_number(word)
    except (ZeroDivisionError, OverflowError):
        return None
    return value if value is not None and math.isfinite(value) else None


def _plain_fractions(chunk: str) -> NDArray[np.float64] | None:
    """The quick way for many numbers. None unless all are integers or their quotients."""
    if "_" in chunk:
        return None
    terms = (word.partition("/") for word in chunk.split())
    try:
        return np.array([int(above) / (int(below) if bar else 1) for above, bar, below in terms])
    except (ValueError, ArithmeticError):
        return None


@dataclass(frozen=True)
class _Source:
    """The text with its comments blanked out."""

    path: FilePath
    text: str

    def fault(self, place: int, cause: str) -> FileError:
        return FileError(self.path, self.text.count("\n", 0, place) + 1, cause)

    def words(self, start: int, count: int, what: str) -> list[re.Match[str]]:
        words = list(islice(_WORD.finditer(self.text, start), count))
        if len(words) < count:
            raise self.fault(start, f"the file ends within {what}; is it cut off?")
        return words

    def whole(self, word: re.Match[str], what: str, least: int, most: int) -> int:
        if not re.fullmatch("[0-9]+", word[0]):
            raise self.fault(word.start(), f"{what} must be a whole number, not {quoted(word[0])}")
        if len(word[0]) > 18 or not least <= int(word[0]) <= most:
            cause = f"{what} is {word[0][:30]}, outside the limits of {least} to {most:,}"
            raise self.fault(word.start(), cause)
        return int(word[0])

    def number(self, word: re.Match[str]) -> float:
        if (value := _value(word[0])) is None:
            raise self.fault(word.start(), f"{quoted(word[0])} is not a finite number")
        return value

    def numbers(self, start: int, end: int) -> NDArray[np.float64]:
        parts = [np.empty(0)]
        while start < end:
            stop = end if (found := self.text.find("\n", start + _CHUNK, end)) < 0 else found
            chunk = self.text[start:stop]
            part = _plain_fractions(chunk) if "/" in chunk else plain_numbers(chunk.split())
            if part is None:
                part = np.array([self.number(word) for word in _WORD.finditer(self.text, start, stop)])
            parts.append(part)
            start = stop
        return np.concatenate(parts)

    def row_place(self, start: int, index: int) -> int:
        return next(islice(_WORD.finditer(self.text, start), index, None)).start()


def parse_cdd(path: FilePath, text: str, vertices: bool) -> Polyhedron | LinearProgram | Hull:
    """An H-representation with `maximize` or `minimize` gives a program.

    `vertices` says what a file holds that names no representation.
    """
    text = _COMMENT.sub("", _LRS_REMARK.sub("", text))
    source = _Source(path, text)
    if (begin := _BEGIN.search(text)) is None:
        raise FileError(path, None, 'there is no line "begin"; is this a cdd or lrs file, and is it whole?')
    height, width_word, kind = source.words(begin.end(), 3, "the header")
    # lrs prints stars where it does not know the number of rows yet.
    claimed = source.whole(height, "the number of rows", 0, MOST_DIMENSION) if height[0].strip("*") else None
    width = source.whole(width_word, "the number of columns", 2, MOST_DIMENSION)
    if kind[0].lower() not in ("integer", "rational", "real"):
        raise source.fault(
            kind.start(), f"the header must end in integer, rational or real, not {quoted(kind[0])}"
        )
    if (end := _END.search(text, kind.end())) is None:
        raise source.fault(len(text.rstrip()), 'the file stops without "end"; is it cut off?')
    if second := _BEGIN.search(text, end.end()):
        raise source.fault(second.start(1), 'a second "begin"; a file holds one polyhedron')
    values = source.numbers(kind.end(), end.start())
    if values.size % width or claimed not in (None, values.size // width):
        promised = f"{'' if claimed is None else f'{claimed} '}rows of {width} numbers"
        raise source.fault(
            height.start(), f"the header promises {promised}, but {values.size} numbers follow"
        )
    if values.size == 0 and width > MOST_BARE_DIMENSION:
        cause = f"{width:,} columns and no row pass the limit of {MOST_BARE_DIMENSION:,}"
        raise source.fault(height.start(), cause)
    rows = values.reshape(-1, width)

    def options(pattern: re.Pattern[str]) -> list[re.Match[str]]:
        return [*pattern.finditer(text, 0, begin.start()), *pattern.finditer(text, end.end())]

    equal = np.zeros(len(rows), dtype=bool)
    for option in options(_LINEARITY):
        count = source.whole(source.words(option.end(), 1, "linearity")[0], "linearity's count", 0, len(rows))
        for word in source.words(option.end(), count + 1, "linearity")[1:]:
            equal[source.whole(word, "a row under linearity", 1, len(rows)) - 1] = True
    kinds = options(_KIND)
    if kinds[-1][1][0] in "Vv" if kinds else vertices:
        return _hull(source, kind.end(), rows, equal)
    lower, nonnegative = np.where(equal, rows[:, 0], -np.inf), bool(options(_NONNEGATIVE))
    P = Polyhedron(0.0 - rows[:, 1:], rows[:, 0], lower=lower, bounds=(0, np.inf) if nonnegative else None)
    if not (objectives := list(_OBJECTIVE.finditer(text, end.end()))):
        return P
    offset, *c = map(source.number, source.words(objectives[-1].end(), width, "the objective"))
    return LinearProgram(c, P, maximize=objectives[-1][1].lower().startswith("max"), offset=offset)


def _hull(source: _Source, start: int, rows: NDArray[np.float64], equal: NDArray[np.bool_]) -> Hull:
    if len(rows) == 0:
        raise source.fault(start, "there are no vertices")
    if (others := np.flatnonzero((rows[:, 0] != 1) | equal)).size:
        row = int(others[0])
        if equal[row] or rows[row, 0] == 0:
            cause = (
                f"is a {'line' if equal[row] else 'ray'}; fejer lacks hulls with rays, so give inequalities"
            )
        else:
            cause = f"begins with {rows[row, 0]:g}, but a vertex begins with 1"
        raise source.fault(source.row_place(start, row * rows.shape[1]), f"row {row + 1} {cause}")
    return Hull(rows[:, 1:])


def _rational(value: float) -> str:
    """The shortest decimal of this double as a fraction, since lrs reads no decimal point."""
    numerator, denominator = Decimal(repr(value)).as_integer_ratio() if value else (0, 1)
    return str(numerator) if denominator == 1 else f"{numerator}/{denominator}"


def _row_text(row: NDArray[np.float64]) -> str:
    return " " + " ".join(map(_rational, row.tolist())) + "\n"


def _inequalities(P: Polyhedron) -> "tuple[sp.csr_array[np.float64], NDArray[np.intp]]":
    """Rows "b a" for each finite limit and bound, in their order, and which of them are equalities."""
    A = sp.vstack([sp.csr_array(P.A), sp.eye_array(P.dim)], format="csr")
    lower, upper = np.r_[P.lower, P.bounds[0]], np.r_[P.upper, P.bounds[1]]
    origins, is_lower = np.nonzero(np.c_[np.isfinite(upper), np.isfinite(lower) & (lower != upper)])
    constants = np.where(is_lower, -lower[origins], upper[origins])
    signed = sp.diags_array(2.0 * is_lower - 1, shape=(len(origins),) * 2) @ A[origins]
    rows = sp.hstack([sp.csr_array(constants[:, None]), signed], format="csr")
    return sp.csr_array(rows), np.flatnonzero((lower == upper)[origins])


def write_cdd(problem: Polyhedron | LinearProgram | Hull, path: FilePath) -> None:
    if isinstance(problem, Hull):
        points = sp.csr_array(problem.points)
        rows = sp.csr_array(sp.hstack([sp.csr_array(np.ones((points.shape[0], 1))), points]))
        equal = np.empty(0, dtype=np.intp)
    else:
        rows, equal = _inequalities(problem if isinstance(problem, Polyhedron) else problem.polyhedron)
    (height, width), spelt = rows.shape, map(_row_text, dense_rows(path, rows))
    with atomic_text(path) as file:
        file.write(f"* fejer: format version {FORMAT_VERSION}\n")
        file.write(f"{'V' if isinstance(problem, Hull) else 'H'}-representation\n")
        if equal.size:
            file.write(f"linearity {equal.size} {' '.join(map(str, equal + 1))}\n")
        file.write(f"begin\n {height} {width} rational\n")
        file.writelines(spelt)
        file.write("end\n")
        if isinstance(problem, LinearProgram):
            file.write(
                ("maximize" if problem.maximize else "minimize") + _row_text(np.r_[problem.offset, problem.c])
            )
