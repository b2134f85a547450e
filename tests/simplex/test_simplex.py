"""The simplex method, over both of its bases: against HiGHS, and by the proof and the basis that it gives."""

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import NSLP, LinearProgram, Polyhedron
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, linear_sum_assignment, milp

INF = np.inf
METHODS = pytest.mark.parametrize("method", ["auto", "simplex", "interior"])


def limits_around(rng, centre, whole):
    """One-sided, two-sided, equal and absent limits; whole numbers make many of them meet."""
    size = len(centre)
    below, above = rng.integers(0, 3, (2, size)) if whole else rng.uniform(0, 2, (2, size))
    kind = rng.choice(5, size, p=[0.35, 0.25, 0.25, 0.05, 0.1])
    lower = np.select([kind == 3, (kind == 1) | (kind == 2)], [centre, centre - below], -INF)
    upper = np.select([kind == 3, (kind == 0) | (kind == 2)], [centre, centre + above], INF)
    return lower, upper


def entries(rng, shape, whole):
    return rng.integers(-1, 2, shape).astype(float) if whole else rng.normal(size=shape)


def random_program(rng, m, n, whole, sparse):
    A, centre = entries(rng, (m, n), whole), entries(rng, n, whole)
    A = sp.csr_array(A * (rng.random((m, n)) < 3 / n)) if sparse else A
    lower, upper = limits_around(rng, A @ centre + entries(rng, m, whole) * (rng.random() < 0.25), whole)
    return LinearProgram(
        entries(rng, n, whole), Polyhedron(A, upper, lower=lower, bounds=limits_around(rng, centre, whole))
    )


def tall_program(rng, m, n):
    A = rng.normal(size=(m, n))
    upper = A @ rng.normal(size=n) + np.sqrt(n) * rng.uniform(0.1, 1, m)
    return LinearProgram(rng.normal(size=n), Polyhedron(A, upper, bounds=(-100, 100)))


def highs(lp):
    P = lp.polyhedron
    return milp(
        lp.c,
        constraints=LinearConstraint(P.A, P.lower, P.upper) if len(P.upper) else None,
        bounds=Bounds(*P.bounds),
    )


def assert_vertex(lp, result):
    """The basic columns of [A −I] are independent, and the others rest on the limits that they name."""
    P, places = lp.polyhedron, np.r_[result.basis.columns, result.basis.rows]
    A = sp.csr_array(P.A).toarray()
    values = np.r_[result.x, A @ result.x]
    basic = np.c_[A, -np.eye(len(A))][:, places == "basic"]
    assert basic.shape[1] == len(A) and (len(A) == 0 or np.linalg.matrix_rank(basic) == len(A))
    for place, limits in (("lower", np.r_[P.bounds[0], P.lower]), ("upper", np.r_[P.bounds[1], P.upper])):
        assert values[places == place] == pytest.approx(limits[places == place], abs=1e-8)
    assert np.r_[result.bound_multipliers, result.multipliers][places == "basic"] == pytest.approx(
        0, abs=1e-7
    )


def assert_solved(lp, result):
    assert result.status in ("optimal", "infeasible", "unbounded")
    assert fejer.check(result, lp)
    if result.success:
        assert_vertex(lp, result)


@METHODS
@pytest.mark.parametrize("sparse", [False, True])
def test_cold_solves_agree_with_highs_and_end_on_a_vertex(method, sparse):
    statuses = set()
    for seed in range(100):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(1, 40))
        lp = random_program(rng, int(rng.integers(0, 5 * n)), n, seed % 2, sparse)
        result, peer = fejer.solve(lp, method=method), highs(lp)
        assert_solved(lp, result)
        statuses.add(result.status)
        assert result.success == (peer.status == 0)
        if result.success:
            assert result.fun == pytest.approx(peer.fun, rel=1e-6, abs=1e-6)
    assert statuses == {"optimal", "infeasible", "unbounded"}


def changed(rng, lp, whole, sparse):
    P, kind = lp.polyhedron, rng.integers(8)
    (m, n), centre = P.A.shape, entries(rng, lp.dim, whole)

    def block(shape):
        return entries(rng, shape, whole) * (rng.random(shape) < (3 / n if sparse else 1))

    if kind == 0:
        return lp.replace(c=entries(rng, n, whole))
    if kind == 1:
        lower, upper = limits_around(rng, P.A @ centre, whole)
        return lp.replace(lower=lower, upper=upper, bounds=limits_around(rng, centre, whole))
    if kind == 2:
        rows = block((int(rng.integers(1, n + 1)), n))
        lower, upper = limits_around(rng, rows @ centre, whole)
        return lp.add_rows(rows, upper, lower=lower)
    if kind == 3:
        return lp.remove_rows(np.flatnonzero(rng.random(m) < 0.3))
    if kind == 4:
        A = np.where(rng.random((m, 1)) < 0.1, block((m, n)), sp.csr_array(P.A).toarray())
        return lp.replace(A=sp.csr_array(A) if sparse else A)
    if kind == 5:
        return lp.add_columns(block((m, 2)), entries(rng, 2, whole), bounds=(0, 3))
    if kind == 6 and n > 2:
        return lp.remove_columns([int(rng.integers(n))])
    return lp.replace(bounds=limits_around(rng, centre, whole))


@settings(max_examples=120)
@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(0, 120), st.booleans(), st.booleans())
def test_any_run_of_changes_ends_in_a_proof(seed, n, m, whole, sparse):
    rng = np.random.default_rng(seed)
    lp = random_program(rng, m, n, whole, sparse)
    tracker = NSLP(lp, method="simplex")
    for _ in range(10):
        if rng.random() < 0.2:
            tracker.solve(max_iter=int(rng.integers(3)))
        assert_solved(lp, tracker.solve())
        for _ in range(rng.integers(1, 3)):
            lp = changed(rng, lp, whole, sparse)
        tracker.update(lp)


def test_a_saved_basis_needs_no_pivot():
    lp = tall_program(np.random.default_rng(1), 100, 20)
    first = fejer.solve(lp, method="interior")
    second = fejer.solve(lp, start=first)
    assert second.stats["pivots"] == 0 and second.basis == first.basis
    assert second.x == pytest.approx(first.x, abs=1e-10)


def test_beales_cycling_example():
    A = [[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]]
    lp = LinearProgram([-0.75, 150, -0.02, 6], Polyhedron(A, [0, 0, 1], bounds=(0, None)))
    assert fejer.solve(lp, method="simplex").fun == pytest.approx(-0.05)


@pytest.mark.parametrize("costs", [0, 1])
def test_hundreds_of_rows_through_one_vertex(costs):
    rng = np.random.default_rng(4)
    A = entries(rng, (600, 60), whole=True)
    A[:, 0] = -1
    lp = LinearProgram(costs * np.eye(60)[0], Polyhedron(A, A @ rng.integers(0, 3, 60)))
    assert_solved(lp, fejer.solve(lp, method="simplex", max_iter=20_000))


def test_rows_of_very_different_size():
    rng = np.random.default_rng(5)
    lp, sizes = tall_program(rng, 150, 20), 10.0 ** rng.integers(-8, 9, 150)
    scaled = lp.replace(A=lp.polyhedron.A * sizes[:, None], upper=lp.polyhedron.upper * sizes)
    assert fejer.solve(scaled, method="simplex").fun == pytest.approx(highs(lp).fun, rel=1e-7)


def transport(costs, supplies, demands):
    m, n = costs.shape
    A = sp.vstack([sp.kron(sp.eye_array(m), np.ones((1, n))), sp.kron(np.ones((1, m)), sp.eye_array(n))])
    totals = np.r_[supplies, demands]
    return LinearProgram(costs.ravel(), Polyhedron(A.tocsr(), totals, lower=totals, bounds=(0, None)))


@pytest.mark.parametrize(
    ("size", "method"), [(12, "auto"), (20, "interior"), (60, "interior"), (60, "simplex"), (300, "auto")]
)
def test_assignments_and_transports_come_out_whole(size, method):
    rng = np.random.default_rng(size)
    costs = rng.integers(1, 10, (size, size))
    result = fejer.solve(transport(costs, np.ones(size), np.ones(size)), method=method)
    assert set(result.x) == {0, 1}
    assert result.fun == costs[linear_sum_assignment(costs)].sum()
    plan = rng.integers(0, 3, (size, size))
    result = fejer.solve(transport(costs, plan.sum(1), plan.sum(0)), method=method)
    assert result.success and np.array_equal(result.x, result.x.round())


@METHODS
def test_a_penalty_that_is_not_paid_leaves_small_multipliers(method):
    rng = np.random.default_rng(0)
    lp = transport(rng.integers(1, 20, (12, 12)), np.full(12, 10), np.full(12, 10))
    lp = lp.replace(lower=np.r_[np.full(12, -INF), np.full(12, 10)])
    short = lp.add_columns(sp.eye_array(24, 12, k=-12), np.full(12, 1e6), bounds=(0, None))
    result = fejer.solve(short, method=method)
    assert result.fun == pytest.approx(highs(lp).fun)
    assert np.abs(result.multipliers).max() < 100


def test_boxed_columns_flip_without_pivots():
    rng = np.random.default_rng(0)
    A = rng.random((3, 50_000))
    lp = LinearProgram(-rng.random(50_000), Polyhedron(A, A.sum(1) / 3, bounds=(0, 1)))
    result = fejer.solve(lp, method="simplex")
    assert result.success and result.stats["pivots"] < 40


def test_the_crossover_can_be_skipped_or_cut_short():
    lp = transport(np.ones((15, 15)), np.ones(15), np.ones(15))
    inside = fejer.solve(lp, method="interior", vertex=False)
    assert inside.success and inside.basis is None and inside.x.max() < 0.5
    cut = fejer.solve(lp, method="interior", max_iter=inside.nit + 3)
    assert cut.success and cut.basis is None and "cut short" in cut.message and fejer.check(cut, lp)
    assert fejer.solve(lp, nearest=np.zeros(225)).basis is None
