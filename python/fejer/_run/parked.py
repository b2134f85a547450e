"""A solve on a thread of its own, which runs only while a call waits for it."""

import os
import threading
from collections.abc import Callable

from fejer._core.parallel import Monitor
from fejer._core.parking import Parking
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._run.control import Control, most_steps, most_threads
from fejer._run.options import Options

_DEADLINE, _POINT, _LINE, _END = range(4)


class ParkedSolve:
    """It stands still until `advance`. Raises RuntimeError if no thread can be started."""

    def __init__(self, solve: Callable[[Monitor], int], options: Options) -> None:
        self._parking = parking = Parking(most_steps(options), most_threads(options))
        self.monitor = parking.monitor()
        self._process = os.getpid()
        self._outcome: int | BaseException = STATUS_BY_CODE.index(Status.STOPPED)

        def work() -> None:
            try:
                self._outcome = solve(self.monitor)
            except BaseException as error:
                self._outcome = error

        # A daemon, because a solve that stands still must not keep the interpreter from exiting.
        self._thread = threading.Thread(target=parking.run, args=(work,), name="fejer solve", daemon=True)
        self._thread.start()

    @property
    def is_inherited(self) -> bool:
        """True in a forked child, which has the solve's memory but not its thread."""
        return self._process != os.getpid()

    def advance(
        self, options: Options, control: Control, monitor: Monitor, at_point: Callable[[], bool]
    ) -> Status | None:
        """Solves until the deadline of the call's `monitor`, which gets the counts. None if that came first.

        The log is written on this thread, and `at_point` is called on it whenever the solver's record may be
        read. It returns False to stop the solve.
        """
        parking = self._parking
        left = max(0.0, options.seconds_allowed - monitor.seconds())
        parking.allow(left, options.callback is not None, options.verbose)
        while True:
            event = parking.advance()
            parking.pass_counts(monitor)
            if event == _DEADLINE:
                return None
            if event == _LINE:
                control.write_line(parking.line())
            elif event == _END or not at_point():
                break
        self.call_off()
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return STATUS_BY_CODE[self._outcome] if event == _END else Status.STOPPED

    def call_off(self) -> None:
        """Ends the solve as a deadline would, and its thread."""
        if not self.is_inherited:
            self._parking.call_off()
            self._thread.join()
