"""-o, the file for a command's answer."""

import argparse
import errno
import os
from pathlib import Path
from typing import Any

from fejer.io._text import format_suffix


class _Destination(argparse.Action):
    """A command writes `output` itself, as a table. `_main` writes the whole result to `json_output`."""

    def __call__(
        self, parser: argparse.ArgumentParser, args: argparse.Namespace, path: Any, *_: object
    ) -> None:
        args.output, args.json_output = (None, path) if format_suffix(path) == ".json" else (path, None)


def add_answer_flag(group: argparse._ArgumentGroup, table: str) -> None:
    text = f"write {table} to a .csv or .tsv file, or the whole result to a .json file"
    group.add_argument("-o", "--output", action=_Destination, metavar="FILE", help=text)


def check_answer_path(args: argparse.Namespace, *sources: str | None) -> None:
    """Finds a mistake in the file's name before the solve, not after it."""
    if args.output is not None and format_suffix(args.output) not in (".csv", ".tsv", ""):
        raise ValueError(f"--output writes a .csv, .tsv or .json file, not {args.output}")
    check_writable(args, getattr(args, "json_output", None) or args.output, *sources)


def check_writable(args: argparse.Namespace, path: str | None, *sources: str | None) -> None:
    if path is None or (args.comm is not None and args.comm.Get_rank() != 0):
        return
    if not Path(path).parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "its folder does not exist", path)
    if os.path.realpath(path) in (os.path.realpath(source) for source in sources if source):
        raise ValueError(f"{path}: the answer would overwrite the problem")
