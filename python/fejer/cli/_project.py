"""fejer project"""

import argparse
import os
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import fejer
from fejer._data.status import Status
from fejer._data.validation import Floats
from fejer.cli._command import STAGES, Command, Outcome, add_file_flags, add_solver_flags, solver_options
from fejer.cli._empty import add_emptiness_flags, check_emptiness_flags, diagnosed
from fejer.cli._fejer_flags import add_fejer_flags, fejer_options
from fejer.cli._history import History
from fejer.cli._inputs import (
    SET_FILES,
    Source,
    add_ignore_flag,
    check_ignored,
    one_point,
    read_points,
    read_source,
)
from fejer.cli._large import add_large_flags, checkpoint_options, loaded
from fejer.cli._metric import add_metric_flag, metric_options
from fejer.cli._proofs import add_result_flags, check_destinations, checked, labels, named, with_axis_names
from fejer.io._csv import write_csv

_Inputs = tuple[
    Source, Floats, Source | None, dict[str, Floats]
]  # the set, the points, their table, --metric


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help=f"the set: {SET_FILES}")
    given = parser.add_mutually_exclusive_group(required=True)
    given.add_argument(
        "--point", nargs="+", metavar="Y", help="its coordinates, one number for all of them, or a file"
    )
    given.add_argument("--points", metavar="TABLE", help="a table with a point in each row")
    parser.add_argument(
        "--pseudo", action="store_true", help="find some near point by Fejer steps; --plot draws their path"
    )
    add_metric_flag(parser)
    add_solver_flags(parser, (*STAGES, "published"))
    add_fejer_flags(parser, "--pseudo")
    add_large_flags(parser)
    add_emptiness_flags(parser)
    add_result_flags(parser, plot="the set and the points", table="the nearest points, one in each row,")
    add_ignore_flag(add_file_flags(parser))


def _load(args: argparse.Namespace) -> Callable[[], _Inputs]:
    check_destinations(args, args.file)
    if not args.pseudo and (fejer_options(args) or args.method == "published"):
        raise ValueError("--method published and the flags of the Fejer steps need --pseudo")
    if args.pseudo and args.checkpoint is not None:
        raise ValueError("--checkpoint does not go with --pseudo")
    if args.pseudo and args.metric is not None:
        raise ValueError("--pseudo takes no --metric")
    return loaded(args, partial(_read, args))


def _read(args: argparse.Namespace, shares: Any) -> _Inputs:
    if shares is None:
        source = read_source(args.file, args)
    else:
        body = getattr(shares, "polyhedron", shares)
        source = Source(args.file, body, body._column_names)
    if args.pseudo and isinstance(source.body, fejer.Hull):
        raise ValueError(f"--pseudo needs inequalities, but {args.file} holds points")
    check_emptiness_flags(args, source)
    if args.points is not None:
        y, table = read_points(args.points, source, args)
        check_ignored(args, source, table)
        return source, y, table, metric_options(source, args)
    if not os.path.isfile(args.point[0]):
        check_ignored(args, source)
    return source, one_point("--point", args.point, source, args), None, metric_options(source, args)


def _run(args: argparse.Namespace, inputs: Callable[[], _Inputs]) -> Outcome:
    source, y, table, metric = inputs()
    names = source.names or (table.names if table else None)
    described = table.row_labels if table else ()
    draws_path = args.pseudo and args.plot is not None and y.ndim == 1
    history = History(args, keep_points=draws_path)
    job: Callable[..., fejer.ProjectionResult] = fejer.pseudoproject if args.pseudo else fejer.project
    options = solver_options(args) | fejer_options(args) | checkpoint_options(args) | history.options
    result = job(source.body, y, **metric, **options)
    summary: list[tuple[str, object]] = []
    if (found := result.status != Status.INFEASIBLE) and y.ndim == 1:
        summary = [("distance", result.distance), ("x", named(result.x, source.names))]
    elif found:
        counts = Counter(result.statuses)
        summary = [("points", [f"{count:,} {status}" for status, count in counts.items()])]
        summary.append(("distance", result.distance))

    summary.append(("rounds", getattr(result, "rounds", None)))

    def draw() -> Any:
        if draws_path and found:
            return fejer.plot.path(source.body, [y, *history.steps])
        return with_axis_names(fejer.plot.projection(source.body, y, result), names)

    def save() -> None:
        header = [*(heading for heading, _ in described), *labels(names, source.body.dim)]
        rows = zip(*(cells for _, cells in described), result.x.reshape(-1, source.body.dim), strict=True)
        write_csv(args.output, header, ([*cells, *x] for *cells, x in rows))

    outcome = Outcome(
        result,
        summary,
        {
            "column_names": source.names,
            "row_names": getattr(source.body, "row_names", None),
            "point_names": described[0][1] if described else None,
        },
        draw=draw,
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
