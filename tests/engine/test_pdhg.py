"""The first-order stage, and when the engine takes it."""

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import (
    assert_proven,
    highs_optimum,
    integer_program,
    planted_pair,
    planted_program,
    planted_projection,
)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_planted_optima_without_a_factorisation(seed, sparse):
    lp, optimum = planted_program(seed, sparse=sparse)
    result = fejer.solve(lp, method="pdhg")
    assert_proven(result, lp)
    assert result.fun == pytest.approx(optimum, rel=1e-6, abs=1e-6)
    P, y, x = planted_projection(seed, sparse=sparse)
    result = fejer.project(P, y, method="pdhg")
    assert_proven(result, P, y)
    np.testing.assert_allclose(result.x, x, atol=1e-5)
    assert (result.method, result.stats["factorisations"]) == ("pdhg", 0)


def test_a_slab():
    M, N, _ = planted_pair(0)
    result = fejer.separate(M, N, method="pdhg")
    assert_proven(result, M, N)
    assert result.width == pytest.approx(2) and result.method == "pdhg"


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_every_verdict_agrees_with_the_default_method(seed):
    lp = integer_program(seed)
    result, expected = fejer.solve(lp, method="pdhg"), fejer.solve(lp)
    assert_proven(result, lp, status=expected.status)
    if result.success:
        assert result.fun == pytest.approx(highs_optimum(lp)[1], rel=1e-6, abs=1e-6)


def test_limits_and_callbacks_count_single_steps():
    lp, seen = planted_program(0)[0], []
    assert fejer.solve(lp, method="pdhg", max_iter=57).nit == 57
    watched = fejer.solve(lp, method="pdhg", max_iter=57, callback=lambda result: seen.append(result.nit))
    assert seen == list(range(1, 58)) and watched.status == "iteration_limit"


def scattered_program(n, per_row):
    """Its factor is nearly dense, and its optimum is many pivots away."""
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(n), per_row), rng.integers(n, size=n * per_row)
    A = sp.coo_array((rng.normal(size=n * per_row), places), shape=(n, n))
    return fejer.LinearProgram(rng.normal(size=n), fejer.Polyhedron(A, 0.1, lower=-0.1, bounds=(-1, 1)))


def test_auto_takes_it_where_the_factor_would_not_fit(monkeypatch):
    lp = scattered_program(600, 6)
    usual = fejer.solve(lp, tol=1e-6)
    assert "pdhg" not in usual.stats["steps"]
    monkeypatch.setenv("FEJER_MEMORY_MB", "0.1")
    result = fejer.solve(lp, tol=1e-6)
    assert_proven(result, lp)
    assert "pdhg" in result.stats["steps"] and "interior" not in result.stats["steps"]
    assert result.fun == pytest.approx(usual.fun, rel=1e-5)
    monkeypatch.setenv("FEJER_MEMORY_MB", "plenty")
    with pytest.raises(ValueError, match="FEJER_MEMORY_MB must be a positive number"):
        fejer.solve(lp)


def test_auto_takes_it_where_factorising_would_cost_more():
    steps = fejer.solve(scattered_program(12_000, 6), tol=1e-2, vertex=False).stats["steps"]
    assert "pdhg" in steps and "interior" not in steps


def test_an_optimum_that_auto_found_by_it_is_taken_to_a_vertex(data):
    lp = fejer.read(data / "netlib" / "qap12.mps.gz")
    result = fejer.solve(lp)
    assert_proven(result, lp)
    assert "pdhg" in result.stats["steps"] and result.basis is not None
