"""NSLP keeps its basis through changes of shape, and its last feasible point through limits."""

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from tracking_helpers import assert_right, packing_program, sparse_program

PROGRAMS = pytest.mark.parametrize(
    "lp", [sparse_program(150, 300), packing_program(60, 80)], ids=["sparse", "dense"]
)


def cold_pivots(lp):
    return fejer.solve(lp, method="simplex").stats["pivots"]


def pivots_after(lp, changed):
    tracker = fejer.NSLP(lp)
    tracker.solve()
    tracker.update(changed)
    result = tracker.solve()
    assert_right(result, changed)
    assert result.method in ("basis", "vertex")
    return result.stats["pivots"]


def part(lp, rows, columns, named):
    P, (lo, hi) = lp.polyhedron, lp.polyhedron.bounds
    names = {"row_names": map(str, rows), "column_names": map(str, columns)} if named else {}
    A, bounds = P.A[rows][:, columns], (lo[columns], hi[columns])
    taken = fejer.Polyhedron(A, P.upper[rows], lower=P.lower[rows], bounds=bounds, **names)
    return fejer.LinearProgram(lp.c[columns], taken, lp.maximize)


@PROGRAMS
def test_reordered_rows_and_columns_are_matched_by_name(lp):
    rng, (m, n) = np.random.default_rng(0), lp.polyhedron.A.shape
    shuffled = part(lp, rng.permutation(m), rng.permutation(n), named=True)
    # With every entry changed, their content cannot tell them apart.
    shuffled = shuffled.replace(A=shuffled.polyhedron.A * (1 + 1e-7))
    assert pivots_after(part(lp, np.arange(m), np.arange(n), named=True), shuffled) <= 1
    assert cold_pivots(shuffled) >= 20


@PROGRAMS
@pytest.mark.parametrize("place", [0, 30, -1])
def test_an_added_column_is_found_by_content(lp, place):
    m, n = lp.polyhedron.A.shape
    result = fejer.solve(lp)
    wanted = np.flatnonzero(result.basis.columns == "basic")[0]
    rest = np.delete(np.arange(n), wanted)
    before = part(lp, np.arange(m), rest, named=False)
    after = part(lp, np.arange(m), np.insert(rest, place % n, wanted), named=False)
    assert 1 <= pivots_after(before, after) <= cold_pivots(after) / 4


def storage_window(prices, yields, start, hours, named):
    """Each hour buys, sells and stores, with a row that carries the store on to the next."""
    span = slice(start, start + hours)
    A = sp.block_diag([[[-gain, 1 / gain, 1]] for gain in yields[span]], format="lil")
    A[np.arange(1, hours), 3 * np.arange(hours - 1) + 2] = -0.99
    hour_names = [str(hour) for hour in range(start, start + hours)]
    names = {"row_names": hour_names, "column_names": [kind + h for h in hour_names for kind in "bsk"]}
    P = fejer.Polyhedron(A, 0, lower=0, bounds=(0, np.tile([1, 1, 4], hours)), **(names if named else {}))
    return fejer.LinearProgram(np.kron(prices[span], [1, -1, 0]), P)


@pytest.mark.parametrize("named", [False, True])
def test_a_rolling_window_keeps_its_basis(named):
    rng = np.random.default_rng(0)
    prices, yields = rng.uniform(10, 50, 230), rng.uniform(0.9, 0.98, 230)
    windows = [storage_window(prices, yields, start, 200, named) for start in range(20)]
    results = list(fejer.NSLP(windows[0]).track(windows))
    for result, lp in zip(results, windows, strict=True):
        assert_right(result, lp)
    assert {result.method for result in results[1:]} == {"basis"}
    assert np.mean([result.stats["pivots"] for result in results[1:]]) <= 10 < cold_pivots(windows[-1]) / 10


@pytest.mark.parametrize("limit", [{"max_iter": 0}, {"max_iter": 2}, {"time_limit": 0}])
@PROGRAMS
def test_the_last_feasible_point_is_offered_while_it_is_feasible(lp, limit):
    tracker, P, rng = fejer.NSLP(lp), lp.polyhedron, np.random.default_rng(0)
    tracker.solve()
    room = (P.lower < P.upper) * rng.uniform(0, 0.5, len(P.upper)) * (1 + np.abs(P.upper))
    wider = lp.replace(c=rng.permutation(lp.c), upper=P.upper + room)
    tracker.update(wider)
    result = tracker.solve(**limit)
    assert not result.success and result.feasible and wider.polyhedron.contains(result.x)
    assert result.fun == pytest.approx(wider.c @ result.x)

    cut = wider.add_rows(np.ones(lp.dim), 0.9 * result.x.sum())
    tracker.update(cut)
    result = tracker.solve(**limit)
    assert not result.success and result.feasible == cut.polyhedron.contains(result.x)
    assert_right(tracker.solve(), cut)
