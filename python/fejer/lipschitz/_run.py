"""Drives a search to its end: rounds of trials, limits, the callback and checkpoints."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import TypeVar

from fejer._core.parallel import Monitor
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._data.validation import whole_number
from fejer._run.control import Control
from fejer._run.options import Options
from fejer.io._text import FilePath
from fejer.lipschitz import _state
from fejer.lipschitz._evaluation import Evaluator, Failure, Mapper, Workers, mapper, worker_count
from fejer.lipschitz._group import Group
from fejer.lipschitz._ledger import STAGES, Ledger
from fejer.lipschitz._result import Floats, SearchResult

T = TypeVar("T")

_WORK_PER_SAVE = 20  # a checkpoint waits until the search has run this many times as long as saving takes


@dataclass(frozen=True, kw_only=True)
class RunOptions(Options):
    workers: Workers = 1
    batch: int | None = None
    checkpoint: FilePath | None = None

    def validate(self) -> None:
        super().validate()
        worker_count(self.workers)
        if self.batch is not None:
            whole_number("batch", self.batch)


class Run:
    """Rank 0 chooses the trials. The other ranks keep a copy of them, and so give the same result."""

    def __init__(self, ledger: Ledger, evaluator: Evaluator, options: RunOptions, group: Group) -> None:
        self._ledger, self._evaluator, self._options, self._group = ledger, evaluator, options, group
        width = group.size * min(group.gather(worker_count(options.workers)))
        self._batch = options.batch or width
        self._checkpoint = options.checkpoint if group.rank == 0 else None
        self._began = time.perf_counter() - ledger.seconds
        self._next_save = 0.0
        self._left_over = ledger.core.pending()[::-1]
        self._level = ledger.core.level()
        self._shown_stage = -1
        self._monitor: Monitor | None = None  # if there is a log or a bar

    def finish(self) -> SearchResult:
        group = self._group
        group.from_first(self._save)  # a path that cannot be written fails before the first costly trial
        try:
            cut_short = self._rounds()
        except BaseException as error:
            try:
                self._save()
            except OSError as fault:
                error.add_note(f"The checkpoint could not be saved: {fault}")
            raise
        group.from_first(self._save)
        result = self._result(cut_short)
        seconds, stats, gap = group.from_first(lambda: (result.seconds, result.stats, result.widest_gap))
        return replace(result, seconds=seconds, stats=stats, widest_gap=gap)

    def _rounds(self) -> Status | None:
        options, first = self._options, self._group.rank == 0
        alone = replace(
            options, comm=None, progress=options.progress and first, verbose=options.verbose and first
        )
        with ExitStack() as stack:
            monitor = stack.enter_context(Control(alone, lambda _: self._result(), "minimize"))
            if alone.progress or alone.verbose:
                self._monitor = monitor
                monitor.enter_phase("search")
                monitor.say(self._description())
            try:
                cut_short = self._play(monitor, stack)
            finally:
                self._monitor = None
            if alone.verbose:
                result = self._result(cut_short)
                monitor.say(
                    f"{result.status} after {len(result.trials):,} trials, widest gap {result.widest_gap:.3g}"
                )
            return cut_short

    def _description(self) -> str:
        ledger, setup = self._ledger, self._ledger.setup
        return (
            f"minimize: {len(setup.bounds)} variables, {setup.constraints} constraints, "
            f"{ledger.core.closed():,} of at most {ledger.budget:,} trials made, {self._batch} a round"
        )

    def _play(self, monitor: Monitor, stack: ExitStack) -> Status | None:
        options, group = self._options, self._group

        def step() -> bool:
            if self._checkpoint is not None and time.perf_counter() >= self._next_save:
                self._save()
            if self._monitor is not None:
                self._show(monitor)
            return monitor.step()

        play: Callable[[], bool] = self._serial_round
        serial = group.size == self._batch == 1 and options.workers == 1
        if not serial:
            evaluate = group.each(lambda: stack.enter_context(mapper(self._evaluator, options.workers)))
            play = lambda: self._parallel_round(evaluate)  # noqa: E731
        if any(group.gather(options.max_iter == 0)):
            return Status.ITERATION_LIMIT
        watchers = (options.callback, options.time_limit, options.max_iter, self._checkpoint, self._monitor)
        if serial and all(watcher is None for watcher in watchers):
            self._unwatched_rounds()
        while play():
            self._ledger.count_round()
            if group.size == 1:
                if not step():
                    return STATUS_BY_CODE[monitor.reason()]
                continue
            for reason in group.gather(None if group.each(step) else monitor.reason()):
                if reason is not None:
                    return STATUS_BY_CODE[reason]
        return None

    def _show(self, monitor: Monitor) -> None:
        ledger = self._ledger
        if ledger.stage != self._shown_stage:
            self._shown_stage = ledger.stage
            monitor.begin_stage(*STAGES[ledger.stage])
        index, value = ledger.core.record()
        if index > 0:
            monitor.show({"best" if index > ledger.setup.constraints else f"constraint {index}": value})

    def _timed(self, evaluate: Callable[[], T]) -> T:
        if self._monitor is not None:
            self._monitor.enter_phase("functions")
        start = time.perf_counter()
        outcome = evaluate()
        self._ledger.function_seconds += time.perf_counter() - start
        if self._monitor is not None:
            self._monitor.enter_phase("search")
        return outcome

    def _unwatched_rounds(self) -> None:
        """`_serial_round` again and again, with nothing in between: for cheap functions."""
        ledger, core, values = self._ledger, self._ledger.core, self._evaluator.values
        if self._left_over or ledger.converged:
            return
        ask, point, tell, stage, clock = core.ask, core.point, core.tell, core.stage, time.perf_counter
        rounds, seconds = [0] * len(STAGES), 0.0
        try:
            for _ in range(ledger.budget - core.closed()):
                if (trial := ask()) < 0:
                    ledger.converged = True
                    break
                x, start = point(trial), clock()
                outcome = values(x)
                seconds += clock() - start
                tell(trial, outcome)
                rounds[stage()] += 1
        finally:
            ledger.stage = stage()
            ledger.rounds += Counter({name: count for (name, _), count in zip(STAGES, rounds, strict=True)})
            ledger.function_seconds += seconds

    def _serial_round(self) -> bool:
        ledger = self._ledger
        if ledger.core.closed() >= ledger.budget or ledger.converged:
            return False
        trial = self._left_over.pop() if self._left_over else ledger.ask()
        if trial < 0:
            return False
        ledger.core.tell(trial, self._timed(lambda: self._evaluator.values(ledger.core.point(trial))))
        return True

    def _plan(self) -> tuple[list[int], Floats, bool, int, int]:
        ledger = self._ledger
        room = max(0, min(self._batch, ledger.budget - ledger.core.closed()))
        trials = ledger.core.pending()[:room] or ledger.ask_many(room)
        return trials, ledger.points(trials), ledger.converged, ledger.stage, ledger.core.level()

    def _parallel_round(self, evaluate: Mapper) -> bool:
        ledger, group = self._ledger, self._group
        trials, points, converged, ledger.stage, self._level = group.from_first(self._plan)
        for trial, point in zip(trials, points, strict=True):
            if trial >= ledger.core.size():
                ledger.adopt(point)
        ledger.converged = converged
        if not trials:
            return False
        own = list(points[group.rank :: group.size])
        shares = self._timed(lambda: group.gather(_evaluate_all(evaluate, own)))
        for place, trial in enumerate(trials):
            if (values := shares[place % group.size][0].get(place // group.size)) is not None:
                ledger.core.tell(trial, values)
        group.raise_any([failure for _, failure in shares])
        return True

    def _result(self, cut_short: Status | None = None) -> SearchResult:
        self._ledger.core.widest_gap()  # its time counts too; the core remembers it
        self._ledger.seconds = time.perf_counter() - self._began
        result = self._ledger.result(cut_short)
        return result if self._group.rank == 0 else replace(result, level=self._level)

    def _save(self) -> None:
        start = time.perf_counter()
        self._ledger.seconds = start - self._began
        if self._checkpoint is not None:
            _state.save(self._ledger, self._checkpoint)
            self._next_save = start + (_WORK_PER_SAVE + 1) * (time.perf_counter() - start)


def _evaluate_all(evaluate: Mapper, points: list[Floats]) -> tuple[dict[int, list[float]], Failure | None]:
    """The values that were obtained, by the place of their point, and the first failure."""
    outcomes: list[list[float] | Failure] = []
    try:
        for outcome in evaluate(points):
            outcomes.append(outcome)
    except BaseException as error:
        outcomes.append(Failure(error))
    else:
        if len(outcomes) != len(points) or not all(isinstance(item, list | Failure) for item in outcomes):
            return {}, Failure(TypeError("workers must act like map, and give one result for each point"))
    values = {place: item for place, item in enumerate(outcomes) if not isinstance(item, Failure)}
    return values, next((item for item in outcomes if isinstance(item, Failure)), None)
