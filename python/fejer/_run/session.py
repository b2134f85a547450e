"""What the solver classes share: data that may change at any time, and one solve at a time."""

import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np

from fejer._core.parallel import Monitor
from fejer._data.status import MESSAGES, STATUS_BY_CODE, Status
from fejer._data.validation import Floats
from fejer._ranks.channel import channel_for, digest
from fejer._ranks.cohort import Cohort, joined_comm
from fejer._run.control import Control
from fejer._run.log import describe
from fejer._run.options import Options

Data = TypeVar("Data")
Answer = TypeVar("Answer")

# Data that keep changing faster than a solve would otherwise never get an answer.
PATIENCE = 16


def farkas_fields(certificate: Floats) -> dict[str, Any]:
    return {"certificate": certificate, "conflict": np.flatnonzero(certificate).tolist()}


class Session(Generic[Data]):
    """A subclass makes its core in `_reset`, hands it data in `_load`, and solves through `_run`."""

    def __init__(self, data: Data, options: Options) -> None:
        if options.comm is None and (comm := joined_comm(data)) is not None:
            options = replace(options, comm=comm)
        self._options, self._comm = options, options.comm
        self._cohort: Cohort | None = None  # if the core was last used on ranks
        self._latest = (0, data)
        self._version, self._data = -1, data  # what the core holds
        self._monitor: Monitor | None = None  # of a solve that an update may cut short
        self._solving, self._updating = threading.RLock(), threading.Lock()
        self._busy = False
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
                    follow = (control, monitor, solve, options, patience)
                    if options.comm is not None:
                        status = self._on_ranks(options, cut, lambda: self._follow_updates(*follow))
                    else:
                        if self._cohort is not None:
                            self._start_afresh(None)
                        status = self._follow_updates(*follow)
                    if options.verbose:
                        monitor.say(f"{status} after {monitor.steps():,} steps")
                    return report(status, monitor)
                finally:
                    self._busy, self._monitor = False, None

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
            if self._version < 0 or (version != self._version if cohort is None else data is not self._data):
                self._load(data)
            self._version, self._data = version, data
            status = STATUS_BY_CODE[solve(monitor)]
            # A job may also stop of itself, to take up data that move with its count of steps.
            if cohort is not None:
                again = status is Status.STOPPED and cohort.channel.least(not control.stopped_by_callback)[0]
            elif control.stopped_by_callback or status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT):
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
