"""The core's search, with its budget and its result."""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fejer._data.status import Status
from fejer.lipschitz._result import Floats, SearchResult, Trials
from fejer.lipschitz._setup import Setup

_CUT_SHORT = {
    Status.TIME_LIMIT: "The time limit was reached",
    Status.ITERATION_LIMIT: "The iteration limit was reached",
    Status.STOPPED: "The run was stopped",
}

# The core's stages, each with the reason why it runs.
STAGES = (
    ("index method", "until the stopping rule is met"),
    ("wider search", "the stopping rule was met, so the reliability is doubled"),
    ("filling gaps", "the stopping rule was met again"),
)


class Ledger:
    def __init__(self, setup: Setup, max_evals: int | None) -> None:
        self.setup, self.max_evals = setup, max_evals
        self.core = setup.new_core()
        self.converged = False
        self.stage = 0
        self.met_rule_before = False  # in a saved search that could not be repeated
        self.rounds: Counter[str] = Counter()  # by stage
        self.seconds, self.function_seconds = 0.0, 0.0
        self._default_budget = setup.default_budget
        self._table = _Table(len(setup.bounds), setup.constraints)

    @property
    def budget(self) -> int:
        return self._default_budget if self.max_evals is None else self.max_evals

    @property
    def met_rule(self) -> bool:
        return self.stage > 0 or self.converged or self.met_rule_before

    def count_round(self) -> None:
        self.rounds[STAGES[self.stage][0]] += 1

    def ask(self) -> int:
        """The number of a new trial, or −1. The budget is the caller's concern."""
        if (trial := self.core.ask()) < 0:
            self.converged = self.core.closed() == self.core.size()
        self.stage = self.core.stage()
        return trial

    def ask_many(self, count: int) -> list[int]:
        """Up to `count` new trials, within the budget."""
        trials = []
        for _ in range(min(count, self.budget - self.core.size())):
            if self.converged or (trial := self.ask()) < 0:
                break
            trials.append(trial)
        return trials

    def adopt(self, point: Floats) -> int:
        """The number of a new trial at `point`, or −1 if there is one already."""
        self.converged = False
        return self.core.adopt(point)

    def points(self, trials: list[int]) -> Floats:
        return self.core.table(trials)[0]

    def result(self, cut_short: Status | None = None) -> SearchResult:
        self._table.extend(*self.core.table(self.core.told(self._table.size)))
        x, fun = np.full(len(self.setup.bounds), np.nan), np.nan
        if (best := self.core.best()) >= 0:
            points, values, _ = self.core.table([best])
            x, fun = points[0], float(values[0, -1])
        status, message = self._ending(cut_short, best >= 0, not np.isnan(fun))
        *constraint_nfev, nfev = self._table.calls.tolist()
        return SearchResult(
            status=status,
            message=message,
            method=self.setup.method,
            nit=self.rounds.total(),
            seconds=self.seconds,
            stats=self._stats(),
            x=x,
            fun=fun,
            nfev=nfev,
            constraint_nfev=tuple(constraint_nfev),
            trials=self._table.view(),
            converged=self.converged,
            widest_gap=self.core.widest_gap(),
            level=self.core.level(),
            curves=self.core.curves(),
            bounds=np.array(self.setup.bounds),
        )

    def _stats(self) -> dict[str, Any]:
        seconds = {
            "functions": self.function_seconds,
            "search": max(0.0, self.seconds - self.function_seconds),
        }
        return {
            "seconds": seconds,
            "steps": dict(self.rounds),
            "factorisations": 0,
            "pivots": 0,
            "bytes_sent": 0,
        }

    def _ending(self, cut_short: Status | None, computable: bool, feasible: bool) -> tuple[Status, str]:
        status = ended = Status.FEASIBLE if feasible else Status.STALLED
        if cut_short is not None:
            status, reason = cut_short, _CUT_SHORT[cut_short]
        elif self.converged:
            reason = "The search met its stopping rule"
        elif self.core.closed() < self.budget:
            reason = "The search can go on"
        elif self.max_evals is None:
            reason = f"The search used its default budget of {self.budget:,} trials"
        else:
            status, reason = Status.ITERATION_LIMIT, f"The limit of {self.budget:,} trials was reached"
        if self.met_rule and not self.converged:
            status, reason = ended, f"{reason}, after the stopping rule was first met"
        if feasible:
            return status, f"{reason}; x is the best point found, with no proof that none is better."
        if computable:
            return status, f"{reason}; no trial was feasible, and x came nearest."
        return status, f"{reason}; no trial gave a finite value."


class _Table:
    """The finished trials in arrays that only grow, so that a result for each callback copies nothing."""

    def __init__(self, variables: int, constraints: int) -> None:
        self.size = 0
        self.calls = np.zeros(constraints + 1, dtype=np.int64)
        self._points = np.empty((0, variables))
        self._values = np.empty((0, constraints + 1))
        self._index = np.empty(0, dtype=np.int64)

    def extend(self, points: Floats, values: Floats, evaluated: NDArray[np.int64]) -> None:
        end = self.size + len(points)
        if end > len(self._index):
            room = max(end, 2 * self.size)
            self._points = np.resize(self._points, (room, points.shape[1]))
            self._values = np.resize(self._values, (room, values.shape[1]))
            self._index = np.resize(self._index, room)
        last = values[np.arange(len(values)), evaluated - 1]
        self._points[self.size : end] = points
        self._values[self.size : end] = values
        self._index[self.size : end] = np.where(np.isnan(last), 0, evaluated)
        self.calls += (evaluated[:, None] > np.arange(len(self.calls))).sum(axis=0)
        self.size = end

    def view(self) -> Trials:
        points, values, index = self._points[: self.size], self._values[: self.size], self._index[: self.size]
        for part in (points, values, index):
            part.flags.writeable = False
        return Trials(points, values[:, -1], values[:, :-1], index)
