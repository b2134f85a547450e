import dataclasses
import itertools
import os
import resource
import signal
import threading
import time
from pathlib import Path

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import NSLP, LinearProgram, Polyhedron
from hypothesis import given, settings
from hypothesis import strategies as st
from tracking_helpers import assert_right, drifting, random_program, sparse_program


def test_a_stale_warm_start_is_left():
    lp = LinearProgram([1], Polyhedron([[1]], lower=2))
    tracker = NSLP(lp)
    first = tracker.solve()
    tracker.update(lp.replace(lower=1))
    second = tracker.solve()
    assert (first.fun, first.version, second.fun, second.version) == (2, 0, 1, 1)


def test_a_result_has_the_fields_of_a_fresh_solve():
    lp = random_program(4, 2).replace(row_names=list("abcd"), column_names=["x", "y"], offset=3)
    tracked, fresh = (dataclasses.asdict(result) for result in (NSLP(lp).solve(), fejer.solve(lp)))
    for name in fresh.keys() - {"method", "nit", "seconds", "stats"}:
        assert tracked[name] == (fresh[name] if name == "basis" else pytest.approx(fresh[name], abs=1e-6))


def test_a_thousand_drifting_steps_agree_with_highs_in_few_exchanges():
    programs = list(drifting(random_program(60, 15), 1000, pace=1e-2))
    results = list(NSLP(programs[0]).track(iter(programs)))
    for result, lp in zip(results, programs, strict=True):
        assert_right(result, lp)
    assert [result.version for result in results] == list(range(1, 1001))
    assert 1 < np.mean([result.nit for result in results[1:]]) < 3


@pytest.mark.parametrize(
    ("lp", "most_steps"),
    [(random_program(600, 80), 8), (sparse_program(400, 900), 8)],
    ids=["dense", "sparse"],
)
def test_larger_programs_are_followed_without_a_restart(lp, most_steps):
    programs = [lp, *drifting(lp, 12, pace=3e-4)]
    results = list(NSLP(lp).track(programs))
    assert all(map(fejer.check, results, programs))
    assert_right(results[-1], programs[-1])
    assert {result.method for result in results[1:]} <= {"vertex", "basis"}
    assert np.median([result.nit for result in results]) <= most_steps


def changed(lp, rng, sparse):
    """One change of any kind. Some empty the set, and some leave it without an end."""
    P = lp.polyhedron
    A = P.A.toarray() if sp.issparse(P.A) else P.A.copy()
    lower, upper, (lo, hi), c = P.lower.copy(), P.upper.copy(), map(np.copy, P.bounds), lp.c.copy()
    (m, n), maximize = A.shape, lp.maximize
    i, j = rng.integers(max(m, 1)), rng.integers(n)
    match rng.integers(13) if m else 0:
        case 0 | 1:
            k = rng.integers(1, 4)
            rows = rng.normal(size=(k, n)) * (rng.random((k, n)) < 0.6)
            A, lower = np.insert(A, i, rows, axis=0), np.insert(lower, i, [-np.inf] * k)
            upper = np.insert(upper, i, rng.uniform(0, 2, k))
        case 2:
            kept = rng.random(m) > rng.choice([0.1, 0.4])
            A, lower, upper = A[kept], lower[kept], upper[kept]
        case 3:
            order = rng.permutation(m)
            A, lower, upper = A[order], lower[order], upper[order]
        case 4:
            A[i, j] = rng.choice([0, rng.normal()])
        case 5:
            A *= 1 + 0.05 * rng.normal(size=A.shape)
        case 6:
            c = rng.normal(size=n) * (rng.random(n) < 0.8)
        case 7:
            upper[i] = rng.choice([np.inf, -3, 0.25])
            lower[i] = rng.choice([-np.inf, upper[i] if upper[i] < np.inf else -1])
        case 8:
            lo[j], hi[j] = [(-np.inf, np.inf), (0, np.inf), (0, 0), (-1, 2)][rng.integers(4)]
        case 9:
            lower, upper = np.full(m, -np.inf), rng.uniform(0, 2, m)
        case 10:
            maximize = not maximize
        case 11:
            A, lower, upper = np.vstack([A, 3 * A[i]]), np.r_[lower, 3 * lower[i]], np.r_[upper, 3 * upper[i]]
        case 12:
            kept = rng.integers(n, size=max(2, n + rng.integers(-1, 2)))
            A, c, lo, hi = A[:, kept] + 0.3 * rng.normal(size=(m, len(kept))), c[kept], lo[kept], hi[kept]
    matrix = sp.csr_array(A) if rng.random() < sparse else A
    return LinearProgram(c, Polyhedron(matrix, upper, lower=lower, bounds=(lo, hi)), maximize)


def test_runs_that_mix_every_kind_of_change_agree_with_highs():
    statuses = []
    for seed, method in enumerate(["auto"] * 7 + ["interior"]):
        rng = np.random.default_rng(seed)
        lp = random_program(12, 5, seed).replace(upper=1, bounds=None)
        tracker = NSLP(lp, method=method)
        for _ in range(100):
            tracker.update(lp := changed(lp, rng, sparse=0.5))
            assert_right(result := tracker.solve(), lp)
            statuses.append(result.status)
    changes = set(itertools.pairwise(statuses))
    assert {("infeasible", "optimal"), ("unbounded", "optimal"), ("optimal", "unbounded")} <= changes


@pytest.mark.parametrize("seed", range(3))
def test_every_kind_of_change_to_a_wide_sparse_program(seed):
    rng = np.random.default_rng(seed)
    first = lp = sparse_program(60, 400, seed)
    tracker = NSLP(lp)
    for step in range(40):
        tracker.update(lp := changed(lp if step % 8 else first, rng, sparse=1))
        assert_right(tracker.solve(), lp)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(0, 4))
def test_badly_scaled_columns_change_nothing(seed, spread):
    scales = 10.0 ** np.random.default_rng(seed).uniform(-spread, spread, 6)
    programs = list(drifting(random_program(20, 6, seed), 4, pace=0.05))
    A, bounds = programs[0].polyhedron.A * scales, (-100 / scales, 100 / scales)
    scaled = [lp.replace(A=A, c=lp.c * scales, bounds=bounds) for lp in programs]
    for result, lp, plain in zip(NSLP(scaled[0]).track(scaled), scaled, programs, strict=True):
        assert fejer.check(result, lp)
        assert result.fun == pytest.approx(fejer.solve(plain).fun, rel=1e-4, abs=1e-4, nan_ok=True)


def test_a_sliding_window_of_rows_keeps_the_factors():
    whole = random_program(400, 20).polyhedron
    lp = random_program(200, 20)
    windows = [lp.replace(A=whole.A[k : k + 200], upper=whole.upper[k : k + 200]) for k in range(60)]
    tracker = NSLP(lp)
    results = list(tracker.track(windows))
    assert all(map(fejer.check, results, windows))
    assert np.median([result.nit for result in results]) <= 2
    before = tracker._tracker.factorisations()
    assert all(result.success for result in tracker.track(windows[::-1]))
    assert tracker._tracker.factorisations() - before <= 3


@pytest.mark.parametrize("name", ["afiro", "sc205", "boeing2", "scagr25", "sctap1", "ship04s", "bandm"])
def test_drifting_netlib_programs(data, name):
    lp = fejer.read(data / "netlib" / f"{name}.mps.gz")
    programs = [lp, *drifting(lp, 4, pace=1e-4)]
    for result, now in zip(NSLP(lp).track(programs), programs, strict=True):
        assert_right(result, now)


def test_each_result_answers_its_version_while_another_thread_updates():
    programs = list(drifting(random_program(120, 25), 400, pace=1e-2))
    tracker, asked, results = NSLP(programs[0]), threading.Semaphore(0), []

    def feed():
        for k, lp in enumerate(programs[1:]):
            if k % 8 == 0:
                asked.acquire()
            tracker.update(lp)

    feeder = threading.Thread(target=feed)
    feeder.start()
    while feeder.is_alive():
        asked.release()
        results.append(tracker.solve(callback=lambda _: time.sleep(0)))
    results.append(tracker.solve())
    answers = {result.version: result for result in results}
    assert len(answers) > 3 and results[-1].version == len(programs) - 1
    for version, result in answers.items():
        assert_right(result, programs[version])


def once_from_another_thread(action):
    """A callback that has another thread act, while the solve waits in its first step."""
    threads = [threading.Thread(target=action)]

    def callback(_):
        while threads:
            (thread := threads.pop()).start()
            thread.join()

    return callback


@pytest.mark.parametrize("method", ["auto", "interior", "cross"])
def test_an_update_in_mid_solve_is_taken_up(method):
    old, new = random_program(40, 6, 1), random_program(30, 8, 2)
    tracker = NSLP(old, method=method)
    result = tracker.solve(callback=once_from_another_thread(lambda: tracker.update(new)))
    assert result.version == 1 and tracker.program is new
    assert_right(result, new)


def test_projector_and_separator_take_up_an_update_alike():
    old, new = (random_program(40, 8, seed).polyhedron for seed in (1, 2))
    y, far = np.full(8, 30.0), new.translate(50)
    projector, separator = fejer.Projector(old), fejer.Separator(old, far)
    nearest = projector.project(y, callback=once_from_another_thread(lambda: projector.update(new)))
    slab = separator.solve(callback=once_from_another_thread(lambda: separator.update(new, far)))
    assert nearest.version == slab.version == 1
    assert fejer.check(nearest, new, y) and fejer.check(slab, new, far)
    assert not fejer.check(nearest, old, y) and not fejer.check(slab, old, far)


@pytest.mark.parametrize("lp", [random_program(150, 30), sparse_program(200, 500)], ids=["dense", "sparse"])
@pytest.mark.parametrize(
    ("limit", "status"), [({"time_limit": 0}, "time_limit"), ({"max_iter": 3}, "iteration_limit")]
)
def test_a_limit_gives_the_best_point_so_far_and_the_next_solve_recovers(lp, limit, status):
    tracker = NSLP(lp)
    for now in (lp, lp.replace(c=lp.c + 0.1 * np.cos(np.arange(lp.dim)))):
        tracker.update(now)
        result = tracker.solve(**limit)
        assert result.status == status and not result.success and result.version == tracker.version
        assert result.fun == pytest.approx(now.c @ result.x)
        assert_right(tracker.solve(), now)


@pytest.mark.parametrize("lp", [random_program(100, 20), sparse_program(200, 500)], ids=["dense", "sparse"])
def test_a_callback_sees_the_exchanges_and_may_stop_or_interrupt_them(lp):
    tracker, seen = NSLP(lp), []
    tracker.solve()
    tracker.update(lp := lp.replace(c=lp.c + 0.2 * np.cos(np.arange(lp.dim))))

    def stop_at_the_third(result):
        seen.append(result)
        if len(seen) == 3:
            raise StopIteration

    assert tracker.solve(callback=stop_at_the_third).status == "stopped"
    assert [result.nit for result in seen] == [1, 2, 3]
    assert all(np.isfinite(result.x).all() and result.x.shape == (lp.dim,) for result in seen)
    with pytest.raises(KeyboardInterrupt):
        tracker.solve(callback=lambda _: os.kill(os.getpid(), signal.SIGINT))
    assert_right(tracker.solve(), lp)


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="needs Linux's account of memory")
@pytest.mark.resident_memory
def test_memory_stays_flat_over_100_000_steps():
    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()

    lp = random_program(12, 4)
    programs = [*drifting(lp, 49, pace=0.03), lp.replace(A=lp.polyhedron.A[1:], upper=1)]
    results = NSLP(lp).track(now.replace(c=-now.c) for now in itertools.cycle(programs))
    assert all(result.success for result in itertools.islice(results, 2000))
    before = resident()
    assert all(result.success for result in itertools.islice(results, 100_000))
    assert resident() - before < 500_000  # five bytes a step


def test_track_draws_a_program_only_when_its_result_is_wanted():
    programs = drifting(lp := random_program(10, 3), 5)
    next(NSLP(lp).track(programs))
    assert len(list(programs)) == 4


def test_bad_input_is_named_and_loses_nothing():
    lp = random_program(10, 3)
    tracker = NSLP(lp)
    with pytest.raises(TypeError, match="lp must be a LinearProgram"):
        NSLP(lp.polyhedron)
    with pytest.raises(TypeError, match="lp must be a LinearProgram"):
        tracker.update(None)
    with pytest.raises(TypeError, match="programs must be an iterable"):
        tracker.track(lp)
    with pytest.raises(TypeError, match="did you mean 'time_limit'"):
        tracker.track([], timelimit=1)
    with pytest.raises(TypeError, match="item 1 of programs"):
        list(tracker.track([lp, 3]))
    assert_right(tracker.solve(), lp)
