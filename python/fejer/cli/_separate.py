"""fejer separate"""

import argparse
from typing import Any

import fejer
from fejer._data.hull import unnamed
from fejer._data.status import Status
from fejer.cli._command import STAGES, Command, Outcome, add_file_flags, add_solver_flags, solver_options
from fejer.cli._empty import add_emptiness_flags, check_emptiness_flags, diagnosed
from fejer.cli._fejer_flags import add_fejer_flags, fejer_options
from fejer.cli._history import History
from fejer.cli._inputs import SET_FILES, Source, add_ignore_flag, aligned, check_ignored, read_source
from fejer.cli._metric import add_metric_flag, metric_options
from fejer.cli._proofs import add_result_flags, check_destinations, checked, labels, named, with_axis_names
from fejer.io._csv import write_csv

_Inputs = tuple[Source, Source, dict[str, Any]]  # the sets, and --metric
_ROUNDING = 1e-15  # the summary shows a smaller entry of a unit vector as 0


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("M", help=f"the first set: {SET_FILES}")
    parser.add_argument("N", help="the second set")
    add_metric_flag(parser)
    add_solver_flags(parser, (*STAGES, "alternating", "fejer", "published"))
    add_fejer_flags(parser, "--method fejer or published")
    add_emptiness_flags(parser)
    add_result_flags(parser, plot="the sets and the slab", table="the closest pair and the normal")
    add_ignore_flag(add_file_flags(parser))


def _load(args: argparse.Namespace) -> _Inputs:
    check_destinations(args, args.M, args.N)
    if args.metric is not None and args.method not in (None, *STAGES):
        raise ValueError(f"--method {args.method} takes no --metric")
    first = read_source(args.M, args)
    second = read_source(args.N, args)
    check_ignored(args, first, second)
    second = aligned(second, first)
    check_emptiness_flags(args, first, second)
    return first, second, metric_options(first if first.names else second, args)


def _run(args: argparse.Namespace, sources: _Inputs) -> Outcome:
    (M, N, metric), history = sources, History(args)
    # The columns are in one order by now, whatever their names.
    second = unnamed(N.body) if M.names and M.names != N.names else N.body
    slab = fejer.separate(
        M.body, second, **metric, **solver_options(args), **fejer_options(args), **history.options
    )
    names = M.names or N.names
    empty = N if slab.empty == "N" else M
    summary: list[tuple[str, object]]
    if slab.status == Status.INFEASIBLE:
        summary = [("empty", empty.path)]
    elif slab.status == Status.INTERSECTING:
        summary = [("width", slab.width), ("x", named(slab.x, names))]
    else:
        summary = [("width", slab.width), ("distance", slab.distance), ("offsets", slab.offsets)]
        normal = slab.normal * (abs(slab.normal) > _ROUNDING)
        summary += [
            ("normal", named(normal, names)),
            ("x", named(slab.x, names)),
            ("y", named(slab.y, names)),
        ]

    def save() -> None:
        rows = zip(labels(names, M.body.dim), slab.x, slab.y, slab.normal, strict=True)
        write_csv(args.output, ["name", "x", "y", "normal"], rows)

    outcome = Outcome(
        slab,
        summary,
        {"column_names": names},
        draw=lambda: with_axis_names(
            fejer.plot.separation(M.body, second, slab, labels=(M.label, N.label)), names
        ),
        save=save if args.output is not None and slab.status != Status.INFEASIBLE else None,
    )
    return history.added_to(checked(diagnosed(outcome, empty, args), M.body, second))


COMMAND = Command(
    "separate",
    "find the widest slab between two polyhedra or clouds of points",
    "fejer model separation 2 M.mps N.mps\nfejer separate M.mps N.mps --plot slab.png",
    _add_arguments,
    _load,
    _run,
)
