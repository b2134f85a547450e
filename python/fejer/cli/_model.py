"""fejer model"""

import argparse
import os
from collections.abc import Callable, Sequence

import fejer
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer.cli._command import Command, Outcome, add_output_flags
from fejer.io._formats import writing_format

LARGEST_DIMENSION = 10_000_000

_Problems = Sequence[Polyhedron | LinearProgram]
_MODELS: dict[str, tuple[Callable[[int], _Problems], tuple[str, ...]]] = {  # the maker and its default files
    "separation": (fejer.models.separation, ("M.mps", "N.mps")),
    "lp": (lambda n: [fejer.models.linear_program(n)], ("model.mps",)),
    "klee-minty": (lambda n: [fejer.models.klee_minty(n)], ("klee-minty.mps",)),
}


def _add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind",
        choices=_MODELS,
        help="two pyramids 10,000 apart; a box with a corner cut off; or the Klee-Minty cube",
    )
    parser.add_argument("n", type=int, help="the dimension")
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help=".mps, .lp, .ine, .npz or .json; two for separation (default: M.mps N.mps)",
    )
    add_output_flags(parser, plot=None).add_argument(
        "-o", "--output", action="append", default=[], metavar="FILE", help="another way to name a file"
    )


def _load(args: argparse.Namespace) -> list[str]:
    defaults = _MODELS[args.kind][1]
    named = [*args.files, *args.output]
    files = named or list(defaults)
    if len(set(files)) != len(files) or len(files) != len(defaults):
        raise ValueError(f"{args.kind} needs {'two different files' if len(defaults) == 2 else 'one file'}")
    if args.n > LARGEST_DIMENSION:
        raise ValueError(f"n is past the limit of {LARGEST_DIMENSION:,}")
    for path in files:
        writing_format(Polyhedron, path)
        if not named and os.path.exists(path):
            raise ValueError(f"{path} exists; name it on the command line to replace it")
    return files


def _run(args: argparse.Namespace, files: list[str]) -> Outcome:
    problems = dict(zip(files, _MODELS[args.kind][0](args.n), strict=True))
    if args.comm is None or args.comm.Get_rank() == 0:
        for path, problem in problems.items():
            fejer.write(problem, path)
    summary = [(path, repr(problem).strip("<>")) for path, problem in problems.items()]
    return Outcome(summary=summary, extra={"kind": args.kind, "n": args.n, "files": files})


COMMAND = Command(
    "model",
    "write a model problem whose answer is known",
    "fejer model separation 100 M.mps N.mps\nfejer model lp 1000 model.mps.gz",
    _add_arguments,
    _load,
    _run,
)
