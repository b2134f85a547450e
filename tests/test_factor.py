"""The dense and sparse factorisations, against NumPy and SciPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from fejer._core import factor as core
from fejer._core.parallel import Monitor
from hypothesis import given
from hypothesis import strategies as st

FLOOR = 1e-11


def monitor(threads=2, time_limit=np.inf):
    return Monitor(time_limit, 2**62, threads, None, 0.0, None)


def with_poisoned_upper(matrix):
    return np.where(np.tri(len(matrix), dtype=bool), matrix, np.nan)


def analysed(matrix, positive=None, seed=0):
    """The analysis and the values, with each pair on a random side and the entries shuffled."""
    rng = np.random.default_rng(seed)
    n = matrix.shape[0]
    strict = sp.tril(matrix, -1).tocoo()
    flip = rng.random(strict.nnz) < 0.5
    rows = np.r_[np.where(flip, strict.col, strict.row), np.arange(n)]
    columns = np.r_[np.where(flip, strict.row, strict.col), np.arange(n)]
    order = np.argsort(columns + 0.9 * rng.random(len(rows)))
    starts = np.searchsorted(columns[order], np.arange(n + 1))
    ldl = core.SparseLdl(monitor(), starts, rows[order], n if positive is None else positive)
    return ldl, np.r_[strict.data, matrix.diagonal()][order]


def random_columns(rng, m, n, per_column):
    count = n * per_column
    places = rng.integers(0, m, count), np.repeat(np.arange(n), per_column)
    return sp.csr_matrix((rng.normal(size=count), places), shape=(m, n))


def bordered(rng, m, per_column, border):
    A = random_columns(rng, m, 2 * m, per_column)
    normal = A @ A.T + 0.1 * sp.identity(m)
    if not border:
        return normal.tocsr()
    edge = sp.csr_matrix(rng.normal(size=(m, border)) * (rng.random((m, border)) < 0.4))
    corner = random_columns(rng, border, border, 2)
    return sp.bmat([[normal, edge], [edge.T, -corner @ corner.T - sp.identity(border)]]).tocsr()


def grid(side, dimensions):
    line = sp.diags([-1.0, 2.01, -1.0], [-1, 0, 1], shape=(side, side))
    matrix = line
    for _ in range(dimensions - 1):
        matrix = sp.kronsum(matrix, line)
    return matrix.tocsr()


def assert_solves(ldl, matrix):
    x = np.random.default_rng(1).normal(size=matrix.shape[0])
    np.testing.assert_allclose(ldl.solve(monitor(), matrix @ x), x, atol=1e-8)


@pytest.mark.parametrize("threads", [1, 2, 3])
@pytest.mark.parametrize(
    ("n", "count"), [(0, 3), (3, 0), (1, 1), (7, 5), (37, 131), (90, 3000), (301, 77), (700, 1500)]
)
def test_products_match_numpy_and_leave_the_upper_triangle(n, count, threads):
    rng = np.random.default_rng(n)
    V, start = rng.normal(size=(n + 2, count + 3)), rng.normal(size=(n, n))
    product = np.tril(V[:n, :count] @ V[:n, :count].T)
    outer = core.add_outer_products(monitor(threads), V.T[:count], n, -1.0, start)
    np.testing.assert_allclose(outer, start - product, atol=1e-10)
    inner = core.add_inner_products(monitor(threads), V[:n], count, start)
    np.testing.assert_allclose(inner, start + product, atol=1e-10)


@pytest.mark.parametrize("n", [*range(14), 31, 32, 33, 65, 128, 129, 257, 450, 1300])
def test_cholesky_matches_numpy(n):
    rng = np.random.default_rng(n)
    V, x = rng.normal(size=(n, n + 3)), rng.normal(size=n)
    matrix = V @ V.T + np.eye(n)
    factor, dependent = core.factor_cholesky(monitor(), with_poisoned_upper(matrix), FLOOR)
    assert dependent == 0
    np.testing.assert_allclose(factor, with_poisoned_upper(np.linalg.cholesky(matrix)), atol=1e-10)
    np.testing.assert_allclose(core.solve_cholesky(factor, matrix @ x), x, atol=1e-9)
    np.testing.assert_array_equal(
        core.factor_cholesky(monitor(1), with_poisoned_upper(matrix), FLOOR)[0], factor
    )


@pytest.mark.parametrize("n", [2, 9, 70, 300, 600])
def test_cholesky_holds_dependent_unknowns_at_zero(n):
    rng = np.random.default_rng(n)
    V = rng.normal(size=(n, 2 * n))
    copies = np.arange(1, n, 3)
    V[copies] = V[copies - 1] * rng.integers(0, 4, (len(copies), 1))
    matrix = V @ V.T
    b = matrix @ rng.normal(size=n)
    factor, dependent = core.factor_cholesky(monitor(), matrix, FLOOR)
    x = core.solve_cholesky(factor, b)
    assert dependent == len(copies)
    assert not x[copies].any()
    np.testing.assert_allclose(matrix @ x, b, atol=1e-8)


@given(st.integers(1, 150), st.integers(1, 5), st.integers(0, 6), st.integers(0, 1000))
def test_sparse_solves_random_bordered_systems(m, per_column, border, seed):
    matrix = bordered(np.random.default_rng(seed), m, per_column, border)
    ldl, values = analysed(matrix, m, seed)
    assert ldl.factor(monitor(), values, FLOOR) == 0
    assert_solves(ldl, matrix)


@pytest.mark.parametrize("improve", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        lambda rng: (bordered(rng, 2500, 3, 0), 2500),
        lambda rng: (bordered(rng, 900, 2, 150), 900),
        lambda rng: (grid(22, 3), None),
        lambda rng: (grid(120, 2), None),
        lambda rng: (sp.block_diag([grid(13, 3), sp.identity(50), grid(14, 3)]).tocsr(), None),
        lambda rng: (-grid(20, 2), 0),
    ],
)
def test_large_sparse_systems_give_the_same_bits_on_any_team(make, improve):
    matrix, positive = make(np.random.default_rng(0))
    ldl, values = analysed(matrix, positive)
    if improve:
        ldl.improve_ordering(monitor())
    answers = []
    for threads in (1, 2, 5):
        assert ldl.factor(monitor(threads), values, FLOOR) == 0
        answers.append(ldl.solve(monitor(threads), np.ones(matrix.shape[0])))
        np.testing.assert_array_equal(answers[-1], answers[0])
    assert_solves(ldl, matrix)


@pytest.mark.parametrize("m", [3, 40, 400, 1500])
def test_sparse_holds_dependent_unknowns_at_zero(m):
    rng = np.random.default_rng(m)
    A = sp.hstack([random_columns(rng, m, 2 * m, 3), sp.identity(m)]).tocsr()
    A = sp.vstack([A, 2 * A[::3], sp.csr_matrix((2, 3 * m))])
    matrix = (A @ A.T).tocsr()
    b = matrix @ rng.normal(size=A.shape[0])
    ldl, values = analysed(matrix)
    assert ldl.factor(monitor(), values, FLOOR) == A.shape[0] - m
    x = ldl.solve(monitor(), b)
    assert np.count_nonzero(x) == m
    np.testing.assert_allclose(matrix @ x, b, atol=1e-8)


@pytest.mark.parametrize("own", [127, 140, 270])
def test_padding_reaches_every_panel_of_a_wide_supernode(own):
    """A chain of three cliques. The first merges into the second, though it lacks two of its rows."""
    rng = np.random.default_rng(own)
    V = np.zeros((own + 1100, 3))
    V[: own + 398, 0] = V[own : own + 400, 1] = V[own + 398 :, 2] = 1
    V *= rng.uniform(0.5, 1, V.shape)
    # The identity keeps the cliques' rows from counting as dense.
    matrix = sp.block_diag([sp.csr_matrix(V @ V.T + np.eye(len(V))), sp.identity(12_000)]).tocsr()
    ldl, values = analysed(matrix)
    assert ldl.factor(monitor(), values, FLOOR) == 0
    assert_solves(ldl, matrix)


def test_empty_and_single_unknown():
    empty = core.SparseLdl(monitor(), [0], [], 0)
    assert (empty.factor(monitor(), [], FLOOR), empty.flops(), empty.solve(monitor(), []).size) == (0, 0, 0)
    for positive, value, expected in [(1, 4, 2), (0, -4, -2), (1, -4, 0), (0, 4, 0), (1, 0, 0), (0, 0, 0)]:
        ldl = core.SparseLdl(monitor(), [0, 1], [0], positive)
        assert ldl.factor(monitor(), [value], FLOOR) == (expected == 0)
        assert ldl.solve(monitor(), [8.0]) == [expected]
