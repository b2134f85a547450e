"""Input that is too large to be whole on every rank, and checkpoints."""

import argparse
import os
from collections.abc import Callable
from typing import Any, TypeVar

import fejer
from fejer._jobs.large_run import CHECKPOINT_SECONDS
from fejer.io._text import format_suffix

Inputs = TypeVar("Inputs")

LARGE_FILE = 64 << 20  # bytes
_FORMATS = (".npz", ".mps", ".lp")


def add_large_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("large problems")
    group.add_argument(
        "--checkpoint", metavar="FILE", help="resume from this file if it exists, and save to it"
    )
    group.add_argument(
        "--checkpoint-seconds",
        type=float,
        default=CHECKPOINT_SECONDS,
        metavar="S",
        help=f"between saves (default {CHECKPOINT_SECONDS:g})",
    )
    group.add_argument(
        "--shares",
        action=argparse.BooleanOptionalAction,
        help=f"under mpiexec, each rank keeps only some rows (default from {LARGE_FILE >> 20} MiB)",
    )


def checkpoint_options(args: argparse.Namespace) -> dict[str, Any]:
    if args.checkpoint is None:
        return {}
    return {"checkpoint": args.checkpoint, "checkpoint_seconds": args.checkpoint_seconds}


def _is_read_in_shares(args: argparse.Namespace) -> bool:
    if args.comm is None or args.shares is False:
        return False
    whole = [
        flag for flag in ("plot", "explain", "repair", "repaired", "report") if getattr(args, flag, None)
    ]
    whole += ["method simplex"] * (args.method == "simplex")
    if args.shares and whole:
        raise ValueError(f"--{whole[0]} needs the whole matrix, so it cannot go with --shares")
    is_large = format_suffix(args.file) in _FORMATS and os.path.getsize(args.file) >= LARGE_FILE
    return not whole and bool(args.shares or is_large)


def loaded(args: argparse.Namespace, load: Callable[[Any], Inputs]) -> Callable[[], Inputs]:
    """Calls `load` with None, for it to read FILE whole, or later with the problem in shares.

    Reading shares is collective, so it must wait until the ranks are known to have one task.
    """
    if not _is_read_in_shares(args):
        inputs = load(None)
        return lambda: inputs

    def load_shares() -> Inputs:
        with fejer.mpi.together(args.comm):
            return load(fejer.mpi.read(args.file, args.comm, encoding=args.encoding))

    return load_shares
