"""Structure that the engine is meant to find: the answers are right, and the work is bounded."""

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from harness import applications
from oracles import INF, assert_proven
from scipy.optimize import isotonic_regression, nnls
from scipy.sparse.linalg import lsqr


def by_bisection(row, limit, lo, hi, y, weights):
    low, high = -1e9, 1e9
    for _ in range(200):
        middle = (low + high) / 2
        x = np.clip(y - middle * row / weights, lo, hi)
        low, high = (middle, high) if row @ x > limit else (low, middle)
    return x


def on_simplex(y):
    shifts = (np.cumsum(-np.sort(-y), axis=-1) - 1) / np.arange(1, y.shape[-1] + 1)
    return np.maximum(y - shifts.max(axis=-1, keepdims=True), 0)


def simplex(n):
    return fejer.Polyhedron(np.ones((1, n)), 1, lower=1, bounds=(0, None))


@pytest.mark.parametrize("seed", range(24))
def test_one_row_takes_one_step(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([70, 513, 3000]))
    row = rng.normal(size=n) * (rng.random(n) < 0.8)
    inside, y = rng.normal(size=n), 3 * rng.normal(size=n)
    lo, hi = inside - rng.choice([0, 0.5, INF], n), inside + rng.choice([0, 1, INF], n)
    weights = rng.lognormal(0, 2, n) if seed % 2 else np.ones(n)
    lower, upper = row @ inside + np.array([(0, 0), (-INF, 0), (0, INF), (-1, 1)][seed // 2 % 4])
    P = fejer.Polyhedron(sp.csr_array([row]) if seed % 3 else [row], upper, lower=lower, bounds=(lo, hi))
    result = fejer.project(P, y, metric=weights if seed % 2 else None)
    assert_proven(result, P, y)
    assert (result.method, result.nit) == ("active-set", 1)
    limit = np.clip(row @ np.clip(y, lo, hi), lower, upper)
    np.testing.assert_allclose(result.x, by_bisection(row, limit, lo, hi, y, weights), atol=1e-8)


SCORES = {
    "random": lambda rng, n: rng.normal(size=n),
    "sorted": lambda rng, n: np.sort(rng.normal(size=n)),
    "tied": lambda rng, n: rng.integers(0, 3, n).astype(float),
    "equal": lambda rng, n: np.full(n, 7.0),
    "negative": lambda rng, n: -1 - rng.random(n),
    "spread": lambda rng, n: 1 - np.geomspace(1e-9, 1e3, n),
}


@pytest.mark.parametrize("scores", SCORES.values(), ids=SCORES)
def test_a_long_simplex_takes_one_step(scores):
    y = scores(np.random.default_rng(0), 50_000)
    result = fejer.project(simplex(len(y)), y)
    assert (result.status, result.nit) == ("optimal", 1)
    np.testing.assert_allclose(result.x, on_simplex(y), atol=1e-11)


def test_a_batch_of_simplices_takes_one_step_each():
    y = np.random.default_rng(0).normal(size=(200, 100))
    result = fejer.project(simplex(100), y)
    assert (result.status, result.nit) == ("optimal", 200)
    np.testing.assert_allclose(result.x, on_simplex(y), atol=1e-13)


@pytest.mark.parametrize(("total", "status"), [(100, "optimal"), (100.001, "infeasible"), (-1, "infeasible")])
def test_one_row_at_and_beyond_the_reach_of_its_bounds(total, status):
    P = fejer.Polyhedron(np.ones((1, 100)), total, lower=total, bounds=(0, 1))
    y = np.random.default_rng(0).normal(size=100)
    assert_proven(fejer.project(P, y), P, y, status=status)
    assert fejer.project(P, [y, -y]).status == status


def differences(n):
    return sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)


def test_a_chain_is_pooled_in_few_factorisations():
    n = 30_000
    y = np.linspace(0, 2, n) + np.random.default_rng(0).normal(size=n)
    results = [fejer.project(fejer.Polyhedron(differences(n), lower=0), y, threads=k) for k in (1, 2)]
    for result in results:
        np.testing.assert_allclose(result.x, isotonic_regression(y).x, atol=1e-7)
        assert result.stats["factorisations"] <= 25


def test_multipliers_that_begin_far_too_small_catch_up():
    n = 10_000
    y = np.linspace(-1, 1, n) ** 2 + 0.1 * np.random.default_rng(0).normal(size=n)
    P = fejer.Polyhedron(differences(n - 1) @ differences(n), lower=0)
    result = fejer.project(P, y, threads=1)
    assert_proven(result, P, y)
    assert result.stats["factorisations"] <= 34


def convex_fit(t, y):
    """By least squares on a line and non-negative hinges."""
    basis = np.c_[np.ones(len(t)), -np.ones(len(t)), t, -t, np.maximum(t[:, None] - t[1:-1], 0)]
    return basis @ nnls(basis, y, maxiter=100_000)[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_convex_curve_starts_from_the_apex_of_its_cone(seed):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(-1, 1, 500))
    y = (np.cos(t) if seed % 2 else abs(t)) + rng.normal(0, 0.1, 500)
    P = fejer.Polyhedron(differences(499) @ sp.diags_array(1e-3 / np.diff(t)) @ differences(500), lower=0)
    result = fejer.project(P, y, threads=1)
    assert_proven(result, P, y)
    np.testing.assert_allclose(result.x, convex_fit(t, y), atol=1e-6)
    assert result.stats["factorisations"] <= (12 if seed % 2 else 18)


@pytest.mark.parametrize("broken", [None, 1, 300, 511, 512, 1198])
@pytest.mark.parametrize("offsets", [[0], [0, 1], [0, 2, 5], list(range(8)), list(range(9))])
def test_rows_along_a_band_with_one_out_of_line(offsets, broken):
    rng = np.random.default_rng(0)
    m, n = 1200, 1220
    columns = np.arange(m)[:, None] + offsets
    if broken is not None:
        columns[broken, -1] += 3
    entries = rng.uniform(-0.1, 0.1, columns.shape) + np.equal(offsets, 0)
    A = sp.csr_array((entries.ravel(), columns.ravel(), len(offsets) * np.arange(m + 1)), (m, n))
    totals, y = A @ rng.normal(size=n), rng.normal(size=n)
    result = fejer.project(fejer.Polyhedron(A, totals, lower=totals), y, method="interior")
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x, y - lsqr(A, A @ y - totals, atol=1e-14, btol=1e-14)[0], atol=1e-8)


def test_few_rows_of_many_entries_are_factorised_early():
    rng = np.random.default_rng(0)
    A = sp.csr_array(rng.random((100, 8000)) < rng.uniform(0.01, 0.2, (100, 1)), dtype=float)
    totals = A @ (rng.random(8000) < 0.002)
    P, y = fejer.Polyhedron(A, totals, lower=totals, bounds=(0, 1)), rng.normal(size=8000)
    result = fejer.project(P, y, threads=1)
    assert_proven(result, P, y)
    assert result.nit <= 100


def test_short_columns_that_cause_all_the_fill_stay_in_the_border(capfd):
    rng = np.random.default_rng(0)
    m, links = 3000, 250  # each link meets 24 rows
    places = np.r_[rng.permutation(m), rng.permutation(m)], np.arange(2 * m) % links
    blocks = sp.kron(sp.eye_array(m // 4), rng.uniform(1, 2, (4, 6)))
    A = sp.hstack([blocks, sp.csr_array((np.ones(2 * m), places))]).tocsr()
    totals = A @ rng.random(A.shape[1])
    P, y = fejer.Polyhedron(A, totals, lower=totals, bounds=(0, None)), rng.normal(size=A.shape[1])
    assert_proven(fejer.project(P, y, method="interior", verbose=True), P, y)
    passes = capfd.readouterr().err.split("a factorisation costs as much as ")[1].split()[0]
    assert float(passes) < 300


def test_a_row_of_zeros_that_is_soft_keeps_its_limits():
    """Hulls that are flat in one coordinate have such a row between them."""
    M, N = fejer.Hull([[-1, 1], [-1, 1]]), fejer.Hull([[-4, -3], [-3, -3]])
    slab = fejer.separate(M, N, method="interior")
    assert_proven(slab, M, N)
    assert slab.distance == pytest.approx(np.sqrt(20))


def test_weights_over_many_decades_on_second_differences():
    contest = applications.LARGE["options-large"](np.random.default_rng(0))
    P, y = contest.arguments()
    result = fejer.project(P, y, metric=contest.weights)
    assert_proven(result, P, y)
    assert result.stats["factorisations"] < 50


def test_the_sweeps_prove_inconsistent_readings_without_a_factor():
    P, y = applications.tomography(48, np.random.default_rng(0)).arguments()
    readings = np.clip((P.lower + P.upper) / 2, 0, 0.9 * P.A.sum(axis=1))
    exact = P.replace(lower=readings, upper=readings)
    result = fejer.project(exact, y)
    assert_proven(result, exact, y, status="infeasible")
    assert set(result.stats["steps"]) == {"sweep"} and "presolve" not in result.stats["seconds"]


@pytest.mark.parametrize("seed", [1, 2])
def test_slow_sweeps_are_finished_on_their_active_rows(seed):
    P, y = applications.tomography(48, np.random.default_rng(seed)).arguments()
    finished, swept = (fejer.project(P, y, method=method, threads=1) for method in ("auto", "sweep"))
    assert_proven(finished, P, y)
    np.testing.assert_allclose(finished.x, swept.x, atol=1e-5)
    assert finished.nit < swept.nit / 2 and "ordering" not in finished.stats["seconds"]
    assert swept.stats["factorisations"] == 0
