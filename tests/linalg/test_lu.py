"""The sparse LU and its updates, against NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from fejer._core.simplex import SparseLu
from hypothesis import given
from hypothesis import strategies as st


def factorised(columns):
    columns, lu = sp.csc_array(columns), SparseLu()
    return lu, lu.factor(columns.shape[0], columns.indptr, columns.indices, columns.data)


def basis_of(columns, chosen):
    return np.column_stack([columns[:, k] if k >= 0 else -np.eye(len(columns))[~k] for k in chosen])


def assert_solves(lu, B, rng):
    for by_bitmap in (False, True):
        b = rng.normal(size=len(B)) * (rng.random(len(B)) < 0.1)
        for matrix, x in ((B, lu.solve(b, by_bitmap)), (B.T, lu.solve_transposed(b, by_bitmap))):
            assert np.abs(matrix @ x - b).max() <= 1e-9 * (1 + np.abs(x).max())


@given(st.integers(0, 2**32), st.integers(1, 90), st.integers(0, 120), st.sampled_from([0.02, 0.06, 0.5]))
def test_any_columns_give_a_basis_of_their_rank_that_follows_exchanges(seed, m, n, density):
    rng = np.random.default_rng(seed)
    columns = rng.integers(-2, 3, (m, n)) * (rng.random((m, n)) < density) * 1.0
    columns[:, n // 2 : n // 2 + n // 8] = columns[:, : n // 8]
    lu, chosen = factorised(columns)
    assert (chosen >= 0).sum() == (np.linalg.matrix_rank(columns) if n else 0)
    B = basis_of(columns, chosen)
    assert_solves(lu, B, rng)
    for step in range(30):
        column = rng.normal(size=m) * (rng.random(m) < 0.1) + np.eye(m)[rng.integers(m)]
        solved = lu.solve(column, step % 2)
        slot = int(np.abs(solved).argmax())
        lu.solve_transposed(np.eye(m)[slot], step % 3 > 0)
        lu.update(slot, solved[slot])
        B[:, slot] = column
    assert_solves(lu, B, rng)


def test_the_work_of_an_exchange_does_not_grow_with_untouched_rows():
    def work(untouched):
        rng = np.random.default_rng(0)
        block = sp.random_array((50, 50), density=0.06, rng=rng) + 2 * sp.eye_array(50)
        chain = sp.eye_array(untouched) - sp.eye_array(untouched, k=1)
        lu, _ = factorised(sp.block_diag([block, chain]))
        before = lu.work()
        for row in range(40):
            solved = lu.solve(np.eye(1, 50 + untouched, row)[0], True)
            slot = int(np.abs(solved).argmax())
            lu.solve_transposed(np.eye(1, 50 + untouched, slot)[0], True)
            lu.update(slot, solved[slot])
        return lu.work() - before

    assert work(100_000) == pytest.approx(work(1000), rel=0.2)
