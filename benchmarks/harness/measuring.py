"""Clocks, child processes and tables, for the benchmarks of the three exact jobs."""

import math
import multiprocessing
import os
import platform
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from importlib import metadata
from multiprocessing.connection import Connection
from pathlib import Path
from time import perf_counter, sleep
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

DATA = Path(os.environ.get("FEJER_DATA", Path(__file__).resolve().parents[3] / "shared" / "data"))
SHIFT, FAILURE = 1e-3, 60.0  # seconds, in a geometric mean
_MOST_REPEATS, _REPEAT_SECONDS, _SLOW_SECONDS = 10, 0.4, 2.0


@dataclass(frozen=True)
class Plan:
    """What to run. `limit` is the seconds that any solver gets for one problem or stream."""

    quick: bool = False
    seed: int = 0
    limit: float = 10.0
    only: Collection[str] = ()
    problems: Collection[str] = ()  # patterns; one that starts with ^ leaves its matches out
    each: bool = False  # a row for each problem of a set

    def wants(self, *labels: str) -> bool:
        return not self.only or any(label in self.only for label in labels)

    def takes(self, problem: str) -> bool:
        wanted = [pattern for pattern in self.problems if pattern[0] != "^"] or ["*"]
        unwanted = [pattern[1:] for pattern in self.problems if pattern[0] == "^"]
        return any(fnmatchcase(problem, one) for one in wanted) > any(
            fnmatchcase(problem, one) for one in unwanted
        )


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{cores} cores of {named[1] if named else platform.machine()}"


def versions(packages: Iterable[str]) -> str:
    found = (f"{name} {one.version}" for name in packages for one in metadata.distributions(name=name))
    return ", ".join(dict.fromkeys(found))


def settle() -> None:
    """Waits for the idle threads of a peer, or of NumPy's BLAS, to stop spinning."""
    sleep(0.2)


def timed(action: Callable[[], T]) -> tuple[float, T]:
    start = perf_counter()
    value = action()
    return perf_counter() - start, value


def fastest(action: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least time of exactly `repeats` runs, and the last answer. Ranks need the count to be fixed."""
    times = []
    for _ in range(repeats):
        seconds, answer = timed(action)
        times.append(seconds)
    return min(times), answer


def best_of_a_few(
    run: Callable[[], tuple[float, T]], repeats: int = _MOST_REPEATS, slow: float = _SLOW_SECONDS
) -> tuple[float, T]:
    """The fastest of some timed runs. A slow one is not repeated, whether ours or a peer's.

    The first run may pay for memory that the process has never touched, so it stands alone only if slow."""
    first, answer = timed(run)
    runs, start = [answer], perf_counter()
    while first < slow and len(runs) < repeats and perf_counter() - start < _REPEAT_SECONDS:
        runs.append(run())
    return min(runs, key=lambda one: one[0])


def shifted_mean(seconds: Iterable[float]) -> float:
    """The geometric mean of times, of which the infinite ones are failures."""
    times = np.array([FAILURE if math.isinf(one) else one for one in seconds])
    return float(np.exp(np.log(times + SHIFT).mean()) - SHIFT)


def public_files(folder: str) -> dict[str, Path]:
    return {path.name.removesuffix(".mps.gz"): path for path in sorted((DATA / folder).glob("*.mps.gz"))}


def _serve(pipe: Connection) -> None:
    while True:
        try:
            function, arguments = pipe.recv()
        except EOFError:
            return
        pipe.send("started")
        try:
            pipe.send((function(*arguments), None))
        except Exception as error:
            pipe.send((None, error))


class Child:
    """Calls functions in another process, which has its own thread pools and can be killed when late."""

    def __init__(self) -> None:
        self._process: Any = None

    def call(self, function: Callable[..., T], *arguments: object, limit: float | None = None) -> T | None:
        """None if the call passed the limit, or ended the process."""
        if self._process is None:
            context = multiprocessing.get_context("spawn")
            self._pipe, far_end = context.Pipe()
            self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
            self._process.start()
            far_end.close()
        self._pipe.send((function, arguments))
        self._pipe.recv()
        try:
            value, error = self._pipe.recv() if self._pipe.poll(limit) else (self.close(), None)
        except EOFError:
            return self.close()
        if error is not None:
            raise error
        return value

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
            self._process = None

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 99.95 else f"{value:.3g}"


def speed_up(ratio: float) -> str:
    return f"{figure(ratio)}×" if ratio >= 1 else f"**{figure(1 / ratio)}× slower**"


def standing(required: bool, goal: bool = False) -> str:
    return "goal met" if goal else "met" if required else "**missed**"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as soon as it is measured, and nothing if there are none."""
    for count, row in enumerate(rows):
        if count == 0:
            print(f"\n## {title}\n\n| {' | '.join(header)} |\n{'|---' * len(header)}|")
        print(f"| {' | '.join(map(str, row))} |", flush=True)
