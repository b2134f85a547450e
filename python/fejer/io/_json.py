"""JSON in and out."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fejer._data.status import Result
from fejer.io._text import FileError, FilePath, quoted, read_text


def read_json(path: FilePath, encoding: str | None = None) -> Any:
    return parse_json(path, read_text(path, encoding))


def parse_json(path: FilePath, text: str) -> Any:
    """The file's value. A repeated key is an error, since one of its values would be lost."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members:
                raise FileError(path, None, f"the key {quoted(key)} appears twice in one object")
            members[key] = value
        return members

    def whole(digits: str) -> int:
        if len(digits) > 300:
            raise FileError(path, None, f"the number {quoted(digits)} is too large")
        return int(digits)

    try:
        return json.loads(text, object_pairs_hook=unique, parse_int=whole)
    except json.JSONDecodeError as error:
        raise FileError(path, error.lineno, _cause(text, error)) from None
    except RecursionError:
        raise FileError(path, None, "the JSON is nested too deeply") from None


def _cause(text: str, error: json.JSONDecodeError) -> str:
    rest = text[error.pos :].strip()
    if not rest or error.msg.startswith("Unterminated"):
        return "the JSON is cut off"
    if rest[0] in "]}" and text[: error.pos].rstrip().endswith(","):
        cause = "JSON allows no comma before a closing bracket"
    elif rest[0] in "/#":
        cause = "JSON allows no comments"
    elif rest[0] in "'‘’“”":
        cause = 'JSON needs straight double quotes (")'
    else:
        cause = f"not valid JSON: {error.msg.removesuffix(' at')}"
    return f"{cause} (column {error.colno})"


def plain(value: object) -> Any:
    """`value` in JSON's own types. Infinities become "Infinity" and "-Infinity", and NaN becomes null."""
    if isinstance(value, np.ndarray):
        ready = value.dtype.kind in "biu" or (value.dtype.kind == "f" and np.isfinite(value).all())
        return value.tolist() if ready else plain(value.tolist())
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value) if not field.name.startswith("_")]
        if isinstance(value, Result):
            names.insert(1, "success")
        return {name: plain(getattr(value, name)) for name in names}
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value)


def to_json(value: object) -> str:
    """One line of strictly valid JSON."""
    return json.dumps(plain(value), allow_nan=False)
