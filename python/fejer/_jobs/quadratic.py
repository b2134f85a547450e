"""The optimum of a convex quadratic program, once or in a stream."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._check import check
from fejer._core import jobs
from fejer._core.parallel import Monitor
from fejer._data.polyhedron import Polyhedron
from fejer._data.products import dot
from fejer._data.program import LinearProgram
from fejer._data.quadratic import QuadraticProgram
from fejer._data.results import ProgramResult
from fejer._data.semidefinite import Semidefinite
from fejer._data.status import VERDICTS, Status, made_of
from fejer._data.validation import Floats
from fejer._jobs.large_run import LargeRun
from fejer._jobs.start import Start, point_start
from fejer._run.log import add_stats
from fejer._run.options import Options
from fejer._run.session import Session, farkas_fields

_ANY_MATRIX, _DIAGONAL_ONLY = ("auto", "interior"), ("sweep", "newton", "pdhg")


def require_method(method: str, W: Semidefinite, name: str) -> None:
    if method in _ANY_MATRIX or (method in _DIAGONAL_ONLY and W.core.is_diagonal()):
        return
    need = f"a diagonal {name}" if method in _DIAGONAL_ONLY else "a linear objective"
    raise ValueError(f'method {method!r} needs {need}; use "auto" or "interior"')


def _value(qp: QuadraticProgram, x: Floats) -> float:
    return qp._curvature.square(x) / 2 + dot(qp._linear._c, x) + qp._linear._offset


class QuadraticCore:
    """Keeps the last answer, its active limits and their factors."""

    def __init__(self) -> None:
        self._solver = jobs.Solver()
        self._polyhedron: Polyhedron | None = None  # that the solver holds
        self.stage, self.start_from = self._solver.stage, self._solver.start_from

    def run(self, qp: QuadraticProgram, options: Options, monitor: Monitor) -> int:
        lp, Q = qp._linear, qp._curvature
        require_method(options.method, Q, "Q")
        if lp._polyhedron is not self._polyhedron:
            self._solver.set_polyhedron(lp._polyhedron._core_data())
            self._polyhedron = lp._polyhedron
        cost = -lp._c if lp._maximize else lp._c
        return self._solver.minimise_quadratic(
            Q.core, np.zeros(Q.dim), cost, options.method, options.tol, monitor
        )

    def result(self, qp: QuadraticProgram, fields: dict[str, Any]) -> ProgramResult:
        """`fields` are the common ones."""
        x, fields["multipliers"], fields["bound_multipliers"], certificate, fields["residuals"] = (
            self._solver.record()
        )
        lp = qp._linear
        if fields["status"] is Status.INFEASIBLE:
            x, fun = x * math.nan, math.nan
            fields |= farkas_fields(certificate)
        elif fields["status"] is Status.UNBOUNDED:
            fun, fields["certificate"] = math.inf if lp._maximize else -math.inf, certificate
        else:
            fun = _value(qp, x)
        fields["x"], fields["fun"] = x, fun
        fields["row_names"], fields["column_names"] = lp._polyhedron._row_names, lp._polyhedron._column_names
        return made_of(ProgramResult, fields)


class _QuadraticSession(Session[QuadraticProgram]):
    def _reset(self) -> None:
        self._core = QuadraticCore()

    def _load(self, data: QuadraticProgram) -> None:
        """The core is loaded when it runs."""

    def solve(self, start: Start, large: LargeRun | None) -> ProgramResult:
        options, hint = self._options, () if start is None else point_start(start, self._data.polyhedron)
        if options.comm is not None:
            self._require_equal(options, start=hint)
        hint = (large and large.saved_start()) or hint

        def solve(monitor: Monitor) -> int:
            if hint:
                self._core.start_from(*hint)
            return self._core.run(self._data, options, monitor)

        def report(status: Status, monitor: Monitor) -> ProgramResult:
            return self._core.result(
                self._data, self._common_fields(status, self._core.stage(), options, monitor)
            )

        halves = large.around(solve, report) if large else (solve, report)
        return self._run(options, *halves, "solve", cut=self._data._curvature.core.is_diagonal())


def _optima(qp: QuadraticProgram, x: Floats) -> LinearProgram:
    """A linear program with the same optima as `qp`, of which x is one. All of them have the same Q @ x."""
    Q: Any = sp.csr_array(qp.Q)
    Q = Q[np.diff(Q.indptr) > 0]
    P = qp.polyhedron.replace(row_names=None) & Polyhedron(Q, Q @ x, lower=Q @ x)
    return qp.linear.replace(polyhedron=P)


def solve_quadratic(
    qp: QuadraticProgram,
    start: Start,
    options: Options,
    find_nearest: Callable[[LinearProgram, Options], ProgramResult] | None,
    large: Callable[[Session[Any]], LargeRun | None] = lambda _: None,
) -> ProgramResult:
    """`find_nearest` picks one among the optima of a linear program."""
    session = _QuadraticSession(qp, options)
    best = session.solve(start, large(session))
    if find_nearest is None or best.status is not Status.OPTIMAL:
        return best
    seconds = None if options.time_limit is None else max(0.0, options.time_limit - best.seconds)
    steps = None if options.max_iter is None else max(0, options.max_iter - best.nit)
    nearest = find_nearest(
        _optima(qp, best.x), replace(options, time_limit=seconds, max_iter=steps, callback=None)
    )
    best = replace(
        best,
        nit=best.nit + nearest.nit,
        seconds=best.seconds + nearest.seconds,
        stats=add_stats(best.stats, nearest.stats),
    )
    # The multipliers of one optimum prove every other.
    if nearest.success and check(moved := replace(best, x=nearest.x, fun=_value(qp, nearest.x)), qp):
        return moved
    status = Status.STALLED if nearest.status in VERDICTS else nearest.status
    return replace(best, status=status, message="x is an optimum, but the nearest one was not found.")
