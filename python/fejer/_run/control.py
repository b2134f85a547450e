"""Turns options into the core's monitor: limits, the callback and the progress bar."""

import math
from collections.abc import Callable
from types import TracebackType
from typing import Any

from fejer._core.parallel import Communicator, Monitor
from fejer._ranks.channel import channel_for
from fejer._run.options import Options

_NO_STEP_LIMIT = 2**62
_MOST_THREADS = 1024
_BAR_PERIOD = 0.1


class Control:
    """A context that gives the monitor of one call. `snapshot` builds the result so far, for the callback."""

    __slots__ = ("_bar", "_callback", "_monitor", "_ranks", "_snapshot", "stopped_by_callback")

    def __init__(self, options: Options, snapshot: Callable[[Monitor], object], label: str) -> None:
        self._callback, self._snapshot = options.callback, snapshot
        self._bar: Any = None
        self._ranks: Communicator | None = None
        self.stopped_by_callback = False
        steps = _NO_STEP_LIMIT if options.max_iter is None else min(options.max_iter, _NO_STEP_LIMIT)
        threads = min(options.threads or 0, _MOST_THREADS)
        period = 0.0 if options.callback is not None else _BAR_PERIOD if options.progress else math.inf
        if options.comm is not None:
            # These shape the sums and the exchanges, so all ranks take the least.
            channel = channel_for(options.comm)
            least = channel.least(steps, threads or channel.threads, period)
            self._ranks, steps, threads, period = channel.core, int(least[0]), int(least[1]), least[2]
        if options.progress and (self._ranks is None or self._ranks.rank == 0):
            from tqdm.auto import tqdm

            self._bar = tqdm(desc=label, unit=" steps", leave=False)
        observer = None if period == math.inf else self._observe
        self._monitor = Monitor(options.seconds_allowed, steps, threads, observer, period, self._ranks)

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
        if self._ranks is not None:
            self._ranks.__enter__()
        return self._monitor

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._bar is not None:
            self._bar.close()
        del self._monitor  # it refers back to this object, through C++ that the collector cannot see
        if self._ranks is not None:
            self._ranks.__exit__(kind, error, trace)
