"""What a command says about a set that is empty: the rows in conflict, --explain and --repair."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import fejer
from fejer._data.polyhedron import Polyhedron
from fejer._data.status import VERDICTS, Result, Status
from fejer.cli._command import Outcome, solver_options
from fejer.cli._inputs import Source
from fejer.cli._proofs import also_saving
from fejer.io._formats import writing_format
from fejer.io._json import plain
from fejer.io._text import quoted


def add_emptiness_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("if a set is empty")
    group.add_argument("--explain", action="store_true", help="list an irreducible set of conflicting limits")
    group.add_argument("--repair", action="store_true", help="list the least moves of limits that mend it")
    group.add_argument(
        "--fixed", action="append", default=[], metavar="ROW", help="a row that may not move; may be repeated"
    )
    group.add_argument("--repaired", metavar="FILE", help="write the repaired problem; implies --repair")


def check_emptiness_flags(args: argparse.Namespace, *sources: Source) -> None:
    if args.repaired is not None:
        writing_format(Polyhedron, args.repaired)
    elif args.fixed and not args.repair:
        raise ValueError("--fixed needs --repair")
    known = {name for source in sources for name in _row_names(source)} if args.fixed else set()
    for name in args.fixed:
        if name not in known:
            raise ValueError(f"--fixed: there is no row {quoted(name)}")


def _row_names(source: Source) -> Sequence[str]:
    """Rows without names go by their numbers, from 0."""
    if not isinstance(source.body, Polyhedron):
        return ()
    return source.body.row_names or [str(row) for row in range(len(source.body.upper))]


def _with_section(outcome: Outcome, label: str, found: Result, items: Sequence[object]) -> Outcome:
    members = {name: value for name, value in plain(found).items() if name not in ("polyhedron", "program")}
    return replace(
        outcome,
        summary=[*outcome.summary, (label, found.message), *(("", f"  {item}") for item in items)],
        extra={**outcome.extra, label: members},
        exit_status=outcome.exit_status if found.status in VERDICTS else 1,
    )


def diagnosed(outcome: Outcome, source: Source, args: argparse.Namespace) -> Outcome:
    """Adds what is known and what was asked about `source`, if the result says that it is empty."""
    P, result, wants_repair = source.body, outcome.result, args.repair or args.repaired is not None
    if result is None or result.status != Status.INFEASIBLE or not isinstance(P, Polyhedron):
        asked = [label for label, given in (("explanation", args.explain), ("repair", wants_repair)) if given]
        return replace(
            outcome,
            summary=[*outcome.summary, *((label, "none: no set was proven empty") for label in asked)],
            extra={**outcome.extra, **dict.fromkeys(asked)},
        )
    names = _row_names(source)
    conflict = [names[row] for row in getattr(result, "conflict", None) or ()]
    line = ("conflict rows", conflict) if conflict else ("conflict", "the bounds alone")
    summary = outcome.summary if args.explain else [*outcome.summary, line]
    outcome = replace(outcome, summary=summary, extra={**outcome.extra, "conflict_names": conflict})
    # The job's own method, such as a Fejér process, may not be one of theirs.
    options: dict[str, Any] = {
        name: value for name, value in solver_options(args).items() if name != "method"
    }
    if args.explain:
        explanation = fejer.explain(P, **options)
        outcome = _with_section(outcome, "explanation", explanation, explanation.members)
    if wants_repair:
        fixed = [row for row, name in enumerate(names) if name in args.fixed]
        repair = fejer.repair(source.program or P, fixed=fixed, **options)
        outcome = _with_section(outcome, "repair", repair, repair.changes)
        if args.repaired is not None and (mended := repair.program or repair.polyhedron) is not None:
            outcome = also_saving(outcome, lambda: fejer.write(mended, args.repaired))
    return outcome
