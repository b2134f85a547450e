"""The JSON form of a problem. Its members are named after the arguments of `solve`."""

import difflib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from fejer._data.validation import Floats, one_of
from fejer.io._json import read_json
from fejer.io._text import FileError, FilePath, quoted
from fejer.permutations._inputs import Interval, Risk, Scenarios, checked
from fejer.permutations._problem import STRATEGIES, Uncertain, checked_weights, make_problem

FORMAT_VERSION = 1
FILE_STRATEGIES = (*STRATEGIES, "both")
_MEMBERS = ("format_version", "description", "values", "places", "C", "A", "b", "weights", "strategy")
_RISK_MEMBERS = ("samples", "mean", "covariance", "variance")


@dataclass(frozen=True)
class ProblemFile:
    arguments: dict[str, Any]  # values, C, A, b and maximize
    weights: Floats | None
    strategy: str
    places: list[str]
    objectives: list[str]


def read_problem(path: FilePath, encoding: str | None = None) -> ProblemFile:
    """The file's problem, checked. Every fault is a FileError that names the member."""
    content = read_json(path, encoding)
    try:
        return _problem(content)
    except (ValueError, TypeError) as error:
        raise FileError(path, None, str(error)) from None


def _members(name: str, content: object, known: Collection[str]) -> dict[str, Any]:
    """The members that are not null. An unknown one is refused, since it is likely a misspelt known one."""
    if not isinstance(content, dict):
        raise ValueError(f"{name} must be a JSON object, with members such as {', '.join(known)}")
    for key in content:
        if key not in known:
            by_case = {member.lower(): member for member in known}
            close = difflib.get_close_matches(key[:40].lower(), by_case, n=1)
            hint = f"did you mean {by_case[close[0]]!r}?" if close else f"it may have {', '.join(known)}"
            raise ValueError(f"{name} has the unknown member {quoted(key)}; {hint}")
    return {key: value for key, value in content.items() if value is not None}


def _numbers(name: str, content: Any, depth: int = 3) -> Any:
    """`content`, unless it holds what NumPy would misread, or describe at too great a length."""
    if isinstance(content, list):
        if depth == 0:
            raise ValueError(f"{name} is nested too deeply")
        for at, item in enumerate(content):
            if type(item) not in (int, float):
                _numbers(f"{name}[{at}]", item, depth - 1)
    elif isinstance(content, str):
        raise ValueError(f"{name} must be a number, not the text {quoted(content)}")
    elif isinstance(content, bool | dict):
        kind = "an object" if isinstance(content, dict) else str(content).lower()
        raise ValueError(f"{name} must be a number, not {kind}")
    return content


def _criterion(name: str, content: object) -> tuple[Any, bool, str | None]:
    """A row of C or a Risk, whether it is maximised, and its name."""
    if not isinstance(content, dict):
        return checked(name, _numbers(name, content), 1), True, None
    given = _members(name, content, ("name", "maximize", "coefficients", *_RISK_MEMBERS))
    label, maximize = given.pop("name", None), given.pop("maximize", True)
    if not isinstance(maximize, bool):
        raise ValueError(f"{name}.maximize must be true or false")
    if not isinstance(label, str | None):
        raise ValueError(f"{name}.name must be text")
    for key in given.keys() - {"variance"}:
        _numbers(f"{name}.{key}", given[key])
    if given.keys() == {"coefficients"}:
        return checked(f"{name}.coefficients", given["coefficients"], 1), maximize, label
    if "coefficients" in given or not given:
        raise ValueError(f"{name} must have either coefficients, or samples, or a mean and a covariance")
    try:
        return Risk(**given), maximize, label
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from None


def _matrix(content: Any) -> Uncertain:
    if not isinstance(content, dict):
        return None if content is None else checked("A", _numbers("A", content), 2)
    given = _members("A", content, ("low", "high", "scenarios"))
    if given.keys() == {"low", "high"}:
        return Interval(
            *(checked(f"A.{end}", _numbers(f"A.{end}", given[end]), 2) for end in ("low", "high"))
        )
    if given.keys() != {"scenarios"}:
        raise ValueError("A must have either low and high, or scenarios")
    matrices = _numbers("A.scenarios", given["scenarios"])
    try:
        return Scenarios(matrices)
    except (ValueError, TypeError) as error:
        raise ValueError(
            str(error).replace("matrices", "A.scenarios", 1).replace("matrices[", "A.scenarios[")
        ) from None


def _places(content: object, n: int) -> list[str]:
    if content is None:
        return [f"x{j + 1}" for j in range(n)]
    if (
        not isinstance(content, list)
        or len(content) != n
        or any(type(item) not in (str, int) for item in content)
    ):
        raise ValueError(f"places must be a list of {n} names, one for each value")
    return [str(item) for item in content]


def _problem(content: object) -> ProblemFile:
    if isinstance(content, dict) and content.get("format_version") not in (None, FORMAT_VERSION):
        advice = (
            "write it without quotes"
            if isinstance(content["format_version"], str)
            else "a later one needs a later fejer"
        )
        raise ValueError(f"format_version must be {FORMAT_VERSION}; {advice}")
    given = _members("the problem", content, _MEMBERS)
    for key in ("values", "C"):
        if key not in given:
            raise ValueError(f"the problem has no member {key!r}")
    if not isinstance(given["C"], list) or not given["C"]:
        raise ValueError("C must be a list of one or more criteria")
    listed = given["C"] if isinstance(given["C"][0], list | dict) else [given["C"]]
    rows, senses, labels = zip(*(_criterion(f"C[{k}]", row) for k, row in enumerate(listed)), strict=True)
    values = checked("values", _numbers("values", given["values"]), 1)
    for k, row in enumerate(rows):
        if (count := len(row.mean if isinstance(row, Risk) else row)) != len(values):
            raise ValueError(f"C[{k}] has {count} coefficients, but there are {len(values)} values")
    arguments: dict[str, Any] = {"values": values, "C": rows, "maximize": senses}
    arguments |= {"A": _matrix(given.get("A")), "b": _numbers("b", given.get("b"))}
    problem = make_problem(**arguments)

    objectives: list[str] = []
    for k, (row, label) in enumerate(zip(rows, labels, strict=True)):
        name = f"criterion {k + 1}" if label is None else label
        risky = isinstance(row, Risk) and row.covariance is not None
        objectives += [f"mean of {name}", f"variance of {name}"] if risky else [name]
    weights = checked_weights(_numbers("weights", given["weights"]), problem) if "weights" in given else None
    strategy = one_of("strategy", given.get("strategy", "pessimistic"), FILE_STRATEGIES)
    return ProblemFile(arguments, weights, strategy, _places(given.get("places"), len(values)), objectives)
