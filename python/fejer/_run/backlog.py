"""What a session has left unfinished at a time limit, and whether that is still worth finishing."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fejer._core.parallel import Monitor
from fejer._data.semidefinite import Semidefinite
from fejer._data.status import Status
from fejer._data.validation import Floats
from fejer._run.options import Options
from fejer._run.parked import ParkedSolve

# A solve for older data gets this many times the seconds that would be lost by dropping it.
_GRACE = 4
_FREE_OPTIONS = {"time_limit", "callback", "progress", "verbose"}  # which may differ between a solve's calls


class Question(NamedTuple):
    """What a call asks of the data, beside its options: the points to project, and the metric."""

    y: Floats | None = None
    metric: Semidefinite | None = None

    @property
    def is_batch(self) -> bool:
        return self.y is not None and self.y.ndim > 1


def _parts(data: Any) -> tuple[Any, ...]:
    return data if isinstance(data, tuple) else (data,)


def _are_equal(first: Any, second: Any) -> bool:
    """For two matrices or two metrics, or None."""
    if first is second or first is None or second is None:
        return first is second
    ours, theirs = first.arrays(), second.arrays()
    return len(ours) == len(theirs) and all(map(np.array_equal, ours, theirs))


def _share_a_matrix(first: Any, second: Any) -> bool:
    if type(first) is not type(second):
        return False
    ours, theirs = (getattr(part, "polyhedron", part)._matrix for part in (first, second))
    return bool(ours.shape == theirs.shape) and _are_equal(ours, theirs)


@dataclass(eq=False)
class Task:
    """One call's question, of some data."""

    data: Any
    question: Question
    options: Options

    def is_same(self, other: "Task") -> bool:
        ours, theirs = self.question.y, other.question.y
        return (
            all(mine is yours for mine, yours in zip(_parts(self.data), _parts(other.data), strict=True))
            and (ours is theirs or np.array_equal(ours, theirs))  # type: ignore[arg-type]
            and self._is_solved_like(other)
        )

    def prepares(self, other: "Task") -> bool:
        """Whether its answer is a good start for the other. A batch keeps nothing."""
        return (
            not (self.question.is_batch or other.question.is_batch)
            and all(map(_share_a_matrix, _parts(self.data), _parts(other.data)))
            and self._is_solved_like(other)
        )

    def _is_solved_like(self, other: "Task") -> bool:
        ours, theirs = vars(self.options), vars(other.options)
        return _are_equal(self.question.metric, other.question.metric) and all(
            ours[name] is theirs[name] or np.array_equal(ours[name], theirs[name])
            for name in ours.keys() - _FREE_OPTIONS
        )


class Backlog:
    """Holds at most one unfinished solve. It is called off when `owner` is collected."""

    def __init__(self, owner: object) -> None:
        self.solve: ParkedSolve | None = None
        self.task: Task  # that the solve is for
        self.report: Callable[[Status, Monitor], Any]  # of the call that began it
        self.wanted: Task | None = None  # by the latest call
        self.shown: Any = None  # the best result so far for that
        self.restarts = 0
        # Seconds of the solve before the wanted task came and since, and of the solves that were dropped.
        self._earlier = self._waited = self._lost = 0.0
        weakref.finalize(owner, self.call_off).atexit = False

    def begin(self, solve: ParkedSolve, report: Callable[[Status, Monitor], Any]) -> None:
        assert self.wanted is not None
        self.solve, self.task, self.report = solve, self.wanted, report
        self._earlier = self._waited = 0.0

    def want(self, task: Task) -> None:
        if self.wanted is not None and self.wanted.is_same(task):
            return
        self.wanted, self.shown = self.task if self.solve and self.task.is_same(task) else task, None
        self._earlier, self._waited = self._earlier + self._waited, 0.0

    @property
    def is_current(self) -> bool:
        return self.solve is not None and self.task is self.wanted

    def add_seconds(self, seconds: float) -> None:
        self._waited += seconds

    def would_finish(self, seconds: float) -> bool:
        """Whether the solve should get so many more seconds, even if its data are no longer the newest.

        Dropping it at each change would never end. Always finishing it would let one endless solve block all
        later ones. The grace grows with each solve that is dropped, so neither happens.
        """
        earlier, waited = (
            (self._earlier + self._waited, 0) if self.is_current else (self._earlier, self._waited)
        )
        return waited + seconds <= _GRACE * (earlier + self._lost)

    def drop_unless_useful(self, seconds: float) -> None:
        if self.solve is None or self.is_current:
            return
        assert self.wanted is not None
        if not (self.task.prepares(self.wanted) and self.would_finish(seconds)):
            self.drop()

    def drop(self) -> None:
        self._lost += self._earlier + self._waited
        self.call_off()

    def call_off(self) -> None:
        if (solve := self.solve) is not None:
            self.solve = None
            del self.task, self.report
            solve.call_off()

    def clear(self) -> None:
        """The session is no longer behind."""
        self.call_off()
        self.wanted = self.shown = None
        self.restarts, self._lost = 0, 0.0
