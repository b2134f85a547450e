"""--metric, for project and separate."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from fejer._data.hull import Hull
from fejer._data.semidefinite import Semidefinite
from fejer._data.validation import Floats
from fejer.cli._inputs import Source, aligned, one_point, read_points
from fejer.io._numbers import parse_number
from fejer.io._text import FileError


def add_metric_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--metric",
        nargs="+",
        metavar="W",
        help="a weight for each coordinate, or a file with those or with a semidefinite matrix",
    )


def _from_file(path: str, model: Source, args: argparse.Namespace) -> Floats:
    rows, table = read_points(path, model, args)
    if len(rows) == 1:
        return np.asarray(rows[0])
    if len(rows) != model.body.dim:
        raise FileError(path, None, f"--metric takes 1 row or {model.body.dim}, but the file has {len(rows)}")
    # The rows follow their own names, or else the header.
    names = tuple(table.row_labels[0][1]) if table.row_labels else table.names
    columns = aligned(replace(table, body=Hull(rows.T), names=names, row_labels=()), model).body
    assert isinstance(columns, Hull)
    return np.asarray(columns.points).T


def metric_options(model: Source, args: argparse.Namespace) -> dict[str, Floats]:
    """Checked here, so that a bad metric counts as bad input."""
    if (words := args.metric) is None:
        return {}
    is_file = len(words) == 1 and parse_number(words[0]) is None and Path(words[0]).exists()
    metric = _from_file(words[0], model, args) if is_file else one_point("--metric", words, model, args)
    if not Semidefinite("--metric", metric, model.body.dim).core.is_diagonal() and args.method in (
        "sweep",
        "newton",
    ):
        raise ValueError(f"--method {args.method} takes weights, but not a matrix")
    return {"metric": metric}
