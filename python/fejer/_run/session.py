"""What the solver classes share: data that may change at any time, and one solve at a time."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from fejer._core.parallel import Monitor
from fejer._data.status import MESSAGES, STATUS_BY_CODE, Status, made_of
from fejer._data.validation import Floats
from fejer._ranks.channel import channel_for, digest
from fejer._ranks.cohort import Cohort, joined_comm
from fejer._run.backlog import Backlog, Question, Task
from fejer._run.control import Control
from fejer._run.emptiness import with_emptiness
from fejer._run.log import describe
from fejer._run.options import Options
from fejer._run.parked import ParkedSolve

Data = TypeVar("Data")
Answer = TypeVar("Answer")

# Data that keep changing faster than a solve would otherwise never get an answer.
PATIENCE = 16
_LIMITS = (Status.TIME_LIMIT, Status.ITERATION_LIMIT)
_COMMON = ("status", "message", "method", "nit", "seconds", "stats", "tol", "version")


def farkas_fields(certificate: Floats) -> dict[str, Any]:
    return {"certificate": certificate, "conflict": np.flatnonzero(certificate).tolist()}


def _reissued(result: Any, fields: dict[str, Any]) -> Any:
    """The same point under other common fields. The tables of a batch are too large to copy at each call."""
    own = dict(vars(result))
    for name, value in own.items():
        if result.x.ndim == 1:
            own[name] = value.copy() if isinstance(value, np.ndarray) else value
        elif isinstance(value, np.ndarray) and name != "metric":
            value.flags.writeable = False
    return made_of(type(result), own | fields | {"residuals": dict(result.residuals)})


class Session(Generic[Data]):
    """A subclass makes its core in `_reset`, hands it data in `_load`, and solves through `_run`.

    To keep unfinished work across time limits, it calls `_run` with a question, on `_stand_in()` while it
    `_is_behind`, and has `_offer`.
    """

    __slots__ = ("__dict__", "__weakref__", "_is_stand_in")

    _is_behind = False  # whether the last call ended at its time limit
    _backlog: Backlog | None = None
    _last: Any = None  # the last result with one point,
    _last_feasible: Any = None  # and the last whose point was feasible

    def __init__(self, data: Data, options: Options) -> None:
        if options.comm is None and (comm := joined_comm(data)) is not None:
            options = replace(options, comm=comm)
        self._options, self._comm = options, options.comm
        self._cohort: Cohort | None = None  # if the core was last used on ranks
        self._latest = (0, data)
        self._version, self._data = -1, data  # what the core holds
        self._monitor: Monitor | None = None  # of a solve that an update may cut short
        self._solving, self._updating = threading.RLock(), threading.Lock()
        self._busy = self._is_stand_in = False
        self._patient = True  # whether the present call still gives way to newer data
        self._reset()

    @property
    def version(self) -> int:
        """How many updates there have been."""
        return self._latest[0]

    def _reset(self) -> None:
        """Forgets all that was kept."""

    def _load(self, data: Data) -> None:
        raise NotImplementedError

    def _offer(self, earlier: Any, data: Data, question: Question, fields: dict[str, Any]) -> Any:
        """A result for these data at the point of an earlier one, or at any point if that does not fit."""
        raise NotImplementedError

    def _stand_in(self) -> Self:
        """Another object with the very same attributes.

        A parked solve's thread holds this one, so that the user's can be collected, and call the solve off.
        """
        with self._updating:
            self._backlog = self._backlog or Backlog(self)
        other = object.__new__(type(self))
        other.__dict__, other._is_stand_in = self.__dict__, True
        return other

    def _post(self, data: Data) -> None:
        with self._updating:
            self._latest = (self._latest[0] + 1, data)
        monitor = self._monitor
        if monitor is not None:
            monitor.request_stop()

    def _run(
        self,
        options: Options,
        solve: Callable[[Monitor], int],
        report: Callable[[Status, Monitor], Answer],
        label: str,
        cut: bool = True,
        patience: float = PATIENCE,
        question: Question | None = None,
    ) -> Answer:
        """Solves for the newest data, and starts again from the point reached whenever newer data come.

        After `patience` restarts it finishes on the data that it has.
        Across ranks the matrix is cut into cells, unless the job deals out something else and says so.
        """
        with self._solving:
            if self._busy:
                raise RuntimeError(
                    "a callback may call update(), but may not start another solve on the same object"
                )
            control = Control(options, lambda monitor: report(Status.STOPPED, monitor), label)
            with control as monitor:
                try:
                    self._busy = True
                    if options.verbose:
                        monitor.say(f"{label}: {describe(self._latest[1])}")
                    if options.comm is not None:
                        question = None
                    result: Any = None
                    if self._backlog is not None:
                        if question is not None and self._is_stand_in:
                            task = Task(self._latest[1], question, options)
                            result = self._resume(task, control, monitor, solve, report)
                        if result is None:
                            self._clear_backlog()
                    if result is None:
                        follow = (control, monitor, solve, options, patience)
                        if options.comm is not None:
                            status = self._on_ranks(options, cut, lambda: self._follow_updates(*follow))
                        else:
                            if self._cohort is not None:
                                self._start_afresh(None)
                            status = self._follow_updates(*follow)
                        result = report(status, monitor)
                        if question is not None:
                            self._keep(result)
                            self._is_behind = status is Status.TIME_LIMIT
                            if status in _LIMITS:
                                result = self._feasible_if_possible(result, self._data, question)
                    if result.status is Status.INFEASIBLE:
                        result = with_emptiness(result, self._data, monitor)
                    if options.verbose:
                        monitor.say(f"{result.status} after {monitor.steps():,} steps")
                    answer: Answer = result
                    return answer
                except BaseException:
                    self._clear_backlog()
                    raise
                finally:
                    self._busy, self._monitor = False, None

    def _keep(self, result: Any) -> None:
        if result.x.ndim == 1 and (status := result.status) is not Status.INFEASIBLE:
            self._last = result
            if status is Status.OPTIMAL or result.feasible:
                self._last_feasible = result

    def _feasible_if_possible(self, result: Any, data: Data, question: Question) -> Any:
        """For a result at a limit. The solver may not have measured its point, or may have left the set."""
        if result.feasible or question.is_batch:
            return result
        fields = {name: getattr(result, name) for name in _COMMON}
        if result.residuals["primal"] == math.inf:
            result = self._offer(result, data, question, dict(fields))
        if not result.feasible and self._last_feasible is not None:
            offer = self._offer(self._last_feasible, data, question, fields)
            result = offer if offer.feasible else result
        self._keep(result)
        return result

    def _clear_backlog(self) -> None:
        self._is_behind = False
        if (backlog := self._backlog) is not None:
            if backlog.solve is not None and backlog.solve.is_inherited:
                self._start_afresh(None)  # the core stands in the middle of a step
            backlog.clear()

    def _resume(
        self,
        task: Task,
        control: Control,
        monitor: Monitor,
        solve: Callable[[Monitor], int],
        report: Callable[[Status, Monitor], Any],
    ) -> Any:
        """The call after one that ran out of time. Its solves can be parked at the deadline, and go on later.

        None if the call is better made on the caller's thread, as any other.
        """
        backlog, options, limit = self._backlog, task.options, task.options.seconds_allowed
        assert backlog is not None
        if backlog.solve is not None and backlog.solve.is_inherited:
            self._clear_backlog()
        if self._cohort is not None:
            return None

        def at_point() -> bool:
            self._keep(result := backlog.report(Status.STOPPED, monitor))
            backlog.shown = result if backlog.is_current else None
            return not backlog.is_current or control.observe(result)

        has_run = False
        while True:
            version, data = self._latest
            backlog.want(replace(task, data=data))
            left = limit - monitor.seconds()
            if has_run and left <= 0:
                return self._while_parked(backlog, version, options, monitor)
            backlog.drop_unless_useful(left)
            if backlog.solve is None:
                if limit == math.inf:
                    return None
                self._patient = backlog.restarts < PATIENCE
                self._hold(version, data)
                try:
                    backlog.begin(ParkedSolve(solve, options), report)
                except RuntimeError:
                    return None
            parked, has_run = backlog.solve, True
            assert parked is not None
            if is_current := backlog.is_current:
                self._version = version
            self._monitor = parked.monitor if self._patient and not backlog.would_finish(left) else None
            begun, phase = monitor.seconds(), monitor.enter_phase("resumed")
            status = parked.advance(options, control, monitor, at_point)
            monitor.enter_phase(phase)
            backlog.add_seconds(monitor.seconds() - begun)
            if status is None:
                limit = 0
                continue
            result = backlog.report(status, monitor)
            self._keep(result)
            is_outdated = self._latest[0] != version and backlog.restarts < PATIENCE
            is_answer = status is not Status.STOPPED and not (is_outdated and monitor.seconds() < limit)
            if control.stopped_by_callback or (is_current and is_answer):
                self._clear_backlog()
                return (
                    self._feasible_if_possible(result, data, task.question) if status in _LIMITS else result
                )
            if status is Status.STOPPED:
                backlog.drop()
            else:
                backlog.call_off()
            backlog.shown = None
            backlog.restarts += 1

    def _while_parked(self, backlog: Backlog, version: int, options: Options, monitor: Monitor) -> Any:
        """The result at a time limit. The core may stand in the middle of a step, so it is not asked."""
        task, shown = backlog.wanted, backlog.shown
        assert task is not None
        self._is_behind = True
        stage = (shown or self._last).method if shown or self._last else options.method
        fields = self._common_fields(Status.TIME_LIMIT, stage, options, monitor) | {"version": version}
        if shown is None or shown.status is not Status.TIME_LIMIT:
            if shown is None:
                shown = self._offer(self._last, task.data, task.question, dict(fields))
            elif task.question.is_batch:
                waiting = {Status.STOPPED: Status.TIME_LIMIT}
                shown = replace(shown, statuses=tuple(map(waiting.get, shown.statuses, shown.statuses)))
            shown = self._feasible_if_possible(replace(shown, **fields), task.data, task.question)
            backlog.shown = shown
        return _reissued(shown, fields | {"seconds": monitor.seconds(), "stats": monitor.stats()})

    def _hold(self, version: int, data: Data) -> None:
        """Gives the core these data, unless it has them."""
        if self._version < 0 or (
            version != self._version if self._cohort is None else data is not self._data
        ):
            self._load(data)
        self._version, self._data = version, data

    def _start_afresh(self, cohort: Cohort | None) -> None:
        self._reset()
        self._cohort, self._version = cohort, -1

    def _require_equal(self, options: Options, **given: object) -> None:
        channel_for(options.comm).require_equal({name: digest(value) for name, value in given.items()})

    def _on_ranks(self, options: Options, cut: bool, solve: Callable[[], Status]) -> Status:
        """Keeps what earlier calls left only if all ranks have had the same ones."""
        channel, layout = channel_for(options.comm), (options.layout or "auto") if cut else None
        cohort = self._cohort
        history = cohort.history if cohort and cohort.channel is channel and cohort.layout == layout else b""
        if channel.differing({"history": digest(history)}) or not history or cohort is None:
            self._start_afresh(cohort := Cohort(channel, layout))
        cohort.history = b""  # a call that fails leaves the ranks' cores in different states
        status = solve()
        channel.require_equal({"the status": digest(status)})
        if status is not Status.TIME_LIMIT:  # which may cut the ranks short at different places
            cohort.history = digest(history, cohort.digests)
        return status

    def _follow_updates(
        self,
        control: Control,
        monitor: Monitor,
        solve: Callable[[Monitor], int],
        options: Options,
        patience: float,
    ) -> Status:
        """Ranks would not see an update at the same step, so there it waits for the next call."""
        cohort, restarts = self._cohort, 0
        while True:
            self._patient = restarts < patience
            self._monitor = monitor if self._patient and cohort is None else None
            monitor.resume()
            version, data = self._latest
            if cohort is not None:
                data = cohort.admit(data, options)
            self._hold(version, data)
            status = STATUS_BY_CODE[solve(monitor)]
            # A job may also stop of itself, to take up data that move with its count of steps.
            if cohort is not None:
                again = status is Status.STOPPED and cohort.channel.least(not control.stopped_by_callback)[0]
            elif control.stopped_by_callback or status in _LIMITS:
                again = False
            else:
                again = status is Status.STOPPED or (restarts < PATIENCE and self._latest[0] != version)
            if not again:
                return status
            restarts += 1

    def _common_fields(
        self, status: Status, stage: str, options: Options, monitor: Monitor
    ) -> dict[str, Any]:
        return {
            "status": status,
            "message": MESSAGES[status],
            "method": stage,
            "nit": monitor.steps(),
            "seconds": monitor.seconds(),
            "stats": monitor.stats(),
            "tol": options.tol,
            "version": self._version,
        }
