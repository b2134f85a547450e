"""Tables of numbers and labels, as spreadsheets and scripts save them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from fejer.io._cells import (
    TRUTH,
    caseless,
    hundredth,
    is_amount,
    is_missing,
    is_number,
    is_word,
    minus_first,
    quantity,
    value_of,
)
from fejer.io._csv import unguard
from fejer.io._delimited import split_text
from fejer.io._table_layout import counts_columns, sums_up, trimmed
from fejer.io._text import FileError, FilePath, as_text, is_workbook, quoted, read_bytes, warn
from fejer.io._workbook import read_sheet

__all__ = ["Table", "caseless", "parse_table", "read_table"]

_READINGS = {"%": "with 5% as 0.05", TRUTH: "with true as 1 and false as 0"}
_TOTALS = frozenset(["total", "totals", "grand total", "sum", "summe", "gesamt", "итого", "всего"])


@dataclass(frozen=True, repr=False, eq=False)
class Table:
    """Cells of equal rows. Columns are counted from 0 here, and from 1 in messages."""

    path: FilePath
    names: tuple[str, ...] | None
    rows: list[list[str]]
    lines: list[int]  # of each row in the file
    delimiter: str | None
    decimal: str | None
    index: list[str] | None = None  # the unnamed first column in which pandas and R number the rows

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

    def has_column(self, key: str) -> bool:
        named = caseless(key.strip()) in map(caseless, self.names or ())
        return named or (re.fullmatch(r"-?[0-9]{1,9}", key) is not None and 1 <= abs(int(key)) <= self.width)

    def text(self, column: int) -> list[str]:
        """A column of labels. An empty cell is an error."""
        labels = [unguard(row[column].strip()) for row in self.rows]
        if "" in labels:
            raise self._fault(labels.index(""), column, "the cell is empty")
        return labels

    @cached_property
    def text_columns(self) -> tuple[int, ...]:
        """The columns that hold words and not one bare number."""
        return tuple(column for column in range(self.width) if self._holds_text(column))

    def _holds_text(self, column: int) -> bool:
        words = 0
        for row in self.rows:
            if is_number(row[column]):
                return False
            words += is_word(row[column])
        return 2 * words > sum(not is_missing(row[column]) for row in self.rows)

    def title(self, column: int) -> str:
        """A column's name, or else its number, for a message."""
        return quoted(self.names[column]) if self.names and self.names[column] else str(column + 1)

    def doubt_first_row(self) -> None:
        """Warns of a header of numbers that may have been read as data."""
        if self.names is None and len(self) > 1 and counts_columns(*self.rows[:2]):
            cause = f"the row {quoted(', '.join(self.rows[0]))} was read as data"
            warn(self.path, self.lines[0], f"{cause}; --header or header=True makes it the columns' names")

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
        units = {column: unit for column in columns if (unit := self._unit(column))}
        bare = replace(self, rows=[self._bare(row, units) for row in self.rows])
        decimal = self.decimal or bare._decimal_mark(columns)
        values = np.array([[bare._number(i, j, decimal) for j in columns] for i in range(len(self))])
        for place, column in enumerate(columns):
            if units.get(column) == "%":
                values[:, place] = list(map(hundredth, values[:, place].tolist()))
        if said := [
            f"{self.title(j)} {_READINGS.get(unit, f'in {quoted(unit)}')}" for j, unit in units.items()
        ]:
            warn(self.path, None, f"columns were read as numbers: {'; '.join(said[:12])}")
        return values

    def _unit(self, column: int) -> str | None:
        """The unit that all of a column's cells have. Nothing is converted, so a second one is an error."""
        if is_number(first := self.rows[0][column]) or (found := quantity(first)) is None:
            return None
        for index, row in enumerate(self.rows):
            other = quantity(cell := row[column])
            if other.unit != found.unit if other else is_number(cell):
                cause = f"{quoted(cell.strip())} and {quoted(first.strip())} differ in their units"
                raise self._fault(index, column, f"{cause}; give them one, or ignore the column")
        return found.unit

    @staticmethod
    def _bare(row: list[str], units: dict[int, str]) -> list[str]:
        found = {column: amount.digits for column in units if (amount := quantity(row[column]))}
        return [found.get(column) or minus_first(cell) for column, cell in enumerate(row)]

    def _number(self, row: int, column: int, decimal: str) -> float:
        cell = self.rows[row][column].strip()
        value = value_of(cell, decimal)
        if value is not None and math.isfinite(value):
            return value
        if not cell:
            raise self._fault(row, column, "the cell is empty")
        if value is None and is_number(cell):
            raise self._fault(row, column, f"{quoted(cell)} does not fit the decimal mark {decimal!r}")
        raise self._fault(row, column, f"{quoted(cell)} is not a {'' if value is None else 'finite '}number")

    def _decimal_mark(self, columns: Sequence[int]) -> str:
        doubtful = None
        for index, row in enumerate(self.rows):
            for column in columns:
                if "," in (cell := row[column]) or "." in cell:
                    marks = [mark for mark in ".," if value_of(cell, mark) is not None]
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
    path: FilePath,
    *,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Reads a workbook, or text parted by commas, semicolons, tabs, bars or blanks. None means find out."""
    content = read_bytes(path)
    source = content if is_workbook(content) else as_text(path, content, encoding)
    table = parse_table(path, source, header, decimal, sheet)
    if header is None and (table.width != 2 or "." in "".join(table.rows[-1])):  # 0, 1 may be a labelled row
        table.doubt_first_row()
    return table


def parse_table(
    path: FilePath, source: str | bytes, header: bool | None, decimal: str | None, sheet: str | None = None
) -> Table:
    """`source` is text, or the bytes of a workbook."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    if isinstance(source, bytes):
        grid = read_sheet(path, source, sheet, decimal)
    else:
        grid = split_text(path, source, decimal)
    names, grid = trimmed(path, grid, header)
    table = Table(path, names, grid.rows, grid.lines, grid.delimiter, decimal)
    _refuse_total(table)
    return _without_idle_columns(table)


def _refuse_total(table: Table) -> None:
    """A last row named Total is no point if it sums the others up. If it does not, it may be a firm."""
    *above, last = table.rows
    label = next(cell for cell in last if cell.strip())
    if not above or label.strip().rstrip(":").casefold() not in _TOTALS:
        return
    sums = []
    for column in (j for j in range(table.width) if is_amount(last[j])):
        cells = [row[column] for row in table.rows if is_amount(row[column])]
        cells = [amount.digits if (amount := quantity(cell)) else cell for cell in cells]
        readings = ([value_of(cell, mark) for cell in cells] for mark in table.decimal or ".,")
        whole = ([v for v in values if v is not None] for values in readings if None not in values)
        sums.append(any(sums_up(values, cells) for values in whole))
    if sums and 2 * sum(sums) >= len(sums):
        raise FileError(table.path, table.lines[-1], f"the row {quoted(label)} sums up the others; delete it")
    if any(sums):
        warn(table.path, table.lines[-1], f"the row {quoted(label)} was read as data, though it holds a sum")


def _without_idle_columns(table: Table) -> Table:
    """Drops empty margins, and sets apart the unnamed first column in which pandas and R number the rows."""
    names, rows, index = table.names, table.rows, None
    idle = {j for j in range(table.width) if not (names and names[j]) and not any(r[j].strip() for r in rows)}
    if names and table.width > 1 and names[0] in ("", "#", "Unnamed: 0") and all(names[1:]):
        labels = [row[0].strip() for row in rows]
        if all(map(str.isdigit, labels)) and len(set(labels)) == len(labels):
            idle.add(0)
            index = labels
    if not idle:
        return table
    kept = [j for j in range(table.width) if j not in idle]
    names = names and tuple(names[j] for j in kept)
    return replace(table, names=names, rows=[[row[j] for j in kept] for row in rows], index=index)
