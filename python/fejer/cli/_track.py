"""fejer track"""

import argparse
import sys
from collections.abc import Iterator
from contextlib import ExitStack, redirect_stdout
from typing import Any

import fejer
from fejer._data.quadratic import Program
from fejer._data.results import ProgramResult
from fejer._data.sensitivity import marginals
from fejer._data.status import VERDICTS, Status
from fejer._jobs.cross import TrackingOptions
from fejer.cli._command import (
    Command,
    Outcome,
    add_file_flags,
    add_output_flags,
    add_solver_flags,
    solver_options,
)
from fejer.cli._output import check_writable
from fejer.cli._report import JSON_VERSION
from fejer.cli._track_changes import Editor, parse_change
from fejer.cli._track_lines import LONGEST_LINE, Line, all_that_wait, one_by_one
from fejer.io._json import plain, to_json

_BRIEF_FIELDS = ("version", "status", "success", "fun", "x", "conflict", "nit", "seconds")
_BY_COLUMN, _BY_ROW = ("x", "reduced_costs", "bound_multipliers"), ("shadow_prices", "multipliers")


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="the first program: .mps, .lp, .npz, or .ine with an objective"
    )
    parser.add_argument(
        "--latest", action="store_true", help="apply all the lines that wait, and answer only the newest"
    )
    add_solver_flags(parser, TrackingOptions().methods())
    output = add_output_flags(parser, plot="the optimum over time")
    output.add_argument("--by-name", action="store_true", help="key the vectors of a reply by name")
    output.add_argument("--shadow-prices", action="store_true", help="reply with these, and reduced costs")
    output.add_argument(
        "-o", "--output", metavar="FILE", help="write the answers to this file, each as it is found"
    )
    add_file_flags(parser, tables=False)


def _load(args: argparse.Namespace) -> Program:
    if sys.stdin is None:
        raise ValueError("standard input is closed; the changes are read from it")
    check_writable(args, args.output, args.file)
    return fejer.io.read_program(args.file, encoding=args.encoding)


def _batches(args: argparse.Namespace) -> Iterator[list[Line]]:
    """Under mpiexec, rank 0 reads for all."""
    reads = args.comm is None or args.comm.Get_rank() == 0
    source = all_that_wait if args.latest else one_by_one
    batches = source(sys.stdin.buffer, args.encoding or "cp1252") if reads else iter(())
    if args.comm is None:
        return batches
    return iter(lambda: args.comm.bcast(next(batches, None)), None)


def _write(members: dict[str, Any]) -> None:
    print(to_json({"format_version": JSON_VERSION, **members}), flush=True)


class _Stream:
    """Answers the lines in their order."""

    def __init__(self, args: argparse.Namespace, lp: Program) -> None:
        options = solver_options(args)
        options.pop("progress", None)  # a bar for each answer would only flicker
        self._args, self._editor, self._solver = args, Editor(lp), fejer.NSLP(lp, **options)
        self.exit_status = 0
        self.lines: list[int] = []
        self.results: list[ProgramResult] = []
        self._solver.solve()  # so that the first line is answered as quickly as the rest

    def take(self, batch: list[Line]) -> None:
        replies = [self._apply(*line) for line in batch]
        good = [reply for reply in replies if "error" not in reply]
        for reply in replies:
            if "error" in reply:
                self.exit_status = 2
                _write(reply)
            elif reply is good[-1]:
                self._answer(reply | {"skipped": len(good) - 1} if self._args.latest else reply)

    def _apply(self, number: int, text: str | None) -> dict[str, Any]:
        reply: dict[str, Any] = {"line": number}
        try:
            if text is None:
                raise ValueError(f"the line is longer than the limit of {LONGEST_LINE:,} characters")
            change = parse_change(text)
            if isinstance(change.get("id"), list | dict):
                raise ValueError("id must be a number or a string")
            if "id" in change:
                reply["id"] = change["id"]
            self._editor.apply(change)
        except ValueError as error:
            return reply | {"error": f"line {number}: {error}"}
        self._solver.update(self._editor.lp)
        return reply

    def _fields(self, result: ProgramResult) -> dict[str, Any]:
        fields = plain(result) if self._args.json else {name: getattr(result, name) for name in _BRIEF_FIELDS}
        fields["feasible"] = result.feasible
        if self._args.shadow_prices:
            is_optimal = result.status is Status.OPTIMAL
            prices = marginals(result, self._editor.lp.maximize) if is_optimal else (None, None)
            fields["shadow_prices"], fields["reduced_costs"] = prices
        if self._args.by_name:
            rows, columns = self._editor.rows.keys, self._editor.columns.keys
            for names, keys in ((_BY_ROW, rows), (_BY_COLUMN, columns)):
                for name in names:
                    if fields.get(name) is not None:
                        fields[name] = dict(zip(keys, plain(fields[name]), strict=True))
            if result.conflict is not None:
                fields["conflict"] = [rows[row] for row in result.conflict]
        return fields

    def _answer(self, reply: dict[str, Any]) -> None:
        result = self._solver.solve()
        _write(reply | self._fields(result))
        self.exit_status = max(self.exit_status, int(result.status not in VERDICTS))
        if self._args.plot is not None:
            self.lines.append(reply["line"])
            self.results.append(result)


def _run(args: argparse.Namespace, lp: Program) -> Outcome:
    stream = _Stream(args, lp)
    with ExitStack() as stack:
        if args.output is not None and (args.comm is None or args.comm.Get_rank() == 0):
            stack.enter_context(
                redirect_stdout(stack.enter_context(open(args.output, "w", encoding="utf-8")))
            )
        for batch in _batches(args):
            stream.take(batch)
    args.json = False  # every answer has been printed

    def draw() -> Any:
        ax = fejer.plot.tracking(stream.results, stream.lines)
        ax.set_xlabel("line")
        return ax

    return Outcome(draw=draw if stream.results else None, exit_status=stream.exit_status)


COMMAND = Command(
    "track",
    "follow the optimum through changes that come as JSON lines on standard input",
    "fejer model lp 3 model.mps\n"
    """echo '{"c": {"0": -1}, "upper": [350]}' | fejer track model.mps\n"""
    "# A line may hold c, lower, upper, lo, hi, A, maximize, offset, id,\n"
    "# add_rows, remove_rows, add_columns and remove_columns.\n"
    "# Give a whole list, or an object keyed by name or by index from 0.",
    _add_arguments,
    _load,
    _run,
)
