"""Steps of real streams that once cost far more than their neighbours. Counts of work bound them."""

import itertools

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from harness import streams
from harness.following import changes_of
from tracking_helpers import assert_right


def followed(steps, count=None):
    """Each program with its result, changed as a user would change it."""
    first, *changes = changes_of(list(itertools.islice(steps, count)))
    tracker = fejer.NSLP(first.step.program())
    tracker.solve()
    for change in changes:
        tracker.update(change.applied_to(tracker.program))
        result = tracker.solve()
        assert fejer.check(result, tracker.program), result
        yield tracker.program, result


def rng(seed=0):
    return np.random.default_rng(seed)


def test_the_basis_recedes_with_the_horizon():
    runs = list(followed(streams.battery(288, 30, rng())))
    for lp, result in runs[::5]:
        assert_right(result, lp)
    pivots = [result.stats["pivots"] for _, result in runs]
    assert np.median(pivots) <= 5 and max(pivots) > 25


def test_repeated_blocks_that_are_no_horizon_cost_few_factorisations():
    size, draw = 20, rng()
    margins = np.r_[np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))]
    P = fejer.Polyhedron(sp.csr_array(margins), 1, lower=1, bounds=(0, None))
    programs = [fejer.LinearProgram(draw.random(size * size), P) for _ in range(40)]
    results = list(fejer.NSLP(programs[0], method="simplex").track(programs))
    for result, lp in zip(results[::8], programs[::8], strict=True):
        assert_right(result, lp)
    assert sum(result.stats["factorisations"] for result in results) <= 2 * len(programs)


def test_pivots_that_cost_more_than_a_fresh_solve_sit_out():
    results = [result for _, result in followed(streams.controller(6, 30, rng()), 40)]
    assert sum("basis" not in result.stats["steps"] for result in results) > len(results) / 3


@pytest.mark.parametrize(("buses", "seed"), [(2383, 0), (2869, 2)])
def test_outages_keep_a_basis_through_empty_steps(data, buses, seed):
    results = [result for _, result in followed(streams.outages(buses, rng(seed)), 40)]
    assert {result.status for result in results} == {"optimal", "infeasible"}
    assert {result.method for result in results if result.success} == {"basis"}
    assert np.mean([result.stats["factorisations"] for result in results]) < 1.5


@pytest.mark.parametrize("seed", range(3))
def test_a_cell_that_cannot_grow(data, seed):
    runs = list(followed(streams.knockouts("iYS1720", rng(seed))))
    lethal = [(lp, result) for lp, result in runs if result.success and result.fun > -1e-7]
    assert lethal and {result.method for _, result in runs} == {"basis"}
    for lp, _ in lethal[:4]:
        cold = fejer.solve(lp)
        assert fejer.check(cold, lp) and cold.fun == pytest.approx(0, abs=1e-7)


def test_a_starving_cell_is_proven_so_without_a_fresh_solve(data):
    empty = [result for _, result in followed(streams.culture("iJO1366", rng())) if not result.success]
    assert empty and all(result.stats["factorisations"] <= 2 and result.empty_by > 0 for result in empty)


def test_a_wide_face_of_a_grid_is_crossed_in_few_pivots(data):
    first, second = (step.program() for step in itertools.islice(streams.day(10000, rng()), 2))
    tracker = fejer.NSLP(first)
    cold = tracker.solve()
    assert fejer.check(cold, first) and cold.basis is not None and cold.stats["pivots"] < first.dim
    tracker.update(second)
    warm = tracker.solve()
    assert fejer.check(warm, second) and warm.method == "basis" and warm.stats["pivots"] < 200
