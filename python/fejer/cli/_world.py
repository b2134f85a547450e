"""The ranks that mpiexec started, which succeed or fail together."""

import os
from typing import Any

from fejer._ranks.channel import load_mpi

_LAUNCHERS = (  # the variables for the number of ranks and for this rank
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "PMIX_RANK"),
)


class World:
    """Learns its size from the environment, so that a plain run never loads MPI."""

    def __init__(self) -> None:
        self.size, self.rank = 1, 0
        self.comm: Any = None
        for size, rank in _LAUNCHERS:
            if os.environ.get(size, "").isdecimal() and os.environ.get(rank, "").isdecimal():
                self.size, self.rank = int(os.environ[size]), int(os.environ[rank])
                break

    def join(self) -> None:
        if self.size == 1:
            return
        comm = load_mpi().COMM_WORLD
        if comm.Get_size() != self.size:
            raise ImportError(
                f"{self.size} ranks were started, but mpi4py sees {comm.Get_size()}; "
                "use the mpiexec of the MPI library that mpi4py loads"
            )
        self.comm = comm

    def first_fault(self, fault: str | None) -> str | None:
        """The fault of the lowest rank that has one. Every rank must call this."""
        faults = [fault] if self.comm is None else self.comm.allgather(fault)
        for rank, found in enumerate(faults):
            if found is not None:
                return found if rank == 0 else f"rank {rank}: {found}"
        return None

    def abort(self, status: int) -> None:
        """Ends all ranks, for a failure that the others would wait on for ever."""
        if self.comm is not None:
            self.comm.Abort(status)
