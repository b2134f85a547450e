"""A table as points: which columns are coordinates, and which describe the rows."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from fejer._data.validation import Floats, Names
from fejer.io._csv import unguard
from fejer.io._table import Table
from fejer.io._text import FileError, warn

SERIAL_NAME = re.compile(
    r"(?i:(?:.+[ _.-])?id|index|idx|row|no\.?|nr\.?|key|serial|unnamed: 0|№|#)|.*[a-z]I[Dd]"
)
_LIKE_A_NUMBER = re.compile(r"\W*\d|\D*\d++[.,]\d")  # a date, a time, <5, 1/2, ca. 1.5
_LEAST_SERIAL_ROWS = 6  # fewer may count up by chance


@dataclass(frozen=True)
class Points:
    values: Floats
    names: Names
    labels: list[tuple[str, list[str]]]  # the heading and the cells of each column that is no coordinate
    ignored: frozenset[str]  # those of the keys that named a column


def table_points(table: Table, ignore: Collection[str]) -> Points:
    """Leaves out the columns of text, and those that `ignore` names. A key that names none is passed over."""
    skipped = {key: table.column(key) for key in ignore if table.has_column(key)}
    others = {*skipped.values(), *table.text_columns}
    columns = [column for column in range(table.width) if column not in others]
    if not columns and not skipped:
        raise FileError(table.path, None, "the table has no rows of numbers")
    values = table.numbers(columns)
    labels = {column: [unguard(row[column].strip()) for row in table.rows] for column in sorted(others)}
    unasked = [column for column in table.text_columns if column not in skipped.values()]
    if lost := [column for column in unasked if column > 0 or not _are_names(labels[column])]:
        warn(
            table.path, None, f"the columns that hold text were left out: {', '.join(map(table.title, lost))}"
        )
    for column, entries in zip(columns, values.T, strict=True):
        if len(columns) > 1 and _numbers_the_rows(table, column, entries):
            cause = f"the column {table.title(column)} seems to number the rows, but was read as a coordinate"
            warn(table.path, None, f"{cause}; --ignore or ignore= leaves it out")
    described = [(table.names[column] if table.names else "name", cells) for column, cells in labels.items()]
    if table.index is not None and not _counts([float(label) for label in table.index]):
        described.insert(0, ("", table.index))
    names = table.names and tuple(table.names[column] for column in columns)
    return Points(values, names, described, frozenset(skipped))


def _are_names(cells: list[str]) -> bool:
    """Cells that repeat are categories, and those that look like numbers may be measurements."""
    return len(set(cells)) == len(cells) and 2 * sum(bool(_LIKE_A_NUMBER.match(c)) for c in cells) < len(
        cells
    )


def _counts(entries: list[float]) -> bool:
    return entries[0] in (0, 1) and entries == [entries[0] + step for step in range(len(entries))]


def _numbers_the_rows(table: Table, column: int, entries: Floats) -> bool:
    name = table.names[column] if table.names else ""
    if SERIAL_NAME.fullmatch(name):
        return bool((entries % 1 == 0).all())
    axis = re.fullmatch(r"[^\W\d]\d*", name)
    return column == 0 and not axis and len(entries) >= _LEAST_SERIAL_ROWS and _counts(entries.tolist())
