"""Parses the command line, runs one command, and turns whatever happens into an exit status."""

import argparse
import importlib
import io
import os
import re
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from typing import Any, NoReturn, TypeVar

import fejer
from fejer import _cores
from fejer.cli._command import Command, Outcome
from fejer.cli._report import as_json, as_summary, printable
from fejer.cli._world import World
from fejer.io._atomic import atomic_text
from fejer.plot._canvas import check_picture_path, save

COMMANDS: list[str] = [  # modules of this package, in the order of --help
    "_separate",
    "_project",
    "_solve",
    "_classify",
    "_permute",
    "_track",
    "minimize",
    "_model",
]

BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, CLOSED_PIPE = 2, 70, 130, 141
_EXIT_STATUSES = "exit status: 0 for a verdict, 1 for none, 2 for bad input"
_NO_MPI = "run alone, also under mpiexec or inside an MPI program"

T = TypeVar("T")


class _Refusal(Exception):
    """A user's mistake, known to every rank."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings)
        # argparse would take -1e-3, -1,2 and -inf for flags.
        self._negative_number_matcher = re.compile(r"-(\.?[0-9]|inf)")

    def error(self, message: str) -> NoReturn:
        raise _Refusal(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print(f"fejer {fejer.__version__}" + ("" if _cores.HAS_OPENMP else f", {_cores.NO_OPENMP}"))
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fejer",
        description="Nearest points, widest slabs and linear programs on polyhedra, with proofs.",
        epilog="example:\n  fejer model separation 10 M.mps N.mps\n  fejer separate M.mps N.mps\n\n"
        + _EXIT_STATUSES,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    parser.add_argument("--no-mpi", action="store_true", help=_NO_MPI)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMANDS:
        command: Command[Any] = importlib.import_module(f"fejer.cli.{module}").COMMAND
        example = "\n".join("  " + line for line in command.example.splitlines())
        own = commands.add_parser(
            command.name,
            help=command.help,
            description=command.help[0].upper() + command.help[1:] + ".",
            epilog=f"example:\n{example}\n\n{_EXIT_STATUSES}",
        )
        command.add_arguments(own)
        own.add_argument("--no-mpi", action="store_true", help=_NO_MPI)
        own.set_defaults(command=command)
    return parser


def _complain(kind: str, message: object) -> None:
    print(f"fejer: {kind}: {printable(' '.join(str(message).splitlines()))}", file=sys.stderr)


def _together(world: World, step: Callable[[], T]) -> T:
    """Takes a step on every rank. A user's mistake on one of them is a refusal on all."""
    fault = None
    try:
        value = step()
    except BrokenPipeError:
        raise
    except OSError as error:
        fault = f"{error.filename}: {error.strerror}" if error.filename and error.strerror else str(error)
    except (ValueError, TypeError, ImportError) as error:
        fault = str(error)
    except MemoryError:
        fault = "the problem does not fit in memory"
    if (fault := world.first_fault(fault)) is not None:
        raise _Refusal(fault)
    return value


def _deliver(args: argparse.Namespace, outcome: Outcome) -> None:
    """Prints first, so that a file that cannot be written does not cost the answer."""
    try:
        if text := as_json(outcome) if getattr(args, "json", False) else as_summary(outcome):
            print(text, flush=True)
    finally:
        if getattr(args, "json_output", None) is not None:
            with atomic_text(args.json_output) as file:
                file.write(as_json(outcome) + "\n")
        if outcome.save is not None:
            outcome.save()
        if getattr(args, "plot", None) is not None:
            if outcome.draw is None:
                _complain("warning", f"there is nothing to draw, so {args.plot} was not written")
            else:
                save(outcome.draw(), args.plot)


def _execute(world: World, argv: Sequence[str]) -> int:
    if argv and argv[0] == "help":
        argv = [*argv[1:2], "--help"]
    try:
        args = _parser().parse_args(argv or ["--help"])
    except SystemExit:  # after --help or --version
        return 0 if argv else BAD_INPUT
    _together(world, world.join)
    args.comm, args.on_terminal = world.comm, sys.stderr.isatty()
    command: Command[Any] = args.command

    def load() -> Any:
        if getattr(args, "plot", None) is not None and world.rank == 0:
            check_picture_path(args.plot)
        return command.load(args)

    inputs = _together(world, load)
    _together(world, lambda: world.require_one_task(argv))
    outcome = _together(world, lambda: command.run(args, inputs))
    _together(world, lambda: _deliver(args, outcome) if world.rank == 0 else None)
    return outcome.code


def main(argv: Sequence[str] | None = None) -> int:
    """Runs the `fejer` command on `argv` (default: the process's arguments) and returns its exit status."""
    argv = sys.argv[1:] if argv is None else argv
    world, errors = World(alone="--no-mpi" in argv), sys.stderr
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal's code page
    with ExitStack() as stack:
        nowhere = stack.enter_context(open(os.devnull, "w", encoding="utf-8"))
        if world.rank != 0 or sys.stdout is None:  # None if the shell closed it
            stack.enter_context(redirect_stdout(nowhere))
        if world.rank != 0 or sys.stderr is None:
            stack.enter_context(redirect_stderr(nowhere))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
        try:
            status = _execute(world, argv)
            sys.stdout.flush()
            return status
        except _Refusal as refusal:
            _complain("error", refusal)
            return BAD_INPUT
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes again at exit
            status = CLOSED_PIPE
        except KeyboardInterrupt:
            _complain("error", "interrupted")
            status = INTERRUPTED
        except Exception:
            traceback.print_exc(file=errors)
            status = INTERNAL_ERROR
        world.abort(status)
        return status
