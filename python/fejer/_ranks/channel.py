"""The core's view of an mpi4py communicator."""

import functools
import hashlib
import pickle
import threading
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from fejer import _cores
from fejer._core import ranks
from fejer._core.parallel import Communicator, default_threads, process_memory

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def load_mpi() -> Any:
    """The `mpi4py.MPI` module, or an error that says what to install."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise ImportError(
            'comm= needs mpi4py: pip install ".[mpich]" for one machine, or ".[mpi]" on a cluster with MPI'
        ) from error
    return MPI


def digest(*parts: object) -> bytes:
    """A fingerprint of arrays, of other fingerprints, and of values that their repr describes."""
    state = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            state.update(repr(part.shape).encode())
            if part.dtype == np.float64 and part.flags.aligned:  # several times faster, and without a copy
                state.update(ranks.fingerprint(part.reshape(-1)).to_bytes(8))
            else:
                state.update(np.ascontiguousarray(part).ravel().data)
        elif isinstance(part, tuple) and part and isinstance(part[0], np.ndarray):
            state.update(digest(*part))
        else:
            state.update(repr(part).encode())
    return state.digest()


class Channel:
    """What is kept for a communicator. Its methods are collective."""

    def __init__(self, comm: Any) -> None:
        self.comm, self.core = comm, Communicator(comm)
        self.rank, self.size = self.core.rank, self.core.size
        self.joins = 0  # numbers the matrices that were joined on it
        self.threads = 1

    def survey(self) -> None:
        """Divides each machine's cores and memory among its ranks."""
        # A core is shared among the ranks of this machine that may run on it.
        host, cores = load_mpi().Get_processor_name(), _cores.allowed_cores()
        neighbours = [theirs for name, theirs in self.comm.allgather((host, cores)) if name == host]
        share = sum(1 / sum(core in theirs for theirs in neighbours) for core in cores)
        share = min(share, _cores.quota() / len(neighbours) + 0.5)
        self.threads = max(1, min(default_threads(), int(share + 1e-9)))
        self.core.set_memory(self.least(process_memory(len(neighbours)))[0])

    def from_first(self, value: Any, target: int) -> Any:
        """Rank 0's value on the target, and None elsewhere."""
        content = ranks.pass_from_first(self.core, pickle.dumps(value) if self.rank == 0 else b"", target)
        return pickle.loads(content.data) if self.rank == target else None

    def least(self, *values: float) -> list[float]:
        found: list[float] = (-self.core.max(-np.array(values, float))).tolist()
        return found

    def differing(self, digests: Mapping[str, bytes]) -> list[str]:
        """The names whose fingerprints are not the same on all ranks."""
        marks: NDArray[np.float64] = np.array([int.from_bytes(mark[:6]) for mark in digests.values()], float)
        most, negated_least = self.core.max(np.concatenate([marks, -marks])).reshape(2, -1)
        return [name for name, differs in zip(digests, most != -negated_least, strict=True) if differs]

    def require_equal(self, digests: Mapping[str, bytes]) -> None:
        for name in self.differing(digests)[:1]:
            raise ValueError(f"{name} differs between the ranks; with comm, every rank must give the same")


_MAKING = threading.Lock()  # so that two threads that begin at once find the same channel


@functools.cache
def _channel_key() -> int:
    key: int = load_mpi().Comm.Create_keyval()
    return key


def channel_for(comm: Any) -> Channel:
    """The communicator's channel, which lives as long as it does. The first call is collective."""
    mpi = load_mpi()
    if not isinstance(comm, mpi.Intracomm):
        raise TypeError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    if not comm or mpi.Is_finalized():
        raise ValueError("comm is no longer usable: it is null, or was freed, or MPI was finalised")
    with _MAKING:
        channel: Channel | None = comm.Get_attr(_channel_key())
        if channel is not None:
            return channel
        comm.Set_attr(_channel_key(), channel := Channel(comm))
    with channel.core:
        channel.survey()
    return channel


def collective(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Makes an error on one rank, such as bad input, an error on all.

    The communicator is the option `comm`, or else the `_comm` of the first argument.
    """

    @functools.wraps(function)
    def call(*args: Arguments.args, **options: Arguments.kwargs) -> Answer:
        comm = options.get("comm") if options else None
        if comm is None and (not args or (comm := getattr(args[0], "_comm", None)) is None):
            return function(*args, **options)
        with channel_for(comm).core:
            return function(*args, **options)

    return call
