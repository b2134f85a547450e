"""What an LP file says, in either dialect, and the program that this comes to."""

import math
import re
from array import array
from itertools import count
from operator import add

import numpy as np
import scipy.sparse as sp

from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.quadratic import Program
from fejer._data.validation import Floats
from fejer.io._aliases import Notes, true_names
from fejer.io._programs import with_curvature
from fejer.io._text import FileError, FilePath, quoted, warn

Term = tuple[
    str, str, str
]  # the sign, the coefficient and the variable, as they are spelt; the first two may be ""

NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][+-]?+[0-9]++)?+"
INDEX = r"\[(?:[^\[\]\n]|\[[^\[\]\n]*+\])*+\]|\([^\s()<>=]*+\)"  # may hold what a name otherwise may not
COMPARISON = r"<=|=<|>=|=>|==|[<>=]"
LOOKALIKES = str.maketrans({"≤": "<=", "≥": ">=", "−": "-", "–": "-", "∞": "inf", "²": "^2"})

_NOT_NAMES = ("inf", "Inf", "INF", "infinity", "Infinity", "INFINITY", "nan", "NaN", "NAN")
_SIGNED_NUMBERS = re.compile(r"(?:[+-][0-9.eE+-]++ ?+)++")
_BATCH = 1 << 14  # terms that wait as text before they become numbers


def blanked(comment: re.Match[str]) -> str:
    """What replaces a comment, so that lines keep their numbers."""
    return "\n" * comment[0].count("\n") or " "


def sides(comparison: str, value: float, flipped: bool = False) -> tuple[float | None, float | None]:
    """The lower and upper limit that "... comparison value" sets, or, if flipped, "value comparison ..."."""
    below, above = "<" in comparison, ">" in comparison
    if flipped:
        below, above = above, below
    return None if below else value, None if above else value


class LpContent:
    """Columns are numbered in the order of their first use. A limit of `infinite` or more is none."""

    def __init__(self, path: FilePath, text: str, infinite: float) -> None:
        self.path, self.text, self._infinite = path, text, infinite
        self.maximize, self.offset = False, 0.0
        self.row_names: list[str | None] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.lo: dict[int, float] = {}
        self.hi: dict[int, float] = {}
        self.integers: set[int] = set()
        self.binaries: set[int] = set()
        self.products: list[tuple[int, int, float]] = []  # the objective's terms value·xᵢ·xⱼ
        self._columns: dict[str, int] = {}
        self._waiting: list[Term] = []
        self._entry_columns, self._entry_values = array("i"), array("d")
        self._ends = array("q", [0])  # of the objective's entries, and then of each row's

    def fault(self, place: int | None, cause: str) -> FileError:
        return FileError(self.path, None if place is None else self.text.count("\n", 0, place) + 1, cause)

    def unexpected(self, place: int, wanted: str) -> FileError:
        if (found := re.compile(r"\S.{0,40}").search(self.text, place)) is None:
            return self.fault(
                len(self.text.rstrip()), f"expected {wanted}, but the file ends; is it cut off?"
            )
        hint = "; LP files mark decimals with a point" if re.match(",[0-9]", found[0]) else ""
        return self.fault(found.start(), f"expected {wanted}, but found {quoted(found[0].rstrip())}{hint}")

    def column(self, name: str) -> int:
        self._convert()
        return self._columns.setdefault(name, len(self._columns))

    def add_terms(self, terms: list[Term]) -> None:
        self._waiting += terms
        if len(self._waiting) > _BATCH:
            self._convert()

    def add_known_terms(self, words: list[str]) -> bool:
        """Adds pairs of a signed number and a variable that has been seen, or else adds nothing."""
        numbers = words[::2]
        if len(words) % 2 or not _SIGNED_NUMBERS.fullmatch(" ".join(numbers)):
            return False
        self._convert()
        try:
            columns, values = (
                array("i", map(self._columns.__getitem__, words[1::2])),
                array("d", map(float, numbers)),
            )
        except (KeyError, ValueError):
            return False
        self._entry_columns.extend(columns)
        self._entry_values.extend(values)
        return True

    def end_objective(self) -> None:
        self._ends.append(len(self._entry_values) + len(self._waiting))

    def end_row(
        self, place: int, name: str | None, lower: float | None, upper: float | None, constant: float
    ) -> None:
        """The terms since the last row, plus `constant`, lie between these limits."""
        if not math.isfinite(constant):
            raise self.fault(place, "a constant is not finite")
        lower, upper = self.limits(place, lower, upper)
        self.row_names.append(name)
        self.lower.append(-math.inf if lower is None else lower - constant)
        self.upper.append(math.inf if upper is None else upper - constant)
        self._ends.append(len(self._entry_values) + len(self._waiting))

    def limits(
        self, place: int, lower: float | None, upper: float | None
    ) -> tuple[float | None, float | None]:
        most = self._infinite
        if (lower is not None and lower >= most) or (upper is not None and upper <= -most):
            raise self.fault(
                place, f"a limit of {most:g} or more in size is infinite, and no point can meet this one"
            )
        return (
            -math.inf if lower is not None and lower <= -most else lower,
            math.inf if upper is not None and upper >= most else upper,
        )

    def _convert(self) -> None:
        if not self._waiting:
            return
        signs, digits, names = zip(*self._waiting, strict=True)
        self._waiting = []
        new = [name for name in dict.fromkeys(names) if name not in self._columns]
        self._columns.update(zip(new, count(len(self._columns))))
        self._entry_columns.extend(map(self._columns.__getitem__, names))
        self._entry_values.extend(map(float, map(add, signs, [number or "1" for number in digits])))

    def _place_of(self, word: str) -> int | None:
        found = re.search(rf"(?<![^\W\d]){re.escape(word)}(?!\w)", self.text)
        return found.start() if found else None

    def _check_words(self) -> None:
        if not self._columns:
            raise self.fault(None, "the file has no variables")
        for name in self._columns.keys() & _NOT_NAMES:
            raise self.fault(
                self._place_of(name), f"{quoted(name)} is neither a finite number nor a variable"
            )
        if not np.isfinite(self._entry_values).all() or not math.isfinite(self.offset):
            huge = (found for found in re.finditer(NUMBER, self.text) if math.isinf(float(found[0])))
            raise self.fault(next((found.start() for found in huge), None), "a coefficient is not finite")
        for name in (name for name in self._columns if "/" in name):
            if re.fullmatch(rf".*/{NUMBER}", name):
                line = self.fault(self._place_of(name), "").line
                warn(self.path, line, f"{quoted(name)} was read as one name; LP files have no division")
                break

    def _bounds(self) -> tuple[Floats, Floats]:
        lo, hi = np.zeros(len(self._columns)), np.full(len(self._columns), np.inf)
        lo[list(self.lo)], hi[list(self.hi)] = list(self.lo.values()), list(self.hi.values())
        binaries = list(self.binaries)
        lo[binaries], hi[binaries] = np.maximum(lo[binaries], 0), np.minimum(hi[binaries], 1)
        if negative := [column for column in np.flatnonzero(hi < 0).tolist() if column not in self.lo]:
            name = quoted(list(self._columns)[negative[0]])
            warn(self.path, None, f"{name} has a negative upper bound, and its lower one is still 0")
        if integers := len(self.integers | self.binaries):
            warn(self.path, None, f"{integers} integer columns were relaxed to real ones")
        return lo, hi

    def _curvature(self) -> "sp.csr_array[np.float64] | None":
        if not self.products:
            return None
        rows, columns, values = zip(*self.products, strict=True)
        return sp.csr_array((values * 2, (rows + columns, columns + rows)), shape=(len(self._columns),) * 2)

    def _join_ranges(self, A: "sp.csr_array[np.float64]", notes: Notes) -> list[int]:
        """The rows that remain when each range that we wrote as two rows is one again."""
        pairs = {note for key, note in notes if key == "range"}
        kept: list[int] = []
        for row, name in enumerate(self.row_names):
            if pairs and row > 0 and f"{self.row_names[row - 1]} {name}" in pairs and kept[-1] == row - 1:
                first, second = slice(*A.indptr[row - 1 : row + 1]), slice(*A.indptr[row : row + 2])
                if all(np.array_equal(part[first], part[second]) for part in (A.indices, A.data)):
                    self.lower[row - 1] = max(self.lower[row - 1 : row + 1])
                    self.upper[row - 1] = min(self.upper[row - 1 : row + 1])
                    continue
            kept.append(row)
        return kept

    def program(self, notes: Notes) -> Program:
        self._convert()
        self._check_words()
        entries = np.asarray(self._entry_values), np.asarray(self._entry_columns), np.asarray(self._ends)
        matrix = sp.csr_array(entries, shape=(len(self._ends) - 1, len(self._columns)))
        matrix.sum_duplicates()
        c, costs = np.zeros(len(self._columns)), slice(matrix.indptr[1])
        c[matrix.indices[costs]] = matrix.data[costs]
        A = matrix[1:]
        A.eliminate_zeros()
        kept = self._join_ranges(A, notes)
        taken = set(self.row_names)
        names = [self.row_names[row] or f"R{row}" + "_" * (f"R{row}" in taken) for row in kept]
        P = Polyhedron(
            A[kept] if len(kept) < A.shape[0] else A,
            np.take(self.upper, kept) if kept else None,
            lower=np.take(self.lower, kept) if kept else None,
            bounds=self._bounds(),
            row_names=true_names("row", names, notes) if any(self.row_names) else None,
            column_names=true_names("column", list(self._columns), notes),
        )
        title = true_names("name", ["title"], notes) or ["title"]
        named = any(key == "name" for key, _ in notes)
        lp = LinearProgram(c, P, self.maximize, self.offset, title[0] if named else None)
        return with_curvature(lp, self._curvature())
