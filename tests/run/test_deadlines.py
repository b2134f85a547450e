"""Calls that are too short for a solve add up. With `time_limit=0` each goes one checkpoint further."""

import gc
import threading
from itertools import count

import fejer
import numpy as np
import pytest
from fejer import NSLP, Hull, Projector, Separator
from fejer._run.backlog import Backlog
from oracles import assert_proven, planted_pair, planted_projection, scattered
from quadratics import planted_quadratic
from tracking_helpers import assert_right, drifting, sparse_program

MOST_CALLS = 20_000


def hurried(call, **options):
    """The results of calls with no time, up to the first that has another status."""
    results = [call(time_limit=0, **options)]
    while results[-1].status == "time_limit":
        assert len(results) < MOST_CALLS
        results.append(call(time_limit=0, **options))
    return results


def total(results, name):
    return sum(result.stats[name] for result in results)


def solver_threads():
    return [thread for thread in threading.enumerate() if thread.name == "fejer solve"]


def parked(lp, calls=6, **options):
    tracker = NSLP(lp, method="interior", **options)
    results = [tracker.solve(time_limit=0) for _ in range(calls)]
    assert all(result.status == "time_limit" for result in results) and len(solver_threads()) == 1
    return tracker, results


@pytest.fixture(autouse=True)
def _no_thread_is_left():
    gc.collect()
    yield
    gc.collect()
    assert solver_threads() == []


@pytest.fixture(scope="module")
def lp():
    return sparse_program(90, 150)


def cloud(seed, shift=0.0):
    return Hull(np.random.default_rng(seed).normal(size=(300, 40)) + shift)


def projecting(P, y, **settings):
    projector = Projector(P, **settings)
    return (lambda **options: projector.project(y, **options)), (P, y)


def separating(M, N, **settings):
    return Separator(M, N, **settings).solve, (M, N)


def tracking(program, **settings):
    return NSLP(program, **settings).solve, (program,)


def sparse_projection():
    return planted_projection(0, 150, 120, 40, sparse=True)[:2]


def batch(P, points=12):
    return P, 3 * np.random.default_rng(0).normal(size=(points, P.dim))


JOBS = {
    **{
        f"program, {method}": lambda method=method: tracking(sparse_program(60, 100), method=method)
        for method in ("auto", "simplex", "interior")
    },
    "program, pdhg": lambda: tracking(sparse_program(12, 20), method="pdhg"),
    "quadratic": lambda: tracking(planted_quadratic(0, 60, 50, "singular")[0], method="interior"),
    **{
        f"projection, {method}": lambda method=method: projecting(*sparse_projection(), method=method)
        for method in ("auto", "sweep", "newton", "interior")
    },
    "projection, metric": lambda: projecting(*sparse_projection(), metric=np.arange(1, 121)),
    "projection, two threads": lambda: projecting(*scattered(500, 400), method="interior", threads=2),
    "projection, hull": lambda: projecting(cloud(0), np.full(40, 2.0)),
    "batch": lambda: projecting(*batch(scattered(30, 10)[0]), method="interior", threads=2),
    "batch, hull and metric": lambda: projecting(*batch(cloud(0), 4), metric=np.arange(1, 41)),
    "slab": lambda: separating(*planted_pair(0)[:2], method="interior"),
    "slab, metric": lambda: separating(*planted_pair(0)[:2], method="interior", metric=np.arange(1, 16)),
    "slab, capped hull and metric": lambda: separating(
        Hull(cloud(0).points[:30], cap=0.05), fejer.Polyhedron.box(2, 3, dim=40), metric=np.arange(1, 41)
    ),
    "slab, hulls": lambda: separating(cloud(0), cloud(1, 1.0)),
}


@pytest.mark.filterwarnings("ignore:fejer was")
@pytest.mark.parametrize("job", JOBS)
def test_short_calls_do_the_work_of_one_solve(job):
    # The first call is an ordinary one, which keeps only its point.
    at_once = JOBS[job]()[0]
    at_once(time_limit=0)
    whole = at_once()
    call, problem = JOBS[job]()
    results = hurried(call)
    assert_proven(results[-1], *problem)
    assert len(results) > 3
    for name in ("factorisations", "pivots"):
        assert total(results[1:], name) == whole.stats[name]
    assert sum(result.nit for result in results[1:]) == whole.nit
    assert np.array_equal(results[-1].x, whole.x)
    assert all(result.nit == sum(result.stats["steps"].values()) for result in results)


@pytest.mark.filterwarnings("ignore:fejer was")
@pytest.mark.parametrize("job", JOBS)
def test_a_result_at_the_limit_is_true_of_its_point(job):
    call, problem = JOBS[job]()
    for result in hurried(call)[:-1]:
        assert not result.success and np.isfinite(result.x).all()
        if result.x.ndim > 1:
            assert set(result.statuses) <= {"optimal", "time_limit"}
            if isinstance(problem[0], Hull):
                done = np.array(result.statuses) == "optimal"
                assert result.x[done] == pytest.approx(result.weights[done] @ problem[0].points)
        elif isinstance(problem[0], Hull):
            weights = result.weights[0] if isinstance(result.weights, tuple) else result.weights
            assert result.x == pytest.approx(weights @ problem[0].points)
            assert weights.min() >= 0 and weights.max() <= (problem[0].cap or 1)
            assert result.feasible == (abs(weights.sum() - 1) <= 1e-8)
        elif not isinstance(problem[-1], fejer.Polyhedron):
            P = getattr(problem[0], "polyhedron", problem[0])
            assert P.contains(result.x, 2e-8) if result.feasible else not P.contains(result.x, 1e-9)
        else:
            inside = [P.contains(x, 2e-8) for P, x in zip(problem, (result.x, result.y), strict=True)]
            assert all(inside) or not result.feasible


def test_the_point_improves_from_call_to_call(lp):
    *early, last = hurried(NSLP(lp, method="simplex").solve)
    assert len({result.fun for result in early}) > 1  # how many points are fetched depends on the clock
    assert_right(last, lp)


def test_a_call_without_a_limit_goes_on_from_there(lp):
    whole = NSLP(lp, method="interior").solve()
    tracker, results = parked(lp)
    while total(results, "factorisations") < 4:
        results.append(tracker.solve(time_limit=0))
    last = tracker.solve()
    assert_right(last, lp)
    assert last.stats["factorisations"] <= whole.stats["factorisations"] - 3


def test_calls_that_meet_their_limit_start_no_thread(lp, monkeypatch):
    tracker = NSLP(lp, time_limit=600)
    hurried(tracker.solve)
    monkeypatch.setattr(threading.Thread, "start", lambda _: pytest.fail("a thread was started"))
    for result in tracker.track(drifting(lp, 3)):
        assert_right(result, tracker.program)


@pytest.mark.parametrize("rebuilt", [False, True])
def test_data_that_change_at_every_call_still_get_near_the_optimum(lp, rebuilt):
    """Only the upper bounds move, and outward, so that an optimum of older data stays feasible."""
    tracker, P = NSLP(lp), lp.polyhedron
    optimum = fejer.solve(lp).fun
    for k in count(1):
        assert k < MOST_CALLS
        now = lp.replace(bounds=(0, 5 + 1e-9 * k), **({"A": P.A.copy()} if rebuilt else {}))
        tracker.update(now)
        result = tracker.solve(time_limit=0)
        assert result.version == k and result.fun == pytest.approx(lp.c @ result.x)
        if result.feasible and result.fun == pytest.approx(optimum, rel=1e-5):
            break
    assert now.polyhedron.contains(result.x)
    assert_right(hurried(tracker.solve)[-1], now)


def test_the_same_program_again_is_no_change(lp):
    tracker = NSLP(lp, method="interior", time_limit=0)
    result = next(result for result in tracker.track([lp] * MOST_CALLS) if result.status != "time_limit")
    assert_right(result, lp)
    assert result.version == tracker.version


@pytest.mark.parametrize("limit", [0, None])
@pytest.mark.parametrize("change", ["costs", "matrix", "shape", "kind", "empty"])
def test_the_answer_is_for_the_newest_data(lp, change, limit):
    new = {
        "costs": lambda: lp.replace(c=-lp.c),
        "matrix": lambda: sparse_program(90, 150, seed=1),
        "shape": lambda: sparse_program(20, 30),
        "kind": lambda: fejer.QuadraticProgram(np.eye(lp.dim), lp.c, lp.polyhedron),
        "empty": lambda: lp.replace(bounds=(4.9, 5)),
    }[change]()
    tracker, _ = parked(lp)
    tracker.update(new)
    results = hurried(tracker.solve) if limit == 0 else [tracker.solve()]
    assert all(result.version == 1 and result.x.shape == (new.dim,) for result in results)
    assert_proven(results[-1], new, status="infeasible" if change == "empty" else "optimal")


def test_a_long_solve_for_older_data_is_given_up(monkeypatch):
    add_seconds = Backlog.add_seconds
    monkeypatch.setattr(
        Backlog, "add_seconds", lambda self, _: add_seconds(self, 1)
    )  # a clock that counts calls
    lp = sparse_program(200, 300)
    easy = lp.replace(upper=np.inf, lower=-np.inf)
    tracker = NSLP(lp, method="pdhg")
    assert len(hurried(NSLP(lp, method="pdhg").solve)) > 60
    for _ in range(6):
        tracker.solve(time_limit=0)
    tracker.update(easy)
    (older,), calls = solver_threads(), 0
    while older.is_alive():
        calls += tracker.solve(time_limit=0).status == "time_limit"
    assert 20 <= calls <= 24  # four times the five calls that it had had
    assert_right(hurried(tracker.solve)[-1], easy)


def test_another_point_or_option_gets_its_own_answer():
    P, y = sparse_projection()
    projector, point = Projector(P, method="interior"), y.copy()
    for _ in range(6):
        projector.project(point, time_limit=0)
    point += 1
    results = hurried(lambda **options: projector.project(point, **options))
    assert all(result.distance == pytest.approx(np.linalg.norm(result.x - point)) for result in results)
    assert_proven(results[-1], P, point)
    for _ in range(6):
        projector.project(y, time_limit=0, tol=1e-2)
    last = hurried(lambda **options: projector.project(y, **options), tol=1e-9)[-1]
    assert_proven(last, P, y)
    assert last.tol == 1e-9 >= max(last.residuals.values())


def test_max_iter_counts_the_steps_of_the_whole_solve(lp):
    results = hurried(NSLP(lp, method="interior", max_iter=3).solve)
    assert results[-1].status == "iteration_limit" and sum(result.nit for result in results[1:]) == 3


def test_a_moving_polyhedron_is_followed():
    moving = fejer.models.translation(fejer.models.linear_program(8), 1, every=3)
    last = hurried(NSLP(moving).solve)[-1]
    assert_proven(last, moving.at(last.version))


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_iter": 0}])
@pytest.mark.parametrize("job", ["program", "quadratic", "projection", "slab"])
def test_the_last_feasible_point_is_offered_while_it_is_feasible(job, limit):
    P, y = scattered(80, 40)
    c, far, box = y / 9, P.translate(np.full(40, 9.0)), fejer.Polyhedron.box(20, 21, dim=40)
    options = {"method": "interior"}
    if job == "projection":
        solver, posed = Projector(P, **options), lambda Q, sign: Q
    elif job == "slab":
        solver, posed = Separator(P, box, **options), lambda Q, sign: Q
    else:
        kind = (
            fejer.LinearProgram
            if job == "program"
            else lambda *parts: fejer.QuadraticProgram(np.eye(40), *parts)
        )
        solver, posed = (
            NSLP(kind(c, P.replace(bounds=(-99, 99))), **options),
            lambda Q, sign: kind(sign * c, Q),
        )
    call = (lambda **options: solver.project(y, **options)) if job == "projection" else solver.solve
    assert call().success
    wider = P.replace(upper=P.upper + 1, bounds=(-99, 99))
    solver.update(posed(wider, -1))
    y = -y
    for _ in range(12):
        result = call(**limit)
        assert result.feasible and wider.contains(result.x) and result.version == 1
    solver.update(posed(far, 1))
    result = call(**limit)
    assert not result.feasible and not far.contains(result.x) and result.version == 2


def test_changing_a_result_does_not_change_the_next(lp):
    tracker, results = parked(lp)
    results[-1].x[:] = np.nan
    assert np.isfinite(tracker.solve(time_limit=0).x).all()


def test_callbacks_and_the_log_stay_on_the_callers_thread(lp, monkeypatch):
    lines, seen, here = [], [], threading.current_thread()
    monkeypatch.setattr(
        "fejer._run.control.write_line", lambda line: lines.append((threading.current_thread(), line))
    )
    tracker = NSLP(
        lp, method="interior", verbose=True, callback=lambda _: seen.append(threading.current_thread())
    )
    results = hurried(tracker.solve)
    assert seen == [here] * sum(result.nit for result in results)
    assert {thread for thread, _ in lines} == {here} and any(
        "simplex" in line or "crossover" in line for _, line in lines
    )


@pytest.mark.parametrize("error", [StopIteration, KeyboardInterrupt, ZeroDivisionError])
def test_a_callback_can_end_a_resumed_solve(lp, error):
    def fail(_):
        raise error

    tracker, _ = parked(lp)
    if error is StopIteration:
        assert tracker.solve(callback=fail).status == "stopped"
    else:
        with pytest.raises(error):
            tracker.solve(callback=fail)
    assert solver_threads() == []
    assert_right(tracker.solve(), lp)


def test_an_update_reaches_a_resumed_solve(lp):
    tracker, _ = parked(lp)
    new, versions = lp.replace(c=-lp.c), []

    def change(result):
        versions.append(result.version)
        if tracker.version == 0:
            tracker.update(new)

    assert_right(tracker.solve(callback=change), new)
    assert versions.count(0) == 1


def test_an_error_of_the_solve_is_raised_by_the_call():
    qp = planted_quadratic(0, 60, 50, "singular")[0]
    tracker, _ = parked(qp, calls=3)
    with pytest.raises(ValueError, match="needs a diagonal Q"):
        tracker.solve(method="sweep", time_limit=0)
    assert_proven(tracker.solve(), qp)


def test_the_cross_can_follow_a_parked_solve(lp):
    tracker, _ = parked(lp)
    assert tracker.quest(max_iter=2).status == "iteration_limit" and solver_threads() == []


def test_without_a_thread_a_call_is_an_ordinary_one(lp, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    tracker = NSLP(lp)
    tracker.solve(time_limit=0)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert_right(tracker.solve(time_limit=600), lp)


def test_dropping_the_solver_ends_its_thread(lp):
    tracker, _ = parked(lp)
    del tracker
    assert solver_threads() == []
