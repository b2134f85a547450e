"""The model problems, whose answers are known at every size."""

import fejer
import numpy as np
import pytest
from oracles import assert_proven


@pytest.mark.parametrize("n", [2, 3, 10, 257, 1024, 100_000])
def test_model_n_has_width_ten_thousand(n):
    M, N = fejer.models.separation(n)
    slab = fejer.separate(M, N)
    assert_proven(slab, M, N)
    assert slab.width == pytest.approx(10_000, rel=1e-8)


@pytest.mark.parametrize("n", [5, 300])
def test_model_n_rotated_and_shifted(n):
    rng = np.random.default_rng(n)
    rotation, shift = np.linalg.qr(rng.normal(size=(n, n)))[0], rng.normal(size=n) * 1e4
    M, N = (P.replace(A=P.A @ rotation.T).translate(shift) for P in fejer.models.separation(n))
    slab = fejer.separate(M, N)
    assert_proven(slab, M, N)
    assert slab.width == pytest.approx(10_000, rel=1e-7)
    assert slab.normal @ rotation[:, 0] == pytest.approx(1)


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("n", [1, 2, 30, 1000, 100_000])
def test_the_model_n_program(n, method):
    lp = fejer.models.linear_program(n)
    result = fejer.solve(lp, method=method)
    assert_proven(result, lp)
    assert result.fun == pytest.approx(400 * (n - 1) + 100, rel=1e-8)
    np.testing.assert_allclose(result.x, np.r_[np.full(n - 1, 200), 100], atol=1e-4 + 1e-6 * n)


@pytest.mark.parametrize("n", [1, 3, 10, 20, 30])
def test_the_klee_minty_cube(n):
    lp = fejer.models.klee_minty(n)
    result = fejer.solve(lp)
    assert_proven(result, lp)
    assert result.fun == pytest.approx(5.0**n, rel=1e-8)
