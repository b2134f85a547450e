"""The core's view of an mpi4py communicator."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fejer._core.parallel import default_threads


def load_mpi() -> Any:
    """The `mpi4py.MPI` module, or an error that says what to install."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise ImportError(
            'comm= needs mpi4py: pip install ".[mpich]" for one machine, or ".[mpi]" on a cluster with MPI'
        ) from error
    return MPI


class Channel:
    """The collectives that the C++ Communicator calls, and this rank's share of the cores."""

    def __init__(self, comm: Any) -> None:
        mpi = self._mpi = load_mpi()
        self.comm = comm
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()
        self._operations = (mpi.SUM, mpi.MIN, mpi.MAX)
        name = mpi.Get_processor_name()
        neighbours = comm.allgather(name).count(name)
        self.threads: int = max(1, min(default_threads(), (os.cpu_count() or 1) // neighbours))

    def reduce(self, values: NDArray[np.float64], operation: int) -> None:
        self.comm.Allreduce(self._mpi.IN_PLACE, values, self._operations[operation])

    def broadcast(self, values: NDArray[np.float64], root: int) -> None:
        self.comm.Bcast(values, root)

    def split(self, colour: int) -> "Channel":
        return Channel(self.comm.Split(colour, self.rank))


def channel_for(comm: Any) -> Channel:
    if not isinstance(comm, load_mpi().Intracomm):
        raise TypeError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    return Channel(comm)
