"""fejer as a solver of qpsolvers. Importing this module makes `solver="fejer"` known.

Further keywords are the options of `fejer.solve`, and `warm`: a dict, empty at first, in which each call
leaves what the next one starts from. `solution.extras["result"]` is fejer's own result, with any certificate.
"""

import time
from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer.backends._bridge import Model, Resolver, importing, stacked

with importing("qpsolvers"):
    import qpsolvers
    from qpsolvers.solvers import solve_function

__all__ = ["solve_problem"]

_NAME = "fejer"


def solve_problem(
    problem: Any,
    initvals: Any = None,
    verbose: bool = False,
    warm: dict[str, Any] | None = None,
    **options: Any,
) -> Any:
    """What `qpsolvers.solve_problem(problem, solver="fejer")` calls."""
    started = time.perf_counter()
    Q, c, G, h, A, b, lo, hi = problem.unpack()
    resolver: Resolver = ({} if warm is None else warm).setdefault(_NAME, Resolver())
    model = Model(c=c, Q=Q if sp.issparse(Q) else np.asarray(Q), lo=lo, hi=hi, **stacked(A, b, G, h, len(c)))
    try:
        program = model.program(resolver.program)
    except ValueError as error:
        raise qpsolvers.ProblemError(f"fejer cannot take this problem: {error}") from error
    built = time.perf_counter()
    if initvals is not None:
        options["start"] = initvals
    if verbose:
        options["verbose"] = True
    result = resolver.solve(program, warm is not None, options)
    solution = qpsolvers.Solution(
        problem, extras={"result": result, "program": program}, found=result.success
    )
    if result.success:
        solution.x, solution.obj = result.x, result.fun
        equalities = 0 if b is None else len(b)
        solution.y, solution.z = result.multipliers[:equalities], result.multipliers[equalities:]
        solution.z_box = np.empty(0) if lo is None and hi is None else result.bound_multipliers
    solution.build_time, solution.solve_time = built - started, time.perf_counter() - built
    return solution


if _NAME not in solve_function:
    for known in (qpsolvers.available_solvers, qpsolvers.dense_solvers, qpsolvers.sparse_solvers):
        known.append(_NAME)
solve_function[_NAME] = solve_problem
