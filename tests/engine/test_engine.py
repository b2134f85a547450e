"""Each stage on planted optima; kernels, threads, updates and batches."""

import os
import subprocess
import sys
from pathlib import Path

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from oracles import (
    INF,
    METHODS,
    assert_proven,
    integer_polyhedron,
    planted_pair,
    planted_program,
    planted_projection,
    scattered,
)

each_method = pytest.mark.parametrize("method", METHODS)
each_form = pytest.mark.parametrize("sparse", [False, True], ids=["dense", "sparse"])


@each_method
@each_form
@pytest.mark.parametrize(
    "shape", [(7, 5, 2), (41, 27, 12), (13, 150, 40), (700, 19, 10), (230, 210, 100)], ids=str
)
def test_planted_projections(shape, sparse, method):
    for seed in range(2):
        P, y, x = planted_projection(seed, *shape, sparse=sparse)
        result = fejer.project(P, y, method=method)
        assert_proven(result, P, y)
        assert result.distance == pytest.approx(np.linalg.norm(x - y), rel=1e-7)
        np.testing.assert_allclose(result.x, x, atol=1e-3)
        assert method in ("auto", result.method)


@each_method
@each_form
@pytest.mark.parametrize("shape", [(9, 6, 2), (30, 15, 6), (10, 60, 20), (300, 17, 8)], ids=str)
def test_planted_pairs(shape, sparse, method):
    for seed in range(2):
        M, N, normal = planted_pair(seed, *shape, sparse=sparse)
        slab = fejer.separate(M, N, method=method)
        assert_proven(slab, M, N)
        assert (slab.width, slab.distance) == pytest.approx((2, 2), rel=1e-6)
        np.testing.assert_allclose(slab.normal, normal, atol=1e-3)


@each_method
@each_form
@pytest.mark.parametrize("shape", [(9, 4), (40, 12), (12, 50), (300, 15)], ids=str)
def test_planted_programs(shape, sparse, method):
    for seed in range(2):
        lp, value = planted_program(seed, *shape, sparse=sparse)
        result = fejer.solve(lp, method=method)
        assert_proven(result, lp)
        assert result.fun == pytest.approx(value, rel=1e-6)


AT_ONE_LEVEL = """
import numpy as np, fejer
from fejer._core.linalg import simd_level
from oracles import METHODS, assert_proven, planted_projection

# The sizes leave every remainder of a vector's width, and the last is large enough for blocked factors.
for m, n in [(n + 3, n) for n in range(3, 20)] + [(301, 259)]:
    for sparse in (False, True):
        P, y, x = planted_projection(n, m, n, n // 2, sparse)
        for method in METHODS:
            result = fejer.project(P, y, method=method)
            assert_proven(result, P, y)
            assert abs(result.distance / np.linalg.norm(x - y) - 1) < 1e-7
        assert_proven(fejer.project(P, [y, x, -y]), P, [y, x, -y])
print(simd_level())
"""


def run_at_level(level):
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path.append({str(Path(__file__).parents[1] / 'support')!r}){AT_ONE_LEVEL}",
    ]
    return subprocess.run(command, env=os.environ | {"FEJER_SIMD": level}, capture_output=True, text=True)


@pytest.mark.parametrize("level", ["baseline", "avx2", "avx512"])
def test_each_simd_level(level):
    run = run_at_level(level)
    assert run.returncode == 0, run.stderr
    if level != "baseline" and run.stdout.strip() in {"baseline", "avx2"} - {level}:
        pytest.skip(f"this processor has no {level}")
    assert run.stdout.strip() == level


def test_an_unknown_simd_level_is_an_error():
    run = run_at_level("sse9")
    assert run.returncode == 1 and "FEJER_SIMD must be" in run.stderr


@pytest.mark.parametrize(
    ("shape", "method"),
    [
        ((400, 1500, None), "sweep"),
        ((8000, 30_000, 20), "sweep"),
        ((500, 260, None), "interior"),
        ((500, 260, None), "newton"),
    ],
    ids=str,
)
def test_one_thread_against_two(shape, method):
    """The problems are large enough for the work to be shared."""
    P, y = scattered(*shape)
    one, two, again = (fejer.project(P, y, method=method, threads=threads) for threads in (1, 2, 2))
    assert_proven(one, P, y)
    assert_proven(two, P, y)
    np.testing.assert_allclose(two.x, one.x, atol=1e-6)
    assert again.x.tolist() == two.x.tolist()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("active", [0.2, 0.8])
@pytest.mark.parametrize(("m", "n"), [(3000, 70_001), (70_001, 300_003)])
def test_sweeps_over_very_wide_matrices(m, n, active, threads):
    """These widths are swept in two passes, and in tiles. Neither size fills its last tile."""
    rng = np.random.default_rng(0)
    A = sp.csr_array(scattered(m, n, 6)[0].A)
    x, multipliers = rng.normal(size=n), rng.uniform(0.5, 2, m) * (rng.random(m) < active)
    P = fejer.Polyhedron(A, A @ x + (multipliers == 0) * rng.uniform(0.5, 3, m))
    y = x + A.T @ multipliers
    result = fejer.project(P, y, method="sweep", threads=threads, max_iter=400)
    assert_proven(result, P, y)
    np.testing.assert_allclose(result.x, x, atol=1e-5)


def changed(rng, P):
    """One of every kind of change that `update` takes."""
    m, kind = len(P.upper), rng.integers(7)
    if kind == 0:
        return P.translate(rng.integers(-2, 3, P.dim))
    if kind == 1:
        return P.replace(upper=np.where(rng.random(m) < 0.3, INF, P.upper + rng.integers(-1, 2, m)))
    if kind == 2:
        return P.replace(bounds=integer_polyhedron(rng, 0, P.dim).bounds)
    if kind == 3:
        A = sp.csr_array(P.A).toarray() + rng.integers(-1, 2, P.A.shape) * (rng.random(P.A.shape) < 0.2)
        return P.replace(A=A if rng.random() < 0.5 else sp.csr_array(A))
    if kind == 4:
        return P & integer_polyhedron(rng, 1, P.dim)
    if kind == 5:
        return P.replace(lower=np.where(np.isfinite(P.upper) & (rng.random(m) < 0.2), P.upper, -INF))
    return integer_polyhedron(rng, rng.integers(8), P.dim, nonempty=True)


@pytest.mark.parametrize("method", ["auto", "newton", "interior"])
def test_a_projector_after_updates_against_a_fresh_solve(method):
    rng = np.random.default_rng(0)
    P = integer_polyhedron(rng, 5, 4)
    projector, statuses = fejer.Projector(P, method=method), set()
    for step in range(1, 250):
        P = changed(rng, P) if step % 25 else integer_polyhedron(rng, 5, rng.integers(2, 8))
        y = rng.normal(size=P.dim) * 4
        projector.update(P)
        warm, fresh = projector.project(y), fejer.project(P, y)
        assert_proven(warm, P, y, status=fresh.status)
        assert warm.distance == pytest.approx(fresh.distance, abs=1e-6) and warm.version == step
        statuses.add(warm.status)
    assert statuses == {"optimal", "infeasible"}


@pytest.mark.parametrize("method", ["auto", "newton", "interior"])
def test_a_separator_after_updates_against_a_fresh_solve(method):
    rng = np.random.default_rng(1)
    sets = {name: integer_polyhedron(rng, 4, 4) for name in "MN"}
    separator, statuses = fejer.Separator(**sets, method=method), set()
    for name in rng.choice(["M", "N"], 250).tolist():
        sets[name] = changed(rng, sets[name])
        separator.update(**{name: sets[name]})
        warm, fresh = separator.solve(), fejer.separate(**sets)
        assert_proven(warm, *sets.values(), status=fresh.status)
        assert warm.distance == pytest.approx(fresh.distance, abs=1e-6)
        statuses.add(warm.status)
    assert statuses == {"optimal", "infeasible", "intersecting"}


@each_form
def test_a_warm_start_saves_steps(sparse):
    P, y, _ = planted_projection(0, 230, 210, 150, sparse)
    projector = fejer.Projector(P)
    cold = projector.project(y)
    kept = cold.x.copy()
    assert projector.project(y).nit <= 1
    # Against sweeps alone, since a Newton step that ends them counts as one step too.
    assert projector.project(y * (1 + 1e-6)).nit < 0.7 * fejer.project(P, y, method="sweep").nit
    assert (cold.x == kept).all()


@each_method
@each_form
@pytest.mark.parametrize("threads", [1, 2])
def test_a_batch_against_its_points_one_by_one(threads, sparse, method):
    P, y, x = planted_projection(2, 30, 12, 5, sparse)
    points = np.vstack([y, x, y, x + 3 * np.random.default_rng(0).normal(size=(70, 12))])
    batch = fejer.project(P, np.asfortranarray(points), method=method, threads=threads)
    assert_proven(batch, P, points)
    assert batch.statuses == ("optimal",) * len(points) and batch.multipliers.shape == (len(points), 30)
    np.testing.assert_allclose(
        batch.distance, [fejer.project(P, point).distance for point in points], atol=1e-6
    )


def test_batches_on_degenerate_sets():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        P = integer_polyhedron(rng, rng.integers(12), rng.integers(1, 7))
        points = rng.integers(-6, 7, (8, P.dim))
        assert_proven(fejer.project(P, points), P, points, status=fejer.project(P, points[0]).status)
