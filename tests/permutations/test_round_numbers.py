"""Problems as people state them: limits off the grid, places that are alike, caps and precedences."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from fejer.permutations import Interval, Scenarios, solve
from fejer.permutations._scores import make_rows
from hypothesis import given, settings
from hypothesis import strategies as st
from test_permutations import STRATEGIES, Case, check_against_brute_force, highs_optimum

FAMILIES = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/harness/round_problems.py"))["FAMILIES"]


@pytest.mark.parametrize("unit", [1, 0.001])
def test_a_limit_off_the_grid_costs_no_more_than_one_on_it(unit):
    teams = np.kron(np.eye(3), np.ones(8))
    on, off = (
        solve(unit * np.arange(10, 250, 10), [1, 2, 3] @ teams, teams[1:], [unit * cap] * 2, max_iter=100)
        for cap in (1000, 1005)
    )
    assert on.status == off.status == "optimal" and off.nit <= 2 * on.nit
    assert off.fun == pytest.approx(6000 * unit, rel=1e-14) and off.gap == 0


@pytest.mark.parametrize("values", [np.arange(10, 150, 10), np.r_[np.arange(10, 140, 10), 141]])
def test_an_empty_window_is_seen_at_once(values):
    half = np.repeat([1, 0], 7)
    empty = solve(values, np.arange(14), [half, -half], [527, -523])
    assert empty.status == "infeasible" and empty.nit == 1
    assert solve(values, np.arange(14), [half, -half], [530, -523]).x @ half == 530


@settings(max_examples=150)
@given(st.data(), st.integers(2, 6), st.sampled_from([1, 10, 0.1]), st.booleans())
def test_a_limit_rises_to_the_next_sum_and_never_past_it(data, n, unit, interval):
    def numbers(largest):
        return np.array(data.draw(st.lists(st.integers(-largest, largest), min_size=n, max_size=n)), float)

    values, row = unit * np.sort(numbers(30)), numbers(3)
    other = numbers(3) if interval else row
    X = np.array(list(itertools.permutations(values)))
    sums = np.maximum(X, 0) @ row + np.minimum(X, 0) @ other
    limit = data.draw(st.sampled_from(sums.tolist())) - unit * data.draw(st.sampled_from([0, 0.5, 3, 7.25]))
    (rounded,) = make_rows(values, row[None], other[None], np.array([limit])).limits
    next_sum = sums[sums >= limit - 1e-9].min()
    assert limit <= rounded <= max(limit, next_sum)
    if not interval and sums.min() < limit:
        assert rounded == pytest.approx(next_sum, abs=1e-8)


def ordered_case(seed):
    """Few kinds of place, a cap, and precedences that may have lags, be uncertain or run in circles."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 8))
    values = [10.0 * np.arange(n), 5.0 * rng.integers(-3, 4, n), rng.normal(size=n)][rng.integers(3)]
    pairs = np.array([rng.choice(n, 2, replace=False) for _ in range(rng.integers(1, n))])
    pairs = np.sort(pairs) if rng.random() < 0.7 else pairs
    group = rng.integers(0, 2, n)
    A = np.vstack([np.eye(n)[pairs[:, 0]] - np.eye(n)[pairs[:, 1]], group])
    b = np.r_[rng.choice([0, 0, 0, 0, -1, -12, 6], len(pairs)), group @ rng.permutation(values) + 3]
    loose = A + (rng.random(A.shape) < 0.1)
    A = [A, A, Scenarios([A, loose]), Scenarios([A, A[:, ::-1]]), Interval(A, loose)][rng.integers(5)]
    return Case(values, list(rng.integers(0, 4, (2, n)).astype(float)), [True, rng.random() < 0.5], A, b)


def test_precedences_and_alike_places_equal_brute_force():
    sizes = [
        check_against_brute_force(ordered_case(seed), strategy, threads=1)
        for seed in range(200)
        for strategy in STRATEGIES
    ]
    assert sizes.count(0) >= 20 and sum(size > 3 for size in sizes) >= 40


@pytest.mark.parametrize("family", FAMILIES)
def test_round_problems_agree_with_highs(family):
    values, C, A, b = problem = FAMILIES[family](np.random.default_rng(2), 10)
    assert solve(*problem).fun == pytest.approx(highs_optimum(values, C[0], A, A, b), rel=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
def test_round_problems_need_few_nodes(family):
    for seed in range(6):
        best = solve(*FAMILIES[family](np.random.default_rng([seed, 24]), 24), max_iter=3000, threads=1)
        assert best.status in ("optimal", "infeasible")
