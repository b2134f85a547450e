"""What `fejer classify` reads beside tables and mail: svmlight files, and a text on each line."""

import csv
import os
import re
from collections.abc import Collection
from contextlib import suppress
from io import BytesIO, StringIO
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer.io._csv import unguard
from fejer.io._numbers import spell
from fejer.io._table import Table, caseless
from fejer.io._text import FileError, format_suffix, quoted, read_text

_SVMLIGHT_SUFFIXES = (".svm", ".svmlight", ".libsvm")
_SVMLIGHT_LINE = re.compile(
    rb"(?:\s*#.*\n|[-+.0-9]+\s*\n)*\s*[-+.0-9eE]+(?:[ \t]+qid:[0-9]+)?[ \t]+[0-9]+:[-+.0-9]"
)
_HEAD = 1 << 16  # bytes that tell the format
_TELLING_LINES = 5


def is_svmlight(path: str) -> bool:
    if format_suffix(path) in (*_SVMLIGHT_SUFFIXES, ".csv", ".tsv") or not os.path.isfile(path):
        return format_suffix(path) in _SVMLIGHT_SUFFIXES
    with open(path, "rb") as file:
        return _SVMLIGHT_LINE.match(file.read(_HEAD).removeprefix(b"\xef\xbb\xbf")) is not None


def _parsed(lines: list[str]) -> tuple[Any, Any]:
    try:
        from sklearn.datasets import load_svmlight_file
    except ImportError as error:
        raise ImportError("svmlight files need scikit-learn: pip install 'fejer[sklearn]'") from error
    # An index is its column, so that files agree whether or not they happen to use index 0.
    points, labels = load_svmlight_file(BytesIO("\n".join(lines).encode()), zero_based=True)
    if not (np.isfinite(points.data).all() and np.isfinite(labels).all()):
        raise ValueError("a number is not finite")
    return sp.csr_array(points), labels


def read_svmlight(path: str, encoding: str | None) -> tuple[Table, Any]:
    """A table of the labels, and the points."""
    numbered = enumerate(read_text(path, encoding).split("\n"), 1)
    lines = {number: bare for number, line in numbered if (bare := " ".join(line.partition("#")[0].split()))}
    if not lines:
        raise FileError(path, None, "the file has no rows")
    try:
        points, labels = _parsed(list(lines.values()))
    except (ValueError, OverflowError):
        suspects = list(lines)
        while True:  # the reader names no line, so find it by halves
            half = suspects[: (len(suspects) + 1) // 2]
            try:
                _parsed([lines[number] for number in half])
                suspects = suspects[len(half) :]
            except (ValueError, OverflowError) as error:
                if len(suspects := half) == 1:
                    cause = f"{quoted(lines[half[0]])} is not a label and index:value pairs ({error})"
                    raise FileError(path, half[0], cause) from None
    return Table(
        path, ("label",), [[spell(label)] for label in labels.tolist()], list(lines), None, None
    ), points


def holds_bare_texts(path: str, text: str, name: str | None, classes: Collection[str]) -> bool:
    """Whether a file has only texts, for a model that reads the one column `name`. They may hold commas."""
    lines = [line for line in text.split("\n", 10 * _TELLING_LINES) if line.strip()][:_TELLING_LINES]
    rows = [[caseless(cell.strip(' "')) for cell in re.split("[,;|\t]", line)] for line in lines]
    if name is not None and rows[0] == [caseless(name)]:
        return True
    if all("\t" in line for line in lines) or (name is not None and format_suffix(path) in (".csv", ".tsv")):
        return False
    telling = {caseless(word) for word in (*classes, *([] if name is None else [name]))}
    return not any(len(row) > 1 and telling.intersection(row) for row in rows)


def bare_texts(path: str, text: str, name: str | None) -> Table:
    """A table of one column. The texts are lines, or the cells of a CSV file with one column."""
    texts = dict(enumerate(text.split("\n"), 1))
    if format_suffix(path) == ".csv":
        reader = csv.reader(StringIO(text), strict=True)
        with suppress(csv.Error):  # then its quotes are text
            texts = dict([(reader.line_num, unguard(",".join(row))) for row in reader])
    kept = [(number, line) for number, line in texts.items() if line.strip()]
    if name is not None and len(kept) > 1 and caseless(kept[0][1].strip()) == caseless(name):
        del kept[0]
    return Table(
        path, (name or "text",), [[line] for _, line in kept], [number for number, _ in kept], None, None
    )
