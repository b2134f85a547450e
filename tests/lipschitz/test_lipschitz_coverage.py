"""What the search does after its stopping rule, the gap that it reports, and its log."""

import json
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from fejer.lipschitz import IndexSearch, minimize
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import KDTree
from test_lipschitz import METHODS, SQUARE, bumpy, problems
from tqdm import tqdm

RELEASED = Path(__file__).parents[1] / "project/released/5dc9635"


def gap_on_a_grid(points, count):
    """The widest gap is between the two numbers."""
    n = points.shape[1]
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1, count)] * n), axis=-1).reshape(-1, n)
    found = KDTree(points).query(grid)[0].max()
    return found, found + np.sqrt(n) / 2 / (count - 1)


def test_a_narrow_well_is_found_within_the_default_budget():
    rng = np.random.default_rng(0)
    for _ in range(40):
        problem = problems.narrow_well(rng)
        result = minimize(problem.fun, problem.bounds)
        assert result.status == "feasible" and result.converged and result.widest_gap <= 0.025
        np.testing.assert_allclose(result.x, problem.minimiser, atol=1e-4)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 300))
def test_the_gap_is_a_close_upper_bound(seed, n, count):
    points = np.random.default_rng(seed).random((count, n))
    search = IndexSearch([(2, 2), *[(-3, 5)] * n])
    for part in np.array_split(points, min(count, 3)):
        search.tell(np.insert(8 * part - 3, 0, 2, axis=1), np.zeros(len(part)))
        search.ask()  # a pending point closes no gap
        gap = search.result().widest_gap
    least, most = gap_on_a_grid(points, [5001, 151, 31][n - 1])
    assert least - 1e-12 <= gap <= 1.12 * most


@METHODS
@pytest.mark.parametrize("batch", [1, 5])
def test_a_converged_search_is_no_coarser_than_it_says(method, batch):
    result = minimize(bumpy, SQUARE, lambda x: x[0] - 0.6, method=method, batch=batch, tol=0.02)
    assert result.converged and gap_on_a_grid(result.trials.x, 201)[0] <= result.widest_gap + 1e-12
    assert (result.widest_gap <= 0.05) == (method == "auto")


def test_the_gap_is_an_upper_bound_in_many_dimensions():
    result = minimize(lambda x: x @ x, [(0, 1)] * 8, max_evals=300)
    assert gap_on_a_grid(result.trials.x, 3)[0] <= result.widest_gap < np.sqrt(8) and not result.converged
    assert IndexSearch(SQUARE).result().widest_gap == np.inf and minimize(sum, [(1, 1)]).widest_gap == 0


def test_a_limit_after_the_stopping_rule_leaves_the_run_feasible():
    whole = minimize(bumpy, SQUARE)
    first = whole.stats["steps"]["index method"]
    assert first < whole.nit / 2
    for limit in ("max_evals", "max_iter"):
        before, after = (minimize(bumpy, SQUARE, **{limit: first + more}) for more in (-1, 1))
        assert before.status == "iteration_limit" and after.status == "feasible"
        assert not after.converged and after.widest_gap > 2 * whole.widest_gap
    search = IndexSearch(SQUARE, max_evals=first + 1)
    search.run(bumpy)
    assert pickle.loads(pickle.dumps(search)).result().status == "feasible"


def test_a_search_of_the_first_edition_loads_quietly_and_goes_on(tmp_path):
    document = json.loads((RELEASED / "search.json").read_text())
    search = IndexSearch.load(RELEASED / "search.json")
    trials = search.result().trials
    assert trials.x.tolist() == document["points"] and trials.fun[:, None].tolist() == document["values"]
    result = search.run(lambda x: (x[0] - 0.3) ** 2 + np.cos(9 * x[1]))
    assert result.converged and result.trials.x[:150].tolist() == document["points"]

    for ending, status in [([], "iteration_limit"), ([-2], "feasible")]:
        ended = document | {"history": document["history"] + ending, "max_evals": 150}
        (tmp_path / "ended.json").write_text(json.dumps(ended))
        IndexSearch.load(tmp_path / "ended.json").save(tmp_path / "again.json")
        assert IndexSearch.load(tmp_path / "again.json").result().status == status


@pytest.mark.parametrize("batch", [1, 3])
def test_watching_changes_no_trial_and_shows_the_best_value(batch, capsys, monkeypatch):
    monkeypatch.setattr("fejer._run.control._BAR_PERIOD", 1e-9)
    monkeypatch.setattr("tqdm.auto.tqdm", partial(tqdm, mininterval=0))
    run = partial(minimize, bumpy, SQUARE, lambda x: 0.8 - x[0], batch=batch, tol=0.02)
    plain = run()
    steps = plain.stats["steps"]
    assert (
        list(steps) == ["index method", "wider search", "filling gaps"] and sum(steps.values()) == plain.nit
    )
    assert sum(plain.stats["seconds"].values()) == pytest.approx(plain.seconds)
    assert plain.stats["seconds"]["functions"] > 0 and not capsys.readouterr().err
    counts = [f"{count:,} steps of {stage}" for stage, count in steps.items()]
    for watcher, words in [
        ({"callback": lambda _: None}, []),
        ({"progress": True}, [f"best {plain.fun:.6g}"]),
        ({"verbose": True}, ["2 variables", "reliability is doubled", "functions", *counts]),
    ]:
        watched, written = run(**watcher), capsys.readouterr().err
        np.testing.assert_array_equal(watched.trials.x, plain.trials.x)
        assert watched.stats["steps"] == steps and watched.widest_gap == plain.widest_gap
        assert all(word in written for word in words), written
