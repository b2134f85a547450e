"""fejer solve --report"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import fejer
from fejer._data.program import LinearProgram
from fejer._data.results import ProgramResult
from fejer._data.sensitivity import Sensitivity
from fejer._data.status import Status
from fejer.cli._command import Outcome
from fejer.cli._proofs import labels
from fejer.io._csv import write_csv

_HEADER = ("kind", "name", "basis", "value", "slack", "marginal", "given", "from", "to")


def _lines(report: Sensitivity) -> Iterator[tuple[object, ...]]:
    for name, place, value, *rest in zip(
        labels(report.column_names, len(report.x)),
        report.basis.columns,
        report.x,
        report.reduced_costs,
        report.costs,
        *report.cost_ranges.T,
        strict=True,
    ):
        yield "column", name, place, value, None, *rest
    for line in zip(
        labels(report.row_names, len(report.slacks), "r"),
        report.basis.rows,
        report.activities,
        report.slacks,
        report.shadow_prices,
        report.limits,
        *report.limit_ranges.T,
        strict=True,
    ):
        yield "row", *line


def _without_report(outcome: Outcome, cause: str) -> Outcome:
    return replace(
        outcome,
        summary=[*outcome.summary, ("report", f"none: {cause}")],
        extra={**outcome.extra, "sensitivity": None},
    )


def with_report(outcome: Outcome, lp: LinearProgram, args: argparse.Namespace) -> Outcome:
    """The report takes the place of the point in the table of --output."""
    result = outcome.result
    if not isinstance(result, ProgramResult) or result.status is not Status.OPTIMAL:
        return _without_report(outcome, "there is no proven optimum")
    try:
        report = fejer.sensitivity(lp, result)
    except ValueError as error:  # the optimum is still worth having
        return replace(_without_report(outcome, str(error)), exit_status=1)
    vertex = "x" if np.array_equal(report.x, result.x) else "an optimal vertex, which need not be x"
    lines = [] if args.json else [("", line) for line in str(report).splitlines()[1:]]
    return replace(
        outcome,
        summary=[*outcome.summary, ("report", f"the sensitivity at {vertex}"), *lines],
        extra={**outcome.extra, "sensitivity": report},
        save=outcome.save and (lambda: write_csv(args.output, _HEADER, _lines(report))),
    )
