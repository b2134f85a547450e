"""The core's solver for a matrix that is spread, which makes no vector whole until it has to."""

from typing import Any

import numpy as np

from fejer._core import jobs, ranks
from fejer._core.parallel import Monitor
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._data.validation import Floats

Record = tuple[Floats, Floats, Floats, Floats, dict[str, float]]


class SpreadSolver(jobs.Solver):
    """Solves on each rank's own entries, and passes what that leaves open to the solver of whole vectors."""

    def __init__(self) -> None:
        super().__init__()
        self._data: Any = None
        self._is_loaded = False
        self._start: tuple[Floats, Floats] | None = None
        self._shares: ranks.ShareSolver | None = None  # while it holds the last answer
        self._keeps_whole = False  # once there is a factor to keep

    def set_polyhedron(self, data: Any, /) -> None:
        if self._shares is not None and data[0] is not self._data[0]:
            self._pass_on(keep_point=True)
        self._data, self._is_loaded = data, False

    def start_from(self, x: Floats, multipliers: Floats, /) -> None:
        self._start = x, multipliers

    def _pass_on(self, keep_point: bool) -> None:
        if self._shares is not None and keep_point and self._start is None:
            self._start = self._shares.record(True)[:2]
        self._shares = None

    def _load(self) -> None:
        self._pass_on(keep_point=True)
        if not self._is_loaded:
            super().set_polyhedron(self._data)
        if self._start is not None:
            super().start_from(*self._start)
        self._is_loaded, self._start = True, None

    def _solve_shares(
        self, vector: Floats, linear: bool, method: str, tol: float, monitor: Monitor
    ) -> int | None:
        shares = self._shares or ranks.ShareSolver(self._data[0])
        # A callback may be on some ranks only, so it cannot gather the point that it is to see.
        if (
            (self._keeps_whole and method == "auto")
            or monitor.shows_points()
            or not shares.suits(method, linear)
        ):
            return None
        start, self._start = self._start, None
        if start is not None and tuple(map(len, start)) == self._data[0].shape[::-1]:
            shares.start_from(*start)
        self._shares = shares
        code = shares.solve(self._data, vector, linear, method, tol, monitor)
        if STATUS_BY_CODE[code] is not Status.STALLED:
            return code
        self._start = None if shares.made_headway() else start
        self._pass_on(shares.made_headway())
        self._keeps_whole = True
        return None

    def project(self, y: Floats, method: str, tol: float, monitor: Monitor, /) -> int:
        if (code := self._solve_shares(y, False, method, tol, monitor)) is not None:
            return code
        self._load()
        return super().project(y, method, tol, monitor)

    def minimise(self, cost: Floats, method: str, tol: float, monitor: Monitor, /) -> int:
        if (code := self._solve_shares(cost, True, method, tol, monitor)) is not None:
            return code
        self._load()
        return super().minimise(cost, method, tol, monitor)

    def minimise_quadratic(self, *arguments: Any) -> int:
        self._load()
        return super().minimise_quadratic(*arguments)

    def project_batch(self, *arguments: Any) -> tuple[Floats, str]:
        self._load()
        return super().project_batch(*arguments)

    @property
    def holds_shares(self) -> bool:
        return self._shares is not None

    def record(self, whole: bool = True) -> Record:
        """Collective while it holds shares. Only then can it give this rank's runs in place of the whole."""
        if self._shares is None:
            return super().record()
        x, multipliers, bound_multipliers, residuals = self._shares.record(whole)
        return x, multipliers, bound_multipliers, np.empty(0), residuals

    def stage(self) -> str:
        return super().stage() if self._shares is None else self._shares.stage()


def loaded_solver(kept: object, data: Any) -> jobs.Solver:
    """A solver with `data`, from `Polyhedron._core_data`: `kept`, if it is of the right kind."""
    kind = SpreadSolver if ranks.is_spread(data[0]) else jobs.Solver
    solver = kept if isinstance(kept, jobs.Solver) and type(kept) is kind else kind()
    solver.set_polyhedron(data)
    return solver
