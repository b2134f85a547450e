"""fejer.check accepts proofs written by hand, and rejects each way of spoiling them."""

from dataclasses import replace

import fejer
import numpy as np
import pytest
from fejer import LinearProgram, Polyhedron, Status
from oracles import INF

COMMON = {"message": "", "method": "by hand", "nit": 0, "seconds": 0.0}


def arrays(fields):
    def convert(value):
        if isinstance(value, tuple):
            return tuple(map(convert, value))
        return np.array(value, float) if isinstance(value, list) else value

    return {name: convert(value) for name, value in fields.items()}


def proof(kind, status, *problem, **fields):
    return kind(status=Status(status), **COMMON, **arrays(fields)), problem


TRIANGLE = Polyhedron([[1, 1], [1, -1]], [2, 5], bounds=(0, None))
EMPTY = Polyhedron([[1, 1], [1, -1], [1, 0]], [2, 0, None], lower=[None, None, 3])
WEDGE = Polyhedron([[1, -1]], 1, bounds=(0, None))
LEFT, RIGHT = Polyhedron([[1, 0]], 0), Polyhedron([[1, 0]], lower=2, bounds=([None, 1], None))
NO_POINT = {
    "x": [np.nan] * 2,
    "multipliers": [0, 0, 0],
    "bound_multipliers": [0, 0],
    "certificate": [1, 1, -2],
}
NO_SLAB = {
    "normal": [0, 0],
    "offsets": (0, 0),
    "multipliers": ([0], [0]),
    "bound_multipliers": ([0, 0], [0, 0]),
}

PROOFS = {
    "nearest": proof(
        fejer.ProjectionResult, "optimal", TRIANGLE, [6, -3],
        x=[2, 0], distance=5.0, multipliers=[4, 0], bound_multipliers=[0, -7],
    ),
    "batch": proof(
        fejer.ProjectionResult, "optimal", TRIANGLE, [[1, 1], [6, -3]],
        x=[[1, 1], [2, 0]], distance=[0, 5],
        multipliers=[[0, 0], [4, 0]], bound_multipliers=[[0, 0], [0, -7]],
    ),
    "some point": proof(
        fejer.ProjectionResult, "feasible", TRIANGLE, [0, -3],
        x=[0, 1], distance=4.0, multipliers=[0, 0], bound_multipliers=[0, 0],
    ),
    "empty": proof(fejer.ProjectionResult, "infeasible", EMPTY, [0, 0], distance=INF, **NO_POINT),
    "empty program": proof(
        fejer.ProgramResult, "infeasible", LinearProgram(1, EMPTY), fun=np.nan, **NO_POINT,
    ),
    "optimum": proof(
        fejer.ProgramResult, "optimal", LinearProgram([3, 1], TRIANGLE, maximize=True, offset=1),
        x=[2, 0], fun=7.0, multipliers=[3, 0], bound_multipliers=[0, -2],
    ),
    "ray": proof(
        fejer.ProgramResult, "unbounded", LinearProgram([-2, 1], WEDGE),
        x=[1, 0], fun=-INF, multipliers=[0], bound_multipliers=[0, 0], certificate=[1, 1],
    ),
    "slab": proof(
        fejer.SeparationResult, "optimal", LEFT, RIGHT,
        x=[0, 1], y=[2, 1], distance=2.0, width=2.0, normal=[1, 0], offsets=(0, 2),
        multipliers=([1], [-1]), bound_multipliers=([0, 0], [0, 0]),
    ),
    "meeting": proof(
        fejer.SeparationResult, "intersecting", LEFT, WEDGE,
        x=[0, 1], y=[0, 1], distance=0.0, width=0.0, **NO_SLAB,
    ),
    "empty pair": proof(
        fejer.SeparationResult, "infeasible", LEFT, EMPTY,
        x=[0, 0], y=[0, 0], distance=INF, width=np.nan, empty="N", certificate=[1, 1, -2], **NO_SLAB,
    ),
}  # fmt: skip

SPOILED = [
    ("nearest", {"x": [2 + 1e-7, 0]}, "x keeps the rows"),
    ("nearest", {"x": [2, -1e-300]}, "x keeps the bounds"),
    ("nearest", {"x": [2, np.nan]}, "x is finite"),
    ("nearest", {"x": [2, 0, 0]}, "x is finite, of shape"),
    ("nearest", {"distance": 5.000001}, "distance is that"),
    ("nearest", {"multipliers": [4.000001, 0]}, "y - x is the sum"),
    ("nearest", {"multipliers": [3, 1], "bound_multipliers": [0, -5]}, "no point is nearer"),
    ("nearest", {"multipliers": [5, -1], "bound_multipliers": [0, -9]}, "no point is nearer"),
    (
        "nearest",
        {"x": [1, 0], "distance": 34**0.5, "multipliers": [5, 0], "bound_multipliers": [0, -8]},
        "nearer",
    ),
    ("nearest", {"status": Status.INFEASIBLE}, "certificate is finite"),
    ("nearest", {"status": Status.INFEASIBLE, "certificate": [1, 0]}, "the rows allow less"),
    ("nearest", {"status": Status.UNBOUNDED}, "a status that this job can give"),
    ("batch", {"multipliers": [[0, 0], [3, 0]]}, "y - x is the sum"),
    ("batch", {"x": [[1, 1.1], [2, 0]]}, "x keeps the rows"),
    ("some point", {"x": [0, 3], "distance": 6.0}, "x keeps the rows"),
    ("some point", {"status": Status.OPTIMAL}, "y - x is the sum"),
    ("empty", {"certificate": [0, 0, 0]}, "the rows allow less"),
    ("empty", {"certificate": [-1, -1, 2]}, "the rows allow less"),
    ("empty", {"certificate": [1, 1 + 1e-9, -2]}, "the rows allow less"),
    ("empty program", {"certificate": [1, 0, -1]}, "the rows allow less"),
    ("optimum", {"fun": 6.0}, "fun is the objective"),
    ("optimum", {"x": [2 - 1e-6, 0], "fun": 7 - 3e-6}, "no point is better"),
    ("optimum", {"x": [3, 0], "fun": 10.0}, "x keeps the rows"),
    ("optimum", {"multipliers": [-3, 0], "bound_multipliers": [0, 2]}, "the cost is the sum"),
    ("optimum", {"x": [0, 2], "fun": 3.0, "multipliers": [1, 0], "bound_multipliers": [2, 0]}, "is better"),
    ("optimum", {"status": Status.UNBOUNDED, "certificate": [1, 0]}, "no row stops the ray"),
    ("ray", {"certificate": [1 + 1e-9, 1]}, "no row stops the ray"),
    ("ray", {"certificate": [-1, -1]}, "no bound stops the ray"),
    ("ray", {"certificate": [1, 2]}, "the objective improves"),
    ("ray", {"certificate": [0, 0]}, "the objective improves"),
    ("ray", {"x": [2, 0]}, "x keeps the rows"),
    ("slab", {"x": [1e-6, 1]}, "x, in M, keeps the rows"),
    ("slab", {"x": [0, 0], "y": [2, 0]}, "y, in N, keeps the bounds"),
    ("slab", {"y": [2, 2], "distance": 5**0.5}, "no slab is wider"),
    ("slab", {"offsets": (0, 1), "width": 1.0}, "no slab is wider"),
    ("slab", {"offsets": (-1, 1)}, "M ends at its offset"),
    ("slab", {"offsets": (1, 3)}, "N ends at its offset"),
    ("slab", {"offsets": (INF, 2), "width": 0.0}, "no slab is wider"),
    ("slab", {"width": 2.1}, "width is that between"),
    ("slab", {"distance": 1.9}, "distance is that"),
    ("slab", {"normal": [2, 0]}, "normal has unit length"),
    ("slab", {"normal": [1, 2e-7]}, "the normal is a sum of M's"),
    ("slab", {"status": Status.INTERSECTING, "width": 0.0, "distance": 0.0}, "x, in N, keeps the rows"),
    ("meeting", {"x": [1, 1]}, "x, in M, keeps the rows"),
    ("meeting", {"width": 1.0}, "the width is zero"),
    ("meeting", {"status": Status.OPTIMAL, "normal": [1, 0]}, "the slab has a width"),
    ("empty pair", {"empty": "M"}, "certificate is finite"),
    ("empty pair", {"empty": None}, "empty names"),
]


@pytest.mark.parametrize("name", PROOFS)
def test_a_true_proof_is_accepted(name):
    result, problem = PROOFS[name]
    report = fejer.check(result, *problem)
    assert report and report.failures == [] and repr(report).startswith("The proof holds")
    for status in (Status.STALLED, Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.STOPPED):
        assert not fejer.check(replace(result, status=status), *problem)


@pytest.mark.parametrize(("name", "changes", "failure"), SPOILED)
def test_a_spoiled_proof_is_rejected(name, changes, failure):
    result, problem = PROOFS[name]
    report = fejer.check(replace(result, **arrays(changes)), *problem)
    assert not report and any(failure in condition for condition in report.failures), report
    assert "FAIL" in repr(report)


def test_the_tolerance_is_the_results_unless_one_is_given():
    result, problem = PROOFS["nearest"]
    rough = replace(result, x=np.array([2 + 1e-6, 0]))
    assert fejer.check(rough, *problem, tol=1e-5) and fejer.check(replace(rough, tol=1e-5), *problem)
    assert not fejer.check(replace(rough, tol=1e-5), *problem, tol=1e-8)


def test_a_proof_for_other_data_is_rejected():
    empty, _ = PROOFS["empty"]
    assert not fejer.check(empty, EMPTY.replace(lower=[None, None, 1]), [0, 0])
    optimum, (lp,) = PROOFS["optimum"]
    assert not fejer.check(optimum, lp.replace(maximize=False))


def test_misuse_is_an_error():
    with pytest.raises(TypeError, match=r"check\(result, P, y\)"):
        fejer.check(PROOFS["nearest"][0], TRIANGLE)
    with pytest.raises(TypeError, match="result must come from"):
        fejer.check(TRIANGLE, [0, 0])
