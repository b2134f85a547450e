"""A search as a JSON document. Repeating the calls in its history restores it exactly."""

import math
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from fejer._core.lipschitz import ADOPTED, ASKED, ASKED_IN_VAIN
from fejer._data.validation import positive_number, whole_number
from fejer.io._atomic import atomic_text
from fejer.io._json import read_json, to_json
from fejer.io._text import FileError, FilePath, warn
from fejer.lipschitz._ledger import Ledger
from fejer.lipschitz._result import Floats
from fejer.lipschitz._setup import Setup, checked_setup

FORMAT, VERSION = "fejer index search", 1
# Raised whenever the same calls come to choose other points. Files of the first edition do not name it.
EDITION = 2

_SETTINGS = tuple(field.name for field in fields(Setup))
_MEMBERS = (*_SETTINGS, "max_evals", "rounds", "seconds", "points", "values", "history")


def to_document(ledger: Ledger) -> dict[str, Any]:
    """`values` has a row for each point: empty while it is pending, and ending in null if not computable."""
    points, values, evaluated = ledger.core.table(np.arange(ledger.core.size()))
    rows = zip(values.tolist(), evaluated.tolist(), strict=True)
    return {
        "format": FORMAT,
        "format_version": VERSION,
        "edition": EDITION,
        **asdict(ledger.setup),
        "max_evals": ledger.max_evals,
        "rounds": ledger.rounds.total(),
        "seconds": ledger.seconds,
        "function_seconds": ledger.function_seconds,
        "met_stopping_rule": ledger.met_rule,
        "points": points.tolist(),
        "values": [[None if math.isnan(value) else value for value in row[:count]] for row, count in rows],
        "history": ledger.core.history().tolist(),
    }


def from_document(document: Any, source: FilePath) -> Ledger:
    try:
        return _restored(document, source)
    except (TypeError, ValueError) as error:
        raise FileError(source, None, str(error)) from None


def save(ledger: Ledger, path: FilePath) -> None:
    with atomic_text(path) as file:
        file.write(to_json(to_document(ledger)) + "\n")


def load(path: FilePath) -> Ledger:
    return from_document(read_json(path), path)


def _restored(document: Any, source: FilePath) -> Ledger:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError("this is not a saved index search")
    if (version := document.get("format_version")) != VERSION:
        raise ValueError(f"the format version is {version!r:.40}, and this release reads version {VERSION}")
    for name in _MEMBERS:
        if name not in document:
            raise ValueError(f'the member "{name}" is missing')
    setup = checked_setup(**{name: document[name] for name in _SETTINGS})
    max_evals = document["max_evals"]
    max_evals = None if max_evals is None else whole_number("max_evals", max_evals)
    points, values = _trials(document, setup)
    history = _history(document, values)

    ledger = Ledger(setup, max_evals)
    if not _replay(ledger, history, points, values):
        # Another release, or another maths library, chooses other points. The costly values still count.
        ledger = Ledger(setup, max_evals)
        if not _replay(ledger, [ADOPTED] * len(points) + [e for e in history if e >= 0], points, values):
            raise ValueError(f"points[{ledger.core.size()}] repeats an earlier point")
        if document.get("edition") == EDITION:
            warn(
                source,
                None,
                "the search does not repeat here; it keeps every trial, but may go on differently",
            )
    # The first edition ended when it met the rule.
    ended = history[-1:] == [ASKED_IN_VAIN] and all(values)
    ledger.met_rule_before = document.get("met_stopping_rule", ended) is True
    if rounds := whole_number("rounds", document["rounds"], least=0):
        ledger.rounds["loaded"] = rounds
    ledger.seconds, ledger.function_seconds = (
        positive_number(name, document.get(name, 0), allow_zero=True)
        for name in ("seconds", "function_seconds")
    )
    return ledger


def _list(name: str, value: object) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"{name} must be a list")
    return value


def _numbers(name: str, row: object) -> list[float]:
    for i, item in enumerate(items := _list(name, row)):
        if item is not None and type(item) not in (int, float):
            raise ValueError(f"{name}[{i}] is not a number")
    return [math.nan if item is None else float(item) for item in items]


def _trials(document: dict[str, Any], setup: Setup) -> tuple[Floats, list[list[float]]]:
    points = [_numbers(f"points[{i}]", row) for i, row in enumerate(_list("points", document["points"]))]
    values = [_numbers(f"values[{i}]", row) for i, row in enumerate(_list("values", document["values"]))]
    if len(points) != len(values):
        raise ValueError(f"there are {len(points)} points but {len(values)} rows of values")
    for i, (point, row) in enumerate(zip(points, values, strict=True)):
        if len(point) != len(setup.bounds):
            raise ValueError(f"points[{i}] must have {len(setup.bounds)} coordinates, not {len(point)}")
        if not all(low <= t <= high for t, (low, high) in zip(point, setup.bounds, strict=True)):
            raise ValueError(f"points[{i}] is outside the bounds")
        failed = (j for j, value in enumerate(row[: setup.constraints]) if not -math.inf < value <= 0)
        if row and len(row) != next(failed, setup.constraints) + 1:
            raise ValueError(f"values[{i}] must end at the first violated constraint, or at the objective")
    return np.array(points).reshape(-1, len(setup.bounds)), values


def _history(document: dict[str, Any], values: list[list[float]]) -> list[int]:
    history = _list("history", document["history"])
    opened, untold = 0, {trial for trial, row in enumerate(values) if row}
    for i, event in enumerate(history):
        if (
            type(event) is not int
            or event < ADOPTED
            or (event >= 0 and not (event < opened and event in untold))
        ):
            raise ValueError(f"history[{i}] does not fit the trials")
        opened += event in (ASKED, ADOPTED)
        untold.discard(event)
    if untold or opened != len(values):
        raise ValueError("the history does not cover the trials")
    return history


def _replay(ledger: Ledger, history: list[int], points: Floats, values: list[list[float]]) -> bool:
    """False if the core does not open the same trials as it did."""
    for event in history:
        if event >= 0:
            ledger.core.tell(event, values[event])
            continue
        trial = ledger.adopt(points[ledger.core.size()]) if event == ADOPTED else ledger.ask()
        if (trial < 0) != (event == ASKED_IN_VAIN):
            return False
    return np.array_equal(ledger.core.table(np.arange(ledger.core.size()))[0], points)
