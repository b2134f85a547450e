"""`read` and `write`: the choice among the formats."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.quadratic import Program, QuadraticProgram
from fejer._data.validation import one_of
from fejer._ranks.joined import JoinedPolyhedron
from fejer._ranks.joined_hull import JoinedHull
from fejer.io._csv import write_csv
from fejer.io._members import Problem
from fejer.io._numbers import dense_rows
from fejer.io._text import FileError, FilePath, as_text, format_suffix, is_workbook, quoted, read_bytes

if TYPE_CHECKING:
    from fejer.io._points import Points

FORMATS = ("mps", "lp", "ine", "ext", "npz", "json", "csv", "tsv", "xlsx")
_HOLDERS: dict[type, tuple[str, ...]] = {
    Polyhedron: ("mps", "lp", "ine", "npz", "json"),
    LinearProgram: ("mps", "lp", "ine", "npz", "json"),
    QuadraticProgram: ("mps", "lp", "npz", "json"),
    Hull: ("csv", "tsv", "ext", "npz", "json"),
}
_SIGNS = {  # a line that gives the format away
    "mps": r"ROWS[^\S\n]*\n(?:\*.*\n|\s)*+[NLGE]\s",
    "ine": r"begin[^\S\n]*\n",
    "lp": r"(?:(?:subject to|such that|s\.t\.|st)[^\S\n]*\n|m(?:ax|in)(?:imi[sz]e)?:[^;:]*+;)",
}


@dataclass(frozen=True)
class Content:
    """All that a file holds: also the objective of an .ine file, and the rest of a table."""

    problem: Problem
    column_names: tuple[str, ...] | None
    format: str
    table: "Points | None" = None


@dataclass(frozen=True)
class _Options:
    encoding: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None
    ignore: Collection[str] = ()


def _named_format(path: FilePath, format: str | None) -> str | None:
    suffix = format_suffix(path).removeprefix(".")
    if format is not None:
        return one_of("format", format, FORMATS)
    return suffix if suffix in FORMATS else None


def _apparent_format(text: str) -> str:
    if re.match(r'\s*\{\s*"', text):
        return "json"
    for format, sign in _SIGNS.items():
        if re.search(rf"^[^\S\n]*+{sign}", text, re.IGNORECASE | re.MULTILINE):
            return format
    return "csv"


def read_content(path: FilePath, format: str | None = None, **options: Any) -> Content:
    """`options` are those of `read`, but `ignore` may name columns that this file lacks."""
    format = _named_format(path, format)
    try:
        return _parse(path, format, _Options(**options))
    except FileError:
        raise
    except ValueError as error:  # what no parser looks for, such as a row whose norm overflows
        raise FileError(path, None, str(error)) from None


def _parse(path: FilePath, format: str | None, options: _Options) -> Content:
    # Each parser is imported on use, which keeps `import fejer` quick.
    if format == "npz":
        from fejer.io._npz import read_npz

        return _with_names(read_npz(path), format)
    if format is None and format_suffix(path) == ".npy":
        raise FileError(path, None, "an .npy file is not read; in Python, use fejer.Hull(numpy.load(path))")
    content = read_bytes(path)
    if format in (None, "xlsx", "csv", "tsv") and is_workbook(content):
        return _table_content(path, content, "xlsx", options)
    text = as_text(path, content, options.encoding)
    del content
    match format := format or _apparent_format(text):
        case "mps":
            from fejer.io._mps_reader import parse_mps

            return _with_names(parse_mps(path, text), format)
        case "lp":
            from fejer.io._lp_reader import parse_lp
            from fejer.io._lp_solve_reader import is_lp_solve, parse_lp_solve

            return _with_names((parse_lp_solve if is_lp_solve(text) else parse_lp)(path, text), format)
        case "json":
            from fejer.io._json_problem import parse_json_problem

            return _with_names(parse_json_problem(path, text), format)
        case "ine" | "ext":
            from fejer.io._cdd import parse_cdd

            return _with_names(parse_cdd(path, text, vertices=format == "ext"), format)
    return _table_content(path, text, format, options)


def _table_content(path: FilePath, source: str | bytes, format: str, options: _Options) -> Content:
    from fejer.io._points import table_points
    from fejer.io._table import parse_table

    table = parse_table(path, source, options.header, options.decimal, options.sheet)
    if options.header is None:
        table.doubt_first_row()
    points = table_points(table, options.ignore)
    return Content(Hull(points.values, column_names=points.names), points.names, format, points)


def _with_names(problem: Problem, format: str) -> Content:
    body = problem.polyhedron if isinstance(problem, Program) else problem
    return Content(problem, body.column_names, format)


def read(
    path: FilePath,
    *,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    ignore: str | Iterable[str] = (),
) -> Polyhedron | LinearProgram | QuadraticProgram | Hull:
    """Reads a problem. The file may be compressed with gzip, bzip2 or xz.

    MPS and LP files give a `LinearProgram` or a `QuadraticProgram`, .ine a `Polyhedron`, .ext or a table of
    points a `Hull`, and .npz and .json whatever `write` put there.

    format: one of the suffixes, such as "mps". By default the file's own decides, or else its text.
    encoding: the code page of a file that is not Unicode. By default Windows-1252, with a warning.
    decimal, header: a table's decimal mark, and whether its first row holds names. By default found out.
    sheet: a workbook's sheet, by name or as "1", "2", ... By default the first that holds numbers.
    ignore: a table's columns that are no coordinates, by name or as "1", "2", ...

    Raises `fejer.io.FileError`, a ValueError that names file, line and cause.

    >>> fejer.write(fejer.models.linear_program(10), "model.mps.gz")
    >>> fejer.read("model.mps.gz").dim
    10
    """
    keys = list(ignore) if isinstance(ignore, Iterable) and not isinstance(ignore, str) else [ignore]
    if not all(isinstance(key, str) for key in keys) or not isinstance(sheet, str | None):
        raise TypeError('sheet and ignore take names, or numbers from 1 as text, such as "1"')
    content = read_content(
        path, format, encoding=encoding, decimal=decimal, header=header, sheet=sheet, ignore=keys
    )
    if unknown := [key for key in keys if content.table is None or key not in content.table.ignored]:
        raise FileError(path, None, f"there is no column {quoted(unknown[0])} to ignore")
    if content.format in ("ine", "ext") and isinstance(content.problem, LinearProgram):
        return content.problem.polyhedron
    return content.problem


def read_program(path: FilePath, *, format: str | None = None, encoding: str | None = None) -> Program:
    """Like `read`, but always gives a program, also for an .ine file with `maximize` or `minimize`.

    >>> fejer.write(fejer.models.linear_program(10), "model.ine")
    >>> fejer.io.read_program("model.ine").maximize
    True
    """
    problem = read_content(path, format, encoding=encoding).problem
    if not isinstance(problem, Program):
        held = "points" if isinstance(problem, Hull) else "a polyhedron with no objective"
        raise FileError(path, None, f"the file holds {held}, not a linear program")
    return problem


def writing_format(kind: type, path: FilePath, format: str | None = None) -> str:
    """The format in which a problem of this class would go to `path`."""
    holders = next((formats for known, formats in _HOLDERS.items() if issubclass(kind, known)), None)
    if holders is None:
        raise TypeError(f"problem must be a Polyhedron, a program or a Hull, not {kind.__name__}")
    if (format := _named_format(path, format)) is None or format not in holders:
        raise FileError(path, None, f"a {kind.__name__} is written as one of .{', .'.join(holders)}")
    if format == "npz" and not str(path).lower().endswith(format_suffix(path)):
        raise FileError(path, None, "an .npz file is an archive already, and cannot be compressed again")
    return format


def write(problem: Problem, path: FilePath, *, format: str | None = None) -> None:
    """Writes a problem in the format that the suffix, or `format`, names. Add .gz to compress it.

    Anything goes to .npz or .json. A polyhedron or a program also goes to .mps, .lp or, if it is linear,
    .ine, and a `Hull` to .csv, .tsv or .ext.
    Every number reads back bit for bit, and a failed write leaves the old file whole.

    >>> fejer.write(fejer.models.linear_program(10), "model.mps")
    """
    format = writing_format(type(problem), path, format)
    if isinstance(
        problem.polyhedron if isinstance(problem, Program) else problem, JoinedPolyhedron | JoinedHull
    ):
        cause = "no rank holds the whole matrix of a set from join_rows or join_points"
        raise FileError(path, None, f"{cause}; let each rank write the rows that it joined to its own file")
    if format == "npz":
        from fejer.io._npz import write_npz

        write_npz(problem, path)
    elif format == "json":
        from fejer.io._json_problem import write_json_problem

        write_json_problem(problem, path)
    elif isinstance(problem, Hull) and problem.cap is not None:
        raise FileError(path, None, "only an .npz or .json file can hold a hull's cap")
    elif format in ("ine", "ext") and not isinstance(problem, QuadraticProgram):
        from fejer.io._cdd import write_cdd

        write_cdd(problem, path)
    elif isinstance(problem, Hull):
        header = problem.column_names or [f"x{index}" for index in range(problem.dim)]
        write_csv(
            path, header, (point.tolist() for point in dense_rows(path, problem.points)), tabs=format == "tsv"
        )
    else:
        from fejer.io._lp_writer import write_lp
        from fejer.io._mps_writer import write_mps

        if isinstance(problem, Polyhedron):
            problem = LinearProgram(np.zeros(problem.dim), problem)
        (write_lp if format == "lp" else write_mps)(problem, path)
