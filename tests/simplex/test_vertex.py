"""The warm-start LP stage: every outcome is checked by its own proof, and against HiGHS."""

from dataclasses import dataclass

import numpy as np
import pytest
from fejer._core.parallel import Monitor
from fejer._core.vertex import Vertex
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

INF = np.inf


@dataclass
class Program:
    c: np.ndarray
    A: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    lo: np.ndarray
    hi: np.ndarray

    def load(self):
        vertex = Vertex(len(self.c))
        vertex.add_rows(self.A, self.lower, self.upper)
        return self.update(vertex)

    def update(self, vertex):
        vertex.set_costs(self.c)
        vertex.set_bounds(self.lo, self.hi)
        vertex.set_row_limits(self.lower, self.upper)
        return vertex

    def support(self, rows, bounds):
        """The greatest λ·Ax + μ·x that the limits allow."""
        weights = np.r_[rows, bounds]
        limits = np.where(weights > 0, np.r_[self.upper, self.hi], np.r_[self.lower, self.lo])
        return weights[weights != 0] @ limits[weights != 0]

    def highs(self):
        rows = LinearConstraint(self.A, self.lower, self.upper) if len(self.A) else None
        return milp(self.c, constraints=rows, bounds=Bounds(self.lo, self.hi))


def assert_proven(lp, vertex, outcome):
    stacked = np.vstack([lp.A, np.eye(len(lp.c))])
    low, high = np.r_[lp.lower, lp.lo], np.r_[lp.upper, lp.hi]
    norms = np.linalg.norm(stacked, axis=1)
    if outcome == "infeasible":
        rows, bounds = vertex.farkas()
        assert np.abs(lp.A.T @ rows + bounds).max() <= 1e-9 * (np.abs(np.r_[rows, bounds]) @ norms)
        assert lp.support(rows, bounds) < 0
        return
    x = vertex.x()
    room = 1e-8 * np.maximum(norms, np.abs(stacked) @ np.abs(x))
    assert np.all((stacked @ x >= low - room) & (stacked @ x <= high + room))
    if outcome == "unbounded":
        ray = vertex.ray() / np.linalg.norm(vertex.ray())
        assert lp.c @ ray < 0
        assert np.all((stacked @ ray <= 1e-9 * norms) | (high == INF))
        assert np.all((stacked @ ray >= -1e-9 * norms) | (low == -INF))
        return
    assert outcome == "optimal"
    rows, bounds = vertex.multipliers()
    assert np.abs(lp.c + lp.A.T @ rows + bounds).max() <= 1e-8 * max(1, np.abs(lp.c).max())
    assert lp.c @ x == pytest.approx(-lp.support(rows, bounds), rel=1e-8, abs=1e-8)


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


def random_program(rng, m, n, whole):
    A, centre = entries(rng, (m, n), whole), entries(rng, n, whole)
    noise = entries(rng, m, whole) * (rng.random() < 0.25)
    rows, bounds = limits_around(rng, A @ centre + noise, whole), limits_around(rng, centre, whole)
    return Program(entries(rng, n, whole), A, *rows, *bounds)


def tall_program(rng, m, n):
    A, box = rng.normal(size=(m, n)), np.full(n, 100.0)
    upper = A @ rng.normal(size=n) + np.sqrt(n) * rng.uniform(0.1, 1, m)
    return Program(rng.normal(size=n), A, np.full(m, -INF), upper, -box, box)


def test_cold_solves_agree_with_highs():
    outcomes = set()
    for seed in range(200):
        rng = np.random.default_rng(seed)
        n = int(rng.integers(1, 25))
        lp = random_program(rng, int(rng.integers(0, 6 * n)), n, whole=seed % 2)
        vertex = lp.load()
        outcome = vertex.solve()
        assert_proven(lp, vertex, outcome)
        outcomes.add(outcome)
        peer = lp.highs()
        assert (outcome == "optimal") == (peer.status == 0)
        if peer.status == 0:
            assert lp.c @ vertex.x() == pytest.approx(peer.fun, rel=1e-6, abs=1e-6)
    assert outcomes == {"optimal", "infeasible", "unbounded"}


def change(rng, lp, vertex, whole):
    (m, n), kind = lp.A.shape, rng.integers(8)
    centre = entries(rng, n, whole)
    if kind == 0:
        lp.c = entries(rng, n, whole)
    elif kind == 1:
        lp.lower, lp.upper = limits_around(rng, lp.A @ centre, whole)
        lp.lo, lp.hi = limits_around(rng, centre, whole)
    elif kind == 2:
        rows = entries(rng, (int(rng.integers(1, 2 * n + 1)), n), whole)
        lower, upper = limits_around(rng, rows @ vertex.x().round(), whole)
        vertex.add_rows(rows, lower, upper)
        lp.A, lp.lower, lp.upper = np.vstack([lp.A, rows]), np.r_[lp.lower, lower], np.r_[lp.upper, upper]
    elif kind == 3:
        kept = rng.random(m) < 0.7
        vertex.drop_rows(~kept)
        lp.A, lp.lower, lp.upper = lp.A[kept], lp.lower[kept], lp.upper[kept]
    elif kind == 4:
        for i in np.flatnonzero(rng.random(m) < 0.2):
            lp.A[i] = entries(rng, n, whole)
            vertex.set_row(i, lp.A[i])
    elif kind == 5:
        count = rng.integers(2 * n)
        vertex.start_from(np.c_[rng.integers(0, m + n, count), rng.integers(-1, 2, count)])
    elif kind == 6:
        vertex.solve(max_pivots=int(rng.integers(3)))
    else:
        lp.lo, lp.hi = limits_around(rng, centre, whole)
    lp.update(vertex)


@settings(max_examples=120)
@given(st.integers(0, 2**32), st.integers(1, 20), st.integers(0, 120), st.booleans())
def test_any_run_of_changes_ends_in_a_proof(seed, n, m, whole):
    rng = np.random.default_rng(seed)
    lp = random_program(rng, m, n, whole)
    vertex = lp.load()
    for _ in range(15):
        assert_proven(lp, vertex, vertex.solve())
        for _ in range(rng.integers(1, 4)):
            change(rng, lp, vertex, whole)


def test_drift_costs_few_pivots_and_inversions():
    rng = np.random.default_rng(0)
    lp = tall_program(rng, 400, 40)
    vertex = lp.load()
    vertex.solve()
    cold = vertex.work()
    for _ in range(300):
        lp.c = lp.c + 1e-3 * rng.normal(size=40)
        lp.upper = lp.upper + 5e-3 * rng.normal(size=400)
        assert_proven(lp, vertex, lp.update(vertex).solve())
    work = vertex.work()
    assert work["dual_pivots"] + work["primal_pivots"] < 30 * cold["dual_pivots"]
    assert work["primal_pivots"] > 0 and work["inversions"] < 5
    assert lp.c @ vertex.x() == pytest.approx(lp.highs().fun, rel=1e-7)


def test_a_saved_active_set_needs_no_pivot():
    lp = tall_program(np.random.default_rng(1), 100, 20)
    first, second = lp.load(), lp.load()
    first.solve()
    second.start_from(first.active_set())
    assert second.solve(max_pivots=0) == "optimal"
    np.testing.assert_allclose(second.x(), first.x(), atol=1e-10)
    second.start_cold()
    assert second.solve(max_pivots=0) == "pivot_limit"


def test_a_cut_off_comes_with_its_bound():
    lp = tall_program(np.random.default_rng(2), 100, 20)
    least, vertex = lp.highs().fun, lp.load()
    assert vertex.solve(cut_off=least - 5) == "cut_off"
    rows, bounds = vertex.multipliers()
    np.testing.assert_allclose(lp.A.T @ rows + bounds, -lp.c, atol=1e-9)
    assert least - 5 < -lp.support(rows, bounds) <= least + 1e-7
    assert vertex.solve(cut_off=least + 1e-3) == "optimal"


def test_a_monitor_halts_the_solve_and_the_next_one_goes_on():
    lp = tall_program(np.random.default_rng(3), 100, 20)
    vertex, monitor = lp.load(), Monitor(INF, 5, 1, None, 0.0, None)
    assert vertex.solve(monitor=monitor) == "halted"
    assert monitor.steps() == 5
    assert_proven(lp, vertex, vertex.solve())


def test_beales_cycling_example():
    A = np.array([[0.25, -60, -0.04, 9], [0.5, -90, -0.02, 3], [0, 0, 1, 0]])
    c = np.array([-0.75, 150, -0.02, 6])
    lp = Program(c, A, np.full(3, -INF), np.array([0, 0, 1.0]), np.zeros(4), np.full(4, INF))
    vertex = lp.load()
    assert_proven(lp, vertex, vertex.solve())
    assert c @ vertex.x() == pytest.approx(-0.05)


@pytest.mark.parametrize("costs", [0, 1])
def test_hundreds_of_rows_through_one_vertex(costs):
    rng = np.random.default_rng(4)
    A = entries(rng, (600, 60), whole=True)
    A[:, 0] = -1
    free = np.full(60, INF)
    lp = Program(costs * np.eye(60)[0], A, np.full(600, -INF), A @ rng.integers(0, 3, 60), -free, free)
    vertex = lp.load()
    assert_proven(lp, vertex, vertex.solve(max_pivots=20_000))


def test_rows_of_very_different_size():
    rng = np.random.default_rng(5)
    lp = tall_program(rng, 150, 20)
    least, sizes = lp.highs().fun, 10.0 ** rng.integers(-8, 9, 150)
    lp.A, lp.upper = lp.A * sizes[:, None], lp.upper * sizes
    vertex = lp.load()
    assert_proven(lp, vertex, vertex.solve())
    assert lp.c @ vertex.x() == pytest.approx(least, rel=1e-7)


def test_crossed_limits_are_infeasible():
    vertex = Vertex(1)
    vertex.set_bounds([1.0], [0.0])
    assert vertex.solve() == "infeasible"
