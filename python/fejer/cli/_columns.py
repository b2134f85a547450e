"""Which columns of a table are a classifier's features, and which holds its labels."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fejer._classify.model import Labels
from fejer._classify.saved import Saved
from fejer.io._csv import unguard
from fejer.io._table import Table
from fejer.io._text import FileError, quoted, warn

_MISSING = frozenset(["", "na", "n/a", "#n/a", "nan", "null", "?"])
_WHOLE = re.compile(r"(-?[0-9]+)[.,]0{1,2}")  # a script may save the label 1 as 1.0


@dataclass(frozen=True)
class Layout:
    features: list[int]
    label: int | None


def new_layout(table: Table, label: str | None, ignored: Sequence[str]) -> Layout:
    """Every column is a feature, but for the label's and the ignored ones."""
    skipped = {table.column(key) for key in ignored}
    used = [j for j in range(table.width) if j not in skipped]
    if not used:
        raise FileError(table.path, None, "every column is ignored")
    chosen = used[-1] if label is None else table.column(label)
    features = [j for j in used if j != chosen]
    for j in set(features).intersection(table.text_columns):
        cause = "holds text; name it with --label or --ignore"
        raise table._fault(0, j, f"{quoted(table.rows[0][j])} is not a number: the column {cause}")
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
    return Layout(features, chosen)


def _by_name(table: Table, features: Sequence[str], label: str | None) -> Layout:
    if table.names is None:
        raise FileError(
            table.path, None, f"there is no header, and the model needs names such as {quoted(features[0])}"
        )
    exact, folded = defaultdict(list), defaultdict(list)
    for j, name in enumerate(table.names):
        exact[name].append(j)
        if name not in features:
            folded[name.casefold()].append(j)

    def find(name: str) -> int | None:
        found = exact[name] or folded[name.casefold()]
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
    if saved.features is not None:
        layout = _by_name(table, saved.features, saved.label)
    else:
        layout = _by_place(table, saved.columns or range(saved.model.points.shape[1] + 1), chosen)
    if chosen in layout.features:
        raise FileError(table.path, None, f"--label {label} is one of the model's features")
    return layout if chosen is None else Layout(layout.features, chosen)


def _spelling(cell: str) -> str:
    text = unguard(cell.strip())
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


def read_labels(table: Table, column: int, classes: Labels | None, partial: bool = False) -> Labels:
    """The labels, of the type of the known `classes`. With `partial`, a missing or foreign one is None."""
    known: dict[str, Any] = (
        {} if classes is None else {_spelling(str(name)): name for name in classes.tolist()}
    )
    textual = all(isinstance(name, str) for name in known.values())
    labels: list[Any] = []
    for row, cells in enumerate(table.rows):
        text = _spelling(cells[column])
        if text in known:
            labels.append(known[text])
        elif textual and text.lower() not in _MISSING:
            twins = [name for name in known if name.casefold() == text.casefold()] if len(known) < 100 else []
            if twins and not partial:
                warn(table.path, table.lines[row], f"{quoted(text)} and {quoted(twins[0])} are two classes")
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
