"""`fejer minimize`: the global minimum of a Python function."""

import argparse
import importlib
import math
import os
import sys
import traceback
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fejer import plot
from fejer.cli._command import Command, Outcome, add_output_flags, add_solver_flags, solver_options
from fejer.cli._output import add_answer_flag, check_answer_path
from fejer.io._csv import write_csv
from fejer.lipschitz import minimize
from fejer.lipschitz._setup import METHODS


@dataclass(frozen=True)
class _Named:
    """A function by its name, which a worker process can import for itself."""

    name: str

    def find(self) -> Any:
        where, _, attribute = self.name.rpartition(":")
        if not where or not attribute:
            raise ValueError(f"{self.name}: name a function as module:function or file.py:function")
        folder, module = os.getcwd(), where
        if where.endswith(".py"):
            path = Path(where).resolve(strict=True)
            folder, module = str(path.parent), path.stem
        if folder not in sys.path:
            sys.path.insert(0, folder)
        try:
            found: Any = importlib.import_module(module)
        except Exception as error:
            raise ImportError(f"{where} cannot be imported: {_described(error)}") from error
        if where.endswith(".py") and Path(getattr(found, "__file__", None) or "").resolve() != path:
            raise ImportError(f"{where} has the name of another module, {module}; rename the file")
        for part in attribute.split("."):
            if not hasattr(found, part):
                raise ValueError(f"{where} has no function {attribute}")
            found = getattr(found, part)
        if not callable(found):
            raise ValueError(f"{self.name} is not a function, but a {type(found).__name__}")
        return found


class _UserFunction:
    """Turns a fault in the user's code into one line that says where it was."""

    def __init__(self, name: str) -> None:
        self._name, self._function = name, _Named(name).find()

    def __reduce__(self) -> tuple[Any, ...]:
        return _UserFunction, (self._name,)

    def __call__(self, x: Any) -> Any:
        point = x.tolist()
        try:
            return self._function(x)
        except Exception as error:
            raise ValueError(f"{self._name} failed at x = {point}: {_described(error)}") from error


def _described(error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if f.filename not in (__file__, importlib.__file__) and f.filename[0] != "<"]
    place = f" ({Path(own[0].filename).name}, line {own[0].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def _bounds(words: list[str]) -> list[tuple[float, float]]:
    """Each variable is LOW:HIGH, LOW,HIGH, or two words."""
    text = " ".join(words).replace("−", "-")
    for bracket in "()[];":
        text = text.replace(bracket, " ")
    groups = [word.replace(":" if ":" in word else ",", " ").strip(",").split() for word in text.split()]
    numbers = []
    for part in (part for group in groups for part in group):
        try:
            numbers.append(float(part))
        except ValueError:
            raise ValueError(f"--bounds: {part!r} is not a number; write LOW:HIGH, such as -1.5:2") from None
    if len(numbers) % 2 or {len(group) for group in groups if group} not in ({1}, {2}):
        raise ValueError(f"--bounds: give LOW:HIGH for each variable, not {' '.join(words)!r}")
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def _detail(word: str) -> int | str:
    return int(word) if word.isdecimal() else word


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("function", metavar="MODULE:FUNCTION", help="the objective, from a module or a .py file")
    add(
        "--bounds",
        nargs="+",
        action="extend",
        required=True,
        metavar="LOW:HIGH",
        help="one for each variable",
    )
    add(
        "--constraint",
        action="append",
        default=[],
        metavar="MODULE:FUNCTION",
        help="a function g with g(x) <= 0; repeat the flag in the order of evaluation",
    )
    add = parser.add_argument_group("search").add_argument
    add("--max-evals", type=int, metavar="N", help="most trials (default: 1,000 a variable)")
    add("--tol", type=float, help="resolution of the global search, as a share of each side (default: 0.01)")
    add("--reliability", type=float, metavar="R", help="above 1; a larger one searches more evenly")
    add("--detail", type=_detail, default="grow", metavar="LEVEL", help="grow (default), or a fixed level")
    add("--curves", type=int, metavar="N", help="rotated copies of the curve")
    add("--workers", type=int, default=1, metavar="N", help="processes that make trials; -1 for one a core")
    add("--checkpoint", metavar="FILE", help="keep the search in this file, and go on from it if it exists")
    add_solver_flags(parser, METHODS, omit=("tol", "threads"))
    add_answer_flag(add_output_flags(parser, "the trials"), "the best point")


def _load(args: argparse.Namespace) -> tuple[list[tuple[float, float]], list[_UserFunction]]:
    check_answer_path(args, args.checkpoint)
    bounds = _bounds(args.bounds)
    with redirect_stdout(sys.stderr):  # what the user's code prints must not spoil the JSON
        return bounds, [_UserFunction(name) for name in (args.function, *args.constraint)]


def _run(args: argparse.Namespace, inputs: tuple[list[tuple[float, float]], list[_UserFunction]]) -> Outcome:
    bounds, (fun, *constraints) = inputs
    names = ("max_evals", "reliability", "detail", "curves", "workers", "checkpoint")
    options = {name: getattr(args, name) for name in names} | solver_options(args)
    try:
        with redirect_stdout(sys.stderr):
            result = minimize(fun, bounds, constraints, **options)
    except BaseException as error:
        if args.checkpoint is None and hasattr(error, "fejer_search"):
            _report_progress(error.fejer_search.result())
        raise
    summary = [
        ("x", None if math.isnan(result.x[0]) else result.x),
        ("fun", None if math.isnan(result.fun) else result.fun),
        ("trials", len(result.trials)),
        ("widest gap", result.widest_gap if len(result.trials) else None),
        ("objective calls", result.nfev),
        ("constraint calls", result.constraint_nfev or None),
    ]

    def save() -> None:
        write_csv(args.output, ["name", "value"], ((f"x{k}", value) for k, value in enumerate(result.x)))

    wanted = args.output is not None and not math.isnan(result.x[0])
    return Outcome(result, summary, draw=lambda: plot.trials(result), save=save if wanted else None)


def _report_progress(result: Any) -> None:
    if not math.isnan(result.fun):
        best = f"{result.fun!r} at x = {result.x.tolist()}"
        print(
            f"fejer: the best of {len(result.trials)} trials was {best}; --checkpoint keeps them all",
            file=sys.stderr,
        )


COMMAND = Command(
    name="minimize",
    help="search a box for the global minimum of a costly function",
    example="fejer minimize scipy.optimize:rosen --bounds -2:2 -1:3 --plot trials.png\n"
    "fejer minimize beam.py:mass --constraint beam.py:stress --bounds 1:5 0.1:2 --checkpoint beam.json",
    add_arguments=_add_arguments,
    load=_load,
    run=_run,
)
