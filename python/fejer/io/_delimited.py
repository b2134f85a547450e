"""Text into rows of cells: finding the delimiter, and minding quotes."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from fejer.io._cells import is_number
from fejer.io._text import FileError, FilePath

SAMPLE = 200  # lines that decide the delimiter and the width

_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\n"])"?[^\S\n]*(?=\n)', re.IGNORECASE)
_QUOTED = re.compile(r'"[^"]*"')
_WHOLLY_QUOTED = r' *+"(?:[^"]|"")*+" *+'
_LETTER = re.compile(r"[^\W\d_eEdDq]")
_PADDING = re.compile(r"[,;]\t|\t[,;]")


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank, and their line numbers."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str | None


def split_text(path: FilePath, text: str, decimal: str | None) -> Grid:
    if declared := _DECLARED_DELIMITER.match(text):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _steady_delimiter(text, decimal) or _delimiter(text, decimal)
    source = _lines(text) if delimiter else (" ".join(line.split()) for line in _lines(text))
    if delimiter and '"' in text:
        source = _mended_quotes(list(source), delimiter)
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
    return Grid(rows, lines, delimiter)


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _steady_delimiter(text: str, decimal: str | None) -> str | None:
    """In a table with words in every row, a mark that each line has equally often. Prose holds the others."""
    sample = list(islice((line for line in _lines(text) if line.strip()), SAMPLE))
    if not sample or not all(map(_LETTER.search, sample)):
        return None
    for mark in ";|," if all(map(_PADDING.search, sample[1:] or sample)) else "\t;|,":
        bare = sample if mark == "\t" else [_QUOTED.sub("q", line) for line in sample]
        counts = {line.count(mark) for line in bare}
        if mark != decimal and len(counts) == 1 and counts != {0}:
            return None if mark in "\t," and _blanks_part_numbers(bare, mark) else mark
    return None


def _delimiter(text: str, decimal: str | None) -> str | None:
    """The first mark that parts most of the lines with digits, or None for blanks."""
    telling = (line for line in _lines(text) if re.search("[0-9]", line) and not line.startswith("#"))
    sample = list(islice(telling, SAMPLE)) or list(islice(_lines(text), SAMPLE))
    sample = [_QUOTED.sub("q", line).strip(" \n") for line in sample]
    sample = [line for line in sample if not _LETTER.search(line)] or sample  # skip any title
    for mark in ";,|\t" if any(map(_PADDING.search, sample)) else "\t;|,":
        parted = [mark in (line.strip() if mark == "\t" else line) for line in sample]
        if mark == decimal or not (2 * sum(parted) >= len(sample) > 0 or (sum(parted) and all(parted[-2:]))):
            continue
        return None if mark in "\t," and _blanks_part_numbers(sample, mark) else mark
    return None


def _blanks_part_numbers(sample: list[str], mark: str) -> bool:
    """If they do, a comma is a decimal mark and a tab is a blank."""
    cells = (cell.split() for line in sample[-2:] for cell in line.split(mark))
    return any(
        len(words) > 1 and all(map(is_number, words)) and not is_number(" ".join(words)) for words in cells
    )


def _mended_quotes(lines: list[str], delimiter: str) -> Iterator[str]:
    """Lines for a strict reader. Many writers, above all of TSV, quote nothing: their quotes are text."""
    mark = re.escape(delimiter)
    cell = re.compile(rf"(?:^|{mark})(?:({_WHOLLY_QUOTED})(?={mark}|$)|([^{mark}\n]*))")
    opening = re.compile(rf'(?:^|{mark}) *+"(?:[^"]|"")*+$')
    parted = [line for line in lines[:SAMPLE] if delimiter in line] or [""]
    whole_rows = [line for line in parted if line.count('"') % 2 == 0] or parted
    usual = Counter(line.count(delimiter) for line in whole_rows).most_common(1)[0][0]
    within = False  # a quoted cell of several lines
    for index, line in enumerate(lines):
        if within or '"' not in line:
            within ^= line.count('"') % 2 == 1
            yield line
            continue
        cells = cell.findall(line.rstrip("\n") if line[0] != delimiter else " " + line.rstrip("\n"))
        stray = next((k for k, (_, bare) in enumerate(cells) if bare.lstrip(" ").startswith('"')), None)
        if stray is not None and opening.match(delimiter.join(a + b for a, b in cells[stray:])):
            following = next((lines[k] for k in range(index + 1, len(lines)) if lines[k].strip()), line)
            if within := not (delimiter == "\t" and line.count("\t") == following.count("\t") == usual):
                yield line
                continue
        quoted = (
            whole.strip(" ") or '"' + bare.lstrip(" ").replace('"', '""') + '"' for whole, bare in cells
        )
        yield delimiter.join(quoted) + "\n"
