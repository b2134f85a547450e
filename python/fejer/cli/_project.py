"""fejer project"""

import argparse
from collections import Counter

import fejer
from fejer._status import Status
from fejer._validation import Floats
from fejer.cli._command import Command, Outcome, add_file_flags, add_solver_flags
from fejer.cli._empty import add_emptiness_flags, check_emptiness_flags, diagnosed
from fejer.cli._inputs import SET_FILES, Source, one_point, read_points, read_source
from fejer.cli._proofs import History, add_result_flags, check_destinations, checked, labels, named
from fejer.io._csv import write_csv


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=f"the set: {SET_FILES}")
    given = parser.add_mutually_exclusive_group(required=True)
    given.add_argument(
        "--point", nargs="+", metavar="Y", help="its coordinates, one number for all of them, or a file"
    )
    given.add_argument("--points", metavar="TABLE", help="a table with a point in each row")
    add_solver_flags(parser)
    add_emptiness_flags(parser)
    add_result_flags(parser, plot="the set and the points", table="the nearest points, one in each row,")
    add_file_flags(parser)


def _load(args: argparse.Namespace) -> tuple[Source, Floats]:
    check_destinations(args)
    source = read_source(args.file, args)
    check_emptiness_flags(args, source)
    if args.points is not None:
        return source, read_points(args.points, source, args)
    return source, one_point("--point", args.point, source, args)


def _run(args: argparse.Namespace, inputs: tuple[Source, Floats]) -> Outcome:
    (source, y), history = inputs, History(args)
    result = fejer.project(source.body, y, **history.options)
    summary: list[tuple[str, object]] = []
    if (found := result.status != Status.INFEASIBLE) and y.ndim == 1:
        summary = [("distance", result.distance), ("x", named(result.x, source.names))]
    elif found:
        counts = Counter(result.statuses)
        summary = [("points", [f"{count:,} {status}" for status, count in counts.items()])]
        summary.append(("distance", result.distance))

    def save() -> None:
        write_csv(args.output, labels(source.names, source.body.dim), result.x.reshape(-1, source.body.dim))

    outcome = Outcome(
        result,
        summary,
        {"column_names": source.names, "row_names": getattr(source.body, "row_names", None)},
        draw=lambda: fejer.plot.projection(source.body, y, result),
        save=save if args.output is not None and found else None,
    )
    return history.added_to(checked(diagnosed(outcome, source, args), source.body, y))


COMMAND = Command(
    "project",
    "find the point of a set that is nearest to a given one",
    "fejer model lp 3 model.mps\nfejer project model.mps --point 300,-20,50",
    _add_arguments,
    _load,
    _run,
)
