"""What a command is, and the flags that commands share.

A command is a module, listed in `_main.COMMANDS`, whose `COMMAND` is a `Command`.
"""

import argparse
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from fejer._data.status import VERDICTS, Result

Inputs = TypeVar("Inputs")
STAGES = ("auto", "sweep", "newton", "interior", "pdhg")


@dataclass(frozen=True)
class Outcome:
    """What a command found. Rank 0 prints it, then calls `save`, then `draw` if --plot was given."""

    result: Result | None = None
    summary: Sequence[tuple[str, object]] = ()  # (label, value) lines under the status; None is left out
    extra: Mapping[str, object] = field(default_factory=dict)  # JSON members beside the result's fields
    draw: Callable[[], Any] | None = None  # returns matplotlib Axes or a Figure
    save: Callable[[], object] | None = None
    exit_status: int | None = None  # by default 0 for a verdict and 1 for none

    @property
    def code(self) -> int:
        if self.exit_status is not None:
            return self.exit_status
        return 0 if self.result is None or self.result.status in VERDICTS else 1


@dataclass(frozen=True)
class Command(Generic[Inputs]):
    """`load` reads the input without talking to other ranks; `run` starts only if it succeeded on all.

    Both report a user's mistake by raising ValueError, OSError or ImportError.
    """

    name: str
    help: str
    example: str
    add_arguments: Callable[[argparse.ArgumentParser], object]
    load: Callable[[argparse.Namespace], Inputs]
    run: Callable[[argparse.Namespace, Inputs], Outcome]


def add_solver_flags(
    parser: argparse.ArgumentParser,
    methods: Sequence[str] = STAGES,
    omit: Collection[str] = (),
) -> None:
    """The flags of the common options. `omit` names options that the job lacks, such as "tol"."""
    flags: dict[str, dict[str, Any]] = {
        "tol": {"type": float, "help": "relative tolerance of the answer"},
        "method": {"choices": methods, "help": "the algorithm; by default it is chosen for you"},
        "time_limit": {"type": float, "metavar": "SECONDS", "help": "stop after this long"},
        "max_iter": {"type": int, "metavar": "N", "help": "stop after this many steps"},
        "threads": {"type": int, "metavar": "N", "help": "threads to use (default: all cores)"},
        "verbose": {"action": "store_true", "default": None, "help": "write a log on standard error"},
    }
    group = parser.add_argument_group("solver")
    for name, settings in flags.items():
        if name not in omit:
            group.add_argument("--" + name.replace("_", "-"), **settings)
    group.add_argument("--no-progress", action="store_true", help="show no progress bar on a terminal")


def solver_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that the user gave, with `progress` on a terminal and `comm` under mpiexec."""
    names = ("tol", "method", "time_limit", "max_iter", "threads", "verbose", "comm")
    options = {name: value for name in names if (value := getattr(args, name, None)) is not None}
    if args.on_terminal and not args.no_progress:
        options["progress"] = True
    return options


def add_output_flags(parser: argparse.ArgumentParser, plot: str | None = "the answer") -> Any:
    """--json, and --plot unless `plot`, which says what is drawn, is None. Returns their group."""
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print the whole result as JSON")
    if plot is not None:
        group.add_argument("--plot", metavar="FILE", help=f"draw {plot} in a .png, .svg or .pdf file")
    return group


def add_file_flags(parser: argparse.ArgumentParser, tables: bool = True) -> Any:
    """The flags that settle what a file leaves open. Returns their group."""
    group = parser.add_argument_group("input files")
    group.add_argument("--encoding", help="code page of a file that is not Unicode, such as cp1251")
    if tables:
        group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="a table's decimal mark")
        group.add_argument(
            "--header", action=argparse.BooleanOptionalAction, help="whether a table's first row holds names"
        )
        group.add_argument("--sheet", help="name or number of a workbook's sheet (default: the first)")
    return group


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `read_table` and `read` that the user gave."""
    names = ("encoding", "decimal", "header", "sheet")
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}
