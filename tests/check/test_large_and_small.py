"""Ordinary problems whose numbers differ greatly in size."""

from dataclasses import replace

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import LinearProgram, Polyhedron, Status
from oracles import INF, assert_proven
from scipy.optimize import linear_sum_assignment


def track(lp, **options):
    return fejer.NSLP(lp).solve(**options)


each_solver = pytest.mark.parametrize("solve", [fejer.solve, track])


def margins(n):
    return sp.vstack([sp.kron(sp.eye_array(n), np.ones((1, n))), sp.kron(np.ones((1, n)), sp.eye_array(n))])


def jobs_in_a_window(window, unit=1, start=1.7e9):
    """60 times, of which each of the next two is at least 10 later."""
    eye = np.eye(60)
    A = np.r_[eye[1:] - eye[:-1], eye[2:] - eye[:-2]]
    return Polyhedron(A, lower=10 * unit, bounds=(start * unit, (start + window) * unit))


def shut(M, least):
    """x ≤ M y with y fixed at 0, and x ≥ least."""
    return Polyhedron([[1, -M], [1, 0]], [0, None], lower=[None, least], bounds=(0, [INF, 0]))


ROUTES = np.random.default_rng(1).integers(1, 20, 144)


def transport(demand, penalty):
    """12 supplies of 10, and 12 demands that may fall short at a penalty."""
    A = sp.hstack([margins(12), sp.eye_array(24, 12, k=-12)])
    P = Polyhedron(A, [10] * 12 + [demand] * 12, lower=[None] * 12 + [demand] * 12, bounds=(0, None))
    return LinearProgram(np.r_[ROUTES, np.full(12, penalty)], P)


def plans(supplies, demands):
    totals = np.r_[supplies, demands]
    P = Polyhedron(margins(10), totals, lower=totals, bounds=(0, None))
    return LinearProgram(np.arange(100) % 7 + 1.0, P)


def every_job(lp, **options):
    """Each result, and its problem."""
    P, y = lp.polyhedron, np.linspace(0, 1, lp.dim)
    beyond = Polyhedron(np.eye(1, lp.dim), lower=5)
    for job, *problem in [
        (fejer.solve, lp),
        (track, lp),
        (fejer.project, P, y),
        (fejer.project, P, [y, -y]),
        (fejer.pseudoproject, P, y),
        (fejer.separate, P, beyond),
        (fejer.separate, fejer.Hull([y + 5, y + 7]), P),
        (fejer.explain, P),
    ]:
        yield job(*problem, **options), problem


@each_solver
@pytest.mark.parametrize(("unit", "start"), [(1, 1.7e9), (1000, 1.7e9), (1, 1.7e12)])
def test_unix_times(solve, unit, start):
    lp = LinearProgram(1, jobs_in_a_window(580, unit, start))
    assert_proven(solve(lp), lp, status="infeasible")
    lp = LinearProgram(1, jobs_in_a_window(600, unit, start))
    assert_proven(result := solve(lp), lp)
    np.testing.assert_allclose(result.x / unit - start, 10 * np.arange(60), atol=1e-5)


def test_unix_times_in_the_other_jobs():
    y = 1.7e9 + np.random.default_rng(0).uniform(0, 600, 60)
    P, near = jobs_in_a_window(600), jobs_in_a_window(600, start=0)
    assert_proven(result := fejer.project(P, y), P, y)
    np.testing.assert_allclose(result.x - 1.7e9, fejer.project(near, y - 1.7e9).x, atol=1e-5)
    assert not P.contains(np.sort(y))
    empty = jobs_in_a_window(580)
    for job, *problem in [(fejer.project, empty, y), (fejer.separate, empty, P), (fejer.explain, empty)]:
        assert_proven(job(*problem), *problem, status="infeasible")
    assert_proven(mended := fejer.repair(empty), empty)
    assert mended.cost == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize("M", [1e6, 1e9, 1e10, 1e13])
def test_big_m(M):
    assert_proven(result := fejer.project(shut(M, 0), [3, 0]), shut(M, 0), [3, 0])
    assert result.distance == pytest.approx(3)
    lp = LinearProgram([1, 0], shut(M, 3))
    for solve in (fejer.solve, track):
        assert_proven(solve(lp), lp, status="infeasible")


@each_solver
def test_big_m_on_both_sides(solve):
    M = 1e10
    P = Polyhedron([[1, -1, M], [-1, 1, -M]], [M - 4, -6], bounds=([0, 0, 1], [100, 100, 1]))
    lp = LinearProgram([1, 1, 0], P)
    assert_proven(result := solve(lp), lp)
    assert result.fun == pytest.approx(4)


@each_solver
def test_a_penalty_that_must_be_paid(solve):
    assert_proven(result := solve(transport(11, 1e9)), transport(11, 1e9))
    assert ROUTES @ result.x[:144] == pytest.approx(ROUTES @ fejer.solve(transport(11, 1e4)).x[:144])


@each_solver
@pytest.mark.parametrize("penalty", [1e6, 1e20])
def test_a_penalty_that_is_not_paid(solve, penalty):
    assert_proven(result := solve(transport(10, penalty)), transport(10, penalty))
    costs = ROUTES.reshape(12, 12)
    assert result.fun == pytest.approx(10 * costs[linear_sum_assignment(costs)].sum())
    assert np.abs(result.multipliers).max() < 100


def test_a_far_point():
    n, rng = 200, np.random.default_rng(0)
    costs = ((rng.normal(size=(n, 1, 2)) - rng.normal(size=(n, 2)) - 2) ** 2).sum(axis=2)
    costs /= costs.max()
    P, y = Polyhedron(margins(n), 1 / n, lower=1 / n, bounds=(0, None)), -costs.ravel() / 1e-6
    assert_proven(result := fejer.project(P, y), P, y)
    assert result.x.reshape(n, n)[linear_sum_assignment(costs)].sum() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_row(seed):
    rng = np.random.default_rng(seed)
    x = fejer.project(Polyhedron.simplex(100_000), rng.normal(size=100_000)).x
    assert x[rng.choice(len(x), p=x)] > 0


def test_rounded_totals_are_solved_by_every_job():
    lp = plans(np.full(10, 0.1, np.float32), np.full(10, 0.1))
    for result, problem in every_job(lp):
        assert result.success and fejer.check(result, *problem), result
    assert fejer.repair(lp).changes == ()


def test_totals_that_are_barely_off_name_a_tolerance_that_works():
    lp = plans(np.full(10, 0.1 + 1e-6), np.full(10, 0.1))
    for result, problem in every_job(lp):
        assert_proven(result, *problem, status="infeasible")
        assert result.empty_by == pytest.approx(5e-7, rel=1e-3) and result.accepting_tol == 1e-5
        assert "by 5e-07; tol=1e-05 would accept it" in result.message
    for result, problem in every_job(lp, tol=1e-5):
        assert result.success and fejer.check(result, *problem), result
    assert_proven(mended := fejer.repair(lp), lp)
    assert mended.cost == pytest.approx(1e-5, rel=1e-3)
    assert_proven(fejer.solve(mended.program), mended.program)


def test_the_tolerance_that_is_named_accepts_the_deepest_conflict():
    gaps = np.array([1e-7, 1e-6, 3e-5, 2e-7])
    P = Polyhedron(np.r_[np.eye(4), np.eye(4)], np.r_[0 * gaps, [INF] * 4], lower=np.r_[[-INF] * 4, gaps])
    for method in ("auto", "sweep", "interior"):
        result = fejer.project(P, np.zeros(4), method=method)
        assert fejer.project(P, np.zeros(4), tol=result.accepting_tol).success
    plain = fejer.project(P.replace(lower=P.lower + 2), np.zeros(4))
    assert plain.accepting_tol is None and plain.empty_by == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("gap", np.geomspace(1e-8, 1e-6, 12))
def test_the_jobs_agree_on_either_side_of_the_allowance(gap):
    lp = plans(np.full(10, 0.1 + gap / 10), np.full(10, 0.1))
    expected = gap / 20 < 0.45e-8
    for result, problem in every_job(lp):
        assert result.success == expected and fejer.check(result, *problem), result
    mended = fejer.repair(lp)
    assert bool(mended.changes) != expected and fejer.check(mended, lp)
    assert fejer.solve(mended.program).success


@pytest.mark.parametrize(("row", "lower", "upper"), [([0, 0], -INF, -2.8e-17), ([1, 1], 0.1 + 0.2, 0.3)])
def test_noise_in_one_row(row, lower, upper):
    P = Polyhedron([row, [1, -1]], [upper, 1], lower=[lower, -1], bounds=(0, 1))
    for result, problem in every_job(LinearProgram([1, 2], P)):
        assert result.success and fejer.check(result, *problem), result


@each_solver
@pytest.mark.parametrize(("cap", "least"), [(INF, -INF), (1e12, -1001)])
def test_a_small_cost(solve, cap, least):
    lp = LinearProgram([-1, -1e-9, 0], Polyhedron([[1, 0, 0], [0, 1, 1]], [1, cap], bounds=(0, None)))
    assert_proven(result := solve(lp), lp, status="optimal" if cap < INF else "unbounded")
    assert result.fun == pytest.approx(least)


@pytest.mark.parametrize("seed", range(10))
def test_a_loose_column(seed):
    rng, m, n = np.random.default_rng(seed), 60, 80
    A, x = rng.integers(-5, 6, (m, n)) * (rng.random((m, n)) < 0.06), rng.integers(0, 5, n)
    rows, columns = 10.0 ** rng.integers(-6, 7, m), 10.0 ** rng.integers(-6, 7, n)
    lower, lo = (
        np.where(rng.random(m) < 0.3, (A @ x - 1) * rows, -INF),
        np.where(rng.random(n) < 0.3, -INF, 0),
    )
    scaled = np.c_[A * rows[:, None] * columns, np.zeros(m)]
    P = Polyhedron(scaled, (A @ x + 1) * rows, lower=lower, bounds=(np.r_[lo, 0], None))
    lp = LinearProgram(np.r_[rng.integers(-5, 6, n) * columns, -1], P)
    assert_proven(fejer.solve(lp), lp, status="unbounded")


@each_solver
@pytest.mark.parametrize("rate", [2, 1.7])
def test_growth(solve, rate):
    eye = np.eye(50)
    P = Polyhedron(eye[1:] - rate * eye[:-1], lower=0, bounds=(eye[0], np.r_[1, np.full(49, INF)]))
    assert_proven(result := solve(lp := LinearProgram(eye[-1], P)), lp)
    assert result.fun == pytest.approx(rate**49, rel=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_nearly_parallel_rows(seed):
    rng = np.random.default_rng(seed)
    A = (rng.normal(size=3) + 1e-8 * rng.normal(size=(6, 3))) * np.array([1, -1] * 3)[:, None]
    P = Polyhedron(A, A @ rng.normal(size=3) + 1e-8 * rng.random(6), bounds=(-100, 100))
    lp = LinearProgram(rng.normal(size=3), P)
    assert_proven(fejer.solve(lp), lp)


@pytest.mark.parametrize("seed", range(3))
def test_ties(seed):
    costs = np.random.default_rng(seed).integers(1, 10, 400)
    x = fejer.linprog(costs, A_eq=margins(20), b_eq=np.ones(40)).x
    np.testing.assert_allclose(x, x.round(), atol=1e-12)


def claim(lp, x, multipliers):
    """An optimum, with the bound multipliers that suit it best."""
    x, multipliers = np.asarray(x, float), np.asarray(multipliers, float)
    left = -lp.c - lp.polyhedron.A.T @ multipliers
    bound_multipliers = left * np.isfinite(np.where(left > 0, *lp.polyhedron.bounds[::-1]))
    fields = {"x": x, "fun": lp.c @ x, "multipliers": multipliers, "bound_multipliers": bound_multipliers}
    return fejer.ProgramResult(status=Status.OPTIMAL, message="", method="", nit=0, seconds=0, **fields), lp


def wrong_answers():
    """Each is within a hundred-millionth of some large number of the problem."""
    squeezed = 1.7e9 + 7 * np.arange(60) % 13
    yield *claim(LinearProgram(1, jobs_in_a_window(580)), squeezed, np.zeros(117)), "x keeps the rows"
    yield *claim(LinearProgram([1, 0], shut(1e10, 3)), [3, 0], [0, -1]), "x keeps the rows"
    ray = LinearProgram([-1, -1e-9], Polyhedron([[1, 0]], 1, bounds=(0, None)))
    yield *claim(ray, [1, 0], [1]), "no point is better"
    paid = transport(11, 1e9)
    right, blend = fejer.solve(paid), np.r_[np.full(144, 10 / 12), np.ones(12)]
    yield *claim(paid, 0.99 * right.x + 0.01 * blend, right.multipliers), "only tight limits have multipliers"
    twice = LinearProgram([1, 2], Polyhedron([[1, 1], [1, 1]], 1, lower=1, bounds=(0, None)))
    yield *claim(twice, [0.5, 0.5], [1e16, -1e16]), "the multipliers do not drown the objective"


def test_check_rejects_answers_that_hide_behind_large_numbers():
    for result, lp, failure in wrong_answers():
        assert failure in fejer.check(result, lp).failures
    P, y = Polyhedron([[1, 1]], 1, lower=1, bounds=(0, None)), np.array([-1e6, -1e6 - 2])
    x = np.array([0.999, 0.001])
    right = fejer.project(P, y)
    blurred = replace(right, x=x, bound_multipliers=y - x - (y[0] - x[0]), multipliers=y[:1] - x[0])
    assert fejer.check(blurred, P, y).failures == ["only tight limits have multipliers"]


def test_check_rejects_a_certificate_within_the_allowance():
    lp = plans(np.full(10, 0.1, np.float32), np.full(10, 0.1))
    strict = fejer.solve(lp, tol=1e-10)
    assert_proven(strict, lp, status="infeasible")
    assert not fejer.check(strict, lp, tol=1e-8)
