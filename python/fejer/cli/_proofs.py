"""What separate, project and solve share: the check of the proof, names, and their output files."""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import fejer
from fejer._data.status import VERDICTS, Result
from fejer._data.validation import Floats, Names
from fejer.cli._command import Outcome, add_output_flags
from fejer.cli._output import add_answer_flag, check_answer_path
from fejer.plot._canvas import check_picture_path, literal


def also_saving(outcome: Outcome, save: Callable[[], object]) -> Outcome:
    def save_both() -> None:
        if outcome.save is not None:
            outcome.save()
        save()

    return replace(outcome, save=save_both)


def add_result_flags(parser: argparse.ArgumentParser, plot: str, table: str) -> None:
    group = add_output_flags(parser, plot)
    group.add_argument("--convergence", metavar="FILE", help="draw the errors of each step")
    add_answer_flag(group, table)


def check_destinations(args: argparse.Namespace, *sources: str) -> None:
    """Finds a mistake in a file's name before the solve, not after it."""
    if args.comm is not None and args.comm.Get_rank() != 0:
        return
    if args.convergence is not None:
        check_picture_path(args.convergence)
    check_answer_path(args, *sources)


def checked(outcome: Outcome, *problem: object) -> Outcome:
    """Has `fejer.check` judge a verdict. One that fails does not count as a verdict."""
    result: Result | None = outcome.result
    if result is None or result.status not in VERDICTS:
        errors = ("errors", getattr(result, "residuals", None) or None)
        return replace(outcome, summary=[*outcome.summary, errors], extra={**outcome.extra, "checked": False})
    holds = bool(fejer.check(result, *problem))
    line = "the proof holds" if holds else "THE PROOF DOES NOT HOLD; do not rely on this answer"
    return replace(
        outcome,
        summary=[*outcome.summary, ("check", line)],
        extra={**outcome.extra, "checked": holds},
        exit_status=outcome.exit_status if holds else 1,
    )


def labels(names: Names, count: int, stem: str = "x") -> Sequence[str]:
    return names or [f"{stem}{index}" for index in range(count)]


def named(vector: Floats, names: Names) -> object:
    """A vector for the summary, or None if it holds no numbers."""
    if np.isnan(vector).all():
        return None
    return (
        dict(zip(names, vector.tolist(), strict=True)) if names and len(set(names)) == len(names) else vector
    )


def with_axis_names(ax: Any, names: Names) -> Any:
    """A table's header names the axes, which a hull alone cannot. A shadow has axes of its own."""
    if names and len(names) <= 2:
        ax.set(**dict(zip(("xlabel", "ylabel"), map(literal, names), strict=False)))
    return ax
