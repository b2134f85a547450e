"""A problem in JSON, with the members of an .npz file."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fejer.io._atomic import atomic_text
from fejer.io._json import parse_json, to_json
from fejer.io._members import Problem, members_of, problem_from
from fejer.io._text import FileError, FilePath, quoted

_INFINITIES = {"Infinity": np.inf, "-Infinity": -np.inf}


def write_json_problem(problem: Problem, path: FilePath) -> None:
    lines = (f" {to_json(name)}: {to_json(value)}" for name, value in members_of(problem).items())
    with atomic_text(path) as file:
        file.write("{\n" + ",\n".join(lines) + "\n}\n")


def parse_json_problem(path: FilePath, text: str) -> Problem:
    members = parse_json(path, text)
    if not isinstance(members, dict) or not {"format_version", "kind"} <= members.keys():
        raise FileError(
            path, None, "this is JSON, but without the format_version and kind that fejer.write gives"
        )
    names = members.pop("names", {})
    return problem_from(path, {name: _array(path, name, value) for name, value in members.items()}, names)


def _whole(value: object) -> object:
    """JSON has one kind of number, so an index may come as 12.0."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**31 else value


def _array(path: FilePath, name: str, value: Any) -> NDArray[Any]:
    if not isinstance(value, list):
        return np.array(_whole(value))
    rows = value if value and all(isinstance(row, list) for row in value) else [value]
    rows = [
        [_INFINITIES.get(item, item) if isinstance(item, str) else _whole(item) for item in row]
        for row in rows
    ]
    kinds = {type(item) for row in rows for item in row}
    if not kinds <= {int, float} or len(set(map(len, rows))) > 1:
        raise FileError(path, None, f"the member {quoted(name)} must hold numbers, in rows of one length")
    array = np.array(rows if value and isinstance(value[0], list) else rows[0])
    return array.astype(np.float64) if array.dtype.hasobject else array  # integers past 64 bits
