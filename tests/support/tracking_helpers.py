"""Programs that drift, and HiGHS's verdict on them."""

import fejer
import numpy as np
import scipy.sparse as sp
from scipy.optimize import Bounds, LinearConstraint, milp


def random_program(m, n, seed=0):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n))
    upper = A @ rng.normal(size=n) + np.linalg.norm(A, axis=1) * rng.uniform(0.1, 1, m)
    return fejer.LinearProgram(rng.normal(size=n), fejer.Polyhedron(A, upper, bounds=(-100, 100)))


def packing_program(m, n, seed=0):
    rng = np.random.default_rng(seed)
    P = fejer.Polyhedron(rng.uniform(0, 1, (m, n)), n * rng.uniform(1, 2, m), bounds=(0, None))
    return fejer.LinearProgram(rng.uniform(0, 1, n), P, maximize=True)


def sparse_program(m, n, seed=0):
    """A third of the rows are equalities."""
    rng = np.random.default_rng(seed)
    entries = rng.normal(size=3 * n), (rng.integers(0, m, 3 * n), np.repeat(np.arange(n), 3))
    A = sp.csr_array(entries, shape=(m, n))
    activity, equal = A @ rng.uniform(0, 1, n), np.arange(m) < m // 3
    upper, lower = activity + ~equal * rng.uniform(0, 1, m), np.where(equal, activity, -np.inf)
    return fejer.LinearProgram(rng.normal(size=n), fejer.Polyhedron(A, upper, lower=lower, bounds=(0, 5)))


def drifting(lp, steps, pace=1e-3, seed=0):
    rng = np.random.default_rng(seed)
    for _ in range(steps):
        P = lp.polyhedron
        shift = pace * rng.normal(size=len(P.upper)) * (P.lower < P.upper)
        lp = lp.replace(c=lp.c + pace * rng.normal(size=lp.dim), upper=P.upper + shift, lower=P.lower + shift)
        yield lp


def by_highs(lp):
    """The status and the optimum."""
    P, sign = lp.polyhedron, -1 if lp.maximize else 1
    rows = [LinearConstraint(P.A, P.lower, P.upper)] if len(P.upper) else []
    answer = milp(sign * lp.c, constraints=rows, bounds=Bounds(*P.bounds))
    if answer.status == 0:
        return "optimal", sign * answer.fun + lp.offset
    feasible = milp(0 * lp.c, constraints=rows, bounds=Bounds(*P.bounds)).status == 0
    return "unbounded" if feasible else "infeasible", None


def assert_right(result, lp):
    status, optimum = by_highs(lp)
    assert result.status == status
    assert fejer.check(result, lp)
    assert optimum is None or abs(result.fun - optimum) <= 1e-6 * max(1, abs(optimum))
