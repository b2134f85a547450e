"""Options, limits, callbacks, interrupts, forks and the interpreter's lock."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import fejer
import numpy as np
import pytest
from oracles import METHODS, assert_proven, planted_pair, planted_program, planted_projection

P, Y, X = planted_projection(0, 60, 40, 30)
JOBS = {
    "project": (fejer.project, (P, Y)),
    "separate": (fejer.separate, planted_pair(0)[:2]),
    "solve": (fejer.solve, planted_program(0, 40, 12)[:1]),
}
each_job = pytest.mark.parametrize(("job", "problem"), JOBS.values(), ids=JOBS)
each_method = pytest.mark.parametrize("method", METHODS)
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@each_job
@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"maxiter": 5}, TypeError, "unknown option 'maxiter'; did you mean 'max_iter'"),
        ({"tol": 0}, ValueError, "tol must be positive"),
        ({"tol": np.nan}, ValueError, "tol must be positive"),
        ({"tol": 1}, ValueError, "tol must be below 1"),
        ({"tol": "1e-6"}, TypeError, "tol must be a number"),
        ({"method": "barrier"}, ValueError, "method must be one of 'auto'"),
        ({"time_limit": -1}, ValueError, "time_limit must be zero or more"),
        ({"max_iter": 1.5}, TypeError, "max_iter must be a whole number"),
        ({"threads": 0}, ValueError, "threads must be at least 1"),
        ({"callback": 3}, TypeError, "callback must be callable"),
    ],
)
def test_bad_options_are_refused(job, problem, options, error, words):
    with pytest.raises(error, match=words):
        job(*problem, **options)


def test_a_call_overrides_the_constructor_for_that_call_only():
    projector = fejer.Projector(P, max_iter=1, method="sweep")
    assert projector.project(Y).status == "iteration_limit"
    assert projector.project(Y, max_iter=None, method="interior").method == "interior"
    assert projector.project(-Y).status == "iteration_limit"
    separator = fejer.Separator(*JOBS["separate"][1], max_iter=1)
    assert (separator.solve().status, separator.solve(max_iter=10**30).status) == (
        "iteration_limit",
        "optimal",
    )


@each_job
@pytest.mark.parametrize("tol", [1e-3, 1e-11])
def test_the_tolerance_is_met(job, problem, tol):
    result = job(*problem, tol=tol)
    assert result.status == "optimal" and fejer.check(result, *problem, tol=tol)


@each_job
def test_a_tolerance_beyond_reach_stalls_near_the_answer(job, problem):
    result = job(*problem, tol=1e-30)
    assert result.status == "stalled" and not fejer.check(result, *problem)
    assert result.residuals["primal"] < 1e-8


@each_job
@each_method
def test_limits_end_the_run_with_a_point_and_no_verdict(job, problem, method):
    for steps in (0, 1, 2):
        result = job(*problem, method=method, max_iter=steps)
        assert (result.status, result.nit, result.success) == ("iteration_limit", steps, False)
        assert np.isfinite(result.x).all() and not fejer.check(result, *problem)
    result = job(*problem, method=method, time_limit=0)
    assert result.status == "time_limit" and np.isfinite(result.x).all()


def test_limits_and_callbacks_in_a_batch():
    def stop(result):
        raise StopIteration

    points = np.random.default_rng(0).normal(size=(3000, P.dim)) * 5
    for options, status in [({"time_limit": 0}, "time_limit"), ({"callback": stop}, "stopped")]:
        result = fejer.project(P, points, **options)
        assert result.status == status and status in result.statuses and np.isfinite(result.x).all()
    assert fejer.project(P, points[:9], max_iter=1).status == "iteration_limit"


@each_job
@each_method
def test_a_callback_sees_every_step_and_may_stop_the_run(job, problem, method):
    def stop_at_second(result):
        if result.nit == 2:
            raise StopIteration

    seen = []
    result = job(*problem, method=method, callback=seen.append, max_iter=60)
    assert [step.nit for step in seen] == list(range(1, result.nit + 1))
    assert all(type(step) is type(result) and not step.success for step in seen)
    assert not np.array_equal(seen[0].x, seen[-1].x)
    stopped = job(*problem, method=method, callback=stop_at_second)
    assert (stopped.status, stopped.nit) == ("stopped", 2)


@each_method
def test_an_error_in_a_callback_leaves_the_object_usable(method):
    projector = fejer.Projector(P, method=method)
    with pytest.raises(ZeroDivisionError):
        projector.project(Y, callback=lambda result: 1 / 0)
    with pytest.raises(RuntimeError, match="may not start another solve"):
        projector.project(Y, callback=lambda result: projector.project(Y))
    assert_proven(projector.project(Y), P, Y)


def test_an_update_from_another_thread_is_taken_up_by_the_running_solve():
    projector, moved = fejer.Projector(P), P.translate(np.ones(P.dim))

    def update_once(result):
        if result.nit == 2:
            other = threading.Thread(target=projector.update, args=(moved,))
            other.start()
            other.join()

    result = projector.project(Y, callback=update_once)
    assert result.version == 1
    assert_proven(result, moved, Y)


@each_job
def test_the_progress_bar_goes_to_stderr_only_on_request(job, problem, capsys):
    job(*problem)
    assert capsys.readouterr() == ("", "")
    assert job(*problem, progress=True).success
    out, err = capsys.readouterr()
    assert out == "" and job.__name__ in err


def test_threads_may_share_a_polyhedron_or_a_projector():
    points, shared = np.random.default_rng(0).normal(size=(24, P.dim)), fejer.Projector(P)
    with ThreadPoolExecutor(4) as pool:
        for project in (shared.project, lambda y: fejer.project(P, y)):
            for y, result in zip(points, pool.map(project, points), strict=True):
                assert_proven(result, P, y)


LARGE = """
import os, signal, sys, threading
import numpy as np
import fejer

rng = np.random.default_rng(0)
P, y = fejer.Polyhedron(rng.normal(size=(900, 600)), 1), rng.normal(size=600)
projector = fejer.Projector(P, threads=2)
"""

# With an endless switch interval, the other thread runs only if the solver itself lets go of the lock.
INTERRUPTED = """
sys.setswitchinterval(1e6)
started = threading.Event()

def interrupt():
    started.wait()
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
projector.project(-y, max_iter=1)
threading.Thread(target=interrupt).start()
core = projector._core

class Announcing:
    def __getattr__(self, name):
        if name.startswith("project"):
            started.set()
        return getattr(core, name)

projector._core = Announcing()
try:
    projector.project({points}, method={method!r}, tol=1e-30)
except KeyboardInterrupt:
    print("interrupted")
print(projector.project(y).status)
"""

FORKED = """
before = projector.project(y, method="interior").distance, fejer.project(P, y, threads=2).distance
child = os.fork()
if child == 0:
    signal.alarm(100)
    after = fejer.project(P, y, method="interior", threads=2).distance, projector.project([y, y]).distance[1]
    os._exit(0 if np.allclose(before, after, rtol=1e-7) else 1)
print(os.waitpid(child, 0)[1], projector.project(-y).status)
"""


def printed_by(script):
    run = subprocess.run([sys.executable, "-c", LARGE + script], capture_output=True, text=True, timeout=120)
    assert run.returncode == 0, run.stderr
    return run.stdout.split()


@posix_only
@pytest.mark.parametrize(
    ("points", "method"), [("y", "sweep"), ("y", "interior"), ("np.tile(y, (5000, 1))", "auto")]
)
def test_other_threads_run_during_a_solve_and_ctrl_c_ends_it(points, method):
    assert printed_by(INTERRUPTED.format(points=points, method=method)) == ["interrupted", "optimal"]


@posix_only
def test_a_forked_child_can_solve():
    assert printed_by(FORKED) == ["0", "optimal"]
