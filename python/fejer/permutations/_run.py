"""Runs the core's search, on one rank or several, and turns what it holds into results."""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fejer._core.parallel import Monitor
from fejer._core.permutations import Search
from fejer._data.status import STATUS_BY_CODE, Status
from fejer._data.validation import Floats
from fejer._ranks.channel import load_mpi
from fejer._run.control import Control
from fejer._run.options import Options
from fejer.permutations._order import place_order
from fejer.permutations._problem import Problem, checked_weights
from fejer.permutations._results import Answer, FrontResult, PermutationResult
from fejer.permutations._scores import Rows, Score

METHOD = "branch-and-cut"
_EMPTY = "No permutation meets the rows."
_CAUSES = {
    Status.STALLED: "The search is under way",
    Status.TIME_LIMIT: "The time limit was reached",
    Status.ITERATION_LIMIT: "The iteration limit was reached",
    Status.STOPPED: "The run was stopped",
}


@dataclass(frozen=True, kw_only=True)
class SearchOptions(Options):
    def methods(self) -> tuple[str, ...]:
        return ("auto", METHOD)


@dataclass(frozen=True)
class Job:
    """A checked problem. `weights` is None for a front."""

    problem: Problem
    weights: Floats | None
    scores: list[Score]
    strategy: str
    scenarios: list[Rows]


def weighted_job(problem: Problem, weights: ArrayLike | None, strategy: str, tol: float) -> Job:
    given = checked_weights(weights, problem)
    return Job(problem, given, [problem.weighted_score(given, tol)], strategy, problem.scenarios(strategy))


def front_job(problem: Problem, strategy: str, tol: float) -> Job:
    return Job(problem, None, problem.separate_scores(tol), strategy, problem.scenarios(strategy))


def prepare(make_job: Callable[[float], Job], given: Mapping[str, Any]) -> tuple[Job, SearchOptions]:
    """Checks the options, and calls `make_job(tol)`. Across ranks, all get the same job or all raise."""
    comm = given.get("comm")
    if comm is None:
        options = SearchOptions().merged(given)
        return make_job(options.tol), options
    if not isinstance(comm, load_mpi().Intracomm):
        raise TypeError(f"comm must be an mpi4py communicator, not {type(comm).__name__}")
    try:
        options = SearchOptions().merged(given)
        job = make_job(options.tol)
        mark = _fingerprint(job, options)
    except Exception as error:
        comm.allgather((str(error), None))
        raise
    reports = comm.allgather((None, mark))
    for rank, (fault, _) in enumerate(reports):
        if fault is not None:
            raise ValueError(f"rank {rank}: {fault}")
    for rank, report in enumerate(reports):
        if report != reports[0]:
            raise ValueError(
                f"every rank must be given the same problem, but rank {rank} differs from rank 0"
            )
    return comm.bcast(job), options  # what was derived from it must agree to the last bit too


def _fingerprint(job: Job, options: Options) -> bytes:
    problem = job.problem
    arrays = [problem.values, problem.linear, *problem.covariances, problem.b, job.weights]
    facts = [None if a is None else (a.shape, a.tobytes()) for a in (*arrays, *vars(problem.A).values())]
    settings = (problem.maximize, job.strategy, options.tol, options.max_iter)
    return hashlib.sha256(repr((facts, settings)).encode()).digest()


def run(job: Job, options: Options, describe: Callable[[Job, Search, Status, Monitor], Answer]) -> Answer:
    parts = job.problem.values, job.scores, job.scenarios
    below, has_precedences = place_order(*parts)
    search = Search(*parts, below, has_precedences)

    def so_far(monitor: Monitor) -> Answer:
        return describe(job, search, Status.STALLED, monitor)

    with Control(options, so_far, "nodes") as monitor:
        if options.verbose:
            _introduce(job, int(below.sum()), monitor)
        monitor.begin_stage(METHOD, "")
        status = STATUS_BY_CODE[search.run(monitor, job.problem.sense)]
        monitor.say(f"{status} after {monitor.steps():,} nodes")
        return describe(job, search, status, monitor)


def _introduce(job: Job, ordered_pairs: int, monitor: Monitor) -> None:
    problem, raised = job.problem, sum(rows.raised for rows in job.scenarios)
    monitor.say(
        f"{'front' if job.weights is None else 'best permutation'}, {job.strategy}: "
        f"{len(problem.values):,} values, {len(problem.linear):,} objectives, {len(problem.b):,} rows"
    )
    monitor.say(
        f"{raised:,} limits moved to a sum that can be reached, {ordered_pairs:,} pairs of places ordered"
    )


def _common(job: Job, status: Status, monitor: Monitor) -> dict[str, Any]:
    return {
        "status": status,
        "method": METHOD,
        "nit": monitor.steps(),
        "seconds": monitor.seconds(),
        "stats": monitor.stats(),
        "maximize": job.problem.maximize,
        "strategy": job.strategy,
    }


def best_permutation(job: Job, search: Search, status: Status, monitor: Monitor) -> PermutationResult:
    assert job.weights is not None
    problem, (score,), points = job.problem, job.scores, search.points()
    x, objectives, value = None, None, math.nan
    bound = min(search.open_bound(), score.least + score.scale)
    if len(points):
        x, objectives = points[-1], problem.objectives(points)[-1]
        value = float((job.weights * problem.signs) @ objectives)
        bound = max(bound, value + score.resolution)
    if status in _CAUSES:
        known = "no feasible permutation was found" if x is None else "this is the best permutation so far"
        message = f"{_CAUSES[status]}; {known}."
    else:
        message = _EMPTY if x is None else "The bound proves the permutation optimal."
    return PermutationResult(
        x=x,
        fun=problem.sense * value,
        bound=problem.sense * bound,
        objectives=objectives,
        message=message,
        **_common(job, status, monitor),
    )


def front(job: Job, search: Search, status: Status, monitor: Monitor) -> FrontResult:
    points = search.points()
    objectives = job.problem.objectives(points)
    order = np.lexsort((-job.problem.signs * objectives).T[::-1])
    if status in _CAUSES:
        message = f"{_CAUSES[status]}; the front may be incomplete, and its points may be dominated."
    else:
        message = "The front is complete." if len(points) else _EMPTY
    return FrontResult(
        points=points[order],
        objectives=objectives[order],
        resolution=np.array([score.resolution for score in job.scores]),
        message=message,
        **_common(job, status, monitor),
    )
