"""One JSON line of `fejer track`, and what it does to a program."""

import difflib
import json
import math
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._data.quadratic import Program
from fejer._data.validation import Floats, Names
from fejer.io._json import _cause
from fejer.io._numbers import parse_number
from fejer.io._text import quoted

_KEYS = ("c", "lower", "upper", "lo", "hi", "A", "remove_rows", "add_rows", "maximize", "offset", "id")
_ROW_KEYS = ("name", "entries", "lower", "upper")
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
        self._indices: dict[str, int | None] = {}
        for index, name in enumerate(names or ()):
            self._indices[name] = None if name in self._indices else index

    def find(self, place: str, key: object) -> int:
        if isinstance(key, str) and key in self._indices:
            if (index := self._indices[key]) is None:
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


class Editor:
    """Holds the last good program. A change applies whole, or not at all."""

    def __init__(self, lp: Program) -> None:
        self.lp = lp
        self._columns = _Labels("variable", lp.column_names, lp.dim)
        self._rows = _Labels("row", lp.row_names, len(lp.polyhedron.upper))

    def apply(self, change: dict[str, Any]) -> None:
        """Rows are named as they were before this change: first set, then removed, and then added."""
        _require_keys("", change, _KEYS)
        lp, P = self.lp, self.lp.polyhedron
        vectors = {"c": lp.c, "lower": P.lower, "upper": P.upper, "lo": P.bounds[0], "hi": P.bounds[1]}
        new: dict[str, Any] = {}
        for key, old in vectors.items():
            if key in change:
                labels = self._rows if key in ("lower", "upper") else self._columns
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
        if "remove_rows" in change or "add_rows" in change:
            lp = self._with_rows_added(
                self._without_rows(lp, change.get("remove_rows", [])), change.get("add_rows", [])
            )
            self._rows = _Labels("row", lp.row_names, len(lp.polyhedron.upper))
        self.lp = lp

    def _row(self, place: str, old: Floats, given: object) -> Floats:
        if not isinstance(given, list | dict):
            raise ValueError(f"{place} must be a list, or an object keyed by variable, not {_shown(given)}")
        return self._columns.changed(place, old, given)

    def _with_entries(self, A: Any, given: object) -> Any:
        if not isinstance(given, list | dict):
            raise ValueError(f"A must be a list of rows, or an object keyed by row, not {_shown(given)}")
        dense = isinstance(A, np.ndarray)
        new = A.copy() if dense else A.tolil()
        for index, place, entries in self._rows.items("A", given):
            row = self._row(place, A[index] if dense else A[[index]].toarray()[0], entries)
            if dense:
                new[index] = row
            else:
                new.rows[index], new.data[index] = np.flatnonzero(row).tolist(), row[row != 0].tolist()
        return new

    def _without_rows(self, lp: Program, given: object) -> Program:
        if not isinstance(given, list):
            raise ValueError(f"remove_rows must be a list of names or indices, not {_shown(given)}")
        if not given:
            return lp
        P = lp.polyhedron
        kept = np.delete(np.arange(len(P.upper)), [self._rows.find("remove_rows", key) for key in given])
        names = None if P.row_names is None else [P.row_names[i] for i in kept]
        return lp.replace(A=P.A[kept], lower=P.lower[kept], upper=P.upper[kept], row_names=names)

    def _with_rows_added(self, lp: Program, given: object) -> Program:
        if not isinstance(given, list):
            raise ValueError(f"add_rows must be a list of objects, not {_shown(given)}")
        if not given:
            return lp
        P = lp.polyhedron
        names = list(P.row_names or [""] * len(P.upper))
        blocks: Any = [P.A]
        limits, taken = {"lower": P.lower.tolist(), "upper": P.upper.tolist()}, set(names)
        for k, row in enumerate(given):
            place = f"add_rows[{k}]"
            if not isinstance(row, dict):
                raise ValueError(f"{place} must be an object, not {_shown(row)}")
            _require_keys(f" in {place}", row, _ROW_KEYS)
            entries = self._row(f"{place}.entries", np.zeros(lp.dim), row.get("entries"))[None]
            blocks.append(sp.csr_array(entries) if sp.issparse(blocks[0]) else entries)
            for side, values in limits.items():
                values.append(_number(f"{place}.{side}", row.get(side), _ABSENT[side]))
            if not isinstance(name := row.get("name", ""), str):
                raise ValueError(f"{place}.name must be a string, not {_shown(name)}")
            if name and name in taken:
                raise ValueError(f"{place}: there is already a row named {quoted(name)}")
            names.append(name)
            taken.add(name)
        A = sp.vstack(blocks) if sp.issparse(blocks[0]) else np.vstack(blocks)
        return lp.replace(A=A, **limits, row_names=names if any(names) else None)
