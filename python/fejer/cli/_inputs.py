"""Sets and points from files and flags, with their coordinates matched by name."""

import argparse
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fejer._data.hull import Hull
from fejer._data.labels import NameTuple
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.quadratic import Program
from fejer._data.validation import Floats, Names
from fejer.cli._command import file_options
from fejer.io._cells import caseless
from fejer.io._formats import read_content
from fejer.io._numbers import parse_number
from fejer.io._text import FileError, quoted, warn

SET_FILES = ".mps, .lp, .ine, .ext, .npz, .json, or a table of points"

_DEFAULT_NAME = re.compile(r"(?:x|c|v|column)?[ _]?[0-9]+", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    """A set, the file that it came from, and the names of its coordinates."""

    path: str
    body: Polyhedron | Hull
    names: Names
    program: Program | None = None  # whose polyhedron it is
    row_labels: Sequence[tuple[str, Sequence[str]]] = ()  # a table's other columns, with their headings
    ignored: frozenset[str] = frozenset()

    @property
    def label(self) -> str:
        return Path(self.path).name


def add_ignore_flag(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--ignore",
        action="append",
        default=[],
        metavar="COLUMN",
        help="name or number of a table's column that is no coordinate; may be repeated",
    )


def check_ignored(args: argparse.Namespace, *sources: Source) -> None:
    for key in args.ignore:
        if not any(key in source.ignored for source in sources):
            raise ValueError(f"--ignore: no table has a column {quoted(key)}")


def read_source(path: str, args: argparse.Namespace) -> Source:
    content = read_content(path, **file_options(args), ignore=getattr(args, "ignore", ()))
    problem, names, table = content.problem, content.column_names, content.table
    if not isinstance(problem, Polyhedron | Hull):
        return Source(path, problem.polyhedron, names, problem)
    return (
        Source(path, problem, names, None, table.labels, table.ignored)
        if table
        else Source(path, problem, names)
    )


def _places(wanted: Sequence[str], found: Sequence[str]) -> list[int | None]:
    """Where each wanted name is among those found: as it is spelt, or else in any case."""
    exact, folded = NameTuple(found).places, NameTuple(map(caseless, found)).places
    places = (exact[name] if name in exact else folded.get(caseless(name), -1) for name in wanted)
    return [place if place >= 0 else None for place in places]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:5])) + (", ..." if len(names) > 5 else "")


def aligned(source: Source, model: Source) -> Source:
    """`source` in the coordinates of `model`. A file lists its columns in the order of their first use."""
    ours, theirs = source.names or (), model.names or ()
    places = _places(theirs, ours) if ours != theirs else list(range(len(ours)))
    order = [place for place in places if place is not None]
    unmatched = [ours[place] for place in sorted(set(range(len(ours))).difference(order))]
    lacking = [name for name, place in zip(theirs, places, strict=True) if place is None]
    if source.body.dim != model.body.dim:
        cause = f"it has {source.body.dim} dimensions, but {model.path} has {model.body.dim}"
        if order and (unmatched or lacking):
            cause += (
                f"; only one has {_listed(unmatched + lacking)}, and --ignore leaves a table's column out"
            )
        raise FileError(source.path, None, cause)
    if not ours or not theirs or order == list(range(len(ours))):
        return source
    if unmatched:
        moved = any(place not in (None, index) for index, place in enumerate(places))
        if moved or not any(all(map(_DEFAULT_NAME.fullmatch, names)) for names in (ours, theirs)):
            cause = f"{model.path} has no {_listed(unmatched)}"
            warn(source.path, None, f"the columns were matched by position, since {cause}")
        return source
    warn(source.path, None, f"the columns were matched by name, in the order of {model.path}")
    taken = np.array(order)
    body, program = source.body._take_columns(taken), source.program
    if program is not None:
        curvature = {} if isinstance(program, LinearProgram) else {"Q": program.Q[taken][:, taken]}
        program = program.replace(c=program.c[taken], polyhedron=body, **curvature)
    return replace(source, body=body, names=model.names, program=program)


def read_points(path: str, model: Source, args: argparse.Namespace) -> tuple[Floats, Source]:
    """The rows of a table. One column of the right length is one point, as `solve --output` writes it."""
    source = read_source(path, args)
    if not isinstance(source.body, Hull):
        raise FileError(path, None, "the file holds inequalities, not points")
    if source.body.points.shape == (model.body.dim, 1) and (model.body.dim > 1 or not source.row_labels):
        names = tuple(source.row_labels[0][1]) if source.row_labels else None
        source = replace(source, body=Hull(source.body.points.T), names=names, row_labels=())
    hull = aligned(source, model).body
    assert isinstance(hull, Hull)
    return hull.points if isinstance(hull.points, np.ndarray) else hull.points.toarray(), source


def one_point(flag: str, words: list[str], model: Source, args: argparse.Namespace) -> Floats:
    """A point from numbers parted by blanks or commas, one number for all coordinates, or a file."""
    if len(words) == 1 and parse_number(words[0]) is None and Path(words[0]).exists():
        if len(points := read_points(words[0], model, args)[0]) != 1:
            raise FileError(words[0], None, f"{flag} takes one point, but the file holds {len(points)}")
        return np.asarray(points[0])
    values = []
    for text in re.split(r"\s*[,;]\s*|\s+", " ".join(words).strip("[]() ")):
        if (value := parse_number(text)) is None or math.isinf(value):
            raise ValueError(
                f"{flag}: {quoted(text)} is not a finite number{'' if len(words) > 1 else ' or a file'}"
            )
        values.append(value)
    if len(values) not in (1, model.body.dim):
        raise ValueError(
            f"{flag} has {len(values)} numbers, but {model.path} has {model.body.dim} dimensions"
        )
    return np.broadcast_to(values, model.body.dim).copy()
