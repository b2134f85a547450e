"""Shadow prices, reduced costs and ranging at an optimal vertex."""

import numpy as np

from fejer._check import check
from fejer._core import simplex
from fejer._data.answered import as_answered
from fejer._data.basis import Basis
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram, checked_program
from fejer._data.results import ProgramResult
from fejer._data.sensitivity import Sensitivity, marginals
from fejer._data.shares import gathered
from fejer._data.status import Status
from fejer._data.validation import Floats
from fejer._jobs.solve import solve
from fejer._ranks.joined import JoinedPolyhedron
from fejer._run.control import Control
from fejer._run.options import Options

_MOST_SOLVES = 3  # that go on from the result, until a basis is optimal as it stands


def _answered_program(lp: LinearProgram, result: ProgramResult) -> LinearProgram:
    """`lp` in the order of the result, which must be its optimum."""
    if not isinstance(result, ProgramResult):
        raise TypeError(f"result must come from solve or NSLP; it is a {type(result).__name__}")
    if result.status is not Status.OPTIMAL:
        raise ValueError(f"sensitivity needs an optimum, but the result is {result.status}")
    given, wanted = (len(result.multipliers), len(result.x)), (len(lp.polyhedron.upper), lp.dim)
    if given != wanted:
        raise ValueError(f"the result is of another program: its A has shape {given}, not {wanted}")
    if not check(result, lp):
        raise ValueError("the result is of another program: fejer.check(result, lp) shows what fails")
    return checked_program(as_answered(result, (lp,))[0])


def _allowed_changes(lp: LinearProgram, basis: Basis, tol: float) -> tuple[Floats, Floats] | None:
    """Of each cost, and of each tight limit. None unless the basis is optimal without a further pivot."""
    cost = -lp.c if lp.maximize else lp.c
    with Control(Options(), lambda _: None, "sensitivity") as monitor:
        changes = simplex.ranges(lp.polyhedron._core_data(), cost, basis._codes, tol, monitor)
        if changes is None or monitor.steps() > 0:
            return None
    costs, limits = (flat.reshape(-1, 2) for flat in changes)
    return -costs[:, ::-1] if lp.maximize else costs, limits


def _is_degenerate(P: Polyhedron, x: Floats, slacks: Floats, basis: Basis, tol: float) -> bool:
    lo, hi = P.bounds
    on_bound = np.minimum(x - lo, hi - x) <= tol * np.maximum(1, np.abs(x))
    on_limit = slacks <= tol * np.maximum(P._matrix.row_norms(), abs(P.A) @ np.abs(x))
    return bool(on_bound[basis.columns == "basic"].any() or on_limit[basis.rows == "basic"].any())


def _report(lp: LinearProgram, vertex: ProgramResult, costs: Floats, limits: Floats) -> Sensitivity:
    P, basis = lp.polyhedron, vertex.basis
    assert basis is not None
    activities, places = P.A @ vertex.x, basis.rows
    is_tight = (places == "lower") | (places == "upper")
    is_upper = np.where(is_tight, places == "upper", P.upper - activities <= activities - P.lower)
    limit = np.where(is_upper, P.upper, P.lower)
    slacks = np.where(is_tight, 0.0, np.maximum(0.0, np.where(is_upper, 1, -1) * (limit - activities)))

    # A limit that holds nothing may come as near as the activity, and go as far away as it likes.
    reached = np.where(is_upper, np.minimum(activities, limit), np.maximum(activities, limit))
    limit_ranges = np.column_stack(
        [np.where(is_upper, reached, -np.inf), np.where(is_upper, np.inf, reached)]
    )
    is_equation = P.lower == P.upper
    limit_ranges[is_equation] = limit[is_equation, None]
    limit_ranges[is_tight] = limit[is_tight, None] + limits[is_tight]

    shadow_prices, reduced_costs = marginals(vertex, lp.maximize)
    return Sensitivity(
        x=vertex.x,
        fun=vertex.fun,
        basis=basis,
        costs=lp.c,
        reduced_costs=np.where(basis.columns == "basic", 0.0, reduced_costs),
        cost_ranges=lp.c[:, None] + costs,
        activities=activities,
        slacks=slacks,
        limits=limit,
        shadow_prices=shadow_prices,
        limit_ranges=limit_ranges,
        degenerate=_is_degenerate(P, vertex.x, slacks, basis, vertex.tol),
        row_names=lp.row_names,
        column_names=lp.column_names,
    )


def sensitivity(lp: LinearProgram, result: ProgramResult) -> Sensitivity:
    """Slacks, shadow prices, reduced costs, and the ranges of costs and limits in which they hold.

    Args:
        lp: The linear program.
        result: Its optimum, from `solve` or `NSLP`. If that has no basis, the program is solved again from
            it, and the report is of the vertex so found.

    Raises:
        ValueError: If the result is not optimal, or not for this program.

    Example:
        >>> P = Polyhedron([[1, 1], [2, 1]], [4, 7], bounds=(0, None), row_names=["land", "labour"])
        >>> lp = LinearProgram([3, 2], P, maximize=True)
        >>> report = sensitivity(lp, solve(lp))
        >>> report.by_name("shadow_prices")["land"], report.by_name("limit_ranges")["land"]
        (1.0, (3.5, 7.0))
    """
    if isinstance(checked_program(lp).polyhedron, JoinedPolyhedron):
        raise ValueError("sensitivity needs the whole matrix on each rank, not rows that are joined")
    vertex = gathered(result)
    lp = _answered_program(lp, vertex)
    for _ in range(_MOST_SOLVES):
        if vertex.basis is not None and (changes := _allowed_changes(lp, vertex.basis, result.tol)):
            return _report(lp, vertex, *changes)
        vertex = solve(lp, start=vertex, tol=result.tol, method="auto" if vertex.basis is None else "simplex")
    raise ValueError("rounding kept every basis from being proven optimal, so there are no ranges")
