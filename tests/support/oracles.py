"""Independent answers, and generators of problems whose answers are known."""

import fejer
import highspy
import numpy as np
import scipy.sparse as sp

INF = np.inf
STAGES = ("sweep", "newton", "interior")
METHODS = ("auto", *STAGES)


def _run_highs(P, cost):
    highs, A = highspy.Highs(), sp.csr_array(P.A)
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.addVars(P.dim, *P.bounds)
    highs.addRows(A.shape[0], P.lower, P.upper, A.nnz, A.indptr[:-1], A.indices, A.data)
    highs.changeColsCost(P.dim, np.arange(P.dim, dtype=np.int32), cost)
    highs.run()
    return highs.getModelStatus().name, highs.getInfo().objective_function_value


def highs_finds_point(P):
    status, _ = _run_highs(P, np.zeros(P.dim))
    assert status in ("kOptimal", "kInfeasible"), status
    return status == "kOptimal"


def highs_optimum(lp):
    """The status and the value. Emptiness is asked apart, as HiGHS's presolve may confuse it with no end."""
    sign = -1 if lp.maximize else 1
    status, value = _run_highs(lp.polyhedron, sign * lp.c)
    if status == "kOptimal":
        return "optimal", sign * value + lp.offset
    return ("unbounded", -sign * INF) if highs_finds_point(lp.polyhedron) else ("infeasible", np.nan)


def highs_reach(P, x, direction):
    """How far P goes beyond x along a direction, within a box around x. Zero if x is the furthest point."""
    nearby = P.translate(-x) & fejer.Polyhedron.box(-1, 1, dim=P.dim)
    status, value = _run_highs(nearby, -direction)
    assert status == "kOptimal", status
    return -value


def assert_nearest(P, y, x):
    """For a well-scaled set: x is in it, and no point of it lies further towards y."""
    assert P.violation(x) < 1e-6
    assert highs_reach(P, x, y - x) < 1e-5 * max(1, np.linalg.norm(y - x))


def integer_polyhedron(rng, m, n, *, nonempty=None):
    """Small whole numbers, so that ties, parallel rows, zero rows and flat or open sets are all common."""
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.choice([0.4, 0.7, 1]))
    for i in np.flatnonzero(rng.random(m) < 0.15):
        A[i] = rng.choice([-2, -1, 1, 2]) * A[rng.integers(m)]
    if nonempty is None:
        nonempty = rng.random() < 0.7
    centre = rng.integers(-3, 4, n)

    def limits(values, kinds):
        values = values + (0 if nonempty else rng.integers(-2, 3, len(values)))
        lower, upper = values - rng.integers(0, 3, len(values)), values + rng.integers(0, 3, len(values))
        kind = rng.choice(["upper", "lower", "both", "equal", "free"], len(values), p=kinds)
        lower = np.select([kind == "equal", (kind == "lower") | (kind == "both")], [values, lower], -INF)
        upper = np.select([kind == "equal", (kind == "upper") | (kind == "both")], [values, upper], INF)
        return lower, upper

    lower, upper = limits(A @ centre, [0.4, 0.25, 0.15, 0.15, 0.05])
    bounds = limits(centre, [[0.1, 0.4, 0.2, 0.05, 0.25], [0, 0, 0, 0, 1], [0, 1, 0, 0, 0]][rng.integers(3)])
    return fejer.Polyhedron(sp.csr_array(A) if rng.random() < 0.5 else A, upper, lower=lower, bounds=bounds)


def integer_program(seed, largest=8):
    rng = np.random.default_rng(seed)
    P = integer_polyhedron(rng, rng.integers(0, largest + 1), rng.integers(1, largest + 1))
    c = rng.integers(-3, 4, P.dim) * (rng.random(P.dim) < 0.8)
    return fejer.LinearProgram(c, P, maximize=bool(rng.integers(2)), offset=float(rng.integers(-2, 3)))


def with_rows_scaled(P, scales):
    return P.replace(
        A=P.A * scales[:, None] if isinstance(P.A, np.ndarray) else sp.diags_array(scales) @ P.A,
        lower=P.lower * scales,
        upper=P.upper * scales,
    )


def with_columns_scaled(P, scales):
    """The set of x / scales."""
    A = P.A * scales if isinstance(P.A, np.ndarray) else P.A @ sp.diags_array(scales)
    return P.replace(A=A, bounds=(P.bounds[0] / scales, P.bounds[1] / scales))


def enlarged(P, factor):
    lower, upper, lo, hi = (factor * side for side in (P.lower, P.upper, *P.bounds))
    return P.replace(lower=lower, upper=upper, bounds=(lo, hi))


def with_huge_limits(P, huge=1e30):
    """Each absent limit is written as a huge number, as many modelling tools do."""
    lower, upper, lo, hi = (np.clip(side, -huge, huge) for side in (P.lower, P.upper, *P.bounds))
    return P.replace(lower=lower, upper=upper, bounds=(lo, hi))


def planted(rng, m, n, active, *, sparse=False, x=None, normal=None):
    """A polyhedron, a point x of it, and a vector of its normal cone at x: `normal`, if one is given.

    `active` limits have multipliers, some of them equalities and bounds; a few more are tight with none.
    """
    A = rng.normal(size=(m, n))
    if sparse:
        A *= rng.random((m, n)) < 6 / n
        A[np.arange(m), np.arange(m) % n] += 2
    x = rng.normal(size=n) if x is None else x
    chosen = rng.permutation(m + n)
    chosen = np.r_[0, chosen[chosen != 0]]
    signs = np.zeros(m + n)
    signs[chosen[: active + 2]] = rng.choice([-1, 1], active + 2)
    multipliers = signs * rng.uniform(0.5, 2, m + n)
    multipliers[chosen[active:]] = 0
    if normal is not None:
        A[0] += (normal - A.T @ multipliers[:m] - multipliers[m:]) / multipliers[0]
    values = np.r_[A @ x, x]
    lower = np.where(rng.random(m + n) < 0.5, values - rng.uniform(0.5, 3, m + n), -INF)
    upper = np.where(rng.random(m + n) < 0.5, values + rng.uniform(0.5, 3, m + n), INF)
    equal = (multipliers != 0) & (rng.random(m + n) < 0.15)
    lower, upper = np.where(equal | (signs < 0), values, lower), np.where(equal | (signs > 0), values, upper)
    P = fejer.Polyhedron(
        sp.csr_array(A) if sparse else A, upper[:m], lower=lower[:m], bounds=(lower[m:], upper[m:])
    )
    return P, x, A.T @ multipliers[:m] + multipliers[m:]


def planted_projection(seed, m=40, n=25, active=12, sparse=False):
    """P, y and the projection of y."""
    P, x, normal = planted(np.random.default_rng(seed), m, n, active, sparse=sparse)
    return P, x + normal, x


def planted_program(seed, m=40, n=20, sparse=False):
    """A program and its optimal value."""
    P, x, normal = planted(np.random.default_rng(seed), m, n, n, sparse=sparse)
    return fejer.LinearProgram(-normal, P), -normal @ x


def planted_pair(seed, m=30, n=15, active=6, sparse=False, width=2.0):
    """M and N, `width` apart, and the unit normal of their slab."""
    rng = np.random.default_rng(seed)
    M, x, normal = planted(rng, m, n, active, sparse=sparse)
    unit = normal / np.linalg.norm(normal)
    return M, planted(rng, m, n, active, sparse=sparse, x=x + width * unit, normal=-normal)[0], unit


def scattered(m, n, per_row=None):
    """A random polyhedron around the origin, and a point well outside it."""
    rng = np.random.default_rng(0)
    if per_row is None:
        A = rng.normal(size=(m, n))
    else:
        places = np.repeat(np.arange(m), per_row), rng.integers(n, size=m * per_row)
        A = sp.coo_array((rng.normal(size=m * per_row), places), shape=(m, n))
    return fejer.Polyhedron(A, np.sqrt(per_row or n) * rng.uniform(0.1, 1, m)), 2 * rng.normal(size=n)


def assert_proven(result, *problem, status="optimal"):
    assert result.status == status, result
    report = fejer.check(result, *problem)
    assert report, report
