"""Sets too large for one process, and code that fails on all ranks or none. mpi4py loads on use."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from fejer._core import ranks
from fejer._data import validation as valid
from fejer._data.hull import Hull, matched
from fejer._data.polyhedron import Polyhedron
from fejer._data.validation import Floats, MatrixLike
from fejer._ranks.channel import Channel, channel_for, digest
from fejer._ranks.joined import JoinedPolyhedron, joined_matrix
from fejer._ranks.joined_hull import JoinedHull
from fejer.io._text import FilePath

__all__ = ["join_points", "join_rows", "read", "together"]


def together(comm: Any) -> AbstractContextManager[None]:
    """A context that raises on every rank of `comm` if its block raises on one, with the cause.

    The block may call this package on `comm`, but must make no MPI calls of its own.

    Example:
        with fejer.mpi.together(comm):
            local = fejer.read(f"part{comm.rank}.npz")
    """
    return channel_for(comm).core


def _as_local(local: object) -> Polyhedron:
    if isinstance(local, Mapping):
        return Polyhedron(**local)
    if isinstance(local, tuple) and len(local) == 2:
        return Polyhedron(*local)
    if isinstance(local, JoinedPolyhedron):
        raise ValueError("local is joined already")
    if not isinstance(local, Polyhedron):
        raise TypeError(
            f"local must be a Polyhedron, a pair (A, upper) or a dict, not {type(local).__name__}"
        )
    return local


def _extremes(values: Floats, channel: Channel) -> list[float]:
    """The least and the greatest of all ranks."""
    least, negated_most = channel.least(values.min(initial=np.inf), -values.max(initial=-np.inf))
    return [least, -negated_most]


def _read_only(values: Floats | float, size: int) -> Floats:
    """One number for all entries is stored once."""
    return np.broadcast_to(values, size)


def _stacked(own: Floats, size: int, channel: Channel) -> Floats:
    least, most = _extremes(own, channel)
    return _read_only(least if least == most else ranks.all_gather(channel.core, own), size)


def _tightest(own: Floats, sign: int, channel: Channel) -> Floats:
    least, most = _extremes(own, channel)
    if least == most:
        return _read_only(least, len(own))
    if not channel.differing({"bounds": digest(own)}):
        return own
    return _read_only(sign * channel.core.max(sign * own) + 0.0, len(own))


def join_rows(local: Polyhedron | tuple[Any, Any] | Mapping[str, Any], comm: Any) -> Polyhedron:
    """The intersection of every rank's polyhedron, with the rows in the order of the ranks. It is collective.

    Each rank keeps only its own rows of the matrix, without a copy. The limits and bounds can be read whole
    on every rank. Every job on the result runs on `comm`.

    Args:
        local: This rank's rows, which may be none, in the same n dimensions on all ranks. Given as the pair
            `(A, upper)`, or as a dict of `Polyhedron`'s arguments, bad numbers on one rank raise on all.
        comm: An mpi4py communicator.

    Example:
        P = fejer.mpi.join_rows((A[comm.rank :: comm.size], b[comm.rank :: comm.size]), comm)
        x = fejer.project(P, y, comm=comm).x
    """
    channel = channel_for(comm)
    with channel.core:
        own = _as_local(local)
        channel.require_equal({"the dimension of local": digest(own.dim)})
        names = next(filter(None, comm.allgather(own.column_names)), None)
        own = matched("local", own, names)
        whole = object.__new__(JoinedPolyhedron)
        whole._matrix = joined_matrix(own._matrix, channel)
        rows = whole._matrix.shape[0]
        whole._lower, whole._upper = (_stacked(side, rows, channel) for side in (own.lower, own.upper))
        whole._bounds = _tightest(own.bounds[0], 1, channel), _tightest(own.bounds[1], -1, channel)
        whole._row_names, whole._column_names = None, names
        return whole


def join_points(
    points: MatrixLike, comm: Any, cap: float | None = None, column_names: Iterable[str] | None = None
) -> Hull:
    """The hull of every rank's points, numbered in the order of the ranks. It is collective.

    `project`, `separate` and `check` take the result, and run on `comm`. Only points near the answer travel.

    Args:
        points: This rank's, of shape (k, n), dense or sparse. k may be 0.
        comm: An mpi4py communicator.
        cap, column_names: As for `Hull`. The cap is that of the whole, and the same on all ranks.

    Example:
        M, N = (fejer.mpi.join_points(X[y == label], comm) for label in (0, 1))
        slab = fejer.separate(M, N)
    """
    channel = channel_for(comm)
    with channel.core:
        if getattr(points, "shape", ())[:1] == (0,):
            own, given = valid.core_matrix("points", points), None
        else:
            hull = Hull(points, None, column_names)
            own, given = hull._matrix, hull._column_names
        cap = None if cap is None else valid.positive_number("cap", cap)
        channel.require_equal({"the dimension of points": digest(own.shape[1]), "cap": digest(cap)})
        names = next(filter(None, comm.allgather(given)), None)
        if given is not None:
            own = matched("points", hull, names)._matrix
        return JoinedHull(own, channel, cap, names)


def read(path: FilePath, comm: Any, **options: Any) -> Any:
    """Like `fejer.read`, but each rank keeps only a run of the rows, as from `join_rows`. It is collective.

    Every rank reads its own rows of an .npz file. Any other format is parsed by rank 0, which needs the
    memory for that, and deals out the rows. A hull comes as from `join_points`.

    Example:
        lp = fejer.mpi.read("large.npz", comm)
        share = fejer.solve(lp, comm=comm, gather=False)
    """
    from fejer.io._shares import OwnPoints, read_share

    channel = channel_for(comm)
    with channel.core:
        problem = read_share(path, channel, options)
        if isinstance(problem, OwnPoints):
            return join_points(problem.points, comm, problem.cap, problem.column_names)
        own = problem if isinstance(problem, Polyhedron) else problem.polyhedron
        P = join_rows(own, comm)
        names = comm.allgather(own.row_names)
        if any(names):
            P = P.replace(row_names=[name for part in names for name in part or ()])
        return P if problem is own else problem.replace(polyhedron=P)
