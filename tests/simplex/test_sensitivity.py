"""Ranging, against HiGHS's and against solving again."""

import pickle
from dataclasses import replace

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from tracking_helpers import by_highs

INF = np.inf
FARM = fejer.LinearProgram(
    [3, 2, 1],
    fejer.Polyhedron(
        [[1, 1, 1], [2, 1, 1], [1, 0, 0]],
        upper=[4, 7, None],
        lower=[None, None, 1],
        bounds=(0, None),
        row_names=["land", "labour", "contract"],
        column_names=["wheat", "rye", "oats"],
    ),
    maximize=True,
)


def generic_program(seed, m, n, maximize, sparse=False):
    """Rows of every kind and of unlike sizes, with no ties."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < (0.25 if sparse else 1))
    A[np.arange(m), np.arange(m) % n] += 1
    sizes = 10.0 ** rng.integers(-1, 3, m)
    A *= sizes[:, None]
    activity, kind = A @ rng.uniform(0, 1, n), rng.integers(0, 3, m)
    lower = np.where(kind == 0, -INF, activity - sizes * rng.uniform(0.1, 2, m))
    upper = np.where(kind == 1, INF, activity + sizes * rng.uniform(0.1, 2, m))
    equations = slice(min(m, n) // 4)
    lower[equations] = upper[equations] = activity[equations]
    bounds = (-rng.uniform(0, 1, n), rng.uniform(1, 3, n))
    P = fejer.Polyhedron(sp.csr_array(A) if sparse else A, upper, lower=lower, bounds=bounds)
    return fejer.LinearProgram(rng.normal(size=n), P, maximize, offset=3.0)


def solved_by_highs(lp, folder):
    highs = pytest.importorskip("highspy").Highs()
    highs.silent()
    highs.setOptionValue("presolve", "off")
    fejer.write(lp, folder / "program.mps")
    highs.readModel(str(folder / "program.mps"))
    highs.run()
    return highs


def test_a_report_worked_by_hand():
    report = fejer.sensitivity(FARM, fejer.solve(FARM))
    expected = {
        "x": [3, 1, 0],
        "reduced_costs": [0, 0, -1],
        "cost_ranges": [[2, 4], [1.5, 3], [-INF, 2]],
        "activities": [4, 7, 3],
        "slacks": [0, 0, 2],
        "limits": [4, 7, 1],
        "shadow_prices": [1, 1, 0],
        "limit_ranges": [[3.5, 6], [5, 8], [-INF, 3]],
    }
    for field, values in expected.items():
        np.testing.assert_allclose(getattr(report, field), values, atol=1e-12, err_msg=field)
    assert isinstance(report.basis, fejer.Basis) and not report.degenerate
    assert report.by_name() == pytest.approx({"land": 1, "labour": 1, "contract": 0})
    assert report.by_name("cost_ranges")["oats"] == pytest.approx((-INF, 2))
    lines = [" ".join(line.split()) for line in str(report).splitlines()]
    assert "oats lower 0 -1 1 -inf 2" in lines and "land upper 4 0 1 4 3.5 6" in lines
    assert str(pickle.loads(pickle.dumps(report))) == str(report)


def test_as_pandas():
    pytest.importorskip("pandas")
    report = fejer.sensitivity(FARM, fejer.solve(FARM))
    assert report.to_pandas("slacks")["contract"] == pytest.approx(2)
    assert report.to_pandas("limit_ranges").loc["labour", "high"] == pytest.approx(8)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(("m", "n", "sparse"), [(8, 12, False), (150, 10, False), (40, 60, True)])
def test_ranges_agree_with_highs(m, n, sparse, maximize, tmp_path):
    for seed in range(5):
        lp = generic_program(seed, m, n, maximize, sparse)
        report, highs = fejer.sensitivity(lp, fejer.solve(lp)), solved_by_highs(lp, tmp_path)
        solution, ranging, P = highs.getSolution(), highs.getRanging()[1], lp.polyhedron
        assert not report.degenerate
        np.testing.assert_allclose(report.activities, solution.row_value, atol=1e-7)
        np.testing.assert_allclose(report.shadow_prices, solution.row_dual, atol=1e-7)
        np.testing.assert_allclose(report.reduced_costs, solution.col_dual, atol=1e-7)
        costs = np.column_stack([ranging.col_cost_dn.value_[:n], ranging.col_cost_up.value_[:n]])
        np.testing.assert_allclose(report.cost_ranges, costs, rtol=1e-6, atol=1e-7)
        # HiGHS ranges the activity of a basic row, and lets one limit of a row pass the other.
        limits = np.column_stack([ranging.row_bound_dn.value_, ranging.row_bound_up.value_])
        places, is_wide = report.basis.rows, P.lower < P.upper
        limits[:, 0] = np.where(
            is_wide & (places == "upper"), np.maximum(limits[:, 0], P.lower), limits[:, 0]
        )
        limits[:, 1] = np.where(
            is_wide & (places == "lower"), np.minimum(limits[:, 1], P.upper), limits[:, 1]
        )
        tight = places != "basic"
        np.testing.assert_allclose(report.limit_ranges[tight], limits[tight], rtol=1e-6, atol=1e-7)


def probes(given_value, ends):
    """(value, whether it is in the range), just inside and outside each end."""
    for end, outward in zip(ends, (-1, 1), strict=True):
        if np.isfinite(end):
            yield end - 0.01 * (end - given_value), True
            yield end + outward * 0.02 * max(1, abs(end), abs(end - given_value)), False
        else:
            yield given_value + outward * 100, True


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(0, 5), st.integers(1, 5), st.booleans())
def test_ranges_agree_with_solving_again(seed, m, n, maximize):
    lp = generic_program(seed, m, n, maximize)
    report, P = fejer.sensitivity(lp, fejer.solve(lp)), lp.polyhedron

    def is_as_predicted(changed, change):
        optimum = by_highs(changed)[1]
        return optimum is not None and abs(optimum - report.fun - change) <= 1e-9 * (1 + abs(optimum))

    for j in range(n):
        for cost, inside in probes(lp.c[j], report.cost_ranges[j]):
            assert is_as_predicted(lp.replace(c={j: cost}), (cost - lp.c[j]) * report.x[j]) == inside
    for i, limit in enumerate(report.limits):
        for value, inside in probes(limit, report.limit_ranges[i]):
            moved = {side: {i: value} for side in ("lower", "upper") if getattr(P, side)[i] == limit}
            assert is_as_predicted(lp.replace(**moved), (value - limit) * report.shadow_prices[i]) == inside


def test_a_degenerate_price_holds_on_one_side_and_the_report_says_so():
    lp = fejer.LinearProgram([1], fejer.Polyhedron([[1], [1]], [2, 2]), maximize=True)
    report = fejer.sensitivity(lp, fejer.solve(lp))
    priced = report.shadow_prices.argmax()
    assert report.degenerate and "degenerate" in str(report)
    assert report.limit_ranges[priced].tolist() == [-INF, 2]
    assert report.limit_ranges[1 - priced].tolist() == [2, INF]


def test_rows_and_columns_that_hold_nothing():
    P = fejer.Polyhedron(
        [[1, 0, 0], [1, 0, 1], [0, 0, 1]],
        [2, None, 5],
        lower=[None, None, 5],
        bounds=([0, None, 5], [9, None, 5]),
    )
    lp = fejer.LinearProgram([-1, 0, 4], P)
    report = fejer.sensitivity(lp, fejer.solve(lp))
    assert report.cost_ranges[:2].tolist() == [[-INF, 0], [0, 0]]
    assert report.limit_ranges.tolist() == [[0, 9], [7, INF], [5, 5]]
    assert report.slacks.tolist() == [0, INF, 0]


@pytest.mark.parametrize(
    "options", [{"vertex": False, "method": "interior"}, {"nearest": 0}, {"method": "pdhg"}]
)
def test_a_result_without_a_basis_is_solved_again(options):
    lp = generic_program(1, 20, 30, False)
    expected = fejer.sensitivity(lp, fejer.NSLP(lp).solve())
    report = fejer.sensitivity(lp, replace(fejer.solve(lp, **options), basis=None))
    np.testing.assert_allclose(report.cost_ranges, expected.cost_ranges, atol=1e-8)
    np.testing.assert_allclose(report.limit_ranges, expected.limit_ranges, atol=1e-8)


def test_a_basis_that_is_not_optimal_is_not_ranged():
    wrong = fejer.solve(FARM.replace(c=[1, 1, 5])).basis
    report = fejer.sensitivity(FARM, replace(fejer.solve(FARM), basis=wrong))
    assert str(report) == str(fejer.sensitivity(FARM, fejer.solve(FARM)))


def test_named_rows_and_columns_may_be_in_any_order():
    P, back = FARM.polyhedron, slice(None, None, -1)
    names = {"row_names": P.row_names[back], "column_names": P.column_names[back]}
    turned = fejer.Polyhedron(P.A[back, back], P.upper[back], lower=P.lower[back], bounds=(0, None), **names)
    result = fejer.solve(FARM)
    report = fejer.sensitivity(fejer.LinearProgram(FARM.c[back], turned, maximize=True), result)
    assert str(report) == str(fejer.sensitivity(FARM, result))


def test_what_has_no_report_is_refused():
    result = fejer.solve(FARM)
    for other in (FARM.replace(c=[1, 2, 3]), FARM.replace(upper=[5, 7, None]), FARM.remove_rows("contract")):
        with pytest.raises(ValueError, match="of another program"):
            fejer.sensitivity(other, result)
    empty = FARM.replace(lower=[None, None, 9])
    with pytest.raises(ValueError, match="the result is infeasible"):
        fejer.sensitivity(empty, fejer.solve(empty))
    with pytest.raises(TypeError, match="must be a LinearProgram"):
        fejer.sensitivity(fejer.QuadraticProgram([1, 1, 1], FARM.c, FARM.polyhedron), result)
    with pytest.raises(TypeError, match="ProjectionResult"):
        fejer.sensitivity(FARM, fejer.project(FARM.polyhedron, [0, 0, 0]))
