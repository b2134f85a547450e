"""One rank's rows of a problem in a file, with all that it has on the columns."""

import math
import zipfile
from collections.abc import Mapping
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.quadratic import Program
from fejer._data.validation import MOST_INDICES
from fejer._ranks.channel import Channel
from fejer.io._formats import read
from fejer.io._members import Arrays, Problem
from fejer.io._npz import member_array, member_header, read_npz
from fejer.io._text import FileError, FilePath, format_suffix

_CHUNK = 1 << 20  # bytes that are read at a time


class OwnPoints(NamedTuple):
    """Not a `Hull`, since a rank's points may be none, or too few for the cap."""

    points: Any
    cap: float | None
    column_names: Any


def run_of_rows(starts: NDArray[Any], rank: int, ranks: int) -> slice:
    """Rows with an equal share of the entries. `starts` counts the entries before each row, and in all."""
    work = starts.astype(float) + np.arange(len(starts))
    first, end = np.searchsorted(work, [work[-1] * rank / ranks, work[-1] * (rank + 1) / ranks]).tolist()
    return slice(first, len(starts) - 1 if rank == ranks - 1 else end)


def _skip(stream: IO[bytes], count: float) -> None:
    while count > 0 and (chunk := stream.read(int(min(count, _CHUNK)))):
        count -= len(chunk)


def _part(path: FilePath, archive: zipfile.ZipFile, name: str, own: slice, is_last: bool) -> NDArray[Any]:
    """A run along the first axis. The last rank reads to the end, which tests the member's checksum."""
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as stream:
        shape, by_columns, dtype = member_header(path, stream, member)
        if by_columns:
            return member_array(path, archive, member)[own]
        if own.stop > shape[0]:
            raise FileError(path, None, f"{name} is shorter than the starts of its rows say")
        part = np.empty((own.stop - own.start, *shape[1:]), dtype)
        _skip(stream, own.start * math.prod(shape[1:]) * dtype.itemsize)
        raw = part.reshape(-1).view(np.uint8)
        for done in range(0, len(raw), _CHUNK):
            raw[done : done + _CHUNK] = np.frombuffer(stream.read(min(_CHUNK, len(raw) - done)), np.uint8)
        if is_last and own.stop < shape[0]:
            raise FileError(path, None, f"{name} is longer than the starts of its rows say")
        _skip(stream, math.inf if is_last else 0)
        return part


def _own_members(channel: Channel, path: FilePath, archive: zipfile.ZipFile) -> tuple[Arrays, slice]:
    members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
    A = "points" if {"points", "points_indptr"} & set(members) else "A"
    large = {A, f"{A}_data", f"{A}_indices"}
    arrays = {
        name: member_array(path, archive, member) for name, member in members.items() if name not in large
    }
    part = partial(_part, path, archive, is_last=channel.rank == channel.size - 1)
    if A in members:
        with archive.open(members[A]) as stream:
            count = member_header(path, stream, members[A])[0][0]
        rows = slice(count * channel.rank // channel.size, count * (channel.rank + 1) // channel.size)
        arrays[A] = part(A, rows)
    elif f"{A}_indptr" in arrays:
        starts = arrays[f"{A}_indptr"]
        if starts.dtype.kind != "i" or starts.ndim != 1 or starts[0] != 0 or (starts[1:] < starts[:-1]).any():
            raise FileError(path, None, f"{A}_indptr must rise from 0 to the number of entries")
        count, rows = len(starts) - 1, run_of_rows(starts, channel.rank, channel.size)
        entries = slice(int(starts[rows.start]), int(starts[rows.stop]))
        runs = (run_of_rows(starts, rank, channel.size) for rank in range(channel.size))
        shares = (int(starts[run.stop] - starts[run.start]) for run in runs)
        if starts[-1] > MOST_INDICES and (own := max(shares)) > MOST_INDICES:
            cause = (
                f"a rank would get {own:,} entries, and the limit for one is {MOST_INDICES:,}; use more ranks"
            )
            raise FileError(path, None, cause)
        arrays[f"{A}_indptr"] = starts[rows.start : rows.stop + 1] - entries.start
        arrays |= {name: part(name, entries) for name in sorted(large - {A})}
    else:
        return arrays, slice(None)
    for side in {"lower", "upper"} & set(arrays):
        if arrays[side].shape not in ((), (count,)):
            raise FileError(path, None, f"{side} must have shape ({count},), not {arrays[side].shape}")
        arrays[side] = np.broadcast_to(arrays[side], count)[rows]
    return arrays, rows


def _run_of(A: Any, rank: int, ranks: int) -> slice:
    return run_of_rows(np.arange(len(A) + 1) if isinstance(A, np.ndarray) else A.indptr, rank, ranks)


def _rows_of(problem: Problem, rank: int, ranks: int) -> Polyhedron | Program | OwnPoints:
    if isinstance(problem, Hull):
        points = problem.points
        return OwnPoints(points[_run_of(points, rank, ranks)], problem.cap, problem.column_names)
    P = problem if isinstance(problem, Polyhedron) else problem.polyhedron
    A, rows = P.A, _run_of(P.A, rank, ranks)
    names = None if P.row_names is None else P.row_names[rows]
    return problem.replace(A=A[rows], lower=P.lower[rows], upper=P.upper[rows], row_names=names)


def read_share(path: FilePath, channel: Channel, options: Mapping[str, Any]) -> Any:
    """Collective. `options` are those of `read`."""
    if options.get("format") == "npz" or (options.get("format") is None and format_suffix(path) == ".npz"):
        return read_npz(path, partial(_own_members, channel), OwnPoints)
    whole = read(path, **options) if channel.rank == 0 else None
    for target in range(channel.size):
        given = channel.from_first(None if whole is None else _rows_of(whole, target, channel.size), target)
        if target == channel.rank:
            own = given
    return own
