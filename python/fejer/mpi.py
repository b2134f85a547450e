"""Polyhedra too large for one process, and code that fails on all ranks or none. mpi4py loads on use."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from fejer._core import ranks
from fejer._data.hull import matched
from fejer._data.polyhedron import Polyhedron
from fejer._ranks.channel import channel_for, digest
from fejer._ranks.joined import ORIGINS, JoinedPolyhedron

__all__ = ["join_rows", "together"]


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


def join_rows(local: Polyhedron | tuple[Any, Any] | Mapping[str, Any], comm: Any) -> Polyhedron:
    """The intersection of every rank's polyhedron, with the rows in the order of the ranks. It is collective.

    Each rank keeps only its own rows of the matrix, without a copy. Limits, points and multipliers are whole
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
        whole._matrix = ranks.join_rows(own._matrix, channel.core)
        first = ranks.cell(whole._matrix)[1]
        limits = np.zeros((2, whole._matrix.shape[0]))
        limits[:, first : first + len(own.upper)] = own.lower, own.upper
        limits = channel.core.sum(limits).reshape(2, -1)
        bounds = channel.core.max([own.bounds[0], -own.bounds[1]]).reshape(2, -1) * [[1], [-1]] + 0.0
        limits.setflags(write=False)
        bounds.setflags(write=False)
        whole._lower, whole._upper, whole._bounds = limits[0], limits[1], (bounds[0], bounds[1])
        whole._row_names, whole._column_names = None, names
        channel.joins += 1
        ORIGINS[whole._matrix] = channel, channel.joins
        return whole
