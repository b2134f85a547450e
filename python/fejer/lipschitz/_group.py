"""The ranks of a run, or the one process of a serial run. They fail together, with the cause."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

from fejer._ranks.channel import channel_for
from fejer.lipschitz._evaluation import Failure

T = TypeVar("T")


class Group:
    def __init__(self, comm: Any) -> None:
        channel = None if comm is None else channel_for(comm)
        self.rank, self.size = (0, 1) if channel is None else (channel.rank, channel.size)
        self._comm = comm

    def gather(self, value: T) -> list[T]:
        """Every rank's value. This rank's own is not copied."""
        values: list[T] = [value] if self.size == 1 else self._comm.allgather(value)
        values[self.rank] = value
        return values

    def from_first(self, step: Callable[[], T]) -> T:
        """The value of a step that only rank 0 takes."""
        outcome = _attempt(step) if self.rank == 0 else None
        value: T | Failure = self.gather(outcome)[0]  # type: ignore[assignment]
        if isinstance(value, Failure):
            self._raise(0, value)
        return value

    def each(self, step: Callable[[], T]) -> T:
        """This rank's value of a step that all take."""
        value = _attempt(step)
        self.raise_any(self.gather(value if isinstance(value, Failure) else None))
        assert not isinstance(value, Failure)
        return value

    def raise_any(self, failures: list[Failure | None]) -> None:
        """Given a failure or None for each rank, raises this rank's own, or else the first."""
        for rank in (self.rank, *range(self.size)):
            if (failure := failures[rank]) is not None:
                self._raise(rank, failure)

    def _raise(self, rank: int, failure: Failure) -> NoReturn:
        if rank != self.rank:
            failure.error.add_note(f"This was raised on rank {rank}.")
        raise failure.error


def _attempt(step: Callable[[], T]) -> T | Failure:
    try:
        return step()
    except BaseException as error:
        return Failure(error)
