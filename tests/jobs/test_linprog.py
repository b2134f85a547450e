"""linprog beside SciPy's, field by field."""

import inspect

import fejer
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp

PARTS = ("ineqlin", "eqlin", "lower", "upper")


def assert_same(*arguments, **keywords):
    ours, theirs = (linprog(*arguments, **keywords) for linprog in (fejer.linprog, scipy.optimize.linprog))
    assert isinstance(ours, scipy.optimize.OptimizeResult) and set(ours) >= set(theirs)
    assert (ours.status, ours.success) == (theirs.status, theirs.success)
    pairs = {name: (ours[name], theirs[name]) for name in ("x", "fun", "slack", "con")}
    for part in PARTS:
        pairs |= {f"{part}.{name}": (ours[part][name], theirs[part][name]) for name in theirs[part]}
    for name, (mine, expected) in pairs.items():
        if theirs.success:
            assert np.shape(mine) == np.shape(expected), name
            np.testing.assert_allclose(mine, expected, atol=1e-6, err_msg=name)
        else:
            assert mine is None, name
    return ours


def test_the_signature_is_scipys():
    ours, theirs = (inspect.signature(f).parameters for f in (fejer.linprog, scipy.optimize.linprog))
    assert [(p.name, p.default) for p in ours.values()] == [(p.name, p.default) for p in theirs.values()]


@pytest.mark.parametrize("form", [np.asarray, sp.csc_matrix, sp.coo_array])
def test_random_programs_with_one_optimum(form):
    statuses = set()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        n, above, equal = rng.integers(3, 9), rng.integers(1, 9), rng.integers(0, 3)
        bounds = [[(0, None), (-1, 2), (None, 3), (None, None)][k] for k in rng.integers(4, size=n)]
        rows = form(rng.normal(size=(above, n))), rng.normal(size=above)
        equalities = (form(rng.normal(size=(equal, n))), rng.normal(size=equal)) if equal else (None, None)
        statuses.add(assert_same(rng.normal(size=n), *rows, *equalities, bounds=bounds).status)
    assert statuses == {0, 2, 3}


@pytest.mark.parametrize(
    "bounds",
    [
        (0, None),
        None,
        [],
        (1, 3),
        [(1, 3)],
        [[1], [3]],
        [(None, 1), (-2, np.inf)],
        np.array([[np.nan, 1], [-2, np.nan]]),
        [(1, 1), (0, 2)],
        (3, 1),
        (np.inf, None),
    ],
    ids=str,
)
def test_each_form_of_bounds(bounds):
    assert_same([-1, 2], [[2, 1]], [5], bounds=bounds)


def test_loose_shapes_and_missing_rows():
    assert_same([1, 2])
    assert_same(-1, [[2]], 3)
    assert_same([[-1], [-2]], [[1, 1], [0, 1]], [[4], [3]])
    assert_same([1, 2], np.empty((0, 2)), [], [[1, 1]], [1], integrality=[0, 0], method="HiGHS-DS")
    assert fejer.linprog([1, -1], bounds=scipy.optimize.Bounds([1, 2], 5)).x.tolist() == [1, 5]


def test_options_and_callback():
    rng = np.random.default_rng(0)
    problem = -rng.random(30), rng.random((20, 30)), np.ones(20)
    for options in ({"maxiter": 1}, {"time_limit": 0}):
        result = fejer.linprog(*problem, options=options)
        assert (result.status, result.success, result.x) == (1, False, None)
    seen = []
    known = {"presolve": False, "disp": False, "primal_feasibility_tolerance": 1e-9, "maxiter": None}
    result = fejer.linprog(*problem, method="newton", callback=seen.append, options=known)
    assert result.success and len(seen) == result.nit > 0 and seen[-1].x.shape == (30,)
    with pytest.warns(scipy.optimize.OptimizeWarning, match="max_iter"):
        assert fejer.linprog(*problem, options={"max_iter": 1}).success


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"integrality": [0, 1]}, r"integrality\[1\].*milp"),
        ({"integrality": 1}, "integrality"),
        ({"c": [1, np.nan]}, r"c\[1\] is NaN"),
        ({"c": []}, "c has no entries"),
        ({"A_ub": [[1, np.inf]], "b_ub": [1]}, r"A_ub\[0, 1\] is inf"),
        ({"A_ub": [[1, 1, 1]], "b_ub": [1]}, "A_ub has 3 columns"),
        ({"A_eq": [[1, 1]]}, "b_eq has 0 entries"),
        ({"b_ub": [1]}, "A_ub has 0 rows"),
        ({"bounds": [(0, 1)] * 3}, "bounds must have shape"),
        ({"bounds": [(0, 1), (0,)]}, "bounds must be"),
        ({"method": "magic"}, "method must be"),
        ({"x0": [1]}, "x0 must have shape"),
    ],
)
def test_bad_input_is_named(keywords, words):
    with pytest.raises(ValueError, match=words):
        fejer.linprog(**{"c": [1, 1]} | keywords)


@pytest.mark.parametrize("huge", [1e20, 1e30])
def test_a_huge_limit_is_none_as_in_scipy(huge):
    assert fejer.linprog([1], bounds=(-huge, huge)).status == 3
    assert fejer.linprog([-1], A_ub=[[1]], b_ub=[huge]).status == 3
    assert fejer.linprog([-1], A_ub=[[1], [1]], b_ub=[2, huge]).slack.tolist() == [0, huge]
    assert fejer.linprog([1], bounds=(-1e19, huge)).fun == -1e19


@pytest.mark.parametrize("method", ["highs", "interior"])
def test_ties_end_on_a_vertex_with_its_basis(method):
    costs, eye = np.random.default_rng(0).integers(1, 10, 400), np.eye(20)
    margins = np.vstack([np.kron(eye, np.ones(20)), np.kron(np.ones(20), eye)])
    result = fejer.linprog(costs, A_eq=margins, b_eq=np.ones(40), method=method)
    assert np.sort(result.x) == pytest.approx([0] * 380 + [1] * 20, abs=1e-12)
    basic = result.basis.columns == "basic"
    assert not result.x[~basic].any() and not result.lower.marginals[basic].any()
    assert method == "highs" or 0 < result.crossover_nit < result.nit
