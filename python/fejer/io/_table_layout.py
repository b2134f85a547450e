"""Which rows of a table are its title, its header, its data and its total."""

import math
import re
from collections import Counter
from itertools import islice

from fejer.io._cells import is_amount, is_missing, is_number, is_unit, is_word, quantity
from fejer.io._csv import unguard
from fejer.io._delimited import SAMPLE, Grid
from fejer.io._text import FileError, FilePath, quoted

Header = tuple[tuple[str, ...] | None, int]  # the columns' names, and the index of the first row of data

_LONGEST_HEADING = 40
_MOST_TITLE_ROWS = 3  # of those that fill several cells


def trimmed(path: FilePath, grid: Grid, header: bool | None) -> tuple[tuple[str, ...] | None, Grid]:
    """The columns' names, if any, and the rows of data, all of one length."""
    rows, lines = grid.rows, grid.lines
    if not rows:
        raise FileError(path, None, "the table has no rows")
    prose = _is_prose(rows)
    width = _usual_width(rows, prose)
    for row in rows:  # a delimiter may end a line
        while len(row) > width and not row[-1].strip():
            row.pop()
    kept = [k for k, row in enumerate(rows) if (prose and len(row) == width) or not _is_comment(row, width)]
    rows, lines = [rows[index] for index in kept], [lines[index] for index in kept]
    names, start = _prose_header(rows, width, header) if prose else _header(path, rows, lines, width, header)
    rows, lines = rows[start:], lines[start:]
    if not rows:
        raise FileError(path, None, "the table has no rows of numbers")
    for row, line in zip(rows, lines, strict=True):
        if len(row) != width:
            hint = "; is the file cut off?" if row is rows[-1] and len(row) < width else ""
            raise FileError(path, line, f"the row has {len(row)} cells where the others have {width}{hint}")
    return names, Grid(rows, lines, grid.delimiter)


def _filled(row: list[str]) -> int:
    """The number of cells up to the last that holds something."""
    return next(index for index in range(len(row), 0, -1) if row[index - 1].strip())


def _is_prose(rows: list[list[str]]) -> bool:
    """Whether most rows hold no number, as in a table of labelled messages."""
    sample = list(islice((row for row in rows if not row[0].startswith("#")), 5 * SAMPLE))
    numeric = [any(map(is_amount, row)) for row in sample]
    if not any(numeric):
        return True
    first, count = numeric.index(True), sum(numeric)
    above = sum(len(row) == len(sample[first]) == _filled(row) > 1 for row in sample[:first])
    return len(sample) - first - count + max(0, above - 1 - _MOST_TITLE_ROWS) > count


def _usual_width(rows: list[list[str]], prose: bool) -> int:
    numeric = (row for row in rows if any(map(is_amount, row)) and not row[0].startswith("#"))
    sample = list(islice(rows if prose else numeric, SAMPLE))
    if not prose:
        sample = [row for row in sample if not is_word(row[0])] or sample  # a title may hold a number
    usual = Counter(map(len, sample)).most_common(1)[0][0]
    return max(_filled(row) for row in rows if len(row) == usual)


def _is_comment(row: list[str], width: int) -> bool:
    if not row[0].startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A|##+", row[0]):  # a spreadsheet's error
        return False
    if len(row) != width or width == 1 or row[0].startswith("# "):
        return True
    return not (row[0] == "#" or all(map(is_amount, row[1:])))  # a header, or a label such as #7


def _named(rows: list[list[str]], index: int) -> tuple[tuple[str, ...], int]:
    return tuple(unguard(cell.strip()) for cell in rows[index]), index + 1


def _prose_header(rows: list[list[str]], width: int, header: bool | None) -> Header:
    """With no numbers to go by, a header is a row of short words that do not come again, as labels do."""
    start = next((i for i, row in enumerate(rows) if _filled(row) > 1 or width == 1), 0)
    if header is None:
        header = all(
            len(cell) <= _LONGEST_HEADING
            and not (cell and any(cell in row[j : j + 1] for row in rows[start + 1 :]))
            for j, cell in enumerate(rows[start])
        )
    return _named(rows, start) if header and len(rows[start]) == width else (None, start)


def _header(
    path: FilePath, rows: list[list[str]], lines: list[int], width: int, header: bool | None
) -> Header:
    """What comes before the header is a title."""

    def is_title(row: list[str]) -> bool:
        first = next(cell for cell in row if cell.strip())
        worded = not is_missing(first) and not is_number(first)
        alone = width > 1 and _filled(row) == 1 and quantity(first) is None
        return worded and (len(row) != width or alone) and (is_word(first) or len(row) == 1)

    def is_wording(index: int) -> bool:
        """Headings such as "5 kg" or "no" differ from data in what stands below them."""
        row, below = rows[index], rows[min(index + 1, len(rows) - 1)]
        if width == 1 and re.fullmatch(r"[-+.0-9]++\S?[-+.0-9]*+", row[0].strip()):
            return False  # a mistyped number
        return all(
            is_word(cell) or (quantity(cell) is not None and not any(map(quantity, below[j : j + 1])))
            for j, cell in enumerate(row)
            if cell.strip()
        )

    def holds_units(index: int) -> bool:
        """A row such as "kg, -, [m/s]" between the header and the numbers."""
        if not 0 < index < len(rows) - 1 or not len(rows[index - 1]) == len(rows[index]) == len(
            rows[index + 1]
        ):
            return False
        cells = [cell for cell, below in zip(rows[index], rows[index + 1], strict=True) if is_number(below)]
        units = any(map(is_unit, cells)) and all(is_unit(cell) or is_missing(cell) for cell in cells)
        return units and is_wording(index - 1) and not is_title(rows[index - 1])

    start = next((i for i, row in enumerate(rows) if not (is_title(row) or is_wording(i))), len(rows))
    if start == len(rows):
        return None, start
    for index in (start, start - 1):
        if header is not False and holds_units(index):
            return _named(rows, index - 1)[0], index + 1
    below = next((i for i in range(start, min(len(rows), SAMPLE)) if not is_word(rows[i][0])), start)
    if below > start and is_wording(below - 1) and is_amount(rows[below][0]):
        start = below  # lines such as "Year,2024" stand above the header
    for index in reversed(range(start)):
        if len(rows[index]) == width and not is_title(rows[index]):
            return (None, index) if header is False else _named(rows, index)
    if header and len(rows[start]) == width:
        return _named(rows, start)
    if start > 0:
        above = rows[start - 1]
        if any(map(is_number, above)) and (len(above) == width - 1 or is_word(rows[start][0])):
            return None, start - 1  # more likely a damaged row than a title
        if len(above) == width - 1 > 1 and is_word(rows[start][0]):
            return ("", *_named(rows, start - 1)[0]), start  # R gives the column of row names no header
    if header is None and start + 1 < len(rows) and len(rows[start]) == len(rows[start + 1]):
        first, second = rows[start], rows[start + 1]
        if width > 1 and first == ["", *map(str, range(width - 1))]:
            return _named(rows, start)  # pandas, with its index
        changed = [a for a, b in zip(first, second, strict=True) if is_word(a) and is_number(b)]
        if changed and all(cell.strip()[0].isalpha() for cell in changed):
            cause = (
                f"{quoted(changed[0])} is not a number, though others in its row are; set header if it is one"
            )
            raise FileError(path, lines[start], cause)
    return None, start


def counts_columns(first: list[str], second: list[str]) -> bool:
    """Whether `first` may be pandas' default header 0, 1, ..., or a run of years."""
    numbers = [cell.strip() for cell in first if not is_word(cell)]
    if not numbers or not all(re.fullmatch("[0-9]{1,6}", cell) for cell in numbers):
        return False
    start = int(numbers[0])
    if numbers != [str(start + step) for step in range(len(numbers))]:
        return False
    fractional = all("." in cell for cell in second if not is_word(cell))
    if len(numbers) == 1:
        return start == 0 and fractional and len(first) == 1
    return start == 0 or (fractional and (len(numbers) > 2 or 1900 <= start <= 2100))


def sums_up(values: list[float], cells: list[str]) -> bool:
    """Whether the last value is the sum of the others, up to the digits that the cells show."""
    places = max((len(found[0]) - 1 for cell in cells if (found := re.search("[.,][0-9]+", cell))), default=0)
    rounding = 0.5 * 10.0**-places * math.sqrt(len(values)) if places else 0.0
    size = sum(map(abs, values))
    return abs(sum(values[:-1]) - values[-1]) <= rounding + 1e-3 * abs(values[-1]) + 1e-12 * size
