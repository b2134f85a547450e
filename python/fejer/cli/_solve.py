"""fejer solve"""

import argparse
import os
from collections.abc import Callable
from functools import partial

import fejer
from fejer._data.labels import warn
from fejer._data.program import LinearProgram
from fejer._data.quadratic import Program
from fejer._data.results import ProgramResult
from fejer._data.status import VERDICTS, Status
from fejer._data.validation import Floats
from fejer._run.options import ProgramOptions
from fejer.cli._command import Command, Outcome, add_file_flags, add_solver_flags, solver_options
from fejer.cli._empty import add_emptiness_flags, check_emptiness_flags, diagnosed
from fejer.cli._history import History
from fejer.cli._inputs import Source, one_point
from fejer.cli._large import add_large_flags, checkpoint_options, loaded
from fejer.cli._output import check_writable
from fejer.cli._proofs import add_result_flags, also_saving, check_destinations, checked, labels, named
from fejer.cli._sensitivity import with_report
from fejer.io._csv import write_csv
from fejer.io._solution import write_solution
from fejer.io._text import FileError

_Inputs = tuple[Program, Source, Floats | None]


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="the program: .mps, .lp, .npz, or .ine with an objective"
    )
    sense = parser.add_mutually_exclusive_group()
    for flag, maximize in (("--minimize", False), ("--maximize", True)):
        sense.add_argument(
            flag, dest="maximize", action="store_const", const=maximize, help="whatever the file says"
        )
    parser.add_argument(
        "--nearest",
        nargs="+",
        metavar="Y",
        help="among all optima, the one nearest to this point or --output file",
    )
    parser.add_argument(
        "--no-vertex", action="store_true", help="accept any optimum, and skip the crossover to a vertex"
    )
    parser.add_argument(
        "--report",
        action="store_true",
        help="print slacks, shadow prices, reduced costs and ranges, which --output then saves",
    )
    parser.add_argument("--solution", metavar="FILE", help="write the point as a .sol file")
    add_solver_flags(parser, ProgramOptions().methods())
    add_large_flags(parser)
    add_emptiness_flags(parser)
    add_result_flags(parser, plot="the feasible set and the optimum", table="each variable's name and value")
    add_file_flags(parser)


def _load(args: argparse.Namespace) -> Callable[[], _Inputs]:
    check_destinations(args, args.file)
    check_writable(args, args.solution, args.file)
    answer = args.output or getattr(args, "json_output", None)
    if args.solution and answer and os.path.realpath(args.solution) == os.path.realpath(answer):
        raise ValueError(f"--solution and --output both name {answer}")
    return loaded(args, partial(_read, args))


def _read(args: argparse.Namespace, shares: object) -> _Inputs:
    if not isinstance(shares, Program | None):
        raise FileError(args.file, None, "the file holds no objective, so it is not a program")
    lp = shares or fejer.io.read_program(args.file, encoding=args.encoding)
    if args.maximize is not None:
        lp = lp.replace(maximize=args.maximize)
    if args.report and not isinstance(lp, LinearProgram):
        raise FileError(args.file, None, "--report is for linear programs, and this one is quadratic")
    source = Source(args.file, lp.polyhedron, lp.column_names, lp)
    check_emptiness_flags(args, source)
    return lp, source, None if args.nearest is None else one_point("--nearest", args.nearest, source, args)


def _save_solution(path: str, result: ProgramResult) -> None:
    if result.feasible and result.status is not Status.UNBOUNDED:
        write_solution(path, result)
    else:
        warn(f"the result is {result.status}, with no solution, so {path} was not written")


def _run(args: argparse.Namespace, inputs: Callable[[], _Inputs]) -> Outcome:
    (lp, source, nearest), history = inputs(), History(args)
    result = fejer.solve(
        lp,
        nearest=nearest,
        vertex=not args.no_vertex,
        **solver_options(args),
        **checkpoint_options(args),
        **history.options,
    )
    summary: list[tuple[str, object]] = []
    if found := result.status != Status.INFEASIBLE:
        sense = "maximum" if lp.maximize else "minimum"
        summary = [
            (sense if result.success else "objective", result.fun),
            ("x", named(result.x, source.names)),
        ]
    if result.status not in VERDICTS:
        summary.append(("feasible", "yes" if result.feasible else "no"))
    if result.status == Status.UNBOUNDED and (ray := result.certificate) is not None:
        summary.append(
            (
                "ray",
                {name: step for name, step in zip(labels(source.names, lp.dim), ray, strict=True) if step},
            )
        )

    def save() -> None:
        write_csv(args.output, ["name", "value"], zip(labels(source.names, lp.dim), result.x, strict=True))

    outcome = Outcome(
        result,
        summary,
        extra={"feasible": result.feasible},
        draw=lambda: fejer.plot.program(lp, result),
        save=save if args.output is not None and found else None,
    )
    if args.report and isinstance(lp, LinearProgram):
        outcome = with_report(outcome, lp, args)
    if args.solution is not None:
        outcome = also_saving(outcome, lambda: _save_solution(args.solution, result))
    return history.added_to(checked(diagnosed(outcome, source, args), lp))


COMMAND = Command(
    "solve",
    "solve a linear or quadratic program",
    "fejer model lp 10 model.mps\nfejer solve model.mps --output optimum.csv\n"
    "fejer solve model.mps --report --solution model.sol",
    _add_arguments,
    _load,
    _run,
)
