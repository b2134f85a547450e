"""Calls so small that a session would cost more than the solve. None means: take the usual way."""

from typing import Any

import numpy as np

from fejer._core import tiny
from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.results import ProjectionResult, SeparationResult
from fejer._data.status import MESSAGES, STATUS_BY_CODE, Status, made_of
from fejer._run.options import Options

_TOL, _STAGE = Options().tol, "active-set"
_OPTIMAL, _PROVEN = Status.OPTIMAL, MESSAGES[Status.OPTIMAL]
_NO_ROWS = np.empty(0)


def _plain_tol(options: Any) -> float | None:
    """The tolerance, if the options are valid and ask for nothing else that matters here."""
    tol, threads = options.get("tol", _TOL), options.get("threads", 1)
    known = len(options) == ("tol" in options) + ("threads" in options)
    return (
        tol if known and type(tol) is float and 0 < tol < 1 and type(threads) is int and threads > 0 else None
    )


def _stats(steps: int, seconds: float) -> dict[str, Any]:
    return {
        "seconds": {_STAGE: seconds},
        "steps": {_STAGE: steps} if steps else {},
        "factorisations": 0,
        "pivots": 0,
        "bytes_sent": 0,
    }


def tiny_projection(P: Polyhedron, y: object, options: Any) -> ProjectionResult | None:
    tol = _plain_tol(options) if options else _TOL
    lo, hi = P._bounds
    if tol is None or (found := tiny.project(P._matrix, P._lower, P._upper, lo, hi, y, tol)) is None:
        return None
    x, distance, multipliers, bound_multipliers, primal, dual, gap, steps, seconds = found
    fields = {
        "status": _OPTIMAL,
        "message": _PROVEN,
        "method": _STAGE,
        "nit": steps,
        "seconds": seconds,
        "stats": _stats(steps, seconds),
        "residuals": {"primal": primal, "dual": dual, "gap": gap},
        "tol": tol,
        "x": x,
        "distance": distance,
        "multipliers": multipliers,
        "bound_multipliers": bound_multipliers,
        "row_names": P._row_names,
        "column_names": P._column_names,
    }
    return made_of(ProjectionResult, fields)


def tiny_separation(M: Hull, N: Hull, options: Any) -> SeparationResult | None:
    tol = _plain_tol(options) if options else _TOL
    if tol is None or M._cap or N._cap or M._column_names != N._column_names:
        return None
    if (found := tiny.separate(M._matrix, N._matrix, tol)) is None:
        return None
    code, first, second, normal, distance, width, primal, dual, gap, steps, seconds = found
    status = STATUS_BY_CODE[code]
    fields = {
        "status": status,
        "message": MESSAGES[status],
        "method": _STAGE,
        "nit": steps,
        "seconds": seconds,
        "stats": _stats(steps, seconds),
        "residuals": {"primal": primal, "dual": dual, "gap": gap},
        "tol": tol,
        "x": first[0],
        "y": second[0],
        "distance": distance,
        "normal": normal,
        "offsets": (first[3], 0.0 - second[3]),
        "width": width,
        "multipliers": (_NO_ROWS, _NO_ROWS),
        "bound_multipliers": (first[2], second[2]),
        "weights": (first[1], second[1]),
        "column_names": M._column_names,
    }
    return made_of(SeparationResult, fields)
