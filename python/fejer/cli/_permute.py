"""`fejer permute`: the efficient front, or the best permutation, of a problem in JSON."""

import argparse
import errno
import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fejer import permutations, plot
from fejer._data.status import VERDICTS
from fejer._data.validation import Floats
from fejer.cli._command import (
    Command,
    Outcome,
    add_file_flags,
    add_output_flags,
    add_solver_flags,
    solver_options,
)
from fejer.cli._report import as_json, printable, shown
from fejer.io._atomic import atomic_text
from fejer.io._csv import write_csv
from fejer.io._text import format_suffix
from fejer.permutations._file import FILE_STRATEGIES, ProblemFile, read_problem
from fejer.permutations._results import FrontResult, PermutationResult

Answer = FrontResult | PermutationResult
_MOST_PRINTED = 25


def _weights(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers such as 1,0.5") from None


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the problem in JSON; see docs/permutations.md")
    parser.add_argument("--strategy", choices=FILE_STRATEGIES, help="default: the file's, or pessimistic")
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument("--weights", type=_weights, metavar="W,W,...", help="find one best permutation")
    goal.add_argument("--front", action="store_true", help="find the front, even if the file has weights")
    add_solver_flags(parser, omit=("method",))
    output = add_output_flags(parser, "the front")
    output.add_argument(
        "-o", "--output", metavar="FILE", help="save the answer in a .csv, .tsv or .json file"
    )
    add_file_flags(parser, tables=False)


def _load(args: argparse.Namespace) -> ProblemFile:
    problem = read_problem(args.file, args.encoding)
    if args.output is not None:
        if format_suffix(args.output) not in (".csv", ".tsv", ".json"):
            raise ValueError(f"{args.output}: the name must end in .csv, .tsv or .json")
        if not Path(args.output).parent.is_dir():
            raise FileNotFoundError(errno.ENOENT, "its folder does not exist", args.output)
        if os.path.exists(args.output) and os.path.samefile(args.file, args.output):
            raise ValueError(f"{args.output}: the answer would overwrite the problem")
    weights = None if args.front else args.weights or problem.weights
    return replace(problem, weights=weights, strategy=args.strategy or problem.strategy)


def _answers(problem: ProblemFile, options: dict[str, Any]) -> list[Answer]:
    given = problem.arguments | options
    if problem.strategy == "both":
        return list(permutations.bracket(**given, weights=problem.weights))
    if problem.weights is None:
        return [permutations.pareto(**given, strategy=problem.strategy)]
    return [permutations.solve(**given, weights=problem.weights, strategy=problem.strategy)]


def _table(answer: Answer) -> list[Floats]:
    """A row for each permutation: its objectives, and then the value of each place."""
    if isinstance(answer, FrontResult):
        return list(np.hstack([answer.objectives, answer.points]))
    return [] if answer.x is None or answer.objectives is None else [np.r_[answer.objectives, answer.x]]


def _aligned(header: Iterable[str], rows: Iterable[Floats]) -> list[str]:
    cells = [list(map(printable, header)), *([shown(number) for number in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)) for row in cells]


def _summary(problem: ProblemFile, answer: Answer, with_status: bool) -> list[tuple[str, object]]:
    lines: list[tuple[str, object]] = [("strategy", answer.strategy)]
    if with_status:
        lines.append(("status", f"{answer.status}: {answer.message}"))
    table = _table(answer)
    if isinstance(answer, FrontResult):
        lines.append(("points", len(table)))
    elif table:
        lines += [("fun", answer.fun), ("bound", answer.bound)]
    if len(table) > _MOST_PRINTED:
        lines.append(("note", f"{_MOST_PRINTED} are shown, evenly spread; --output or --json gives all"))
        table = [table[at] for at in np.linspace(0, len(table) - 1, _MOST_PRINTED, dtype=int)]
    if table:
        lines += [("", line) for line in _aligned([*problem.objectives, *problem.places], table)]
    return lines


def _save(path: str, problem: ProblemFile, answers: list[Answer], outcome: Outcome) -> None:
    if format_suffix(path) == ".json":
        with atomic_text(path) as file:
            file.write(as_json(outcome) + "\n")
    else:
        rows = ([answer.strategy, answer.status, *row] for answer in answers for row in _table(answer))
        write_csv(path, ["strategy", "status", *problem.objectives, *problem.places], rows)


def _run(args: argparse.Namespace, problem: ProblemFile) -> Outcome:
    answers = _answers(problem, solver_options(args))
    both = len(answers) > 1
    extra: dict[str, object] = {"objective_names": problem.objectives, "places": problem.places}
    drawable = len(problem.objectives) > 1 and any(len(_table(answer)) for answer in answers)
    outcome: Outcome = Outcome(
        result=None if both else answers[0],
        summary=[line for answer in answers for line in _summary(problem, answer, both)],
        extra=extra | {answer.strategy: answer for answer in answers if both},
        draw=(lambda: plot.front(answers, names=problem.objectives)) if drawable else None,
        save=None if args.output is None else lambda: _save(args.output, problem, answers, outcome),
        exit_status=0 if all(answer.status in VERDICTS for answer in answers) else 1,
    )
    return outcome


COMMAND = Command(
    name="permute",
    help="assign values to places under several criteria, uncertain rows and risk",
    example="""echo '{"values": [1, 2, 3], "C": [[3, 2, 1], [1, 2, 4]]}' > plan.json
fejer permute plan.json --output front.csv --plot front.png""",
    add_arguments=_add_arguments,
    load=_load,
    run=_run,
)
