"""One JSON line of `fejer track`, and what it does to a program."""

import difflib
import json
import math
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._data.labels import name_tuple
from fejer._data.quadratic import Program
from fejer._data.validation import Floats, Names
from fejer.io._json import _cause
from fejer.io._numbers import parse_number
from fejer.io._text import quoted

_RESHAPING_KEYS = ("remove_rows", "remove_columns", "add_columns", "add_rows")
_KEYS = ("c", "lower", "upper", "lo", "hi", "A", *_RESHAPING_KEYS, "maximize", "offset", "id")
_LINE_KEYS = {"add_rows": ("lower", "upper"), "add_columns": ("c", "lo", "hi")}  # beside name and entries
_ABSENT = {"lower": -math.inf, "upper": math.inf, "lo": -math.inf, "hi": math.inf}
_HUGE = 1e30  # as in an MPS file, a limit this large is none


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        first_seen = {key: k for k, (key, _) in reversed(list(enumerate(pairs)))}
        repeated = next(key for k, (key, _) in enumerate(pairs) if first_seen[key] != k)
        raise ValueError(f"the key {quoted(repeated)} appears twice in one object")
    return members


def parse_change(text: str) -> dict[str, Any]:
    try:
        change = json.loads(text, object_pairs_hook=_members)
    except json.JSONDecodeError as error:
        raise ValueError(_cause(text, error)) from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    if not isinstance(change, dict):
        raise ValueError('a change must be a JSON object, such as {"c": {"0": 1.5}}')
    return change


def _shown(value: object) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return quoted(value) if isinstance(value, str) else json.dumps(value)[:40]


def _require_keys(place: str, given: Collection[str], known: Collection[str]) -> None:
    for key in given:
        if key not in known:
            close = difflib.get_close_matches(key[:40], known, n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(known)}"
            raise ValueError(f"unknown key {quoted(key)}{place}; {hint}")


def _number(place: str, value: object, absent: float | None = None) -> float:
    """`absent` is the infinity that a limit may take, and that null stands for."""
    if value is None and absent is not None:
        return absent
    number = None
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        number = value if isinstance(value, float) else parse_number(str(value))
    if number is not None and absent is not None and math.copysign(1, absent) * number >= _HUGE:
        return absent
    if number is None or not math.isfinite(number):
        raise ValueError(
            f"{place} must be a finite number{'' if absent is None else ' or null'}, not {_shown(value)}"
        )
    return number


class _Labels:
    """The rows or the variables, by name or by index."""

    def __init__(self, kind: str, names: Names, count: int) -> None:
        self.kind, self.names, self.count = kind, names, count
        self._places = name_tuple(names or ()).places

    @cached_property
    def keys(self) -> list[str]:
        """What a reply calls each: its name, or "#" and its index if it has none of its own."""
        names = self.names or [""] * self.count
        return [
            name if name and self._places[name] >= 0 else self._numbered(index)
            for index, name in enumerate(names)
        ]

    def _numbered(self, index: int) -> str:
        key = f"#{index}"
        while key in self._places:
            key = "#0" + key[1:]
        return key

    def find(self, place: str, key: object) -> int:
        if isinstance(key, str) and key in self._places:
            if (index := self._places[key]) < 0:
                raise ValueError(f"{place}: more than one {self.kind} is named {quoted(key)}; give an index")
            return index
        digits = str(key).removeprefix("#") if isinstance(key, str | int) else ""
        if not (digits.isdecimal() and len(digits) < 20):
            raise ValueError(f"{place}: there is no {self.kind} {_shown(key)}")
        if int(digits) >= self.count:
            raise ValueError(f"{place}: there is no {self.kind} {digits}; there are {self.count:,}, from 0")
        return int(digits)

    def items(self, place: str, given: list[Any] | dict[str, Any]) -> Iterator[tuple[int, str, Any]]:
        """(index, place, value) for a list with a value for each, or for an object that names some."""
        if isinstance(given, list):
            if len(given) != self.count:
                raise ValueError(
                    f"{place} must have {self.count:,} items, one a {self.kind}, not {len(given):,}"
                )
            yield from ((index, f"{place}[{index}]", value) for index, value in enumerate(given))
            return
        seen = set()
        for key, value in given.items():
            if (index := self.find(place, key)) in seen:
                raise ValueError(
                    f"{place}: {self.kind} {index} is given twice, the second time as {quoted(key)}"
                )
            seen.add(index)
            yield index, f"{place}[{quoted(key)}]", value

    def changed(self, place: str, old: Floats, given: object, absent: float | None = None) -> Floats:
        if not isinstance(given, list | dict):
            return np.full(self.count, _number(place, given, absent))
        whole = isinstance(given, list) and len(given) == self.count
        if whole and all(type(value) in (float, int) and abs(value) < _HUGE for value in given):
            return np.array(given, dtype=float)
        new = old.copy()
        for index, own_place, value in self.items(place, given):
            new[index] = _number(own_place, value, absent)
        return new

    def line(self, place: str, old: Floats, given: object) -> Floats:
        """A row or a column of the matrix."""
        if not isinstance(given, list | dict):
            raise ValueError(
                f"{place} must be a list, or an object keyed by {self.kind}, not {_shown(given)}"
            )
        return self.changed(place, old, given)

    def chosen(self, place: str, given: object) -> list[int]:
        if not isinstance(given, list):
            raise ValueError(f"{place} must be a list of names or indices, not {_shown(given)}")
        return sorted({self.find(place, key) for key in given})


def _rows_of(lp: Program) -> _Labels:
    return _Labels("row", lp.row_names, len(lp.polyhedron.upper))


def _columns_of(lp: Program) -> _Labels:
    return _Labels("variable", lp.column_names, lp.dim)


def _new_lines(
    key: str, given: object, own: _Labels, across: _Labels
) -> tuple[Any, dict[str, list[float]], list[str] | None]:
    """The entries of new rows or columns, one a row; their numbers; and the names of the old and the new."""
    if not isinstance(given, list):
        raise ValueError(f"{key} must be a list of objects, not {_shown(given)}")
    names, blocks = list(own.names or [""] * own.count), []
    numbers: dict[str, list[float]] = {member: [] for member in _LINE_KEYS[key]}
    taken = set(names)
    for k, line in enumerate(given):
        place = f"{key}[{k}]"
        if not isinstance(line, dict):
            raise ValueError(f"{place} must be an object, not {_shown(line)}")
        _require_keys(f" in {place}", line, ("name", "entries", *numbers))
        entries = across.line(f"{place}.entries", np.zeros(across.count), line.get("entries"))
        blocks.append(sp.csr_array(entries[None]))
        for member, values in numbers.items():
            absent = _ABSENT.get(member)
            values.append(_number(f"{place}.{member}", line.get(member, absent or 0.0), absent))
        if not isinstance(name := line.get("name", ""), str):
            raise ValueError(f"{place}.name must be a string, not {_shown(name)}")
        if name and name in taken:
            raise ValueError(f"{place}: there is already a {own.kind} named {quoted(name)}")
        names.append(name)
        taken.add(name)
    return sp.vstack(blocks, format="csr"), numbers, names if any(names) else None


def _with_columns_added(lp: Program, given: object) -> Program:
    entries, numbers, names = _new_lines("add_columns", given, _columns_of(lp), _rows_of(lp))
    lp = lp.add_columns(entries.T, numbers["c"], bounds=(numbers["lo"], numbers["hi"]))
    return lp.replace(column_names=names)


def _with_rows_added(lp: Program, given: object) -> Program:
    entries, numbers, names = _new_lines("add_rows", given, _rows_of(lp), _columns_of(lp))
    return lp.add_rows(entries, numbers["upper"], lower=numbers["lower"]).replace(row_names=names)


class Editor:
    """Holds the last good program. A change applies whole, or not at all."""

    def __init__(self, lp: Program) -> None:
        self.lp, self.rows, self.columns = lp, _rows_of(lp), _columns_of(lp)

    def apply(self, change: dict[str, Any]) -> None:
        """Values are set, rows and columns removed, columns added, and rows added, in that order."""
        _require_keys("", change, _KEYS)
        lp, P = self.lp, self.lp.polyhedron
        vectors = {"c": lp.c, "lower": P.lower, "upper": P.upper, "lo": P.bounds[0], "hi": P.bounds[1]}
        new: dict[str, Any] = {}
        for key, old in vectors.items():
            if key in change:
                labels = self.rows if key in ("lower", "upper") else self.columns
                new[key] = labels.changed(key, old, change[key], _ABSENT.get(key))
        if "lo" in new or "hi" in new:
            new["bounds"] = new.pop("lo", vectors["lo"]), new.pop("hi", vectors["hi"])
        if "A" in change:
            new["A"] = self._with_entries(P.A, change["A"])
        if "offset" in change:
            new["offset"] = _number("offset", change["offset"])
        if "maximize" in change:
            if not isinstance(change["maximize"], bool):
                raise ValueError(f"maximize must be true or false, not {_shown(change['maximize'])}")
            new["maximize"] = change["maximize"]
        lp = lp.replace(**new)
        if any(key in change for key in _RESHAPING_KEYS):
            lp = self._reshaped(lp, change)
            self.rows, self.columns = _rows_of(lp), _columns_of(lp)
        self.lp = lp

    def _reshaped(self, lp: Program, change: dict[str, Any]) -> Program:
        if rows := self.rows.chosen("remove_rows", change.get("remove_rows", [])):
            lp = lp.remove_rows(rows)
        if columns := self.columns.chosen("remove_columns", change.get("remove_columns", [])):
            if len(columns) == lp.dim:
                raise ValueError("remove_columns names every variable, but at least one must stay")
            lp = lp.remove_columns(columns)
        if change.get("add_columns", []) != []:
            lp = _with_columns_added(lp, change["add_columns"])
        if change.get("add_rows", []) != []:
            lp = _with_rows_added(lp, change["add_rows"])
        return lp

    def _with_entries(self, A: Any, given: object) -> Any:
        if not isinstance(given, list | dict):
            raise ValueError(f"A must be a list of rows, or an object keyed by row, not {_shown(given)}")
        dense = isinstance(A, np.ndarray)
        new = A.copy() if dense else A.tolil()
        for index, place, entries in self.rows.items("A", given):
            row = self.columns.line(place, A[index] if dense else A[[index]].toarray()[0], entries)
            if dense:
                new[index] = row
            else:
                new.rows[index], new.data[index] = np.flatnonzero(row).tolist(), row[row != 0].tolist()
        return new
