"""Writing CSV whose text stays text in a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Sequence

import numpy as np

from fejer.io._atomic import atomic_text
from fejer.io._numbers import parse_number, spell
from fejer.io._text import FilePath, format_suffix

_FORMULA_STARTS = tuple("=+-@＝＋－＠")
_SMALL_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,10}")  # a spreadsheet shows these as they were typed


def _at_risk(text: str) -> bool:
    if _SMALL_INTEGER.fullmatch(text):
        return False
    bare = text.lstrip("'").lstrip()
    return text.startswith(("\t", "\r")) or bare.startswith(_FORMULA_STARTS) or parse_number(bare) is not None


def guard(text: str) -> str:
    """`text`, behind an apostrophe if a spreadsheet would run it as a formula or respell it as a number."""
    return "'" + text if _at_risk(text) else text


def unguard(text: str) -> str:
    """Undoes `guard`."""
    return text[1:] if text.startswith("'") and _at_risk(text[1:]) else text


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return spell(float(value))
    if isinstance(value, int | np.integer):
        return str(value)
    return "" if value is None else guard(str(value))


def write_csv(
    path: FilePath, header: Sequence[str] | None, rows: Iterable[Iterable[object]], tabs: bool = False
) -> None:
    """Writes the table atomically, with tabs for a .tsv file. Numbers keep every digit."""
    delimiter = "\t" if tabs or format_suffix(path) == ".tsv" else ","
    with atomic_text(path) as file:
        writer = csv.writer(file, delimiter=delimiter)
        # Where semicolons part the cells, an unquoted "a;=1" would give a formula a cell of its own.
        quoting_writer = csv.writer(file, delimiter=delimiter, quoting=csv.QUOTE_ALL)
        for part in ([] if header is None else [header], rows):
            for row in part:
                cells = list(map(_cell, row))
                joined = "".join(cells)
                (quoting_writer if any(mark in joined for mark in ";,\t") else writer).writerow(cells)
