"""What the solver classes share: data that may change at any time, and one solve at a time."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from fejer._control import Control
from fejer._core.parallel import Monitor
from fejer._options import Options
from fejer._polyhedron import Polyhedron
from fejer._program import LinearProgram
from fejer._status import MESSAGES, STATUS_BY_CODE, Status
from fejer._validation import Floats

Data = TypeVar("Data")
Answer = TypeVar("Answer")

# Data that keep changing faster than a solve would otherwise never get an answer.
_MOST_RESTARTS = 16


def as_polyhedron(name: str, value: object) -> Polyhedron:
    """A polyhedron, or that of a program."""
    if isinstance(value, LinearProgram):
        return value.polyhedron
    if not isinstance(value, Polyhedron):
        raise TypeError(f"{name} must be a Polyhedron or a LinearProgram, not {type(value).__name__}")
    return value


def farkas_fields(certificate: Floats) -> dict[str, Any]:
    return {"certificate": certificate, "conflict": np.flatnonzero(certificate).tolist()}


class Session(Generic[Data]):
    """A subclass supplies `_load`, which hands new data to its core, and solves through `_run`."""

    def __init__(self, data: Data, options: Options) -> None:
        self._options = options
        self._latest = (0, data)
        self._version, self._data = -1, data  # what the core holds
        self._monitor: Monitor | None = None  # of a solve that an update may cut short
        self._solving, self._updating = threading.RLock(), threading.Lock()
        self._busy = False

    @property
    def version(self) -> int:
        """How many updates there have been."""
        return self._latest[0]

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
    ) -> Answer:
        """Solves for the newest data, and starts again from the point reached whenever newer data come."""
        with self._solving:
            if self._busy:
                raise RuntimeError(
                    "a callback may call update(), but may not start another solve on the same object"
                )
            control = Control(options, lambda monitor: report(Status.STOPPED, monitor), label)
            with control as monitor:
                try:
                    self._busy = True
                    return report(self._solve_newest(control, monitor, solve, options.comm is None), monitor)
                finally:
                    self._busy, self._monitor = False, None

    def _solve_newest(
        self, control: Control, monitor: Monitor, solve: Callable[[Monitor], int], alone: bool
    ) -> Status:
        restarts = _MOST_RESTARTS if alone else 0  # ranks would not see an update at the same step
        while True:
            self._monitor = monitor if restarts > 0 else None
            monitor.resume()
            version, data = self._latest
            if version != self._version:
                self._load(data)
                self._version, self._data = version, data
            status = STATUS_BY_CODE[solve(monitor)]
            if control.stopped_by_callback or status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT):
                return status
            if status is not Status.STOPPED and (restarts <= 0 or self._latest[0] == version):
                return status
            restarts -= 1

    def _common_fields(
        self, status: Status, stage: str, options: Options, monitor: Monitor
    ) -> dict[str, Any]:
        return {
            "status": status,
            "message": MESSAGES[status],
            "method": stage,
            "nit": monitor.steps(),
            "seconds": monitor.seconds(),
            "tol": options.tol,
            "version": self._version,
        }
