"""Sets and points from files and flags, with their coordinates matched by name."""

import argparse
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.validation import Floats, Names
from fejer.cli._command import file_options
from fejer.io._formats import read_content
from fejer.io._numbers import parse_number
from fejer.io._text import FileError, quoted, warn

SET_FILES = ".mps, .lp, .ine, .ext, .npz, or a table of points"


@dataclass(frozen=True)
class Source:
    """A set, the file that it came from, and the names of its coordinates."""

    path: str
    body: Polyhedron | Hull
    names: Names
    program: LinearProgram | None = None  # whose polyhedron it is

    @property
    def label(self) -> str:
        return Path(self.path).name


def read_source(path: str, args: argparse.Namespace) -> Source:
    content = read_content(path, **file_options(args))
    if isinstance(problem := content.problem, LinearProgram):
        return Source(path, problem.polyhedron, content.column_names, problem)
    return Source(path, problem, content.column_names)


def aligned(source: Source, model: Source) -> Source:
    """`source` in the coordinates of `model`. A file lists its columns in the order of their first use."""
    if source.body.dim != model.body.dim:
        cause = f"it has {source.body.dim} dimensions, but {model.path} has {model.body.dim}"
        raise FileError(source.path, None, cause)
    if not source.names or not model.names:
        return source
    places = {name: place for place, name in enumerate(source.names)}
    pairs = zip(model.names, source.names, strict=True)
    if not (moved := [wanted for wanted, found in pairs if wanted != found and wanted in places]):
        return source
    if len(places) < len(source.names) or set(places) != set(model.names):
        cause = f"{quoted(moved[0])} has another place in {model.path}, but not all names agree"
        warn(source.path, None, f"the columns were matched by position: {cause}")
        return source
    warn(source.path, None, f"the columns were matched by name, in the order of {model.path}")
    order, body = np.array([places[name] for name in model.names]), source.body
    if isinstance(body, Hull):
        return Source(source.path, Hull(body.points[:, order], body.cap), model.names)
    bounds = body.bounds[0][order], body.bounds[1][order]
    body = body.replace(A=body.A[:, order], bounds=bounds, column_names=model.names)
    program = source.program and source.program.replace(c=source.program.c[order], polyhedron=body)
    return Source(source.path, body, model.names, program)


def read_points(path: str, model: Source, args: argparse.Namespace) -> Floats:
    """The rows of a table. One column of the right length is one point, as `solve --output` writes it."""
    content = read_content(path, **file_options(args))
    if not isinstance(content.problem, Hull):
        raise FileError(path, None, "the file holds inequalities, not points")
    source = Source(path, content.problem, content.column_names)
    if content.problem.points.shape == (model.body.dim, 1):
        source = Source(path, Hull(content.problem.points.T), content.row_labels)
    hull = aligned(source, model).body
    assert isinstance(hull, Hull)
    return hull.points if isinstance(hull.points, np.ndarray) else hull.points.toarray()


def one_point(flag: str, words: list[str], model: Source, args: argparse.Namespace) -> Floats:
    """A point from numbers parted by blanks or commas, one number for all coordinates, or a file."""
    if len(words) == 1 and parse_number(words[0]) is None and Path(words[0]).exists():
        if len(points := read_points(words[0], model, args)) != 1:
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
