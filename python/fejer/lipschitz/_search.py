"""`IndexSearch` and `minimize`."""

import math
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from fejer._data.validation import points as checked_points
from fejer._data.validation import whole_number
from fejer.io._text import FileError, FilePath
from fejer.lipschitz import _state
from fejer.lipschitz._evaluation import Evaluator, Function, Workers, as_number
from fejer.lipschitz._group import Group
from fejer.lipschitz._ledger import Ledger
from fejer.lipschitz._result import Floats, SearchResult
from fejer.lipschitz._run import Run, RunOptions
from fejer.lipschitz._setup import checked_setup

_ROUNDING = 1e-6  # a told point this near a pending one, as a share of each side, is that point


class IndexSearch:
    """A global search whose trials run elsewhere: `ask` for points, and `tell` their values.

    `constraints` is their number. The other arguments are those of `minimize`. Use one search from one
    thread at a time. It pickles, and `save` writes it as JSON.

    >>> search = IndexSearch([(0, 1)])
    >>> while (x := search.ask()) is not None:
    ...     search.tell(x, (x[0] - 0.7) ** 2)
    >>> search.result().x.round(6)
    array([0.7])
    """

    def __init__(
        self,
        bounds: Any,
        constraints: int = 0,
        *,
        method: str = "auto",
        reliability: float | None = None,
        detail: int | Literal["grow"] = "grow",
        curves: int | None = None,
        tol: float = 0.01,
        max_evals: int | None = None,
    ) -> None:
        self._ledger = Ledger(
            checked_setup(bounds, constraints, method, reliability, detail, curves, tol), None
        )
        self.max_evals = max_evals

    @property
    def max_evals(self) -> int | None:
        """The most trials in all; None is 1,000 for each free variable. Raise it to search on."""
        return self._ledger.max_evals

    @max_evals.setter
    def max_evals(self, value: int | None) -> None:
        self._ledger.max_evals = None if value is None else whole_number("max_evals", value)

    @property
    def pending(self) -> Floats:
        """The points that were asked for and not yet told, of shape (k, N)."""
        return self._ledger.points(self._ledger.core.pending())

    @overload
    def ask(self, count: None = None) -> Floats | None: ...
    @overload
    def ask(self, count: int) -> Floats: ...
    def ask(self, count: int | None = None) -> Floats | None:
        """A new point of shape (N,), or up to `count` of them as rows. Earlier ones may still be pending.

        None, or no rows, means that there is nothing to try until the pending points are told. If none
        is pending, the search is over.
        """
        trials = self._ledger.ask_many(1 if count is None else whole_number("count", count))
        if count is not None:
            return self._ledger.points(trials)
        return self._ledger.core.point(trials[0]) if trials else None

    def tell(self, x: ArrayLike, fun: Any = None, constraints: Any = None) -> None:
        """Records the trial at `x`: the objective `fun`, and the values of the `constraints` in order.

        Values after the first violated constraint, `fun` included, are ignored and may be left out.
        `fun=nan` marks the point as not computable. If `x` has rows, `fun` and `constraints` have an entry
        for each. Points may come in any order, and need not have been asked for. After an error nothing
        has been recorded.
        """
        ledger = self._ledger
        points = checked_points("x", x, len(ledger.setup.bounds))
        if points.ndim == 1:
            rows = [("", points, fun, constraints)]
        else:
            count = len(points)
            places = (f"[{i}]" for i in range(count))
            columns = _per_row("fun", fun, count), _per_row("constraints", constraints, count)
            rows = list(zip(places, points, *columns, strict=True))

        checked: dict[int | tuple[float, ...], tuple[Floats, list[float]]] = {}
        for place, point, objective, limits in rows:
            trial = self._pending_trial(place, point)
            identity = trial if trial >= 0 else tuple(point.tolist())
            if identity in checked:
                raise ValueError(f"x{place} repeats an earlier row")
            checked[identity] = point, _told_values(place, objective, limits, ledger.setup.constraints)
        for identity, (point, values) in checked.items():
            ledger.core.tell(identity if isinstance(identity, int) else ledger.adopt(point), values)
        if checked:
            ledger.count_round()

    def _pending_trial(self, place: str, point: Floats) -> int:
        """The pending trial that `point` stands for, or −1 if it is a new point."""
        ledger = self._ledger
        pending = ledger.core.pending()
        if (trial := ledger.core.find(point)) in pending:
            return trial
        lower, upper = np.array(ledger.setup.bounds).T
        if pending:
            errors = np.abs(self.pending / 2 - point / 2)
            close = np.flatnonzero((errors <= _ROUNDING * (upper / 2 - lower / 2)).all(axis=1))
            if close.size and trial < 0:
                return pending[int(close[errors[close].max(axis=1).argmin()])]
        if trial >= 0:
            raise ValueError(f"x{place} has been told already")
        for j in np.flatnonzero((point < lower) | (point > upper))[:1]:
            raise ValueError(f"x{place}[{j}] is {point[j]}, outside the bounds ({lower[j]}, {upper[j]})")
        return -1

    def result(self) -> SearchResult:
        """The best point and the trials so far."""
        return self._ledger.result()

    def run(
        self, fun: Function, constraints: Function | Iterable[Function] = (), **options: Any
    ) -> SearchResult:
        """Makes the remaining trials, pending ones first.

        The options are `workers`, `batch`, `comm`, `checkpoint`, `time_limit`, `max_iter`, `callback`,
        `progress` and `verbose`, as in `minimize`. Here a checkpoint is only written, never read.
        """
        group = Group(options.get("comm"))
        evaluator, checked = group.each(lambda: self._prepare(fun, constraints, options))
        if group.size > 1:
            self._follow_first_rank(group)
        try:
            return Run(self._ledger, evaluator, checked, group).finish()
        except BaseException as error:
            with suppress(AttributeError):  # a frozen exception takes no attribute
                error.fejer_search = self  # type: ignore[attr-defined]
            raise

    def _prepare(
        self, fun: Function, constraints: Function | Iterable[Function], options: Mapping[str, Any]
    ) -> tuple[Evaluator, RunOptions]:
        evaluator, expected = Evaluator(fun, constraints), self._ledger.setup.constraints
        if len(evaluator.constraints) != expected:
            raise ValueError(f"the search has {expected} constraints, not {len(evaluator.constraints)}")
        for name in options.keys() & {*asdict(self._ledger.setup), "max_evals"}:
            raise TypeError(f"{name} belongs to the search; give it to IndexSearch, not to run")
        return evaluator, RunOptions().merged(options)

    def _follow_first_rank(self, group: Group) -> None:
        if len(set(group.gather(self._ledger.setup))) > 1:
            raise ValueError("the ranks disagree on the bounds, the number of constraints or the settings")
        document = group.from_first(self.__getstate__)
        group.each(lambda: self.__setstate__(document) if group.rank > 0 else None)

    def save(self, path: FilePath) -> None:
        """Writes the search as JSON, pending points included. A failed write leaves the old file whole."""
        _state.save(self._ledger, path)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """A saved search, which goes on exactly as it would have without the break."""
        search = cls.__new__(cls)
        search._ledger = _state.load(path)
        return search

    def __getstate__(self) -> dict[str, Any]:
        return _state.to_document(self._ledger)

    def __setstate__(self, document: dict[str, Any]) -> None:
        self._ledger = _state.from_document(document, "a copied search")

    def __repr__(self) -> str:
        ledger = self._ledger
        counts = f"{ledger.core.closed()} trials, {len(ledger.core.pending())} pending"
        return f"<IndexSearch in {len(ledger.setup.bounds)} variables: {counts}>"


def _per_row(name: str, entries: Any, count: int) -> list[Any]:
    if entries is None:
        return [None] * count
    if not hasattr(entries, "__len__") or getattr(entries, "ndim", 1) == 0 or len(entries) != count:
        raise ValueError(f"{name} must have an entry for each of the {count} rows of x")
    return list(np.asarray(entries) if hasattr(entries, "ndim") else entries)


def _told_values(place: str, fun: Any, constraints: Any, count: int) -> list[float]:
    several = isinstance(constraints, Iterable) and getattr(constraints, "ndim", 1) > 0
    given = list(constraints) if several else [] if constraints is None else [constraints]
    if len(given) > count:
        raise ValueError(
            f"constraints{place} has {len(given)} values, but the search has {count} constraints"
        )
    values = []
    for j, entry in enumerate(given):
        values.append(value := as_number(f"constraints{place}[{j}]", entry))
        if not -math.inf < value <= 0:
            return values
    value = 0.0 if fun is None else as_number(f"fun{place}", fun)
    if len(values) < count and math.isfinite(value):
        raise ValueError(f"constraints{place} needs {count} values unless one is violated, not {len(values)}")
    if fun is None:
        raise ValueError(
            f"fun{place} is needed where no constraint is violated; use NaN if it is not computable"
        )
    return [*values, value]


def minimize(
    fun: Function,
    bounds: Any,
    constraints: Function | Iterable[Function] = (),
    *,
    method: str = "auto",
    reliability: float | None = None,
    detail: int | Literal["grow"] = "grow",
    curves: int | None = None,
    tol: float = 0.01,
    max_evals: int | None = None,
    workers: Workers = 1,
    batch: int | None = None,
    comm: Any = None,
    checkpoint: FilePath | None = None,
    **options: Any,
) -> SearchResult:
    """Searches a box for the global minimum of `fun(x)` subject to `g(x) <= 0` for each constraint g.

    A trial calls the constraints in order, stops at the first violated one, and calls `fun` only if all
    hold. Each gets an array of shape (N,) and returns a number; NaN or an infinity marks the point as not
    computable. No point is tried twice. An exception reaches the caller as it was raised, and its attribute
    `fejer_search` is the `IndexSearch` with the trials so far.

    bounds: a finite (low, high) pair for each variable, or SciPy's `Bounds`. Equal ones fix the variable.
    method: "auto" adds local descents to the index method; "published" is the index method alone.
    reliability: r > 1; a larger one searches more evenly. By default 4.5, or 3 for "published".
        "auto" doubles it when the stopping rule is first met, and then fills the widest gaps.
    detail: "grow" refines the curves as needed; a number k keeps to a grid of 2**k cells a side.
    curves: rotated copies to use, of the N(N − 1) + 1 that exist. By default 1, or 3 for "auto" with N ≥ 3.
    tol: the resolution at which the global search stops, as a share of each side. Descents go on to 1e-7.
    max_evals: the most trials; reaching it before the stopping rule is met gives `iteration_limit`. With
        None, the search ends after at most 1,000 trials for each free variable.
    workers: a number of processes (−1 for one a core), or a function like `map`.
    batch: trials a round. By default one for each worker of each rank, and one a core for a map function.
    comm: an mpi4py communicator, whose ranks all make this call, share the trials and get the same result.
    checkpoint: a file that is kept up to date, and from which the search goes on if it exists.
    options: `time_limit`, `max_iter`, `callback`, `progress` and `verbose`, which act after each round.

    >>> result = minimize(lambda x: np.sin(x[0]) + np.sin(10 * x[0] / 3), [(2.7, 7.5)])
    >>> result.x.round(4), result.status
    (array([5.1457]), 'feasible')
    """
    group = Group(comm)

    def prepare() -> tuple[IndexSearch, list[Function]]:
        limits = [g for _, g in Evaluator(fun, constraints).constraints]
        search = IndexSearch(
            bounds, len(limits), method=method, reliability=reliability, detail=detail, curves=curves, tol=tol
        )
        if not isinstance(checkpoint, str | os.PathLike | None):
            raise TypeError(f"checkpoint must be a str or a Path, not {type(checkpoint).__name__}")
        if checkpoint is not None and group.rank == 0 and os.path.exists(checkpoint):
            search = _resumed(search, checkpoint)
        search.max_evals = max_evals
        return search, limits

    search, limits = group.each(prepare)
    return search.run(fun, limits, workers=workers, batch=batch, comm=comm, checkpoint=checkpoint, **options)


def _resumed(wanted: IndexSearch, path: FilePath) -> IndexSearch:
    saved = IndexSearch.load(path)
    for name, value in asdict(wanted._ledger.setup).items():
        if (found := getattr(saved._ledger.setup, name)) != value:
            raise FileError(path, None, f"this search was saved with {name}={found!r}, not {value!r}")
    return saved
