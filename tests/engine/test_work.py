"""Bounds on steps and factorisations, so that a loss of speed shows without a clock.

Each bound is about 40% above the count at the time it was set. Lower it when the engine gets better.
"""

import fejer
import pytest
from fejer._jobs.solve import _ProgramSession
from fejer._run.options import Options
from oracles import planted_pair, planted_program, planted_projection, scattered


def projecting(P, y, method="auto"):
    projector = fejer.Projector(P, threads=1, method=method)
    return projector.project(y), projector._core


def separating(M, N):
    separator = fejer.Separator(M, N, threads=1)
    return separator.solve(), separator._core


def solving(lp):
    session = _ProgramSession(lp, Options(threads=1))
    return session.solve(), session._core


# A run, and its most steps and factorisations.
RUNS = {
    "sparse": (lambda: projecting(*scattered(1000, 4000, 20)), 27, 0),
    "wide": (lambda: projecting(*scattered(100, 800)), 19, 0),
    "square": (lambda: projecting(*scattered(400, 200)), 79, 0),
    "tall": (lambda: projecting(*scattered(2000, 60)), 328, 0),
    "newton": (lambda: projecting(*scattered(400, 200), "newton"), 20, 20),
    "interior": (lambda: projecting(*scattered(400, 200), "interior"), 10, 11),
    "planted projection": (lambda: projecting(*planted_projection(0, 230, 210, 150, True)[:2]), 178, 0),
    "model pair": (lambda: separating(*fejer.models.separation(1024)), 8, 10),
    "planted pair": (lambda: separating(*planted_pair(0, 200, 60, 30)[:2]), 19, 20),
    "planted program": (lambda: solving(planted_program(0, 300, 40)[0]), 85, 13),
    "Klee-Minty": (lambda: solving(fejer.models.klee_minty(20)), 6, 0),
}


@pytest.mark.parametrize(("run", "steps", "factorisations"), RUNS.values(), ids=RUNS)
def test_the_work_stays_within_its_bounds(run, steps, factorisations):
    result, core = run()
    assert result.status == "optimal"
    assert result.nit <= steps
    assert core.factorisations() <= factorisations
