"""The ranks that mpiexec started, which succeed or fail together."""

import filecmp
import os
import re
import select
import stat
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fejer._ranks.channel import load_mpi

ALONE = "give --no-mpi to run each command on its own"

_LAUNCHERS = (  # the variables for the number of ranks and for this rank
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "PMIX_RANK"),
)
_MPI_LIBRARY = re.compile(r"/libmpi(?:ch|_cray)?\.so")
_PATIENCE = 10.0  # seconds, before a rank says what it is waiting for
_WATCHER = """import select, sys
if not select.select([0], [], [], float(sys.argv[1]))[0]:
    print(sys.argv[2], file=sys.stderr)
"""


class World:
    """Learns its size from the environment, so that a plain run never loads MPI."""

    def __init__(self, alone: bool = False) -> None:
        self.size, self.rank = 1, 0
        self.comm: Any = None
        self.obstacle: str | None = None  # why this process cannot join the others
        for size, rank in () if alone else _LAUNCHERS:
            if os.environ.get(size, "").isdecimal() and os.environ.get(rank, "").isdecimal():
                self.size, self.rank = int(os.environ[size]), int(os.environ[rank])
                if self.size > 1 and (obstacle := _obstacle(rank)):
                    self.size, self.rank, self.obstacle = 1, 0, obstacle
                break

    def join(self) -> None:
        if self.obstacle is not None:
            raise ValueError(self.obstacle)
        if self.size == 1:
            return
        with _saying_if_slow(
            f"rank {self.rank} is waiting for the others; if they do not run fejer, {ALONE}"
        ):
            try:
                comm = load_mpi().COMM_WORLD
            except ImportError as error:
                raise ImportError(f"{error}; or {ALONE}") from error
            if comm.Get_size() != self.size:
                raise ImportError(
                    f"{self.size} ranks were started, but mpi4py sees {comm.Get_size()}; "
                    f"use the mpiexec of the MPI library that mpi4py loads, or {ALONE}"
                )
            comm.Barrier()
        self.comm = comm

    def require_one_task(self, argv: Sequence[str]) -> None:
        """Ranks that were given different commands would mix them up, or wait for ever. Collective."""
        first = argv if self.comm is None else self.comm.bcast(list(argv))
        if len(first) != len(argv) or not all(map(_mean_the_same, first, argv)):
            raise ValueError(f"its command differs from rank 0's, and the ranks share one task; {ALONE}")

    def first_fault(self, fault: str | None) -> str | None:
        """The fault of the lowest rank that has one. Every rank must call this."""
        faults = [fault] if self.comm is None else self.comm.allgather(fault)
        for rank, found in enumerate(faults):
            if found is not None:
                advice = f", or {ALONE}" if "differs between the ranks" in found else ""
                return (found if rank == 0 else f"rank {rank}: {found}") + advice
        return None

    def abort(self, status: int) -> None:
        """Ends all ranks, for a failure that the others would wait on for ever."""
        if self.comm is not None:
            self.comm.Abort(status)


def _mean_the_same(theirs: str, ours: str) -> bool:
    """Each rank may read its own copy of a file. If rank 0's is out of sight, the job compares them."""
    if theirs == ours or not os.path.isfile(ours):
        return theirs == ours
    return not os.path.exists(theirs) or filecmp.cmp(theirs, ours, shallow=False)


def _obstacle(rank_variable: str) -> str | None:
    """Why this process cannot join the others, although it has a rank's variables."""
    if "mpi4py.MPI" in sys.modules:
        return None  # it is the rank itself
    if _was_started_by_a_rank(rank_variable):
        return f"this command was started from inside an MPI rank; {ALONE}"
    if (channel := os.environ.get("PMI_FD", "")).isdecimal() and not _is_open_socket(int(channel)):
        return f"the line to mpiexec is closed, as after an earlier command on this rank; {ALONE}"
    return None


def _is_open_socket(descriptor: int) -> bool:
    try:
        watch = select.poll()
        watch.register(descriptor, select.POLLHUP)
        return stat.S_ISSOCK(os.fstat(descriptor).st_mode) and not watch.poll(0)
    except (OSError, OverflowError):
        return False


def _was_started_by_a_rank(rank_variable: str) -> bool:
    """A rank's children inherit its variables, but not its place: joining would abort the job, or hang."""
    entry, process = f"{rank_variable}={os.environ[rank_variable]}".encode(), Path("/proc", str(os.getppid()))
    with suppress(OSError):  # no /proc, or another user's process
        while entry in (process / "environ").read_bytes().split(b"\0"):  # up to the launcher
            if _MPI_LIBRARY.search((process / "maps").read_text(errors="replace")):
                return True
            process = Path(
                "/proc", (process / "stat").read_text(errors="replace").rpartition(")")[2].split()[1]
            )
    return False


@contextmanager
def _saying_if_slow(message: str) -> Iterator[None]:
    """It only speaks, since a large job may be slow to start. A thread could not: MPI holds the GIL."""
    line = [sys.executable, "-I", "-S", "-c", _WATCHER, str(_PATIENCE), f"fejer: warning: {message}"]
    with subprocess.Popen(line, stdin=subprocess.PIPE):  # it ends when the pipe is closed
        yield
