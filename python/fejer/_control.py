"""Turns options into the core's monitor: limits, the callback and the progress bar."""

from collections.abc import Callable
from types import TracebackType
from typing import Any

from fejer._core.parallel import Monitor
from fejer._options import Options
from fejer._ranks import channel_for

_NO_STEP_LIMIT = 2**62
_MOST_THREADS = 1024
_BAR_PERIOD = 0.1


class Control:
    """A context that gives the monitor of one call. `snapshot` builds the result so far, for the callback."""

    __slots__ = ("_bar", "_callback", "_monitor", "_snapshot", "stopped_by_callback")

    def __init__(self, options: Options, snapshot: Callable[[Monitor], object], label: str) -> None:
        self._callback, self._snapshot = options.callback, snapshot
        self._bar: Any = None
        self.stopped_by_callback = False
        channel = None if options.comm is None else channel_for(options.comm)
        if options.progress and (channel is None or channel.rank == 0):
            from tqdm.auto import tqdm

            self._bar = tqdm(desc=label, unit=" steps", leave=False)
        self._monitor = Monitor(
            options.seconds_allowed,
            _NO_STEP_LIMIT if options.max_iter is None else min(options.max_iter, _NO_STEP_LIMIT),
            min(options.threads or (0 if channel is None else channel.threads), _MOST_THREADS),
            self._observe if options.progress or options.callback is not None else None,
            _BAR_PERIOD if options.callback is None else 0.0,
            channel,
        )

    def _observe(self) -> bool:
        if self._bar is not None:
            self._bar.update(self._monitor.steps() - self._bar.n)
        if self._callback is not None:
            try:
                self._callback(self._snapshot(self._monitor))
            except StopIteration:
                self.stopped_by_callback = True
                return False
        return True

    def __enter__(self) -> Monitor:
        return self._monitor

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._bar is not None:
            self._bar.close()
        del self._monitor  # it refers back to this object, through C++ that the collector cannot see
