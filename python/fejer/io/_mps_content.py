"""What the sections of an MPS file say, line by line."""

import math
from array import array
from collections.abc import Iterator
from itertools import compress, count

import numpy as np

from fejer.io._mps_layout import (
    INFINITE,
    QUADRATIC_SECTIONS,
    ROW_SECTIONS,
    Section,
    field_counts,
    fixed_fields,
    free_fields,
)
from fejer.io._numbers import parse_number, plain_numbers
from fejer.io._text import FileError, FilePath, quoted

_SENSES = {
    "MIN": False,
    "MINIMIZE": False,
    "MINIMISE": False,
    "MAX": True,
    "MAXIMIZE": True,
    "MAXIMISE": True,
}
_VALUED_BOUNDS = frozenset(["UP", "LO", "FX", "LI", "UI"])
_PLAIN_BOUNDS = {
    "FR": (-math.inf, math.inf),
    "MI": (-math.inf, None),
    "PL": (None, math.inf),
    "BV": (0.0, 1.0),
}
_INFINITE_ELSEWHERE = 1e20


class MpsContent:
    """The content of the sections. Rows are numbered with the N rows among them."""

    def __init__(self, path: FilePath, sections: list[Section], fixed: bool) -> None:
        self.path, self.sections, self.fixed = path, sections, fixed
        self.remarks: dict[str, tuple[int | None, str]] = {}  # one warning of each kind
        self.name: str | None = None
        self.maximize: bool | None = None
        self.objective: tuple[int, str] | None = None
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.columns: dict[str, int] = {}
        self.entry_rows, self.entry_columns, self.entry_values = array("i"), array("i"), array("d")
        self.marked: set[int] = set()
        self.between_markers = False
        self.integers: set[int] = set()
        self.sets: dict[str, str] = {}
        self.vectors: dict[str, dict[int, tuple[float, str]]] = {"RHS": {}, "RANGES": {}}
        self.lo: dict[int, float] = {}
        self.hi: dict[int, float] = {}
        self.curvature: dict[tuple[int, int], float] = {}  # Q, with both of its triangles
        self.curved_rows: dict[str, int] = {}  # the row and the line of each QSECTION
        readers = {
            "COLUMNS": self._read_columns,
            "RHS": self._read_vector,
            "RANGES": self._read_vector,
            "BOUNDS": self._read_bounds,
            **dict.fromkeys(ROW_SECTIONS, self._read_rows),
            **dict.fromkeys(QUADRATIC_SECTIONS, self._read_curvature),
        }
        for section in sections:
            readers.get(section.keyword, self._read_setting)(section)

    def _fields(self, first: int, chunk: str) -> Iterator[tuple[int, list[str]]]:
        return fixed_fields(self.path, first, chunk) if self.fixed else free_fields(first, chunk)

    def _lines(self, section: Section) -> Iterator[tuple[int, list[str]]]:
        for first, chunk in section.chunks():
            yield from self._fields(first, chunk)

    def _uncommented(self, fields: list[str], least: int) -> list[str]:
        """Cuts off a comment that begins with $ or * after the first `least` fields."""
        for index in range(least, len(fields)):
            field = fields[index]
            if field[0] in "$*" and field not in self.rows and field not in self.columns:
                return fields[:index]
        return fields

    def _misshapen(self, line: int, fields: list[str], shape: str) -> FileError:
        if len(fields) == 1 and fields[0].isalpha():
            return FileError(self.path, line, f"{quoted(fields[0])} is not a known section")
        return FileError(self.path, line, f"expected {shape}, but found {quoted(' '.join(fields))}")

    def number(self, line: int, text: str) -> float:
        if (value := parse_number(text)) is None:
            hint = "; MPS marks decimals with a point" if "," in text else ""
            raise FileError(self.path, line, f"{quoted(text)} is not a number{hint}")
        return value

    def _limit(self, line: int, text: str) -> float:
        value = self.number(line, text)
        if -_INFINITE_ELSEWHERE < value < _INFINITE_ELSEWHERE:
            return value
        if abs(value) >= INFINITE:
            return math.copysign(math.inf, value)
        cause = f"{text} was read as finite, though some solvers take it for infinity; that is 1e30 here"
        self.remarks.setdefault("huge", (line, cause))
        return value

    def _require_attainable(self, line: int, limit: float, is_lower: bool, is_upper: bool) -> None:
        if (is_lower and limit == math.inf) or (is_upper and limit == -math.inf):
            side = "a lower" if limit > 0 else "an upper"
            raise FileError(self.path, line, f"this sets {side} limit of {limit}, which no point can meet")

    def row(self, line: int, name: str) -> int:
        if (row := self.rows.get(name)) is None:
            raise FileError(self.path, line, f"the row {quoted(name)} is not listed under ROWS")
        return row

    def column(self, line: int, name: str) -> int:
        if (column := self.columns.get(name)) is None:
            raise FileError(self.path, line, f"the column {quoted(name)} is not listed under COLUMNS")
        return column

    def _in_first_set(self, line: int, keyword: str, name: str) -> bool:
        first = self.sets.setdefault(keyword, name)
        if name != first:
            cause = f"only the first {keyword} set, {quoted(first)}, was read; {quoted(name)} was left out"
            self.remarks.setdefault(keyword, (line, cause))
        return name == first

    def _read_setting(self, section: Section) -> None:
        below = [found for first, chunk in section.chunks() for found in free_fields(first, chunk)]
        if section.argument and section.argument[0] not in "$*":
            below.insert(0, (section.line, section.argument.split()))
        if len(below) > 1:
            raise self._misshapen(*below[1], "a section")
        line, words = below[0] if below else (section.line, [])
        if section.keyword == "NAME":
            self.name = " ".join(words) or None
        elif section.keyword == "OBJNAME":
            self.objective = line, " ".join(self._uncommented(words, 1))
        elif section.keyword == "REFROW":
            pass  # it orders the members of special ordered sets
        elif words and words[0].upper() in _SENSES:
            self.maximize = _SENSES[words[0].upper()]
        else:
            raise FileError(self.path, line, f"OBJSENSE must be MIN or MAX, not {quoted(' '.join(words))}")

    def _read_rows(self, section: Section) -> None:
        for line, fields in self._lines(section):
            if len(fields) != 2 and len(fields := self._uncommented(fields, 2)) != 2:
                raise self._misshapen(line, fields, "a row's type and name")
            kind, name = fields[0].upper(), fields[1]
            if kind not in ("N", "L", "G", "E"):
                raise FileError(self.path, line, f"a row's type is N, L, G or E, not {quoted(fields[0])}")
            if name in self.rows:
                raise FileError(self.path, line, f"the row {quoted(name)} is listed twice")
            self.rows[name] = len(self.kinds)
            self.kinds.append("N" if section.keyword.endswith("CUTS") else kind)  # a cut is only a hint

    def _read_columns(self, section: Section) -> None:
        for first, chunk in section.chunks():
            if self.fixed or self.between_markers or not self._take_plain_entries(chunk):
                for line, name, row, value in self.entries(first, chunk):
                    column = self.columns.setdefault(name, len(self.columns))
                    if self.between_markers:
                        self.marked.add(column)
                    self.entry_rows.append(row)
                    self.entry_columns.append(column)
                    self.entry_values.append(self._coefficient(line, value))

    def _coefficient(self, line: int, text: str) -> float:
        if math.isinf(value := self.number(line, text)):
            raise FileError(self.path, line, f"the coefficient {quoted(text)} is not finite")
        return value

    def entries(self, first: int, chunk: str) -> Iterator[tuple[int, str, int, str]]:
        """(line, column's name, row, value) of each entry."""
        for line, fields in self._fields(first, chunk):
            fields = self._uncommented(fields, 3)
            if len(fields) == 3 and fields[1] not in self.rows and fields[1].strip("'\"").upper() == "MARKER":
                marker = fields[2].strip("'\"").upper()
                if marker not in ("INTORG", "INTEND"):
                    cause = (
                        f"the marker {quoted(marker)}, as for special ordered sets, is one that fejer lacks"
                    )
                    raise FileError(self.path, line, cause)
                self.between_markers = marker == "INTORG"
            elif len(fields) in (3, 5):
                for place in range(1, len(fields), 2):
                    yield line, fields[0], self.row(line, fields[place]), fields[place + 1]
            else:
                raise self._misshapen(line, fields, "a column, then one or two pairs of a row and a value")

    def _take_plain_entries(self, chunk: str) -> bool:
        """Takes in bulk a chunk of nothing but well-formed entries, or else takes nothing."""
        counts = field_counts(chunk)
        if counts is None or not ((counts == 3) | (counts == 5)).all():
            return False
        fields = np.array(chunk.split(), dtype=object)
        starts = np.cumsum(counts) - counts
        in_pairs = np.delete(fields, starts)
        if (values := plain_numbers(in_pairs[1::2].tolist())) is None:
            return False
        try:
            rows = array("i", map(self.rows.__getitem__, in_pairs[::2].tolist()))
        except KeyError:
            return False
        names = fields[starts].tolist()
        new = [name for name in dict.fromkeys(names) if name not in self.columns]
        self.columns.update(zip(new, count(len(self.columns))))
        columns = np.fromiter(map(self.columns.__getitem__, names), np.intc, len(names))
        self.entry_rows.extend(rows)
        self.entry_columns.frombytes(np.repeat(columns, counts // 2).tobytes())
        self.entry_values.frombytes(values.tobytes())
        return True

    def _read_vector(self, section: Section) -> None:
        vector = self.vectors[section.keyword]
        for line, fields in self._lines(section):
            fields = self._uncommented(fields, 2)
            if not 2 <= len(fields) <= 5:
                raise self._misshapen(line, fields, "a set, then one or two pairs of a row and a value")
            named = len(fields) % 2  # the set's name may be left out
            for place in range(named, len(fields), 2):
                row, text = self.row(line, fields[place]), fields[place + 1]
                value = self._limit(line, text)
                if named and not self._in_first_set(line, section.keyword, fields[0]):
                    continue
                if self.kinds[row] == "N":
                    value = self._coefficient(line, text)
                elif section.keyword == "RHS" and math.isinf(value):
                    self._require_attainable(line, value, self.kinds[row] != "L", self.kinds[row] != "G")
                if vector.setdefault(row, (value, text))[0] != value:
                    cause = f"the row {quoted(fields[place])} has two values under {section.keyword}"
                    raise FileError(self.path, line, cause)

    def _read_bounds(self, section: Section) -> None:
        for first, chunk in section.chunks():
            if self.fixed or not self._take_plain_bounds(chunk):
                for line, fields in self._fields(first, chunk):
                    self._take_bound(line, fields)

    def _take_plain_bounds(self, chunk: str) -> bool:
        """Takes in bulk a chunk of nothing but LO, UP and FX bounds of the first set, or nothing."""
        counts = field_counts(chunk)
        if counts is None or not (counts == 4).all():
            return False
        fields = chunk.split()
        kinds, values = fields[::4], plain_numbers(fields[3::4])
        columns = [self.columns.get(name, -1) for name in fields[2::4]]
        if values is None or (np.abs(values) >= _INFINITE_ELSEWHERE).any() or -1 in columns:
            return False
        if not set(kinds) <= {"LO", "UP", "FX"} or set(fields[1::4]) != {self.sets.get("BOUNDS")}:
            return False
        bounds = list(zip(columns, values.tolist(), strict=True))
        self.lo.update(compress(bounds, map("UP".__ne__, kinds)))
        self.hi.update(compress(bounds, map("LO".__ne__, kinds)))
        return True

    def _take_bound(self, line: int, fields: list[str]) -> None:
        kind = fields[0].upper()
        fields = self._whole_bound(line, kind, fields)
        if fields[1] and not self._in_first_set(line, "BOUNDS", fields[1]):
            return
        column = self.columns[fields[2]]
        if kind in _VALUED_BOUNDS:
            value = self._limit(line, fields[3])
            self._require_attainable(line, value, kind not in ("UP", "UI"), kind not in ("LO", "LI"))
            if kind not in ("UP", "UI"):
                self.lo[column] = value
            if kind not in ("LO", "LI"):
                self.hi[column] = value
        else:
            for bounds, limit in zip((self.lo, self.hi), _PLAIN_BOUNDS[kind], strict=True):
                if limit is not None:
                    bounds[column] = limit
        if kind in ("LI", "UI", "BV"):
            self.integers.add(column)

    def _whole_bound(self, line: int, kind: str, fields: list[str]) -> list[str]:
        """The line as type, set and column, then any value. A set's name that is left out becomes ""."""
        if kind in ("SC", "SI"):
            raise FileError(self.path, line, f"{kind} marks a semi-continuous variable, which fejer lacks")
        fields = self._uncommented(fields, 2)
        valued = kind in _VALUED_BOUNDS
        if len(fields) > 1 and not valued and kind not in _PLAIN_BOUNDS:
            raise FileError(self.path, line, f"{quoted(fields[0])} is not a type of bound")
        if not 2 + valued <= len(fields) <= 4:
            raise self._misshapen(line, fields, "a bound's type, set, column and value")
        if valued and len(fields) == 3 and fields[1] not in self.columns and fields[2] in self.columns:
            raise FileError(self.path, line, f"the {kind} bound of {quoted(fields[2])} has no value")
        idle_value = len(fields) == 3 and fields[1] in self.columns and fields[2] not in self.columns
        if len(fields) == 2 + valued or (idle_value and parse_number(fields[2]) is not None):
            fields = [kind, "", *fields[1:]]
        self.column(line, fields[2])
        return fields

    def _read_curvature(self, section: Section) -> None:
        """QMATRIX lists both triangles. The others list one, and an entry stands for its mirror image too."""
        for line, fields in self._lines(section):
            fields = self._uncommented(fields, 3)
            if len(fields) not in (3, 5):
                raise self._misshapen(line, fields, "two columns and a value")
            if section.keyword == "QSECTION" and section.argument and section.argument[0] not in "$*":
                self.curved_rows.setdefault(section.argument.split()[0], section.line)
            for name, text in zip(fields[1::2], fields[2::2], strict=True):
                i, j, value = (
                    self.column(line, fields[0]),
                    self.column(line, name),
                    self._coefficient(line, text),
                )
                for place in [(i, j)] if section.keyword == "QMATRIX" else [(i, j), (j, i)]:
                    if self.curvature.setdefault(place, value) != value:
                        entry = f"the entry of Q for {quoted(fields[0])} and {quoted(name)}"
                        raise FileError(self.path, line, f"{entry} is given twice, with different values")
