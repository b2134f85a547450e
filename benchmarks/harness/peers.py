"""The fastest peers, each called as its users would. Each returns (seconds, answer).

The time covers set-up and solve, not the conversion to the peer's input form.
"""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from harness.workloads import Matrix, System, inequalities

_WIDE = 20  # columns a row, beyond which a dense matrix is the smaller part of a dense back end's work

Timed = tuple[float, np.ndarray]
QuadraticSolver = Callable[[System, Matrix, np.ndarray], Timed]


def piqp_qp(system: System, P: Matrix, c: np.ndarray) -> Timed:
    """Minimise x'Px/2 + c'x, on PIQP's dense or sparse back end to suit the matrix."""
    import piqp

    A, equal = system.A, system.lower == system.upper
    if sp.issparse(A) or A.shape[1] > _WIDE * A.shape[0]:
        solver, form = piqp.SparseSolver(), sp.csc_matrix
    else:
        solver, form, P = piqp.DenseSolver(), np.asfortranarray, P.toarray()
    equalities = (form(A[equal]), system.upper[equal]) if equal.any() else (None, None)
    rows = form(A[~equal]), system.lower[~equal], system.upper[~equal]
    P = form(P)
    start = perf_counter()
    solver.setup(P, c, *equalities, *rows, system.lo, system.hi)
    solver.solve()
    return perf_counter() - start, solver.result.x.copy()


def clarabel_qp(system: System, P: Matrix, c: np.ndarray) -> Timed:
    import clarabel

    A = sp.vstack([sp.csr_matrix(system.A), sp.identity(len(c))]).tocsr()
    lower, upper = np.r_[system.lower, system.lo], np.r_[system.upper, system.hi]
    equal = lower == upper
    above, below = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    G = sp.vstack([A[equal], A[above], -A[below]]).tocsc()
    h = np.r_[upper[equal], upper[above], -lower[below]]
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    P = sp.triu(P).tocsc()
    start = perf_counter()
    solution = clarabel.DefaultSolver(P, c, G, h, cones, settings).solve()
    return perf_counter() - start, np.array(solution.x)


def _daqp_limits(system: System) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Bounds come first, and are left out if there are none."""
    first = 0 if np.isfinite(np.r_[system.lo, system.hi]).any() else len(system.lo)
    upper = np.minimum(np.r_[system.hi, system.upper], 1e30)[first:]
    lower = np.maximum(np.r_[system.lo, system.lower], -1e30)[first:]
    return upper, lower, np.where(lower == upper, 5, 0).astype(np.intc)


def daqp_qp(system: System, P: Matrix, c: np.ndarray) -> Timed:
    """Dense problems only."""
    import daqp

    H, limits = P.toarray(order="C"), _daqp_limits(system)
    start = perf_counter()
    x = daqp.solve(H, c, system.A, *limits, iter_limit=100_000)[0]
    return perf_counter() - start, np.array(x)


def daqp_projections(systems: list[System], points: np.ndarray) -> Callable[[], Timed]:
    """A run of one call for each point, with all input converted beforehand."""
    import daqp

    eye = np.eye(points.shape[1])
    calls = [(eye, -y, system.A, *_daqp_limits(system)) for system, y in zip(systems, points, strict=True)]

    def run() -> Timed:
        start = perf_counter()
        found = [daqp.solve(*call)[0] for call in calls]
        return perf_counter() - start, np.array(found)

    return run


def project(qp: QuadraticSolver, system: System, y: np.ndarray) -> Timed:
    return qp(system, sp.identity(len(y)), -y)


def separate(qp: QuadraticSolver, M: System, N: System) -> tuple[float, float]:
    n = M.A.shape[1]
    A, eye = sp.block_diag([M.A, N.A], format="csr"), sp.identity(n)
    both = System(
        A if sp.issparse(M.A) else A.toarray(), *map(np.concatenate, zip(M[1:], N[1:], strict=True))
    )
    seconds, z = qp(both, sp.bmat([[eye, -eye], [-eye, eye]]), np.zeros(2 * n))
    return seconds, float(np.linalg.norm(z[:n] - z[n:]))


def separate_clouds(qp: QuadraticSolver, left: np.ndarray, right: np.ndarray) -> tuple[float, float]:
    n = left.shape[1]
    A = np.r_[np.c_[left, np.ones(len(left))], -np.c_[right, np.ones(len(right))]]
    seconds, w = qp(inequalities(A, -np.ones(len(A))), sp.diags(np.r_[np.ones(n), 0]), np.zeros(n + 1))
    return seconds, float(2 / np.linalg.norm(w[:n]))


def quiet_highs(threads: int | None, **options: Any) -> Any:
    import highspy

    highspy.Highs.resetGlobalScheduler(True)  # a process keeps its first number of threads otherwise
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": threads or 0, **options}.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refuses {name}={value!r}; HiPO needs highspy-extras")
    return highs


def highs_lines(A: Matrix) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    A = sp.csr_matrix(A)
    return A.nnz, A.indptr[:-1], A.indices, A.data


def _run_highs(system: System, c: np.ndarray, highs: Any) -> tuple[float, np.ndarray, str]:
    lines, (m, n) = highs_lines(system.A), system.A.shape
    start = perf_counter()
    highs.addVars(n, system.lo, system.hi)
    highs.addRows(m, system.lower, system.upper, *lines)
    highs.changeColsCost(n, np.arange(n, dtype=np.int32), c)
    highs.run()
    return perf_counter() - start, np.array(highs.getSolution().col_value), highs.getModelStatus().name


def highs_lp(
    system: System, c: np.ndarray, limit: float, threads: int | None, solver: str = "simplex"
) -> Timed:
    """To a vertex, since crossover is on by default. The point is NaN unless HiGHS calls it optimal."""
    seconds, x, status = _run_highs(system, c, quiet_highs(threads, solver=solver, time_limit=float(limit)))
    return seconds, x if status == "kOptimal" else np.full(len(c), np.nan)


def highs_feasibility(system: System) -> str:
    status = _run_highs(system, np.zeros(len(system.lo)), quiet_highs(None))[2]
    return {"kOptimal": "feasible", "kInfeasible": "empty"}.get(status, "undecided")


def glop_lp(system: System, c: np.ndarray, limit: float, threads: int | None) -> Timed:
    """GLOP has one thread, and needs a process without highspy."""
    from ortools.linear_solver.python import model_builder_helper as glop

    A, model, solver = sp.csr_matrix(system.A), glop.ModelBuilderHelper(), glop.ModelSolverHelper("glop")
    solver.set_time_limit_in_seconds(2 * limit)  # it stops early when it expects to be late
    start = perf_counter()
    model.fill_model_from_sparse_data(system.lo, system.hi, c, system.lower, system.upper, A)
    solver.solve(model)
    seconds, solved = perf_counter() - start, solver.status() == glop.SolveStatus.OPTIMAL
    return seconds, solver.variable_values() if solved else np.full(len(c), np.nan)


def simplex_by_sorting(system: System, y: np.ndarray) -> np.ndarray:
    """Each point is lowered by the largest mean excess of its first few entries."""
    excesses = np.cumsum(np.sort(y)[..., ::-1], axis=-1) - system.upper[0]
    return np.maximum(y - (excesses / np.arange(1, y.shape[-1] + 1)).max(axis=-1, keepdims=True), 0)


def capped_by_root(system: System, y: np.ndarray) -> np.ndarray:
    from scipy.optimize import brentq

    level = brentq(lambda t: np.clip(y - t, 0, 1).sum() - system.upper[0], y.min() - 1, y.max(), xtol=1e-15)
    return np.clip(y - level, 0, 1)


def chain_by_pooling(system: System, y: np.ndarray) -> np.ndarray:
    from scipy.optimize import isotonic_regression

    return isotonic_regression(y).x


QUADRATIC = {"PIQP": piqp_qp, "Clarabel": clarabel_qp, "DAQP": daqp_qp}
LINEAR = {"HiGHS": highs_lp, "HiPO": partial(highs_lp, solver="hipo"), "GLOP": glop_lp}
# Routines for one kind of set. They give a point and no proof.
SPECIAL = {"sorting": simplex_by_sorting, "Brent's method": capped_by_root, "PAVA": chain_by_pooling}
MODULES = {
    "PIQP": "piqp",
    "Clarabel": "clarabel",
    "DAQP": "daqp",
    "HiGHS": "highspy",
    "HiPO": "highspy",
    "GLOP": "ortools.linear_solver.python.model_builder_helper",
    "GJK": "fcl",
}
PACKAGES = ("numpy", "scipy", "piqp", "clarabel", "daqp", "highspy", "ortools", "python-fcl", "suppy")
