"""Among the optima of a linear program, the one nearest to a given point.

By complementarity the optima are the feasible points at which every limit with a multiplier is tight. So the
answer is a projection onto that face, and the program's own multipliers prove it optimal.
"""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from fejer._check import check
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.results import ProgramResult, ProjectionResult
from fejer._data.status import MESSAGES, Status
from fejer._data.validation import Floats
from fejer._jobs.project import Projector
from fejer._run.log import add_stats
from fejer._run.options import Options

# A multiplier is taken for rounding below this share of the tolerance, and this share of the largest pull.
_NEGLIGIBLE, _NOISE = 1e-3, 1e-13
_MOST_ROUNDS = 8


class _Face:
    """The optimal face, as far as the multipliers show it. Rows come first, then variables."""

    def __init__(self, lp: LinearProgram, optimum: ProgramResult) -> None:
        self._P = P = lp.polyhedron
        self._multipliers = np.r_[optimum.multipliers, optimum.bound_multipliers]
        self._lower, self._upper = np.r_[P.lower, P.bounds[0]], np.r_[P.upper, P.bounds[1]]
        self._values = self._values_at(optimum.x)
        norms = np.r_[P._matrix.row_norms(), np.ones(P.dim)]
        unit = min(1.0, float(np.abs(lp.c).max())) or 1.0
        sizes: Any = abs(P.A)
        noise = _NEGLIGIBLE * optimum.tol * unit + _NOISE * (np.abs(optimum.multipliers) @ sizes).max()
        force, slack = np.abs(self._multipliers) * norms, np.abs(self._slack(optimum.x))
        # An interior point leaves a little of both, and the greater of the two is the one that is not zero.
        self._tight = (force > noise) & (force * norms >= slack * unit)

    def _values_at(self, x: Floats) -> Floats:
        return np.concatenate([self._P.A @ x, x])

    def _slack(self, x: Floats) -> Floats:
        values = self._values_at(x)
        leaned_on = np.where(self._multipliers > 0, self._upper, self._lower)
        return np.where(self._multipliers != 0, leaned_on - values, 0)

    def polyhedron(self, exact: bool) -> Polyhedron:
        """The tight limits are held at their own values if `exact`, else where the known optimum has them."""
        held = np.where(self._multipliers > 0, self._upper, self._lower) if exact else self._values
        lower, upper = np.where(self._tight, held, self._lower), np.where(self._tight, held, self._upper)
        m = len(self._P.upper)
        return self._P.replace(lower=lower[:m], upper=upper[:m], bounds=(lower[m:], upper[m:]))

    def tighten(self, x: Floats) -> bool:
        """Holds the limits whose slack at x spoils the objective most. False if there are none."""
        losses = np.abs(self._multipliers * self._slack(x)) * ~self._tight
        self._tight |= losses > 1e-3 * losses.max()
        return bool(losses.any())


def nearest_optimum(lp: LinearProgram, optimum: ProgramResult, y: Floats, options: Options) -> ProgramResult:
    """Goes on from `optimum`, with what is left of the limits in `options`."""
    if optimum.status is not Status.OPTIMAL:
        return optimum
    face, best, exact = _Face(lp, optimum), optimum, True

    def moved(nearest: ProjectionResult) -> ProgramResult:
        return replace(
            optimum,
            status=nearest.status,
            message=MESSAGES[nearest.status],
            x=nearest.x,
            fun=float(lp.c @ nearest.x) + lp.offset,
            nearest=y,
            nearest_multipliers=np.r_[nearest.multipliers, nearest.bound_multipliers],
            nit=best.nit + nearest.nit,
            seconds=best.seconds + nearest.seconds,
            stats=add_stats(best.stats, nearest.stats),
        )

    def remaining() -> Any:
        left = {field.name: getattr(options, field.name) for field in fields(Options)}
        if options.time_limit is not None:
            left["time_limit"] = max(0.0, options.time_limit - best.seconds)
        if options.max_iter is not None:
            left["max_iter"] = max(0, options.max_iter - best.nit)
        if (callback := options.callback) is not None:
            left["callback"] = lambda nearest: callback(moved(nearest))
        return left

    status = Status.STALLED
    for _ in range(_MOST_ROUNDS):
        nearest = Projector(face.polyhedron(exact), **remaining()).project(y)
        result = moved(nearest)
        best = replace(optimum, nit=result.nit, seconds=result.seconds, stats=result.stats)
        if result.status is Status.OPTIMAL and (report := check(result, lp)):
            errors = {"primal": "x keeps the rows", "gap": "no point is better"}
            residuals = optimum.residuals | {key: report.conditions[name][0] for key, name in errors.items()}
            return replace(result, residuals=residuals)
        if result.status in (Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.STOPPED):
            status = result.status
            break
        if result.status is Status.OPTIMAL and face.tighten(result.x):
            continue
        if not exact:
            break
        exact = False
    return replace(best, status=status, message="x is an optimum, but the nearest one was not found.")
