"""fejer and HiGHS, each kept warm on a changing program.

Both are told only what changed. The clock covers those edits and the solve, but not finding the changes,
which a user would know.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import fejer
import numpy as np
import scipy.sparse as sp

from harness import peers, standard
from harness.contests import polyhedron
from harness.measuring import timed
from harness.workloads import System, system_of

HIGHS_SETTINGS = {
    "default": {},
    "Devex": {"simplex_dual_edge_weight_strategy": 1},
    "primal": {"simplex_strategy": 4},
}


class Step(NamedTuple):
    """Rows and columns that come and go have rising keys. Otherwise they are known by their places."""

    system: System
    c: np.ndarray
    row_keys: np.ndarray | None = None
    column_keys: np.ndarray | None = None

    def program(self) -> fejer.LinearProgram:
        return fejer.LinearProgram(self.c, polyhedron(self.system))


class Reply(NamedTuple):
    seconds: float
    status: str
    fun: float  # NaN without an optimum


def _places(mask: np.ndarray) -> np.ndarray:
    return np.flatnonzero(mask).astype(np.int32)


def _staying(before: int, after: int, old_keys: np.ndarray | None, keys: np.ndarray | None) -> np.ndarray:
    return np.arange(before) < after if old_keys is None else np.isin(old_keys, keys)


class Change:
    """From one step to the next: lines go, what is left changes, and columns and then rows are added."""

    def __init__(self, last: Step, step: Step) -> None:
        old, new, self.step = last.system, step.system, step
        rows = _staying(len(old.upper), len(new.upper), last.row_keys, step.row_keys)
        columns = _staying(len(last.c), len(step.c), last.column_keys, step.column_keys)
        m, n = self.m, self.n = int(rows.sum()), int(columns.sum())
        self.lost_rows, self.lost_columns = _places(~rows), _places(~columns)
        self.limits = _places((old.lower[rows] != new.lower[:m]) | (old.upper[rows] != new.upper[:m]))
        self.bounds = _places((old.lo[columns] != new.lo[:n]) | (old.hi[columns] != new.hi[:n]))
        self.costs = _places(last.c[columns] != step.c[:n])
        self.entries, self.new_columns, self.new_rows = [], None, None
        if new.A is not old.A:
            A = sp.csr_matrix(new.A)
            changed = (A[:m, :n] != sp.csr_matrix(old.A)[rows][:, columns]).nonzero()
            self.entries = [(int(i), int(j), float(A[i, j])) for i, j in zip(*changed, strict=True)]
            self.new_columns = new.A[:m, n:] if n < A.shape[1] else None
            self.new_rows = new.A[m:] if m < A.shape[0] else None

    def applied_to(self, lp: fejer.LinearProgram) -> fejer.LinearProgram:
        (A, lower, upper, lo, hi), c, m, n = self.step.system, self.step.c, self.m, self.n
        if self.entries:
            return lp.replace(A=A, lower=lower, upper=upper, bounds=(lo, hi), c=c)
        if len(self.lost_rows):
            lp = lp.remove_rows(self.lost_rows)
        if len(self.lost_columns):
            lp = lp.remove_columns(self.lost_columns)
        if self.new_columns is not None:
            lp = lp.add_columns(self.new_columns, c[n:], bounds=(lo[n:], hi[n:]))
        if self.new_rows is not None:
            lp = lp.add_rows(self.new_rows, upper[m:], lower=lower[m:])
        changes = {"lower": lower, "upper": upper} if len(self.limits) else {}
        if len(self.bounds):
            changes["bounds"] = (lo, hi)
        if len(self.costs):
            changes["c"] = c
        return lp.replace(**changes) if changes else lp

    def calls_to_highs(self) -> list[tuple[Any, ...]]:
        """Each is a method's name and its arguments."""
        (_, lower, upper, lo, hi), c, m, n = self.step.system, self.step.c, self.m, self.n
        listed = {
            "deleteRows": (self.lost_rows,),
            "deleteCols": (self.lost_columns,),
            "changeRowsBounds": (self.limits, lower[self.limits], upper[self.limits]),
            "changeColsBounds": (self.bounds, lo[self.bounds], hi[self.bounds]),
            "changeColsCost": (self.costs, c[self.costs]),
        }
        calls = [(name, len(parts[0]), *parts) for name, parts in listed.items() if len(parts[0])]
        calls += [("changeCoeff", *entry) for entry in self.entries]
        if self.new_columns is not None:
            lines = peers.highs_lines(self.new_columns.T)
            calls.append(("addCols", len(c) - n, c[n:], lo[n:], hi[n:], *lines))
        if self.new_rows is not None:
            calls.append(("addRows", len(upper) - m, lower[m:], upper[m:], *peers.highs_lines(self.new_rows)))
        return calls


_NOTHING = Step(system_of(sp.csr_matrix((0, 0))), np.zeros(0))


def changes_of(steps: list[Step]) -> list[Change]:
    return list(map(Change, [_NOTHING, *steps], steps))


class WarmHighs:
    def __init__(self, **options: Any) -> None:
        self._highs, self._last = peers.quiet_highs(1, **options), _NOTHING

    def take(self, change: Change, limit: float = math.inf) -> Reply:
        highs, is_first, self._last = self._highs, self._last is _NOTHING, change.step
        highs.setOptionValue(
            "time_limit", math.inf if is_first else highs.getRunTime() + limit
        )  # it may cycle
        calls = [
            (getattr(highs, name), arguments) for name, *arguments in [*change.calls_to_highs(), ("run",)]
        ]
        seconds, _ = timed(lambda: [method(*arguments) for method, arguments in calls])
        status = highs.modelStatusToString(highs.getModelStatus()).lower()
        return Reply(seconds, status, highs.getObjectiveValue() if status == "optimal" else math.nan)

    def follow(self, step: Step) -> Reply:
        return self.take(Change(self._last, step))

    def x(self) -> np.ndarray:
        return np.array(self._highs.getSolution().col_value)

    def prices(self) -> np.ndarray:
        return np.array(self._highs.getSolution().row_dual)


def _within(limit: float, changes: Iterable[Change], take: Callable[[Change], Any]) -> list[Any] | None:
    """The replies, or None once those after the first have taken longer than `limit` in all."""
    replies, spent = [], 0.0
    for change in changes:
        replies.append(take(change))
        spent += replies[-1][0] * (len(replies) > 1)
        if spent > limit:
            return None
    return replies


def highs_replies(changes: list[Change], limit: float, setting: str = "default") -> list[Reply] | None:
    return _within(limit, changes, partial(WarmHighs(**HIGHS_SETTINGS[setting]).take, limit=limit))


def _judged(seconds: float, result: Any, step: Step) -> Reply:
    status = str(result.status)
    if status in ("optimal", "infeasible", "unbounded") and not fejer.check(result, step.program()):
        status = "its proof fails"
    if status == "optimal" and not standard.program_error(*step[:2], result.x, result.multipliers) <= 1:
        status = "below the standard"
    return Reply(seconds, status, result.fun if status == "optimal" else math.nan)


def our_replies(changes: list[Change], limit: float, **options: Any) -> list[Reply] | None:
    """Answers are judged after the last step, so that the checker does not cool the caches."""
    tracker = fejer.NSLP(changes[0].step.program(), time_limit=limit, **options)

    def take(change: Change) -> Any:
        if change is not changes[0]:
            tracker.update(change.applied_to(tracker.program))
        return tracker.solve()

    runs = _within(limit, changes, lambda change: (*timed(lambda: take(change)), change.step))
    return runs and [_judged(*run) for run in runs]


def disagreements(ours: list[Reply], theirs: list[Reply]) -> int:
    """Among the steps where HiGHS has a verdict."""
    return sum(
        their.status in ("optimal", "infeasible", "unbounded")
        and not (our.status == their.status and np.isclose(our.fun, their.fun, 1e-6, 1e-6, equal_nan=True))
        for our, their in zip(ours, theirs, strict=True)
    )
