"""Checks a result's proof in plain NumPy, sharing no code with the solver."""

from collections.abc import Callable
from itertools import chain
from typing import Any

from fejer._check.claims import check_nearest_optimum, check_program, check_projection, check_separation
from fejer._check.conflicts import check_explanation, check_repair
from fejer._check.quadratic import quadratic_claims
from fejer._check.report import Conditions, Report
from fejer._data.answered import as_answered
from fejer._data.conflicts import Explanation, Repair
from fejer._data.program import LinearProgram
from fejer._data.results import ProgramResult, ProjectionResult, SeparationResult
from fejer._data.shares import gathered
from fejer._data.status import VERDICTS, Result, Status
from fejer._data.validation import VectorLike, named_vector, positive_number

__all__ = ["Report", "check"]

_CHECKS: dict[type, tuple[Callable[..., Conditions], tuple[str, ...]]] = {
    ProjectionResult: (check_projection, ("P", "y")),
    SeparationResult: (check_separation, ("M", "N")),
    ProgramResult: (check_program, ("lp",)),
    Explanation: (check_explanation, ("P",)),
    Repair: (check_repair, ("P",)),
}


def check(
    result: Result,
    *problem: Any,
    metric: Any = None,
    nearest: VectorLike | None = None,
    tol: float | None = None,
) -> Report:
    """Whether the proof in `result` holds on the problem's own numbers.

    Args:
        result: Of `project`, `pseudoproject`, `separate`, `solve`, `explain` or `repair`.
        problem: What it was given: `P, y`, or `M, N`, or `lp`, or `P`. Named rows and columns may be in any
            order, except for an explanation or a repair.
        metric: By default, the one that the result was solved in.
        nearest: The point to which a linear program's optimum must be the nearest. By default, the one that
            `solve` was given.
        tol: By default, the tolerance that the result was solved to.

    Returns:
        A report that is true if the proof holds, and prints each condition. A result with no verdict has no
        proof, so its report is false.

    Example:
        >>> import fejer
        >>> P = fejer.Polyhedron.simplex(3)
        >>> bool(check(fejer.project(P, [1, 2, 3]), P, [1, 2, 3]))
        True
    """
    result = gathered(result)
    kind = next((kind for kind in _CHECKS if isinstance(result, kind)), None)
    if kind is None:
        jobs = "project, separate, solve, explain or repair"
        raise TypeError(f"result must come from {jobs}; it is a {type(result).__name__}")
    found: Any = result
    claims, names = _CHECKS[kind]
    if len(problem) != len(names):
        raise TypeError(f"a {kind.__name__} is checked as check(result, {', '.join(names)})")
    is_linear = kind is ProgramResult and isinstance(problem[0], LinearProgram)
    if nearest is not None and not is_linear:
        raise TypeError("nearest is only checked for a linear program")
    if result.status not in VERDICTS:
        return Report.of([(f"a verdict, not {result.status}", 1.0, 0.0)])
    tol = found.tol if tol is None else positive_number("tol", tol)
    if kind in (Explanation, Repair):
        return Report.of(claims(result, *problem, tol))
    problem = as_answered(result, problem)
    conditions = (quadratic_claims(result, problem[0], metric) or claims)(result, *problem, tol)
    if is_linear and result.status == Status.OPTIMAL and (nearest is not None or found.nearest is not None):
        lp = problem[0]
        y = found.nearest if nearest is None else named_vector("nearest", nearest, lp.dim, lp.column_names)
        conditions = chain(conditions, check_nearest_optimum(found, lp, y, tol))
    return Report.of(conditions)
