"""Turns options into the core's monitor: limits, the callback, the log and the progress bar."""

import math
from collections.abc import Callable
from types import TracebackType
from typing import Any

from fejer._core.parallel import Communicator, Monitor
from fejer._ranks.channel import channel_for
from fejer._run.log import account, write_line
from fejer._run.options import Options

_NO_STEP_LIMIT = 2**62
_MOST_THREADS = 1024
_BAR_PERIOD = 0.1


def most_steps(options: Options) -> int:
    return _NO_STEP_LIMIT if options.max_iter is None else min(options.max_iter, _NO_STEP_LIMIT)


def most_threads(options: Options) -> int:
    """Zero means the default."""
    return min(options.threads or 0, _MOST_THREADS)


class Control:
    """A context that gives the monitor of one call. `snapshot` builds the result so far, for the callback."""

    __slots__ = ("_bar", "_callback", "_monitor", "_ranks", "_snapshot", "_write", "stopped_by_callback")

    def __init__(self, options: Options, snapshot: Callable[[Monitor], object], label: str) -> None:
        self._callback, self._snapshot = options.callback, snapshot
        self._bar: Any = None
        self._ranks: Communicator | None = None
        self.stopped_by_callback = False
        steps, threads = most_steps(options), most_threads(options)
        period = 0.0 if options.callback is not None else _BAR_PERIOD if options.progress else math.inf
        if options.comm is not None:
            # These shape the sums and the exchanges, so all ranks take the least.
            channel = channel_for(options.comm)
            least = channel.least(steps, threads or channel.threads, period)
            self._ranks, steps, threads, period = channel.core, int(least[0]), int(least[1]), least[2]
        speaks = self._ranks is None or self._ranks.rank == 0
        if options.progress and speaks:
            from tqdm.auto import tqdm

            self._bar = tqdm(desc=label, unit=" steps", leave=False, miniters=0)
        observer = None if period == math.inf else self.observe
        self._monitor = Monitor(options.seconds_allowed, steps, threads, observer, period, self._ranks)
        self._write = self.write_line if options.verbose and speaks else None
        if self._write is not None:
            self._monitor.write_log(self._write)

    def write_line(self, line: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        write_line(line)

    def observe(self, result: object = None) -> bool:
        """Shows the bar and the callback how far the solve is. False if the callback stops it."""
        if self._bar is not None:
            figures = (f"{name} {value:.6g}" for name, value in self._monitor.figures().items())
            self._bar.set_postfix_str(", ".join(figures), refresh=False)
            self._bar.update(self._monitor.steps() - self._bar.n)
        if self._callback is not None:
            try:
                self._callback(result or self._snapshot(self._monitor))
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
        stats = self._monitor.stats() if self._write is not None and error is None else None
        self._write = None
        del self._monitor  # it refers back to this object, through C++ that the collector cannot see
        if self._ranks is not None:
            self._ranks.__exit__(kind, error, trace)
        if stats is not None:
            write_line("\n".join(account(stats)))
