"""Limits, callbacks, threads, ranks and bad input in the permutation searches."""

import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import fejer
import numpy as np
import pytest
from fejer.permutations import Interval, Risk, Scenarios, bracket, pareto, solve
from test_permutations import knapsack
from tqdm import tqdm

ENDLESS = knapsack(0, 40, 2, 3)


@pytest.mark.parametrize("most", [0, 1, 10, 60])
def test_a_limit_leaves_a_true_bound(most):
    problem = knapsack(0, 20, 5)
    best, early = solve(*problem), solve(*problem, max_iter=most)
    assert early.status == "iteration_limit" and early.nit <= most < best.nit
    assert best.fun <= early.bound < np.inf
    assert early.x is None or early.fun <= best.fun


def test_the_bound_of_a_minimum_is_below_it():
    values, C, A, b = knapsack(0, 20, 5)
    least, early = (solve(values, -C, A, b, maximize=False, max_iter=most) for most in (None, 10))
    assert least.fun == pytest.approx(-solve(values, C, A, b).fun)
    assert early.bound < least.bound <= least.fun


@pytest.mark.parametrize("tol", [1e-2, 1e-3, 1e-4])
def test_a_loose_tol_leaves_a_true_bound(tol):
    for seed in range(4):
        problem = knapsack(seed, 20)
        rough = solve(*problem, tol=tol)
        assert rough.status == "optimal" and rough.fun <= solve(*problem).fun <= rough.bound


def test_at_a_time_limit_the_front_says_that_it_may_be_incomplete():
    values, _, A, b = ENDLESS
    front = pareto(*ENDLESS, time_limit=0.3)
    assert front.status == "time_limit" and "may be incomplete" in front.message
    assert np.all(np.sort(front.points) == np.sort(values)) and np.all(front.points @ A.T <= b + 1e-9)
    assert [side.status for side in bracket(*ENDLESS, time_limit=0)] == ["time_limit"] * 2


def test_a_callback_sees_the_front_grow_and_may_stop_it(capsys):
    sizes = []

    def watch(front):
        sizes.append(len(front.points))
        if sizes[-1] > 100:
            raise StopIteration

    front = pareto(*ENDLESS, callback=watch, progress=True)
    assert front.status == "stopped" and sizes[0] < sizes[-1] == len(front.points)
    assert "nodes" in capsys.readouterr().err


@pytest.mark.parametrize(("ask", "figure"), [(solve, "best"), (pareto, "points")])
def test_watching_changes_no_step_and_shows_what_was_found(ask, figure, capsys, monkeypatch):
    monkeypatch.setattr("fejer._run.control._BAR_PERIOD", 1e-9)
    monkeypatch.setattr("tqdm.auto.tqdm", partial(tqdm, mininterval=0))
    problem = knapsack(2, 11 if ask is pareto else 20, 3)
    plain = ask(*problem)
    found = f"{len(plain.points)}" if ask is pareto else f"{plain.fun:.6g}"
    assert plain.stats["steps"] == {"branch-and-cut": plain.nit} and plain.stats["pivots"] > 0
    assert plain.stats["seconds"]["dives"] > 0 and not capsys.readouterr().err
    for watcher, words in [
        ({"callback": lambda _: None}, []),
        ({"progress": True}, [f"{figure} {found}", f"{plain.nit} steps"]),
        ({"verbose": True}, ["3 rows", f"  {figure} ", f"optimal after {plain.nit:,} nodes", "dives"]),
    ]:
        watched, written = ask(*problem, **watcher), capsys.readouterr().err
        assert (watched.nit, watched.stats["pivots"]) == (plain.nit, plain.stats["pivots"])
        assert np.array_equal(watched.objectives, plain.objectives)
        assert all(word in written for word in words), written


def test_ctrl_c_ends_the_search():
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        pareto(*ENDLESS, time_limit=60)
    timer.join()


def test_threads_change_neither_the_answer_nor_the_nodes():
    one, three = (pareto(*knapsack(2, 11, 2), threads=threads) for threads in (1, 3))
    assert one.nit == three.nit and np.array_equal(one.points, three.points)


def test_the_largest_problem_without_rows_is_a_sort():
    values, c = np.random.default_rng(0).normal(size=(2, 1000))
    best = solve(values, c)
    assert best.nit == 1 and best.fun == pytest.approx(np.sort(values) @ np.sort(c))


def test_results_and_inputs_pickle():
    A, C = pickle.loads(pickle.dumps((Interval([1, 0, 0], [2, 0, 0]), Risk(np.eye(3) * [1, 2, 3]))))
    for weights in (None, [1, 1]):
        pair = bracket([1, 2, 3], C, A, [3], weights=weights)
        copy = pickle.loads(pickle.dumps(pair))
        assert repr(copy) == repr(pair) and copy.optimistic.strategy == "optimistic"
        assert np.array_equal(copy.pessimistic.objectives, pair.pessimistic.objectives)


def test_samples_give_their_mean_and_variance():
    samples = np.random.default_rng(0).normal(size=(9, 4))
    best = solve([1, 2, 3, 5], Risk(samples), weights=[1, 0.5])
    assert best.objectives == pytest.approx([(samples @ best.x).mean(), (samples @ best.x).var(ddof=1)])
    assert solve([1, 2, 3, 5], Risk(samples, variance=False)).objectives.shape == (1,)


def test_absent_and_empty_rows():
    assert solve([1, 2], [1, 0], [[1, 0], [0, 0]], [np.inf, 0]).x.tolist() == [2, 1]
    assert solve([1, 2], [1, 0], [], []).x.tolist() == [2, 1]
    assert solve([1, 2], [1, 0], [0, 0], -1).status == "infeasible"
    assert solve([1, 2], [1, 0], [1, 0], -1e308).status == "infeasible"
    assert pareto([0, 0], [[0, 0], [0, 0]]).points.tolist() == [[0, 0]]


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: solve([], []), ValueError, "values must have from 1"),
        (lambda: solve(np.ones(1001), np.ones(1001)), ValueError, "1,000"),
        (lambda: solve([1, np.nan], [1, 2]), ValueError, r"values\[1\] is NaN"),
        (lambda: solve([1, 2], [[1, 2], [1e200, 0]]), ValueError, r"C\[1, 0\] is 1e\+200"),
        (lambda: solve([1, 2], [1, 2j]), TypeError, r"C\[1\] is complex"),
        (lambda: solve([1, 2], [1, 2, 3]), ValueError, r"C\[0\] has 3 coefficients"),
        (lambda: solve([1, 2], [1, 2], [[1, 2]]), ValueError, "A was given without b"),
        (lambda: solve([1, 2], [1, 2], [[1, 2, 3]], [1]), ValueError, "A has 3 columns"),
        (lambda: solve([1, 2], [1, 2], [[1, 2]], [1, 2]), ValueError, "b must have shape"),
        (lambda: solve([1, 2], [1, 2], weights=[-1]), ValueError, r"weights\[0\] is negative"),
        (lambda: solve([1, 2], [1, 2], weights=[0]), ValueError, "not all be zero"),
        (lambda: solve([1, 2], Risk(np.eye(2)), weights=[1]), ValueError, "a Risk counts as two"),
        (lambda: solve([1, 2], [1, 2], strategy="bold"), ValueError, "strategy must be one of"),
        (lambda: solve([1, 2], [1, 2], maximize="min"), TypeError, "maximize must be True or False"),
        (lambda: solve([1, 2], [1, 2], maximize=[True, False]), ValueError, "maximize must have 1"),
        (lambda: pareto([1, 2], [1, 2], thread=1), TypeError, "did you mean 'threads'"),
        (lambda: Interval([[1, 3]], [[2, 2]]), ValueError, r"low\[0, 1\]"),
        (lambda: Scenarios([]), ValueError, "at least one"),
        (lambda: Scenarios([[[1, 2]], [[1]]]), ValueError, r"matrices\[1\] has shape"),
        (lambda: Risk(), ValueError, "either samples"),
        (lambda: Risk([[1, 2]]), ValueError, "two rows"),
        (lambda: Risk(mean=[1, 2], variance=True), ValueError, "needs a covariance"),
        (lambda: Risk(mean=[1, 2], covariance=[[1, 1], [0, 1]]), ValueError, "not symmetric"),
        (lambda: Risk(mean=[1, 2], covariance=[[1, 2], [2, 1]]), ValueError, "semidefinite"),
    ],
)
def test_bad_input_is_named(call, kind, words):
    with pytest.raises(kind, match=words):
        call()


ON_RANKS = """
import numpy as np
from mpi4py import MPI
from fejer.permutations import pareto, solve

comm, rng = MPI.COMM_WORLD, np.random.default_rng(0)
values, C, A = rng.uniform(1, 9, 11), rng.random((2, 11)), rng.random((2, 11))
problem = values, C, A, A.sum(axis=1) * values.mean()
shared, alone = pareto(*problem, comm=comm), pareto(*problem, threads=1)
assert shared.status == "optimal" and shared.nit == alone.nit and np.array_equal(shared.points, alone.points)
assert solve(*problem, comm=comm).fun == solve(*problem).fun
assert pareto(*problem, comm=comm, time_limit=0 if comm.rank else None).status == "time_limit"

def fail_on_rank_one(front):
    if comm.rank == 1:
        raise RuntimeError("only here")

faults = []
for changed, callback in [(np.nan, None), (0.5, None), (values[0], fail_on_rank_one)]:
    own = np.r_[changed if comm.rank == 1 else values[0], values[1:]]
    try:
        pareto(own, *problem[1:], comm=comm, callback=callback)
    except (ValueError, RuntimeError) as error:
        faults.append(str(error))
assert len(faults) == 3
if comm.rank == 0:
    print(*faults, sep="\\n")
"""


def test_ranks_share_the_search_and_fail_together():
    pytest.importorskip("mpi4py")
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if mpiexec is None:
        pytest.skip("mpiexec is absent")
    done = subprocess.run(
        [mpiexec, "-n", "2", sys.executable, "-c", ON_RANKS],
        env=os.environ | {"PYTHONPATH": str(Path(fejer.__file__).parents[1])},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines() == [
        "rank 1: values[0] is NaN",
        "every rank must be given the same problem, but rank 1 differs from rank 0",
        "rank 1: only here",
    ]
