"""The searches against brute force and HiGHS."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from fejer.permutations import Interval, Risk, Scenarios, bracket, pareto, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

STRATEGIES = ("pessimistic", "optimistic")
ORDERS = {n: np.array(list(itertools.permutations(range(n)))) for n in range(1, 9)}


@dataclass
class Case:
    values: np.ndarray
    C: list
    maximize: list
    A: object
    b: np.ndarray

    def excess(self, X, strategy):
        """The worst row of each permutation, less its limit."""
        pick = np.max if strategy == "pessimistic" else np.min
        if isinstance(self.A, Interval):
            sums = pick([X[:, None] * self.A.low, X[:, None] * self.A.high], axis=0).sum(axis=2)
            return (sums - self.b).max(axis=1)
        matrices = self.A.matrices if isinstance(self.A, Scenarios) else [self.A]
        return pick([(X @ matrix.T - self.b).max(axis=1) for matrix in matrices], axis=0)

    def gains(self, X):
        """The objectives, each signed so that more is better."""
        columns = []
        for row, up in zip(self.C, self.maximize, strict=True):
            columns.append((1 if up else -1) * X @ (row.mean if isinstance(row, Risk) else row))
            if isinstance(row, Risk) and row.covariance is not None:
                columns.append(-((X @ row.covariance) * X).sum(axis=1))
        return np.column_stack(columns)

    def feasible_gains(self, strategy):
        X = self.values[ORDERS[len(self.values)]]
        return self.gains(X[self.excess(X, strategy) <= 1e-11])

    def assert_feasible(self, X, strategy):
        assert np.all(np.sort(X) == np.sort(self.values))
        assert np.all(self.excess(X, strategy) <= 1e-11)


def efficient(gains):
    left, front = gains[np.argsort(-gains.sum(axis=1))].T, []
    while left.size:
        front.append(left[:, 0])
        left = left[:, np.any(left > left[:, :1] + 1e-10, axis=0)]
    return np.reshape(front, (-1, gains.shape[1]))


def random_case(seed, n=None, objectives=None):
    rng = np.random.default_rng(seed)
    n = n or int(rng.choice(np.arange(1, 9), p=[0.01, 0.03, 0.06, 0.1, 0.22, 0.3, 0.19, 0.09]))
    unit = rng.choice([0, 1, 0.1])  # real numbers, whole ones, and decimals whose ties are inexact

    def draw(*shape):
        return unit * rng.integers(-5, 6, shape) if unit else rng.normal(size=shape)

    values = [draw(n), rng.choice(draw(3), n), np.arange(1.0, n + 1), -np.abs(draw(n)), draw(n)][
        rng.integers(5)
    ]
    objectives = objectives or int(rng.integers(2, 4))
    risk = rng.integers(6)
    C = list(draw(objectives - (risk < 2), n))
    if risk == 0:
        C[0] = Risk(draw(int(rng.integers(2, 12)), n))
    elif risk == 1:
        factor = draw(n, n)
        C[-1] = Risk(mean=draw(n), covariance=factor @ factor.T)
    elif risk == 2:
        C[0] = Risk(draw(4, n), variance=False)

    m = int(rng.integers(1, 4))
    middle = draw(m, n)
    kinds = middle, Interval(middle, middle + np.abs(draw(m, n))), Scenarios(middle + draw(3, m, n))
    b = middle @ rng.permutation(values) + draw(m) + (np.abs(draw(m, n)) @ np.abs(values)) * rng.integers(2)
    return Case(values, C, list(rng.random(len(C)) < 0.6), kinds[rng.choice(3, p=[0.2, 0.4, 0.4])], b)


def check_against_brute_force(case, strategy, **options):
    """Returns the size of the front."""
    gains = case.feasible_gains(strategy)
    weights = np.random.default_rng(len(gains)).integers(1, 4, gains.shape[1]) / 3
    arguments = dict(strategy=strategy, maximize=case.maximize, **options)
    front = pareto(case.values, case.C, case.A, case.b, **arguments)
    best = solve(case.values, case.C, case.A, case.b, weights=weights, **arguments)
    if not len(gains):
        assert front.status == best.status == "infeasible"
        assert front.points.shape == (0, len(case.values)) and best.x is None
        return 0
    assert front.status == best.status == "optimal"
    case.assert_feasible(np.vstack([front.points, best.x]), strategy)

    found, expected = case.gains(front.points), efficient(gains)
    np.testing.assert_allclose(np.where(front.maximize, 1, -1) * front.objectives, found, atol=1e-9)
    assert len(found) == len(expected)
    slant = np.sqrt(np.arange(2, 2 + gains.shape[1]) + np.pi)
    np.testing.assert_allclose(
        found[np.argsort(found @ slant)], expected[np.argsort(expected @ slant)], atol=1e-9
    )

    sign, most = (1 if any(best.maximize) else -1), (gains @ weights).max()
    assert case.gains(best.x[None])[0] @ weights == pytest.approx(most, abs=1e-9)
    assert sign * best.fun == pytest.approx(most, abs=1e-9)
    assert most - 1e-10 <= sign * best.bound <= most + 1e-6 * (10 + np.abs(gains @ weights).max())
    return len(found)


@pytest.mark.parametrize("batch", range(5))
def test_500_seeded_problems_equal_brute_force(batch):
    sizes = [
        check_against_brute_force(random_case(seed), strategy, threads=1)
        for seed in range(100 * batch, 100 * batch + 100)
        for strategy in STRATEGIES
    ]
    assert sizes.count(0) >= 10 and sum(size > 10 for size in sizes) >= 20


@settings(max_examples=40)
@given(st.integers(1000, 2**32), st.integers(2, 6), st.integers(4, 7), st.sampled_from(STRATEGIES))
def test_many_criteria_equal_brute_force(seed, n, objectives, strategy):
    check_against_brute_force(random_case(seed, n, objectives), strategy, threads=1)


@settings(max_examples=60)
@given(st.data(), st.integers(2, 7), st.sampled_from(STRATEGIES))
def test_tiny_whole_numbers_full_of_ties_equal_brute_force(data, n, strategy):
    def table(rows, low, high):
        cells = st.lists(st.integers(low, high), min_size=rows * n, max_size=rows * n)
        return np.reshape(data.draw(cells), (rows, n)).astype(float)

    values, low = table(1, -2, 3)[0], table(2, -1, 1)
    A = Interval(low, low + table(2, 0, 1))
    check_against_brute_force(
        Case(values, list(table(2, 0, 1)), [True, False], A, table(1, -3, 6)[0, :2]), strategy
    )


def knapsack(seed, n, m=3, k=2):
    """Rows that work against the criteria, so that they bind."""
    rng = np.random.default_rng(seed)
    values, C = rng.uniform(1, 100, n), rng.uniform(0, 1, (k, n))
    A = 0.5 * C.mean(axis=0) + rng.uniform(0, 1, (m, n))
    return values, C, A, A.sum(axis=1) * values.mean()


def highs_optimum(values, c, if_positive, if_negative, b):
    """y[j, r] = 1 if place j gets value r."""
    n = len(values)
    once = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    rows = np.kron(if_positive, np.maximum(values, 0)) + np.kron(if_negative, np.minimum(values, 0))
    constraints = [LinearConstraint(once, 1, 1), LinearConstraint(rows, ub=b)]
    found = milp(
        -np.kron(c, values),
        constraints=constraints,
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 1e-9},
    )
    return -found.fun


@pytest.mark.parametrize(("n", "m"), [(10, 3), (14, 2), (20, 1)])
def test_the_weighted_problem_agrees_with_highs(n, m):
    values, C, A, b = knapsack(n, n, m)
    best = solve(values, C, A, b, weights=[1, 2])
    assert best.status == "optimal"
    assert best.fun == pytest.approx(highs_optimum(values, C[0] + 2 * C[1], A, A, b), rel=1e-7)


def test_intervals_over_both_signs_agree_with_highs():
    values, C, A, _ = knapsack(0, 12, 2, 1)
    values, low, high, b = values - 50, A - 0.1, A + 0.1, np.zeros(2)
    sure, hoped = bracket(values, C, Interval(low, high), b, weights=[1])
    assert sure.fun == pytest.approx(highs_optimum(values, C[0], high, low, b), rel=1e-7)
    assert hoped.fun == pytest.approx(highs_optimum(values, C[0], low, high, b), rel=1e-7)
    assert sure.fun < hoped.fun


def test_an_empty_front():
    C = [[1, 0, 0], [0, 1, 0]]
    assert pareto([1, 2, 3], C, maximize=False).points.tolist() == [[1, 2, 3], [2, 1, 3]]
    empty = pareto([1, 2, 3], C, [[1, 1, 0]], [2], maximize=False)
    assert empty.status == "infeasible" and not empty.success
    assert empty.points.shape == (0, 3) and empty.objectives.shape == (0, 2)


def test_the_front_has_points_that_no_weights_choose():
    front = pareto([0, 0, 1], [[10, 4, 0], [0, 4, 10]])
    assert front.objectives.tolist() == [[10, 0], [4, 4], [0, 10]]


def test_an_optimistic_scenario_must_hold_for_all_rows_at_once():
    each_fails_a_row = Scenarios([[[0, 0], [1, 1]], [[1, 1], [0, 0]]])
    assert solve([1, 2], [1, 0], each_fails_a_row, [2, 2], strategy="optimistic").status == "infeasible"


def test_the_worst_end_of_an_interval_depends_on_the_sign():
    sure, hoped = bracket([-2, 1], [1, 0], Interval([1, 0], [3, 0]), [-3], weights=[1])
    assert sure.status == "infeasible" and hoped.x.tolist() == [-2, 1]


def test_a_row_may_miss_by_rounding_and_no_more():
    assert solve([0.1, 0.2], [1, 0], [1, 1], 0.3).status == "optimal"
    assert solve([0.1, 0.2], [1, 0], [1, 1], 0.3 - 1e-14).status == "infeasible"
    assert solve([1, 2], [1, 0], [1e12, 1e12 - 1], 3e12 - 2).x.tolist() == [1, 2]


@pytest.mark.parametrize("seed", range(12))
def test_scales_and_offsets_do_not_change_the_front(seed):
    rng = np.random.default_rng(seed)
    values, C, A, b = knapsack(seed, 7, 2)
    stretch, shift = 10.0 ** rng.integers(-30, 30), rng.choice([0, 1e6])
    sizes = 10.0 ** rng.integers(-30, 30, (4, 1))
    moved = stretch * (values + shift)
    front = pareto(moved, C * sizes[:2], A * sizes[2:], stretch * (b + shift * A.sum(axis=1)) * sizes[2:, 0])
    assert np.array_equal(np.argsort(front.points), np.argsort(pareto(values, C, A, b).points))


def test_whole_numbers_are_exact_however_wide_their_range():
    best = solve(np.arange(6), [[1, 1, 1, 0, 0, 0], [3, 1, 2, 6, 4, 5]], weights=[1e9, 1])
    assert best.x.tolist() == [5, 3, 4, 2, 0, 1] and best.gap == 0


def test_places_that_do_not_matter_cost_nothing():
    values = np.random.default_rng(0).normal(size=40)
    front = pareto(values, np.eye(40)[:2] * np.pi, [np.eye(40)[0] + np.eye(40)[1]], [0.0], max_iter=20_000)
    pairs = np.array(list(itertools.permutations(values, 2)))
    assert front.status == "optimal"
    assert len(front.points) == len(efficient(pairs[pairs.sum(axis=1) <= 0]))


def test_a_coarse_front_covers_the_exact_one():
    problem = knapsack(1, 11, 1)
    exact, coarse = pareto(*problem), pareto(*problem, tol=0.02)
    assert len(coarse.points) < len(exact.points) / 2 and coarse.nit < exact.nit
    reached = exact.objectives[:, None] <= coarse.objectives + coarse.resolution
    assert reached.all(axis=2).any(axis=1).all()
