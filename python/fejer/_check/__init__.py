"""Checks a result's proof in plain NumPy, sharing no code with the solver."""

from typing import Any

from fejer._check.claims import check_program, check_projection, check_separation
from fejer._check.quadratic import quadratic_claims
from fejer._check.report import Report
from fejer._data.answered import as_answered
from fejer._data.results import ProgramResult, ProjectionResult, SeparationResult
from fejer._data.shares import gathered
from fejer._data.status import VERDICTS, Result
from fejer._data.validation import positive_number

__all__ = ["Report", "check"]


def check(result: Result, *problem: Any, metric: Any = None, tol: float | None = None) -> Report:
    """Whether the proof in `result` holds on the problem's own numbers.

    Args:
        result: Of `project`, `pseudoproject`, `separate` or `solve`.
        problem: What it was given: `P, y`, or `M, N`, or `lp`. Named rows and columns may be in any order.
        metric: By default, the one that the result was solved in.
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
    checks: dict[type, tuple[Any, tuple[str, ...]]] = {
        ProjectionResult: (check_projection, ("P", "y")),
        SeparationResult: (check_separation, ("M", "N")),
        ProgramResult: (check_program, ("lp",)),
    }
    for kind, (claims, names) in checks.items():
        if isinstance(result, kind) and isinstance(
            result, ProjectionResult | SeparationResult | ProgramResult
        ):
            if len(problem) != len(names):
                raise TypeError(f"a {kind.__name__} is checked as check(result, {', '.join(names)})")
            if result.status not in VERDICTS:
                return Report.of([(f"a verdict, not {result.status}", 1.0, 0.0)])
            problem = as_answered(result, problem)
            claimed = quadratic_claims(result, problem[0], metric) or claims
            return Report.of(
                claimed(result, *problem, result.tol if tol is None else positive_number("tol", tol))
            )
    raise TypeError(f"result must come from project, separate or solve; it is a {type(result).__name__}")
