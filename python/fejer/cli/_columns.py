"""Which columns of a table are a classifier's features, and which holds its labels."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fejer._classify.kept import Labels
from fejer._classify.recipe import CATEGORY, NUMBER, TRUTH
from fejer._classify.saved import Saved
from fejer.io._cells import TRUTH as TRUTH_UNIT
from fejer.io._cells import is_missing, is_number, quantity
from fejer.io._csv import unguard
from fejer.io._numbers import parse_number
from fejer.io._points import SERIAL_NAME
from fejer.io._table import Table, caseless
from fejer.io._text import FileError, quoted, warn

_MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "?"])
_WORDS_OF_A_CATEGORY = 4  # on average, at most
_UNSEEN = ("Cf", "Cc")  # categories of characters such as the zero-width space
_WHOLE = re.compile(r"(-?[0-9]+)[.,]0{1,2}")  # a script may save the label 1 as 1.0


@dataclass(frozen=True)
class Layout:
    features: list[int]
    label: int | None


def _kind(table: Table, column: int) -> str:
    """Of a column that the user has not described."""
    first = table.rows[0][column]
    if is_number(first):
        return NUMBER
    cells = {row[column].strip().casefold() for row in table.rows}
    truths = {cell for cell in cells if truth_of(cell) is not None and not is_number(cell)}
    if truths and all(cell in truths or is_missing(cell) for cell in cells):
        return TRUTH if truths == cells else CATEGORY
    if column not in table.text_columns:
        return NUMBER
    brief = sum(len(cell.split()) for cell in cells) <= _WORDS_OF_A_CATEGORY * len(cells)
    if brief and len(cells) <= len(table) / 2:
        return CATEGORY
    cause = "holds text; name it with --text, --category, --label or --ignore"
    raise table._fault(0, column, f"{quoted(first)} is not a number: the column {cause}")


def truth_of(cell: str) -> float | None:
    if (found := quantity(cell)) is not None and found.unit == TRUTH_UNIT:
        return float(found.digits)
    return {"0": 0.0, "1": 1.0}.get(cell.strip())


def new_layout(
    table: Table, label: str | None, ignored: Sequence[str], described: Mapping[str, Sequence[str]]
) -> tuple[Layout, list[str]]:
    """Every column is a feature, but for the label's and the ignored ones. Also gives each feature's kind."""
    roles: dict[int, str] = {}
    for role, keys in {"ignore": ignored, **described}.items():
        for key in keys:
            if (other := roles.setdefault(table.column(key), role)) != role:
                raise FileError(table.path, None, f"the column {quoted(key)} has both --{other} and --{role}")
    used = [j for j in range(table.width) if roles.get(j) != "ignore"]
    if not used:
        raise FileError(table.path, None, "every column is ignored")
    if label is None and all(j in roles for j in used):
        raise FileError(table.path, None, "no column is left for the labels")
    chosen = max(j for j in used if j not in roles) if label is None else table.column(label)
    if roles.get(chosen) in described:
        raise FileError(
            table.path, None, f"the column {table.title(chosen)} has both --label and --{roles[chosen]}"
        )
    features = [j for j in used if j != chosen]
    if not features:
        raise FileError(table.path, None, "the table has no column beside the labels")
    kinds = [roles.get(j) or _kind(table, j) for j in features]
    if table.names is not None:
        counts = Counter(table.names)
        for j in (*features, chosen):
            if counts[name := table.names[j]] > 1 or not name:
                cause = (
                    f"{counts[name]} columns are named {quoted(name)}"
                    if name
                    else f"column {j + 1} has no name"
                )
                raise FileError(table.path, None, f"{cause}, and columns are matched by name")
    for j in features:
        if table.names and SERIAL_NAME.fullmatch(table.names[j]):
            name = quoted(table.names[j])
            warn(table.path, None, f"the column {name} is used as a feature; --ignore leaves it out")
    return Layout(features, chosen), kinds


def _by_name(table: Table, features: Sequence[str], label: str | None) -> Layout:
    if table.names is None:
        raise FileError(
            table.path, None, f"there is no header, and the model needs names such as {quoted(features[0])}"
        )
    exact, folded = defaultdict(list), defaultdict(list)
    for j, name in enumerate(table.names):
        exact[name].append(j)
        if name not in features:
            folded[caseless(name)].append(j)

    def find(name: str) -> int | None:
        found = exact[name] or folded[caseless(name)]
        if len(found) > 1:
            raise FileError(table.path, None, f"{len(found)} columns are named {quoted(name)}")
        return found[0] if found else None

    columns = []
    for name in features:
        if (column := find(name)) is None:
            raise FileError(table.path, None, f"the column {quoted(name)}, which the model needs, is missing")
        columns.append(column)
    return Layout(columns, None if label is None else find(label))


def _by_place(table: Table, columns: Sequence[int], label: int | None) -> Layout:
    *features, usual = columns
    if label is not None and table.width == len(columns):
        return Layout([j for j in range(table.width) if j != label], label)
    if table.width == len(features):
        return Layout(list(range(table.width)), None)
    if table.width == max(columns) + 1:
        return Layout(features, usual)
    cause = f"{len(features)} of features, or {max(columns) + 1} laid out as in training"
    raise FileError(table.path, None, f"there are {table.width} columns, and the model needs {cause}")


def matched_layout(table: Table, saved: Saved, label: str | None) -> Layout:
    """The model's columns: by name if it has names, and otherwise by place."""
    chosen = None if label is None else table.column(label)
    source = saved.source
    if source.features is not None:
        layout = _by_name(table, source.features, source.label)
    else:
        layout = _by_place(table, source.columns or range(saved.width + 1), chosen)
    if chosen in layout.features:
        raise FileError(table.path, None, f"--label {label} is one of the model's features")
    return layout if chosen is None else Layout(layout.features, chosen)


def _spelling(cell: str) -> str:
    """One text for the ways in which a computer may save the same label."""
    text = unicodedata.normalize("NFC", unguard(cell.strip()))
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def _likeness(label: str) -> str:
    """Equal for labels that a person may have meant as one. Only that person can tell, so they stay apart."""
    plain = unicodedata.normalize("NFKD", label).casefold().rstrip(".,;:!。")
    return "".join(char for char in plain if not char.isspace() and unicodedata.category(char) not in _UNSEEN)


def read_labels(table: Table, column: int, classes: Labels | None, partial: bool = False) -> Labels:
    """The labels, of the type of the known `classes`. With `partial`, a missing or foreign one is None."""
    names = [] if classes is None else classes.tolist()
    known: dict[str, Any] = {_spelling(str(name)): name for name in names}
    exact = {name: name for name in names if isinstance(name, str)}  # a model may hold two forms of one text
    alike = {_likeness(text): text for text in known}
    textual = len(exact) == len(names)
    labels: list[Any] = []
    for row, cells in enumerate(table.rows):
        text = _spelling(cells[column])
        if text in known:
            labels.append(exact.get(cells[column], known[text]))
        elif textual and text.lower() not in _MISSING:
            if (twin := alike.setdefault(_likeness(text), text)) != text:
                cause = f"{quoted(text)} and {quoted(twin)} are two classes; spell them alike if they are one"
                warn(table.path, table.lines[row], cause)
            labels.append(known.setdefault(text, text))
        elif partial:
            labels.append(None)
        else:
            cause = (
                "the label is missing"
                if text.lower() in _MISSING
                else f"{quoted(text)} is not a class of the model"
            )
            raise table._fault(row, column, cause)
    if classes is None and len(known) > max(20, len(labels) / 2):
        cause = (
            f"column {column + 1} has {len(known):,} different values, so it hardly holds labels; set --label"
        )
        raise FileError(table.path, None, cause)
    return np.array(labels, dtype=object if textual or partial else None)


def doubt_default_labels(table: Table, column: int, labels: Labels) -> None:
    """A table that lacks its labels ends in a feature, whose numbers seldom look like codes for classes."""
    texts = set(labels.tolist())
    values = {value for text in texts if (value := parse_number(text.replace(",", "."))) is not None}
    if len(texts) < 2 or column in table.text_columns or len(values) < len(texts):
        return
    scattered = len(values) > max(2, len(labels) / 2)
    counted = min(values) in (-1, 0, 1) and values == {min(values) + k for k in range(len(values))}
    if not scattered and (counted or values == {-1, 1}):
        return
    name = quoted(table.names[column]) if table.names else column + 1
    cause = f"the last column, {name}, holds {len(values):,} different numbers and looks like a feature"
    if scattered and not all(value.is_integer() for value in values):
        raise FileError(table.path, None, f"{cause}; add a column of labels, or name it with --label")
    warn(table.path, None, f"{cause}, but was taken for the labels; set --label")
