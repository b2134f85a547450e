"""One sheet of an Excel workbook as rows of cells, read by openpyxl. Nothing in it is computed or run."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from io import BytesIO
from itertools import islice
from typing import Any

from fejer.io._delimited import SAMPLE, Grid
from fejer.io._numbers import spell
from fejer.io._text import FileError, FilePath, quoted, unpacked_limit, warn

_MOST_ROWS = 1 << 20  # as in Excel
# A cell far to the right stands for all the empty ones before it, which the file does not pay for.
_FREE_CELLS = 1_000_000
_CELLS_PER_BYTE = 10


def read_sheet(path: FilePath, content: bytes, sheet: str | None, decimal: str | None) -> Grid:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError(
            'reading workbooks needs openpyxl: pip install openpyxl, or install fejer with its "excel" extra'
        ) from error
    limit = unpacked_limit(len(content))
    try:
        with zipfile.ZipFile(BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limit:
                raise FileError(path, None, f"the file unpacks to more than the limit of {limit:,} bytes")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # of styles and charts that it passes over
            with closing(openpyxl.load_workbook(BytesIO(content), read_only=True, data_only=True)) as book:
                most_cells = _FREE_CELLS + _CELLS_PER_BYTE * len(content)
                chosen, *others = _candidates(path, book.worksheets, sheet, most_cells)
                found = list(_filled_rows(path, chosen, most_cells))
    except (FileError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
        cause = f"the file is cut off, damaged or not an .xlsx workbook ({quoted(str(error))})"
        raise FileError(path, None, cause) from None
    if others:
        listed = ", ".join(quoted(other.title) for other in others[:5])
        warn(
            path, None, f"the sheet {quoted(chosen.title)} was read, not {listed}; --sheet or sheet= chooses"
        )
    width = max((len(row) for _, row in found), default=0)
    if width * len(found) > most_cells:
        raise _too_scattered(path, None, most_cells)
    rows = [[_text(value, decimal) for value in row] + [""] * (width - len(row)) for _, row in found]
    return Grid(rows, [line for line, _ in found], None)


def _candidates(path: FilePath, sheets: list[Any], wanted: str | None, most_cells: int) -> list[Any]:
    """The sheet that is wanted, by name or by number from 1; or else those in use, with any notes last."""
    if wanted is None:
        shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        if filled := [sheet for sheet in shown if next(_filled_rows(path, sheet, most_cells), None)]:
            return sorted(filled, key=lambda sheet: not _has_numbers(path, sheet, most_cells))
        raise FileError(path, None, "the workbook is empty")
    found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
    if found := found or [sheet for number, sheet in enumerate(sheets, 1) if str(number) == wanted]:
        return found
    listed = ", ".join(quoted(sheet.title) for sheet in sheets[:12])
    raise FileError(path, None, f"there is no sheet {quoted(wanted)}; there are {listed}")


def _has_numbers(path: FilePath, sheet: Any, most_cells: int) -> bool:
    rows = islice(_filled_rows(path, sheet, most_cells), SAMPLE)
    return any(isinstance(value, int | float) for _, row in rows for value in row)


def _too_scattered(path: FilePath, line: int | None, most_cells: int) -> FileError:
    cause = f"the sheet passes the limit of {most_cells:,} cells for a file of this size; delete stray cells"
    return FileError(path, line, cause)


def _filled_rows(path: FilePath, sheet: Any, most_cells: int) -> Iterator[tuple[int, list[Any]]]:
    sheet.reset_dimensions()  # some writers claim too few cells, and others all that there could be
    cells = 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        if cells > most_cells or line > _MOST_ROWS:
            raise _too_scattered(path, line, most_cells)
        row = list(values)
        while row and (row[-1] is None or (isinstance(row[-1], str) and not row[-1].strip())):
            row.pop()
        if row:
            yield line, row


def _text(value: object, decimal: str | None) -> str:
    if isinstance(value, float):
        return spell(value).replace(".", decimal or ".")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)
