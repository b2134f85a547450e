"""Tables of numbers and labels, as spreadsheets and scripts save them."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from fejer.io._csv import unguard
from fejer.io._numbers import parse_number
from fejer.io._text import FileError, FilePath, quoted, read_text, warn

_SAMPLE = 200  # lines that decide the delimiter and the width
_MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "?", "-"])
_TOTALS = frozenset(["total", "totals", "grand total", "sum", "summe", "gesamt", "итого", "всего"])
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\n"])"?[^\S\n]*(?=\n)', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,'’ \xa0\u202f][0-9]{3})+(?:\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[.'’ \xa0\u202f][0-9]{3})+(?:,[0-9]*)?"),
}
_NOT_DIGITS = {".": re.compile(r"[^0-9.+-]"), ",": re.compile(r"[^0-9,+-]")}


def caseless(name: str) -> str:
    """Equal for names that differ in case, or in whether an accent is a character of its own."""
    return unicodedata.normalize("NFD", name).casefold()


def _value(cell: str, decimal: str) -> float | None:
    """The number in a cell, given the decimal mark. Thousands may be grouped."""
    cell = cell.strip().replace("−", "-")
    if _GROUPED[decimal].fullmatch(cell):
        cell = _NOT_DIGITS[decimal].sub("", cell)
    if decimal == ",":
        return None if "." in cell else parse_number(cell.replace(",", "."))
    return parse_number(cell)


def _is_number(cell: str) -> bool:
    return _value(cell, ".") is not None or _value(cell, ",") is not None


def _is_word(cell: str) -> bool:
    return cell.strip().lower() not in _MISSING and not _is_number(cell)


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """Cells of equal rows. Columns are counted from 0 here, and from 1 in messages."""

    path: FilePath
    names: tuple[str, ...] | None
    rows: list[list[str]]
    lines: list[int]  # of each row in the file
    delimiter: str | None
    decimal: str | None

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def column(self, key: str) -> int:
        """The column that a user means by a name, or by a number from 1 (from -1 at the right)."""
        names = self.names or ()
        for fold in (str, caseless):
            found = [index for index, name in enumerate(names) if fold(name) == fold(key.strip())]
            if len(found) > 1:
                raise FileError(self.path, None, f"{len(found)} columns are named {quoted(key)}")
            if found:
                return found[0]
        if re.fullmatch(r"-?[0-9]{1,9}", key) and 1 <= abs(number := int(key)) <= self.width:
            return number - 1 if number > 0 else self.width + number
        listed = ", ".join(map(quoted, names[:12])) + (", ..." if len(names) > 12 else "")
        raise FileError(
            self.path, None, f"no column {quoted(key)}; there are {listed or f'1 to {self.width}'}"
        )

    def text(self, column: int) -> list[str]:
        """A column of labels. An empty cell is an error."""
        labels = [unguard(row[column].strip()) for row in self.rows]
        if "" in labels:
            raise self._fault(labels.index(""), column, "the cell is empty")
        return labels

    @cached_property
    def text_columns(self) -> tuple[int, ...]:
        """The columns that hold words and not one number."""
        return tuple(
            column
            for column in range(self.width)
            if not any(_is_number(row[column]) for row in self.rows)
            and any(_is_word(row[column]) for row in self.rows)
        )

    def numbers(self, columns: Sequence[int] | None = None) -> NDArray[np.float64]:
        """These columns (default: all) as an array of finite numbers, one row for each of the table's."""
        columns = range(self.width) if columns is None else columns
        if len(columns) == 0:
            raise FileError(self.path, None, "the table has no column of numbers")
        pick = itemgetter(*columns)
        picked = [pick(row) if len(columns) > 1 else (pick(row),) for row in self.rows]
        if self.decimal != "," and not any("_" in "".join(row) for row in picked):
            try:
                values = np.array(picked, dtype=np.float64)
                if np.isfinite(values).all():
                    return values
            except ValueError:
                pass  # the careful reading below names the cell, or knows its spelling
        decimal = self.decimal or self._decimal_mark(columns)
        return np.array([[self._number(i, j, decimal) for j in columns] for i in range(len(self))])

    def _number(self, row: int, column: int, decimal: str) -> float:
        cell = self.rows[row][column].strip()
        value = _value(cell, decimal)
        if value is not None and math.isfinite(value):
            return value
        if not cell:
            raise self._fault(row, column, "the cell is empty")
        if value is None and _is_number(cell):
            raise self._fault(row, column, f"{quoted(cell)} does not fit the decimal mark {decimal!r}")
        raise self._fault(row, column, f"{quoted(cell)} is not a {'' if value is None else 'finite '}number")

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        doubtful = None
        for index, row in enumerate(self.rows):
            for column in columns:
                if "," in (cell := row[column]) or "." in cell:
                    marks = [mark for mark in ".," if _value(cell, mark) is not None]
                    if len(marks) == 1:
                        return marks[0]
                    if marks and "," in cell and doubtful is None:
                        doubtful = index, column
        if doubtful is None:
            return "."
        if self.delimiter == ";":  # semicolons are used where the comma is the decimal mark
            return ","
        cell = self.rows[doubtful[0]][doubtful[1]]
        cause = f"the comma in {quoted(cell)} may mark decimals or thousands; set decimal to ',' or '.'"
        raise self._fault(*doubtful, cause)

    def _fault(self, row: int, column: int, cause: str) -> FileError:
        name = f" ({quoted(self.names[column])})" if self.names and self.names[column] else ""
        return FileError(self.path, self.lines[row], f"column {column + 1}{name}: {cause}")


def read_table(
    path: FilePath, *, header: bool | None = None, decimal: str | None = None, encoding: str | None = None
) -> Table:
    """Reads a table parted by commas, semicolons, tabs, bars or blanks. Options left None are found out."""
    return parse_table(path, read_text(path, encoding), header, decimal)


def parse_table(path: FilePath, text: str, header: bool | None, decimal: str | None) -> Table:
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if declared := _DECLARED_DELIMITER.match(text):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _delimiter(text, decimal)
    rows, lines = _split(path, text, delimiter)
    width = _usual_width(path, rows)
    for row in rows:  # a delimiter may end a line
        while len(row) > width and not row[-1].strip():
            row.pop()
    kept = [index for index, row in enumerate(rows) if not _is_comment(row, width)]
    rows, lines = [rows[index] for index in kept], [lines[index] for index in kept]
    names, start = _find_header(path, rows, lines, width, header)
    rows, lines = rows[start:], lines[start:]
    if not rows:
        raise FileError(path, None, "the table has no rows of numbers")
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width:
            hint = "; is the file cut off?" if row is rows[-1] and len(row) < width else ""
            raise FileError(path, line, f"the row has {len(row)} cells where the others have {width}{hint}")
    labels = [row[0].strip().rstrip(":").casefold() for row in rows[-2:]]
    if width > 1 and labels[-1] in _TOTALS and labels[0] != labels[-1]:
        raise FileError(path, lines[-1], f"the row {quoted(rows[-1][0])} sums up the others; delete it")
    return _without_idle_columns(Table(path, names, rows, lines, delimiter, decimal))


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _delimiter(text: str, decimal: str | None) -> str | None:
    """The first mark that parts most of the lines with digits, or None for blanks."""
    telling = (line for line in _lines(text) if re.search("[0-9]", line) and not line.startswith("#"))
    sample = [_QUOTED.sub("q", line).strip(" \n") for line in islice(telling, _SAMPLE)]
    sample = [line for line in sample if not re.search(r"[^\W\d_eEdDq]", line)] or sample  # skip any title
    padded_by_tabs = any(re.search(r"[,;]\t|\t[,;]", line) for line in sample)
    for mark in ";,|\t" if padded_by_tabs else "\t;|,":
        parted = [mark in (line.strip() if mark == "\t" else line) for line in sample]
        if mark == decimal or not (2 * sum(parted) >= len(sample) > 0 or (sum(parted) and all(parted[-2:]))):
            continue
        cells = (cell.split() for line in sample[-2:] for cell in line.split(mark))
        if mark in "\t," and any(_runs_together(words) for words in cells):
            return None  # blanks part the numbers too, so a comma is a decimal mark
        return mark
    return None


def _runs_together(words: list[str]) -> bool:
    return len(words) > 1 and all(map(_is_number, words)) and not _is_number(" ".join(words))


def _split(path: FilePath, text: str, delimiter: str | None) -> tuple[list[list[str]], list[int]]:
    """The rows that are not blank, and their line numbers."""
    source = _lines(text) if delimiter else (" ".join(line.split()) for line in _lines(text))
    # Blanks after a closing quote are harmless, and the strict reader would refuse them.
    source = (
        re.sub(r'" +(?=[,;\t|\n]|$)', '"', line) if '" ' in line and delimiter else line for line in source
    )
    reader = csv.reader(source, delimiter=delimiter or " ", skipinitialspace=True, strict=True)
    rows, lines = [], []
    try:
        for row in reader:
            if any(map(str.strip, row)):
                rows.append(row)
                lines.append(reader.line_num)
    except csv.Error as error:
        cause = "a quote is never closed; is the file cut off?" if "end of data" in str(error) else str(error)
        raise FileError(path, reader.line_num, cause) from None
    return rows, lines


def _filled(row: list[str]) -> int:
    """The number of cells up to the last that holds something."""
    return next(index for index in range(len(row), 0, -1) if row[index - 1].strip())


def _usual_width(path: FilePath, rows: list[list[str]]) -> int:
    numeric = (row for row in rows if any(map(_is_number, row)) and not row[0].startswith("#"))
    sample = list(islice(numeric, _SAMPLE))
    if not sample:
        raise FileError(path, None, "the table has no rows of numbers")
    sample = [row for row in sample if not _is_word(row[0])] or sample  # a title may hold a number
    usual = Counter(map(len, sample)).most_common(1)[0][0]
    return max(_filled(row) for row in rows if len(row) == usual)


def _is_comment(row: list[str], width: int) -> bool:
    if not row[0].startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|##+", row[0]):  # a spreadsheet's error
        return False
    if len(row) != width or width == 1 or row[0].startswith("# "):
        return True
    return not (row[0] == "#" or all(map(_is_number, row[1:])))  # a header, or a label such as #7


def _find_header(
    path: FilePath, rows: list[list[str]], lines: list[int], width: int, header: bool | None
) -> tuple[tuple[str, ...] | None, int]:
    """The column names, if any, and the index of the first row of data. What comes before is a title."""

    def named(index: int) -> tuple[tuple[str, ...], int]:
        return tuple(unguard(cell.strip()) for cell in rows[index]), index + 1

    def is_title(row: list[str]) -> bool:
        first = next(cell for cell in row if cell.strip())
        return _is_word(first) and (len(row) != width or (width > 1 and _filled(row) == 1))

    def is_wording(row: list[str]) -> bool:
        typo = width == 1 and re.fullmatch(r"[-+.0-9]++\S?[-+.0-9]*+", row[0].strip())
        filled = [cell for cell in row if cell.strip()]
        return all(map(_is_word, filled)) and not typo

    start = next((i for i, row in enumerate(rows) if not (is_title(row) or is_wording(row))), len(rows))
    if start == len(rows):
        return None, start
    below = next((i for i in range(start, min(len(rows), _SAMPLE)) if not _is_word(rows[i][0])), start)
    if below > start and is_wording(rows[below - 1]) and _is_number(rows[below][0]):
        start = below  # lines such as "Year,2024" stand above the header
    for index in reversed(range(start)):
        if len(rows[index]) == width and not is_title(rows[index]):
            return (None, index) if header is False else named(index)
    if header and len(rows[start]) == width:
        return named(start)
    if start > 0:
        above = rows[start - 1]
        if any(map(_is_number, above)) and (len(above) == width - 1 or _is_word(rows[start][0])):
            return None, start - 1  # more likely a damaged row than a title
        if len(above) == width - 1 > 1 and _is_word(rows[start][0]):
            return ("", *named(start - 1)[0]), start  # R gives the column of row names no header
    if header is None and start + 1 < len(rows) and len(rows[start]) == len(rows[start + 1]):
        first, second = rows[start], rows[start + 1]
        counted = [str(index) for index in range(width)]
        if width > 1 and first == ["", *counted[:-1]]:
            return named(start)  # pandas, with its index
        if width > 1 and first == counted and all("." in cell for cell in second):
            warn(path, lines[start], "the row 0, 1, ... was read as data; set header if it names the columns")
        changed = [a for a, b in zip(first, second, strict=True) if _is_word(a) and _is_number(b)]
        if changed and all(cell.strip()[0].isalpha() for cell in changed):
            cause = (
                f"{quoted(changed[0])} is not a number, though others in its row are; set header if it is one"
            )
            raise FileError(path, lines[start], cause)
    return None, start


def _without_idle_columns(table: Table) -> Table:
    """Drops empty margins, and the unnamed first column in which pandas and R number the rows."""
    names, rows = table.names, table.rows
    idle = {j for j in range(table.width) if not (names and names[j]) and not any(r[j].strip() for r in rows)}
    if names and table.width > 1 and names[0] in ("", "#", "Unnamed: 0") and all(names[1:]):
        labels = [row[0].strip() for row in rows]
        if all(map(str.isdigit, labels)) and len(set(labels)) == len(labels):
            idle.add(0)
    if not idle:
        return table
    kept = [j for j in range(table.width) if j not in idle]
    names = names and tuple(names[j] for j in kept)
    rows = [[row[j] for j in kept] for row in rows]
    return Table(table.path, names, rows, table.lines, table.delimiter, table.decimal)
