"""The interface of `scipy.optimize.linprog`, on our engine."""

import math
import warnings
from collections.abc import Callable, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from fejer._data import labels
from fejer._data import validation as valid
from fejer._data.bounds import as_other_solvers_read
from fejer._data.polyhedron import Polyhedron
from fejer._data.program import LinearProgram
from fejer._data.results import ProgramResult
from fejer._data.status import Status
from fejer._data.validation import Floats, MatrixLike, Names, one_of
from fejer._jobs.solve import solve
from fejer._run.options import ProgramOptions

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_SCIPY_METHODS = ("highs", "highs-ds", "highs-ipm", "simplex", "revised simplex", "interior-point")
_STATUS_NUMBERS = {
    Status.OPTIMAL: 0,
    Status.TIME_LIMIT: 1,
    Status.ITERATION_LIMIT: 1,
    Status.STOPPED: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.STALLED: 4,
}
_OPTION_NAMES = {"maxiter": "max_iter", "disp": "verbose"} | {
    name: name for name in ("time_limit", "tol", "threads")
}
_TOLERANCES = ("primal_feasibility_tolerance", "dual_feasibility_tolerance", "ipm_optimality_tolerance")
_PRICING = ("dantzig", "devex", "steepest", "steepest-devex")


def _is_amount(value: Any) -> bool:
    return isinstance(value, Real) and not value < 0 and not math.isnan(value)


# SciPy's options, each with the test of its value.
_SCIPY_OPTIONS: dict[str, Callable[[Any], bool]] = {
    **dict.fromkeys(("maxiter", "time_limit", "mip_rel_gap", "mip_max_nodes"), _is_amount),
    **dict.fromkeys(("disp", "presolve"), lambda value: value in (True, False)),
    **dict.fromkeys(_TOLERANCES, lambda value: _is_amount(value) and value > 0),
    "simplex_dual_edge_weight_strategy": lambda value: value in _PRICING,
}


def _vector(name: str, value: object) -> Floats:
    array = valid.real_array(name, [] if value is None else value)
    return valid.frozen_vector(name, array.squeeze(), array.size)


def _block(suffix: str, A: Any, b: object, n: int, names: Names) -> tuple[Any, Floats]:
    name = f"A_{suffix}"
    if labels.is_frame(A):
        index = getattr(A, "index", None)
        b = labels.in_order(
            f"b_{suffix}", labels.beside(b, index), labels.names_of_axis(index), len(A), math.inf
        )
        A = labels.columns_in_order(name, A, names, n)
    limits = _vector(f"b_{suffix}", b)
    if A is None or (not sp.issparse(A) and valid.real_array(name, A).size == 0):
        A = np.empty((0, n))
    matrix = valid.as_array(valid.core_matrix(name, A))
    rows, columns = matrix.shape
    if columns != n:
        raise ValueError(f"{name} has {columns} columns, but c has {n} entries")
    if rows != len(limits):
        raise ValueError(f"{name} has {rows} rows, but b_{suffix} has {len(limits)} entries")
    return matrix, limits


def _bounds(bounds: Any, n: int, names: Names) -> tuple[Floats, Floats]:
    """As in SciPy, None and NaN both mean that there is no bound."""
    if labels.is_frame(bounds) and bounds.shape == (n, 2):
        bounds = list(
            zip(*(labels.in_order("bounds", bounds[side], names, n) for side in bounds.columns), strict=True)
        )
    elif isinstance(bounds, Mapping) or (labels.is_series(bounds) and all(map(np.iterable, bounds))):
        bounds = labels.in_order("bounds", bounds, names, n)
    elif hasattr(bounds, "lb"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.array([] if bounds is None else bounds, dtype=float, ndmin=2)
    except (TypeError, ValueError) as error:
        raise ValueError(f"bounds must be a (min, max) pair, or one for each variable: {error}") from None
    if pairs.size == 0:
        pairs = np.array([0, math.inf])
    elif pairs.shape in ((1, 2), (2, 1)):
        pairs = pairs.ravel()
    elif pairs.shape != (n, 2):
        raise ValueError(f"bounds must have shape (2,) or ({n}, 2), not {pairs.shape}")
    lo, hi = np.broadcast_to(np.where(np.isnan(pairs), [-math.inf, math.inf], pairs), (n, 2)).T
    return as_other_solvers_read(lo, hi, n)


def _options(method: str, given: Mapping[str, Any]) -> dict[str, Any]:
    from scipy.optimize import OptimizeWarning

    ours = ProgramOptions().methods()
    method = one_of("method", method.lower() if isinstance(method, str) else method, _SCIPY_METHODS + ours)
    given = {name: value for name, value in given.items() if value is not None}
    for name, is_valid in _SCIPY_OPTIONS.items():
        if name in given and not is_valid(given[name]):
            warnings.warn(
                f"{name}={given.pop(name)!r} is not valid, and is ignored", OptimizeWarning, stacklevel=3
            )
    options = {_OPTION_NAMES[name]: value for name, value in given.items() if name in _OPTION_NAMES}
    tolerances = [float(given[name]) for name in _TOLERANCES if name in given]
    options.setdefault("tol", min([ProgramOptions().tol, *tolerances]))
    if unknown := [name for name in given if name not in (*_OPTION_NAMES, *_SCIPY_OPTIONS)]:
        warnings.warn(f"unknown options are ignored: {', '.join(unknown)}", OptimizeWarning, stacklevel=3)
    return options | {"method": method if method in ours else "auto"}


def _record(**fields: object) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult  # slow to import

    record = OptimizeResult()
    record.update(fields)
    return record


def _scipy_result(
    lp: LinearProgram, b: Floats, inequalities: int, result: ProgramResult, shown: bool
) -> "OptimizeResult":
    P, x = lp.polyhedron, result.x
    slack, con = np.split(b - P.A @ x, [inequalities])
    # A marginal is the objective's derivative by the limit, which is minus our multiplier.
    rows, bounds = 0.0 - result.multipliers, 0.0 - result.bound_multipliers
    if result.basis is not None:
        bounds[result.basis.columns == "basic"] = 0.0  # all else there is rounding
    parts = {
        "ineqlin": (slack, rows[:inequalities]),
        "eqlin": (con, rows[inequalities:]),
        "lower": (x - P.bounds[0], np.maximum(bounds, 0)),
        "upper": (P.bounds[1] - x, np.minimum(bounds, 0)),
    }
    fields: dict[str, Any] = {"x": x, "fun": result.fun, "slack": slack, "con": con}
    if not shown:
        fields = dict.fromkeys(fields)
    for name, (residual, marginals) in parts.items():
        fields[name] = _record(residual=residual if shown else None, marginals=marginals if shown else None)
    if shown:
        fields |= {"mip_node_count": 0, "mip_dual_bound": 0.0, "mip_gap": 0.0}
    status = _STATUS_NUMBERS[result.status]
    fields |= {"nit": result.nit, "crossover_nit": result.stats["steps"].get("crossover", 0)}
    return _record(**fields, status=status, success=status == 0, message=result.message, basis=result.basis)


def linprog(
    c: ArrayLike,
    A_ub: MatrixLike | None = None,
    b_ub: ArrayLike | None = None,
    A_eq: MatrixLike | None = None,
    b_eq: ArrayLike | None = None,
    bounds: Any = (0, None),
    method: str = "highs",
    callback: Callable[["OptimizeResult"], object] | None = None,
    options: Mapping[str, Any] | None = None,
    x0: ArrayLike | None = None,
    integrality: ArrayLike | None = None,
) -> "OptimizeResult":
    """Minimises `c @ x` subject to `A_ub @ x <= b_ub`, `A_eq @ x == b_eq` and the bounds, as SciPy does.

    The arguments, the result's fields, the status numbers and the signs of the marginals are those of
    `scipy.optimize.linprog`. The optimum is a vertex, and the further field `basis` says which.

    Args:
        bounds: One (min, max) pair, or one for each variable; None is no bound, and nor is 1e20 or more.
            By default x >= 0.
        method: Each of SciPy's names means "auto". Those of `solve` force a stage.
        callback: Gets the result so far.
        options: `maxiter`, `time_limit`, `disp`, `tol` and `threads`. HiGHS's tolerances lower `tol`.
        x0: Checked, and otherwise unused.
        integrality: Must be absent or all zero.

    Example:
        >>> result = linprog([-1, -2], A_ub=[[1, 1]], b_ub=[4], bounds=(0, 3))
        >>> result.status, round(result.fun, 6), result.ineqlin.marginals.round(6).tolist()
        (0, -7.0, [-1.0])
    """
    if integrality is not None:
        for j in np.flatnonzero(valid.real_array("integrality", integrality))[:1]:
            raise ValueError(
                f"integrality[{j}] asks for an integer or semi-continuous variable, but only continuous "
                "programs are solved here; scipy.optimize.milp solves the others"
            )
    cost = _vector("c", c)
    n = len(cost)
    if n == 0:
        raise ValueError("c has no entries")
    if x0 is not None:
        valid.frozen_vector("x0", x0, n)
    # Labels are matched to those of c, or else of the first table, and x is in that order.
    names = labels.names_of_vector(c, n)
    for table in filter(labels.is_frame, (A_ub, A_eq)):
        names = names or labels.names_of_points(table, n)
    (above, b_above), (equal, b_equal) = (
        _block("ub", A_ub, b_ub, n, names),
        _block("eq", A_eq, b_eq, n, names),
    )
    sparse = sp.issparse(above) or sp.issparse(equal)
    A = sp.vstack([sp.csr_array(above), sp.csr_array(equal)]) if sparse else np.vstack([above, equal])
    b = np.r_[b_above, b_equal]
    upper = np.r_[as_other_solvers_read(None, b_above, len(b_above))[1], b_equal]
    lower = np.r_[np.full(len(b_above), -math.inf), b_equal]
    feasible = Polyhedron(A, upper, lower=lower, bounds=_bounds(bounds, n, names))
    lp, chosen = LinearProgram(cost, feasible), _options(method, options or {})
    if callback is not None:
        if not callable(callback):
            raise TypeError(f"callback must be callable, not {type(callback).__name__}")
        chosen["callback"] = lambda result: callback(_scipy_result(lp, b, len(b_above), result, True))
    result = solve(lp, **chosen)
    return _scipy_result(lp, b, len(b_above), result, result.success)
