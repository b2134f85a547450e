import dataclasses
import itertools
import pickle
import runpy
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import fejer
import numpy as np
import pytest
from fejer.lipschitz import Curve, IndexSearch, minimize
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, rosen

problems = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/harness/global_problems.py"))
)
SQUARE = [(0, 1), (0, 1)]
METHODS = pytest.mark.parametrize("method", ["auto", "published"])


def bumpy(x):
    return np.sin(9 * x[0] + 1) * np.cos(7 * x[-1]) + 0.3 * x[0]


def trials_to_solve(problem, **options):
    found = minimize(problem.fun, problem.bounds, problem.constraints, max_evals=450, **options).trials
    hits = (np.abs(found.x - problem.minimiser) <= 0.01).all(axis=1) & ~np.isnan(found.fun)
    return hits.argmax() + 1 if hits.any() else np.inf


def test_the_published_grishagin_functions(data):
    counts = [trials_to_solve(problem) for problem in problems.published_grishagin()]
    assert len(counts) == 100 and np.mean(counts) <= 100 and max(counts) < 335


def test_fresh_grishagin_functions():
    rng = np.random.default_rng(1)
    counts = [trials_to_solve(problems.fresh_grishagin(rng)) for _ in range(30)]
    assert np.mean(counts) <= 150 and max(counts) <= 450


@pytest.mark.parametrize("dimensions", [1, 3, 4])
def test_planted_minima(dimensions):
    problem = problems.rippled_bowl(np.random.default_rng(dimensions), dimensions)
    result = minimize(problem.fun, problem.bounds)
    assert result.status == "feasible" and result.success
    np.testing.assert_allclose(result.x, problem.minimiser, atol=1e-5)


@pytest.mark.parametrize("dimensions", [12, 20])
def test_many_dimensions(dimensions):
    centre = np.linspace(-0.5, 0.6, dimensions)
    result = minimize(lambda x: ((x - centre) ** 2).sum(), [(-1, 1)] * dimensions, max_evals=25 * dimensions)
    assert result.fun < 1e-2


def test_a_curved_valley_and_an_active_constraint():
    np.testing.assert_allclose(minimize(rosen, [(-2, 2), (-1, 3)]).x, 1, atol=1e-4)
    result = minimize(np.sum, [(-2, 2)] * 4, lambda x: x @ x - 1, max_evals=400)
    assert result.x @ result.x <= 1 and result.fun == pytest.approx(-2, abs=1e-5)


@METHODS
def test_constraints_are_called_in_order_and_only_up_to_the_first_violated(method):
    calls = [[], [], []]

    def disc(x):
        calls[0].append(tuple(x))
        return ((x - 0.5) ** 2).sum() - 0.2

    def stripes(x):
        assert ((x - 0.5) ** 2).sum() - 0.2 <= 0
        calls[1].append(tuple(x))
        return np.cos(8 * np.pi * x[0]) + 0.5

    def fun(x):
        assert np.cos(8 * np.pi * x[0]) + 0.5 <= 0 and tuple(x) == calls[1][-1]
        calls[2].append(tuple(x))
        return (x[0] - 0.52) ** 2 + (x[1] - 0.3) ** 2

    result = minimize(fun, SQUARE, [disc, stripes], method=method)
    np.testing.assert_allclose(result.x, [7 / 12, 0.3], atol=1e-5 if method == "auto" else 0.03)
    assert (*result.constraint_nfev, result.nfev) == tuple(map(len, calls))
    assert list(map(tuple, result.trials.x)) == calls[0]
    assert list(map(tuple, result.trials.x[result.trials.index == 3])) == calls[2]
    assert (result.trials.constraints[result.trials.index == 2, 1] > 0).all()


def slow_index_method(functions, n, level, r, count):
    """The published rule, recomputed from nothing at each step, on the centres of a curve's cells."""
    curve = Curve(n, level)
    line, made = {-1: (0, 0.0), curve.size: (0, 0.0)}, []
    slopes = dict.fromkeys(range(len(functions) + 1), 0.0)

    def delta(a, b):
        return ((b - a) / curve.size) ** (1 / n)

    def rate(a, b):
        (i, y), (j, z) = line[a], line[b]
        top, d = max(line.values())[0], delta(a, b)
        mu = slopes[max(i, j)] or 1
        goal = min(v for k, v in line.values() if k == top) if max(i, j) == top else -0.005 * mu
        if i == j:
            return d + (z - y) ** 2 / (r * r * mu * mu * d) - 2 * (z + y - 2 * goal) / (r * mu)
        return 2 * d - 4 * ((y if i > j else z) - goal) / (r * mu)

    for _ in range(count):
        for index in slopes:
            for a, b in itertools.pairwise(key for key in sorted(line) if line[key][0] == index):
                slopes[index] = max(slopes[index], abs(line[b][1] - line[a][1]) / delta(a, b))
        a, b = max(itertools.pairwise(sorted(line)), key=lambda ends: rate(*ends))
        rise = line[b][1] - line[a][1] if line[a][0] == line[b][0] else 0
        move = np.sign(rise) * (abs(rise) / (slopes[line[a][0]] or 1)) ** n / (2 * r)
        key = int(np.floor((a + b) / 2 - move * curve.size + 0.5))
        made.append(x := (np.array(curve.cell(key)) + 0.5) / 2**level)
        index = next((j for j, g in enumerate(functions[:-1], 1) if g(x) > 0), len(functions))
        line[key] = index, functions[index - 1](x)
    return np.array(made)


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("limits", [[], [lambda x: np.sin(11 * x.sum()) - 0.4]])
def test_the_published_rule_matches_a_slow_version(n, limits):
    def fun(x):
        return bumpy(x) + x @ x / 7

    count, options = 18 * n, {"method": "published", "detail": 30 // n, "reliability": 3.5, "tol": 1e-12}
    made = minimize(fun, [(0, 1)] * n, limits, max_evals=count, **options).trials.x
    expected = slow_index_method([*limits, fun], n, 30 // n, 3.5, count)
    assert set(map(tuple, made)) == set(map(tuple, expected))  # tied intervals may swap places


@METHODS
def test_fixed_detail_keeps_to_its_grid_and_growing_detail_refines(method):
    fixed = minimize(bumpy, SQUARE, method=method, detail=3)
    assert fixed.level == 3 and fixed.converged and (fixed.trials.x * 8 % 1 == 0.5).all()
    search, levels = IndexSearch(SQUARE, method=method), []
    result = search.run(bumpy, callback=lambda so_far: levels.append(so_far.level))
    assert levels == sorted(levels) and levels[0] < levels[-1] and len(result.trials) == len(levels)


def test_keys_wider_than_a_double_still_tell_trials_apart():
    result = minimize(lambda x: np.abs(x - 0.3).max(), SQUARE, method="published", reliability=2.5, tol=1e-13)
    assert 2 * result.level > 64 and result.fun < 1e-11


@settings(max_examples=60)
@given(
    bounds=st.lists(
        st.sampled_from([(0, 1), (-3, 7), (2, 2), (1e9, 1e9 + 1e-6), (-1e308, 1e308), (0, 5e-324)]),
        min_size=1,
        max_size=4,
    ),
    method=st.sampled_from(["auto", "published"]),
    detail=st.sampled_from(["grow", 1, 4, 40]),
    curves=st.integers(1, 5),
    batch=st.sampled_from([1, 7]),
    pool=st.lists(st.floats(), min_size=1, max_size=12),
)
def test_any_values_give_distinct_points_in_the_box(bounds, method, detail, curves, batch, pool):
    rng = np.random.default_rng(len(pool))

    def erratic(x):
        return pool[rng.integers(len(pool))]

    result = minimize(
        erratic, bounds, [erratic], method=method, detail=detail, curves=curves, batch=batch, max_evals=200
    )
    x, (lower, upper) = result.trials.x, np.array(bounds).T
    assert 0 < len(x) == len(np.unique(x, axis=0)) <= 200 and ((lower <= x) & (x <= upper)).all()
    np.testing.assert_equal(result.fun, np.fmin.reduce(result.trials.fun))
    assert result.status != "optimal" and not (result.success and np.isnan(result.fun))


@METHODS
@pytest.mark.parametrize("hole", [np.nan, np.inf, -np.inf])
def test_a_function_with_holes(method, hole):
    result = minimize(lambda x: hole if 0.4 < x[0] < 0.6 else (x[0] - 0.7) ** 2, [(0, 1)], method=method)
    assert result.success and result.x[0] == pytest.approx(0.7, abs=1e-6 if method == "auto" else 0.01)
    assert ((result.trials.index == 0) == (np.abs(result.trials.x[:, 0] - 0.5) < 0.1)).all()

    nowhere = minimize(lambda x: hole, [(0, 1)], method=method)
    assert nowhere.status == "stalled" and not nowhere.success and np.isnan(nowhere.x).all()
    never = minimize(lambda x: 1 / 0, [(0, 1)], [lambda x: hole], method=method)
    assert not never.success and never.nfev == 0


def test_a_small_computable_island_is_found():
    result = minimize(lambda x: x[0] if np.hypot(x[0] - 0.8, x[1] - 0.3) < 0.05 else np.nan, SQUARE)
    assert result.fun == pytest.approx(0.75, abs=2e-3)


def test_no_feasible_point_is_not_called_infeasible():
    result = minimize(bumpy, SQUARE, lambda x: 1 + (x[0] - 0.25) ** 2 + (x[1] - 0.6) ** 2)
    assert result.status == "stalled" and np.isnan(result.fun)
    np.testing.assert_allclose(result.x, [0.25, 0.6], atol=1e-4)


@pytest.mark.parametrize(("scale", "offset"), [(1e-30, 0), (1e30, 0), (1, 1e6)])
def test_units_do_not_matter(scale, offset):
    result = minimize(lambda x: scale * bumpy(x / [1e-5, 1e7]) + offset, [(0, 1e-5), (0, 1e7)])
    assert bumpy(result.x / [1e-5, 1e7]) == pytest.approx(minimize(bumpy, SQUARE).fun, abs=1e-6)


def test_forms_of_bounds_and_fixed_variables():
    plain = minimize(bumpy, SQUARE)
    assert minimize(bumpy, Bounds([0, 0], [1, 1])).fun == plain.fun
    padded = minimize(bumpy, [(0, 1), (0.1, 0.1), (0, 1)])
    np.testing.assert_array_equal(padded.trials.x, np.insert(plain.trials.x, 1, 0.1, axis=1))
    single = minimize(np.sum, [(2, 2), (3, 3)])
    assert (single.fun, single.nfev, single.success) == (5, 1, True)
    assert minimize(lambda x: x, (0.1, 0.7)).fun == 0.1


def test_a_function_may_write_to_its_argument():
    def vandal(x):
        x[:] = 9
        return -1

    np.testing.assert_array_equal(
        minimize(bumpy, SQUARE, [vandal]).x, minimize(bumpy, SQUARE, [lambda x: -1]).x
    )


@pytest.mark.parametrize(
    ("given", "kind", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, ValueError, r"bounds\[1\] is reversed"),
        ({"bounds": [(0, np.inf)]}, ValueError, r"bounds\[0\].*finite"),
        ({"bounds": [(0, 1), (np.nan, 1)]}, ValueError, r"bounds\[1\]"),
        ({"bounds": [(0, None)]}, TypeError, r"bounds\[0, 1\]"),
        ({"bounds": []}, ValueError, "bounds"),
        ({"bounds": [(0, 1)] * 33}, ValueError, "limit is 32"),
        ({"fun": 3}, TypeError, "fun must be callable"),
        ({"fun": lambda x: x}, TypeError, "value of fun"),
        ({"fun": lambda x: None}, TypeError, "value of fun"),
        ({"fun": lambda x: 1j}, TypeError, "value of fun"),
        ({"constraints": [lambda x: x[0] > 0]}, TypeError, r"constraints\[0\]"),
        ({"constraints": {"type": "ineq", "fun": sum}}, TypeError, r"constraints\[0\]"),
        ({"reliability": 1}, ValueError, "reliability"),
        ({"detail": 51}, ValueError, "detail"),
        ({"detail": "fine"}, ValueError, "detail"),
        ({"curves": 0}, ValueError, "curves"),
        ({"tol": 0}, ValueError, "tol"),
        ({"max_evals": 0}, ValueError, "max_evals"),
        ({"method": "sweep"}, ValueError, "method"),
        ({"workers": 0}, ValueError, "workers"),
        ({"workers": lambda f, points: []}, TypeError, "like map"),
        ({"checkpoint": 3}, TypeError, "checkpoint"),
        ({"time_limt": 1}, TypeError, "time_limit"),
    ],
)
def test_bad_input(given, kind, message):
    with pytest.raises(kind, match=message):
        minimize(**{"fun": bumpy, "bounds": SQUARE, **given})


def test_limits_and_the_callback():
    capped = minimize(bumpy, SQUARE, max_evals=20, batch=6)
    assert (capped.status, capped.nfev, capped.nit, capped.converged) == ("iteration_limit", 20, 4, False)
    assert minimize(bumpy, SQUARE, max_iter=5).nfev == 5 and minimize(bumpy, SQUARE, max_iter=0).nfev == 0
    assert minimize(bumpy, SQUARE, time_limit=0).status == "time_limit"
    seen = []

    def watch(result):
        seen.append(result)
        if result.nfev == 9:
            raise StopIteration

    assert minimize(bumpy, SQUARE, callback=watch).status == "stopped"
    assert [result.fun for result in seen] == [result.trials.fun.min() for result in seen]
    assert [len(result.trials) for result in seen] == list(range(1, 10))


def test_the_result_is_frozen_and_pickles():
    result = fejer.lipschitz.minimize(bumpy, SQUARE)
    copy = pickle.loads(pickle.dumps(result))
    assert isinstance(copy, fejer.Result) and repr(copy) == repr(result) and copy.fun == bumpy(copy.x)
    np.testing.assert_array_equal(copy.trials.x, result.trials.x)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.fun = 0


@pytest.mark.parametrize("error", [ZeroDivisionError("mesh"), KeyboardInterrupt(), StopIteration()])
@pytest.mark.parametrize("batch", [1, 4])
def test_an_exception_is_unchanged_and_loses_no_trial(error, batch):
    finished, calls = [], itertools.count()

    def fragile(x):
        if next(calls) == 41:
            raise error
        finished.append(tuple(x))
        return bumpy(x)

    with pytest.raises(type(error)) as caught:
        minimize(fragile, SQUARE, batch=batch)
    search = caught.value.fejer_search
    assert caught.value is error and list(map(tuple, search.result().trials.x)) == finished
    result = search.run(fragile, batch=batch)
    assert len(set(finished)) == len(finished) == result.nfev and result.converged
    if batch == 1:
        np.testing.assert_array_equal(result.trials.x, minimize(bumpy, SQUARE).trials.x)


def test_ctrl_c_leaves_a_search_that_goes_on():
    def interrupt(result):
        if result.nfev == 30:
            signal.raise_signal(signal.SIGINT)

    search = IndexSearch(SQUARE)
    with pytest.raises(KeyboardInterrupt):
        search.run(bumpy, callback=interrupt)
    np.testing.assert_array_equal(search.run(bumpy).trials.x, minimize(bumpy, SQUARE).trials.x)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_workers_make_the_trials_of_a_serial_run_with_the_same_batch():
    expected = minimize(bumpy, SQUARE, batch=2, max_evals=90)
    with ThreadPoolExecutor(2) as pool:
        for workers in (2, pool.map):
            result = minimize(bumpy, SQUARE, workers=workers, batch=None if workers == 2 else 2, max_evals=90)
            np.testing.assert_array_equal(result.trials.x, expected.trials.x)
            assert result.nit == 45


def fails_on_the_right(x):
    if x[0] > 0.8:
        raise KeyError("mesh")
    return bumpy(x)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_an_exception_crosses_from_a_worker():
    with pytest.raises(KeyError, match="mesh") as caught:
        minimize(fails_on_the_right, SQUARE, workers=2)
    assert "fails_on_the_right" in str(caught.value.__cause__)
    assert (caught.value.fejer_search.pending[:, 0] > 0.8).all()


def test_batches_save_rounds():
    rng = np.random.default_rng(2)
    cases = [problems.fresh_grishagin(rng) for _ in range(12)]
    serial, rounds = (sum(trials_to_solve(case, batch=batch) for case in cases) / batch for batch in (1, 8))
    assert rounds < serial / 3
