"""Small cases of the kinds that trip up solvers."""

import fejer
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from fejer import LinearProgram, Polyhedron
from oracles import INF, METHODS, assert_proven

each_method = pytest.mark.parametrize("method", METHODS)
SQUARE = Polyhedron.box([0, 0], [1, 1])
SQUARE_AS_ROWS = Polyhedron(np.eye(2), 1, lower=0)

PROJECTIONS = {
    "zero row": (Polyhedron([[0, 0], [1, 0]], [0, 1]), [3, 2], [1, 2]),
    "row that repeats an equality": (
        Polyhedron([[3, 3], [0.1, 0.1]], [3, None], lower=[3, 0.1]),
        [2, 2],
        [0.5, 0.5],
    ),
    "rows of very different size": (
        Polyhedron([[1e-6, 1e-6], [1e6, 0]], [None, -100], lower=[1e-6, None]),
        [0, 0],
        [-0.0001, 1.0001],
    ),
    "steps that pause": (Polyhedron([[1, 1]], 1, lower=1, bounds=(-1, 1)), [-20, 20], [0, 1]),
    "steps that pause, with rows for bounds": (
        Polyhedron([[1, 1], [1, 0], [0, 1]], 1, lower=[1, -1, -1]),
        [-20, 20],
        [0, 1],
    ),
    "no rows": (Polyhedron(np.empty((0, 2))), [3, -4], [3, -4]),
    "no sparse rows": (Polyhedron(sp.csr_array((0, 2))), [3, -4], [3, -4]),
    "no entries": (Polyhedron(sp.csr_array((3, 2)), 1), [3, -4], [3, -4]),
    "rows with no limits": (Polyhedron([[1, 2]]), [3, -4], [3, -4]),
    "already inside": (SQUARE_AS_ROWS, [0.5, 1], [0.5, 1]),
    "one point": (Polyhedron([[1, 1], [-1, 0], [0, -1]], 0), [3, 5], [0, 0]),
    "every variable fixed": (Polyhedron([[1, 1]], 5, bounds=(2, 2)), [0, 9], [2, 2]),
    "thin wedge": (Polyhedron([[1e-3, 1], [1e-3, -1]], 0), [5, 0.001], [0, 0]),
    "rows near the ends of the range": (
        Polyhedron([[1e150, 0], [0, 1e-150]], [1e150, 1e-150]),
        [3, 4],
        [1, 1],
    ),
}

EMPTY = {
    "zero row": (Polyhedron([[1, 0], [0, 0]], [1, -1]), [1]),
    "barely": (Polyhedron([[1], [1]], [2, None], lower=[None, 2.00001]), [0, 1]),
    "crossed row": (Polyhedron([[1, 0], [1, 1]], 1, lower=[0, 2]), [1]),
    "crossed bounds": (Polyhedron([[1, 1]], 9, bounds=([0, 2], 1)), []),
    "row against bounds": (Polyhedron([[1, 1]], -1, bounds=(0, None)), [0]),
    "equalities": (Polyhedron([[1, 1], [1, -1], [1, 0]], [2, 0, 3], lower=[2, 0, 3]), [0, 1, 2]),
}

A = np.array([[1, 2], [0, 1]])
READ_ONLY = A.astype(float)
READ_ONLY.setflags(write=False)
LAYOUTS = {
    "lists": A.tolist(),
    "int8": A.astype(np.int8),
    "float32": A.astype(np.float32),
    "big-endian": A.astype(">f8"),
    "objects": A.astype(object),
    "Fortran": np.asfortranarray(A, float),
    "strided": np.kron(A, np.ones((2, 3)))[::2, ::3],
    "reversed": A[::-1, ::-1].astype(float)[::-1, ::-1],
    "read-only": READ_ONLY,
    "matrix": A.view(np.matrix),
    "DataFrame": pd.DataFrame(A),
} | {
    f"{form}_{kind}": getattr(sp, f"{form}_{kind}")(A)
    for form in ("csr", "csc", "coo", "bsr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
}


@each_method
@pytest.mark.parametrize("name", PROJECTIONS)
def test_projections(name, method):
    P, y, x = PROJECTIONS[name]
    result = fejer.project(P, y, method=method)
    assert_proven(result, P, y)
    np.testing.assert_allclose(result.x, x, atol=1e-5 if name == "thin wedge" else 1e-7)


@each_method
@pytest.mark.parametrize("name", EMPTY)
def test_empty_sets_in_every_job(name, method):
    P, conflict = EMPTY[name]
    y, space, lp = np.zeros(P.dim), Polyhedron.box(None, None, dim=P.dim), LinearProgram(1, P)
    for job, problem in [
        (fejer.project, (P, y)),
        (fejer.project, (P, [y, y + 1])),
        (fejer.solve, (lp,)),
        (fejer.separate, (P, space)),
        (fejer.separate, (space, P)),
    ]:
        result = job(*problem, method=method)
        assert_proven(result, *problem, status="infeasible")
        assert result.conflict == conflict and not result.success and np.isnan(result.x).all()
        assert method != "auto" or result.nit <= 100
        if job is fejer.separate:
            assert result.empty == ("M" if problem[0] is P else "N")


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_and_type(name):
    result = fejer.project(Polyhedron(LAYOUTS[name], (0, 10)), (1, 2))
    np.testing.assert_allclose(result.x, 0, atol=1e-8)


def test_unsorted_and_repeated_indices():
    row = sp.csr_matrix(([1.0, 3.0, 3.0], [1, 0, 1], [0, 3]), shape=(1, 2))
    np.testing.assert_allclose(fejer.project(Polyhedron(row, 0), [3, 4]).x, 0, atol=1e-8)
    assert (row.indices.tolist(), row.data.tolist()) == ([1, 0, 1], [1, 3, 3])


@each_method
def test_a_limit_that_turns_infinite(method):
    P = Polyhedron([[1]], 1)
    projector = fejer.Projector(P, method=method)
    for upper, x in [(1, 1), (INF, 5), (2, 2)]:
        projector.update(P.replace(upper=upper))
        assert projector.project([5]).x == pytest.approx([x])


@each_method
@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_an_entry_that_began_as_zero(form, method):
    projector = fejer.Projector(Polyhedron(form([[1, 0]]), 0), method=method)
    np.testing.assert_allclose(projector.project([1, 1]).x, [0, 1], atol=1e-7)
    projector.update(Polyhedron(form([[1, 1]]), 0))
    np.testing.assert_allclose(projector.project([1, 1]).x, [0, 0], atol=1e-7)


@pytest.mark.parametrize("square", [SQUARE, SQUARE_AS_ROWS])
def test_one_point_or_many(square):
    assert square.contains([0.25, 3]) is False
    assert square.contains([[0.25, 3], [0.5, 0.5]]).tolist() == [False, True]
    np.testing.assert_allclose(fejer.project(square, [0.25, 3]).x, [0.25, 1])
    np.testing.assert_allclose(fejer.project(square, [[0.25, 3]]).x, [[0.25, 1]])
    np.testing.assert_allclose(fejer.project(square, [[0.25, 3], [0.5, 0.5]]).distance, [2, 0])


def test_an_empty_batch():
    result = fejer.project(SQUARE_AS_ROWS, np.empty((0, 2)))
    assert result.success and result.statuses == ()
    assert (result.x.shape, result.distance.shape, result.multipliers.shape) == ((0, 2), (0,), (0, 2))


@each_method
def test_ranges_and_sense(method):
    P = Polyhedron([[1, 1], [1, -1]], [4, 1], lower=[1, -1])
    for maximize, value in [(True, 6.5), (False, 1)]:
        lp = LinearProgram([2, 1], P, maximize=maximize, offset=10)
        result = fejer.solve(lp, method=method)
        assert_proven(result, lp)
        assert result.fun == pytest.approx(value + 10)
        np.testing.assert_allclose(P.A.T @ result.multipliers, lp.c if maximize else -lp.c, atol=1e-7)


@each_method
def test_no_optimum(method):
    lp = LinearProgram([1, 1], Polyhedron([[1, -1]], 1, bounds=(0, None)), maximize=True)
    result = fejer.solve(lp, method=method)
    assert_proven(result, lp, status="unbounded")
    assert result.fun == INF and lp.polyhedron.contains(result.x + 1e3 * result.certificate)
    # Both this program and its dual are empty.
    lp = LinearProgram([-1, -1], Polyhedron([[1, -1], [-1, 1]], -1, bounds=(0, None)))
    assert_proven(fejer.solve(lp, method=method), lp, status="infeasible")


@each_method
def test_parallel_faces_of_unbounded_sets(method):
    M, N = Polyhedron([[1, 0, 0]], 0), Polyhedron([[1, 0, 0]], lower=1)
    slab = fejer.separate(M, N, method=method)
    assert_proven(slab, M, N)
    assert (slab.width, *slab.offsets, *slab.normal) == pytest.approx((1, 0, 1, 1, 0, 0), abs=1e-7)
    assert slab.side([[0, 5, 5], [0.5, 0, 0], [1, -9, 0]]).tolist() == [-1, 0, 1]


@each_method
@pytest.mark.parametrize(
    ("M", "N"),
    [
        (Polyhedron([[1, 0]], 0), Polyhedron([[1, 0]], lower=0)),
        (SQUARE, SQUARE_AS_ROWS.translate([1, 1])),
        (SQUARE_AS_ROWS, SQUARE_AS_ROWS),
        (Polyhedron([[0, 1]], 0, lower=0), Polyhedron([[1e-2, 1]], 1, lower=1)),
    ],
    ids=["faces", "corners", "the same", "lines that meet far away"],
)
def test_sets_that_touch(M, N, method):
    slab = fejer.separate(M, N, method=method)
    assert_proven(slab, M, N, status="intersecting")
    assert slab.width == 0 and slab.success and M.contains(slab.x) and N.contains(slab.x)
    with pytest.raises(ValueError, match="there is no slab"):
        slab.side([0, 0])


@pytest.mark.parametrize("gap", [1e-6, 1e-3, 1e9])
def test_narrow_and_wide_slabs(gap):
    M = Polyhedron([[3, 4], [1, -1]], [0, 2])
    N = Polyhedron([[3, 4], [1, 0]], lower=[5 * gap, -3])
    slab = fejer.separate(M, N)
    assert_proven(slab, M, N)
    assert slab.width == pytest.approx(gap, rel=1e-8, abs=1e-8)


def test_a_distance_that_overflows_proves_nothing():
    P = fejer.Polyhedron([[1, 1]], 1, bounds=(0, None))
    assert fejer.project(P, [1e200, 1e200]).status == "stalled"
