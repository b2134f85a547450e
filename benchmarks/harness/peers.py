"""The fastest peers, each called as its users would. Each returns (seconds, answer).

The time covers set-up and solve, not the conversion to the peer's input form.
"""

from collections.abc import Callable
from time import perf_counter

import numpy as np
import scipy.sparse as sp

from harness.workloads import Matrix, System, inequalities

Timed = tuple[float, np.ndarray]
QuadraticSolver = Callable[[System, Matrix, np.ndarray], Timed]


def piqp_qp(system: System, P: Matrix, c: np.ndarray) -> Timed:
    """Minimise x'Px/2 + c'x, on PIQP's dense or sparse back end to suit the matrix."""
    import piqp

    A, equal = system.A, system.lower == system.upper
    if sp.issparse(A):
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


def daqp_qp(system: System, P: Matrix, c: np.ndarray) -> Timed:
    """Dense problems only."""
    import daqp

    upper = np.minimum(np.r_[system.hi, system.upper], 1e30)
    lower = np.maximum(np.r_[system.lo, system.lower], -1e30)
    sense, H = np.where(lower == upper, 5, 0).astype(np.intc), P.toarray()
    start = perf_counter()
    x = daqp.solve(H, c, system.A, upper, lower, sense, iter_limit=100_000)[0]
    return perf_counter() - start, np.array(x)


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


def _run_highs(system: System, c: np.ndarray) -> tuple[float, np.ndarray, str]:
    import highspy

    A, (m, n) = sp.csr_matrix(system.A), system.A.shape
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    start = perf_counter()
    highs.addVars(n, system.lo, system.hi)
    highs.addRows(m, system.lower, system.upper, A.nnz, A.indptr[:-1], A.indices, A.data)
    highs.changeColsCost(n, np.arange(n, dtype=np.int32), c)
    highs.run()
    return perf_counter() - start, np.array(highs.getSolution().col_value), highs.getModelStatus().name


def highs_lp(system: System, c: np.ndarray) -> Timed:
    """The point is NaN unless HiGHS calls it optimal."""
    seconds, x, status = _run_highs(system, c)
    return seconds, x if status == "kOptimal" else np.full(len(c), np.nan)


def highs_feasibility(system: System) -> str:
    status = _run_highs(system, np.zeros(len(system.lo)))[2]
    return {"kOptimal": "feasible", "kInfeasible": "empty"}.get(status, "undecided")
