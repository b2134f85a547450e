"""The dense and sparse factorisations, against NumPy and SciPy."""

import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse as sp
from fejer import _blas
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
    ("n", "count"),
    [(0, 3), (3, 0), (1, 1), (7, 5), (37, 131), (90, 3000), (200, 1300), (301, 77), (700, 1500)],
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


@pytest.mark.parametrize("own", [129, 140])
def test_padding_reaches_every_panel_of_a_wide_supernode(own):
    """A chain of three cliques. The first merges into the second, though it lacks ten of its rows."""
    rng = np.random.default_rng(own)
    V = np.zeros((own + 1100, 3))
    V[: own + 390, 0] = V[own : own + 400, 1] = V[own + 390 :, 2] = 1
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


@pytest.mark.parametrize(
    ("starts", "rows", "complaint"),
    [
        ([0, 2, 4], [0, 1, 0, 1], "pair"),
        ([0, 2, 2], [0, 1], "diagonal"),
        ([0, 1], [1], "within"),
        ([0, 2], [0], "starts"),
    ],
)
def test_a_bad_pattern_is_refused(starts, rows, complaint):
    with pytest.raises(ValueError, match=complaint):
        core.SparseLdl(monitor(), starts, rows, 1)


def test_counts_of_a_full_matrix():
    ldl, _ = analysed(sp.csr_matrix(np.ones((30, 30))))
    below = np.arange(30)
    assert ldl.entries() == 30 * 31 / 2
    assert ldl.flops() == np.sum(below + below * (below + 1) / 2)


def test_an_arrow_and_a_tree_cause_no_fill():
    n = 200_000
    later = np.arange(1, n)
    for partners in (0 * later, np.random.default_rng(0).integers(0, later)):
        edges = sp.csr_matrix((np.ones(n - 1), (later, partners)), shape=(n, n))
        edges += edges.T
        matrix = edges + sp.diags(edges @ np.ones(n) + 1)
        ldl, values = analysed(matrix)
        assert ldl.entries() == 2 * n - 1
        assert ldl.factor(monitor(), values, FLOOR) == 0
        assert_solves(ldl, matrix)


def test_dissection_improves_a_large_grid():
    ldl, _ = analysed(grid(28, 3))
    before = ldl.flops()
    ldl.improve_ordering(monitor())
    assert ldl.flops() < 0.6 * before


@pytest.mark.parametrize("border", [0, 5])
def test_like_leaves_around_a_core(border):
    """Many single columns with nearly the same rows, which are stored in shared panels."""
    rng = np.random.default_rng(border)
    leaves, hubs = 700, 40
    kinds = rng.random((6, hubs + border)) < 0.4
    shape = (leaves, hubs + border)
    links = rng.normal(size=shape) * kinds[rng.integers(0, 6, leaves)] * (rng.random(shape) < 0.95)
    core_block = sp.diags(np.r_[np.full(hubs, 1e4), -np.ones(border)])
    matrix = sp.bmat([[sp.identity(leaves), links], [links.T, core_block]]).tocsr()
    ldl, values = analysed(matrix, leaves + hubs)
    assert ldl.factor(monitor(), values, FLOOR) == 0
    assert_solves(ldl, matrix)


@given(
    st.integers(1, 200), st.sampled_from([0.02, 0.2, 1]), st.sampled_from([0, 8, 100]), st.integers(0, 1000)
)
def test_indefinite_input_of_any_scale_gives_no_nan(n, density, decades, seed):
    rng = np.random.default_rng(seed)
    entries = rng.normal(size=(n, n)) * 10 ** rng.uniform(-decades, decades, (n, n))
    lower = np.tril(entries * (rng.random((n, n)) < density), -1)
    matrix = lower + lower.T + np.diag(np.abs(entries.diagonal()))
    factor, _ = core.factor_cholesky(monitor(), matrix, 0.0)
    assert np.isfinite(core.solve_cholesky(factor, np.ones(n))).all()
    ldl, values = analysed(sp.csr_matrix(matrix), n - seed % 3 * n // 10)
    ldl.factor(monitor(), values, 0.0)
    assert not np.isnan(ldl.solve(monitor(), np.ones(n))).any()


def test_a_row_that_overflows_is_dependent():
    matrix = np.array([[1e-200, 0, 1e300], [0, 2, 1], [1e300, 1, 1]])
    factor, dependent = core.factor_cholesky(monitor(), matrix, FLOOR)
    ldl, values = analysed(sp.csr_matrix(matrix), 2)
    assert dependent == ldl.factor(monitor(), values, FLOOR) == 1
    for x in core.solve_cholesky(factor, [1, 1, 1]), ldl.solve(monitor(), [1, 1, 1]):
        np.testing.assert_allclose(x, [1e200, 0.5, 0])


def test_an_abandoned_step_can_be_repeated():
    matrix = grid(22, 3)
    ldl, values = analysed(matrix)
    with pytest.raises(RuntimeError, match="time limit"):
        ldl.improve_ordering(monitor(1, 0.0))
    for _ in range(2):  # first while the factor is laid out, then while it is computed
        with pytest.raises(RuntimeError, match="time limit"):
            ldl.factor(monitor(1, 0.0), values, FLOOR)
        with pytest.raises(RuntimeError, match="finished factorisation"):
            ldl.solve(monitor(), np.ones(matrix.shape[0]))
        assert ldl.factor(monitor(), values, FLOOR) == 0
        assert_solves(ldl, matrix)


def test_integer_width_follows_the_signature():
    assert _blas.integer_bytes("void (char *, char *, int *, int *)") == 4
    assert _blas.integer_bytes("void (char *, char *, int64_t *, int64_t *)") == 8


def run_afresh(code, **environment):
    preamble = """
        import os, sys, threading
        import numpy as np
        from fejer._core import factor as core
        from fejer._core.parallel import Monitor

        def multiply(n):
            monitor = Monitor(np.inf, 1, 2, None, 0.0, None)
            gram = core.add_outer_products(monitor, np.ones((n, n)), n, 1.0, np.zeros((n, n)))
            return np.array_equal(gram, n * np.tri(n))
    """
    script = textwrap.dedent(preamble) + textwrap.dedent(code)
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120, env=os.environ | environment)


def test_blas_loads_late_from_many_threads_and_survives_a_fork():
    run_afresh("""
        assert multiply(30) and "fejer._blas" not in sys.modules
        results = []
        threads = [threading.Thread(target=lambda: results.append(multiply(500))) for _ in range(4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        assert results == [True] * 4 and "fejer._blas" in sys.modules
        assert multiply(500)
        child = os.fork()
        if child == 0:
            os._exit(0 if multiply(500) else 1)
        assert os.waitpid(child, 0)[1] == 0
    """)


def test_blas_gets_its_threads_back():
    pytest.importorskip("threadpoolctl")
    run_afresh("""
        import scipy.linalg, threadpoolctl
        with threadpoolctl.threadpool_limits(3, "blas"):
            before = threadpoolctl.threadpool_info()
            assert multiply(500)
            assert threadpoolctl.threadpool_info() == before
    """)


@pytest.mark.parametrize("level", ["baseline", "avx2"])
def test_narrower_simd_levels(level):
    run_afresh(
        f"""
        sys.path.insert(0, {str(Path(__file__).parent)!r})
        import test_factor as tests
        for n in (*range(14), 33, 129):
            tests.test_cholesky_matches_numpy(n)
            tests.test_products_match_numpy_and_leave_the_upper_triangle(n, 9, 1)
        tests.test_cholesky_holds_dependent_unknowns_at_zero(70)
        tests.test_sparse_holds_dependent_unknowns_at_zero(400)
        tests.test_like_leaves_around_a_core(5)
        """,
        FEJER_SIMD=level,
    )
