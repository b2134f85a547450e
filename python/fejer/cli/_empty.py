"""What a command says about a set that is empty."""

import argparse
from dataclasses import replace

from fejer._polyhedron import Polyhedron
from fejer._status import Status
from fejer.cli._command import Outcome
from fejer.cli._inputs import Source


def add_emptiness_flags(parser: argparse.ArgumentParser) -> None:
    pass


def diagnosed(outcome: Outcome, source: Source, args: argparse.Namespace) -> Outcome:
    """Adds the rows in conflict by name, if the result is `infeasible`."""
    P, conflict = source.body, getattr(outcome.result, "conflict", None)
    if outcome.result is None or outcome.result.status != Status.INFEASIBLE or not isinstance(P, Polyhedron):
        return outcome
    names = [P.row_names[row] if P.row_names else f"row {row}" for row in conflict or ()]
    summary = [*outcome.summary, ("conflict", names or "the bounds alone")]
    return replace(outcome, summary=summary, extra={**outcome.extra, "conflict_names": names})
