"""Calls so small that a session would cost more than the solve. None means: take the usual way."""

from typing import Any

import numpy as np

from fejer._core import tiny
from fejer._data.hull import Hull
from fejer._data.polyhedron import Polyhedron
from fejer._data.results import ProjectionResult, SeparationResult
from fejer._data.status import MESSAGES, Status, made_of
from fejer._run.options import Options

_TOL = Options().tol
_HARMLESS = {"tol", "threads", "time_limit"}
_AMPLE_SECONDS = 1e-3


def _plain_tol(options: Any) -> float | None:
    """The tolerance, if the options are valid and ask for nothing else that matters here."""
    tol, threads, limit = options.get("tol", _TOL), options.get("threads", 1), options.get("time_limit", 1)
    is_plain = type(tol) is float and 0 < tol < 1 and type(threads) is int and threads > 0
    has_time = limit is None or (type(limit) in (int, float) and limit >= _AMPLE_SECONDS)
    return tol if is_plain and has_time and options.keys() <= _HARMLESS else None


def _blank(status: Status, filled: str, **fixed: Any) -> dict[str, Any]:
    """The fields of a result, for the core to copy and fill in."""
    return dict.fromkeys(["nit", "seconds", "x", "distance", "bound_multipliers", *filled.split()]) | {
        "status": status,
        "message": MESSAGES[status],
        "method": "active-set",
        "stats": {"seconds": None, "steps": None, "factorisations": 0, "pivots": 0, "bytes_sent": 0},
        "residuals": dict.fromkeys(("primal", "dual", "gap")),
        "tol": _TOL,
        **fixed,
    }


_PROJECTION = _blank(Status.OPTIMAL, "multipliers")
_APART, _MEETING = (
    _blank(status, "y normal offsets width weights", multipliers=(np.empty(0),) * 2)
    for status in (Status.OPTIMAL, Status.INTERSECTING)
)


def tiny_projection(P: Polyhedron, y: object, options: Any) -> ProjectionResult | None:
    tol = _plain_tol(options) if options else _TOL
    lo, hi = P._bounds
    if tol is None or not (
        fields := tiny.project(P._matrix, P._lower, P._upper, lo, hi, y, tol, _PROJECTION)
    ):
        return None
    if options or P._row_names is not None or P._column_names is not None:
        fields.update(tol=tol, row_names=P._row_names, column_names=P._column_names)
    return made_of(ProjectionResult, fields)


def tiny_separation(M: Hull, N: Hull, options: Any) -> SeparationResult | None:
    tol = _plain_tol(options) if options else _TOL
    if tol is None or M._cap or N._cap or M._column_names != N._column_names:
        return None
    if not (fields := tiny.separate(M._matrix, N._matrix, tol, _APART, _MEETING)):
        return None
    if options or M._column_names is not None:
        fields.update(tol=tol, column_names=M._column_names)
    return made_of(SeparationResult, fields)
