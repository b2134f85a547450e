"""Polyhedron, LinearProgram and the results."""

import copy
import dataclasses
import pickle

import fejer
import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from fejer import LinearProgram, Polyhedron
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import INF, integer_polyhedron

NAN = np.nan
ROW = [[1.0, 2.0]]
P = Polyhedron(ROW, 3, lower=-1, bounds=(0, [4, None]), row_names=["r"], column_names=["u", "v"])
LP = LinearProgram([1, -1], P, maximize=True, offset=2, name="plan")


def contents(P):
    arrays = sp.csr_array(P.A).toarray(), P.lower, P.upper, *P.bounds
    return [array.tolist() for array in arrays], sp.issparse(P.A), P.row_names, P.column_names


@pytest.mark.parametrize(
    ("make", "error", "words"),
    [
        (lambda: Polyhedron([[1, NAN]], 1), ValueError, r"A\[0, 1\] is NaN"),
        (lambda: Polyhedron([[1, 1], [INF, 1]], 1), ValueError, r"A\[1, 0\] is inf"),
        (lambda: Polyhedron(sp.csc_array([[0, 0], [0, NAN]]), 1), ValueError, r"A\[1, 1\] is NaN"),
        (lambda: Polyhedron([[1, 2j]], 1), TypeError, r"A\[0, 1\] is complex"),
        (lambda: Polyhedron(sp.csr_array([[1, 2j]]), 1), TypeError, r"A\[0, 1\] is complex"),
        (lambda: Polyhedron([[1, "2"]], 1), TypeError, r"A\[0, 1\] is not a real number"),
        (lambda: Polyhedron([[1, None]], 1), TypeError, r"A\[0, 1\] is not a real number"),
        (lambda: Polyhedron(np.ma.masked_equal(ROW, 2), 1), ValueError, r"A\[0, 1\] is masked"),
        (lambda: Polyhedron([[1, 2], [3]], 1), ValueError, "A is ragged"),
        (lambda: Polyhedron([1, 2], 1), ValueError, "A must have two dimensions"),
        (lambda: Polyhedron(np.empty((2, 0)), 1), ValueError, "A has no columns"),
        (lambda: Polyhedron(sp.coo_array((1, 2**31)), 1), ValueError, "the limit is"),
        (lambda: Polyhedron([[1.7e308, 1.7e308]], 1), ValueError, "row 0 of A is too large"),
        (lambda: Polyhedron(ROW, [1, 2]), ValueError, r"upper must have shape \(1,\)"),
        (lambda: Polyhedron(ROW, [NAN]), ValueError, r"upper\[0\] is NaN"),
        (lambda: Polyhedron(ROW, [-INF]), ValueError, r"upper\[0\] is -inf"),
        (lambda: Polyhedron(ROW, lower=INF), ValueError, "lower is inf"),
        (lambda: Polyhedron(ROW, bounds=([0, NAN], 1)), ValueError, r"bounds\[0\]\[1\] is NaN"),
        (lambda: Polyhedron(ROW, bounds=(0, 1, 2)), ValueError, "bounds must be a pair"),
        (lambda: Polyhedron(ROW, row_names=["a", "b"]), ValueError, "row_names must have 1"),
        (lambda: Polyhedron(ROW, column_names="uv"), TypeError, "column_names must be a sequence"),
        (lambda: Polyhedron.box(0, 1), ValueError, "dim is needed"),
        (lambda: P.replace(b=1), TypeError, "not 'b'"),
        (lambda: P.replace(A=np.eye(2)), ValueError, r"must have shape \(2,\)"),
        (lambda: P.translate([1, INF]), ValueError, r"d\[1\] is inf"),
        (lambda: P & Polyhedron.simplex(3), ValueError, "different dimensions: 2 and 3"),
        (lambda: P.contains([1, 2, 3]), ValueError, r"x must have shape \(2,\)"),
        (lambda: LinearProgram([1, NAN], P), ValueError, r"c\[1\] is NaN"),
        (lambda: LinearProgram([1, 2, 3], P), ValueError, r"c must have shape \(2,\)"),
        (lambda: LinearProgram([1, 2], ROW), TypeError, "polyhedron must be a Polyhedron"),
        (lambda: LinearProgram([1, 2], P, maximize="yes"), TypeError, "maximize must be"),
        (lambda: LinearProgram([1, 2], P, offset=INF), ValueError, "offset is inf"),
        (lambda: fejer.project(P, [1, INF]), ValueError, r"y\[1\] is inf"),
        (lambda: fejer.project(P, [[1, 2], [NAN, 2]]), ValueError, r"y\[1, 0\] is NaN"),
        (lambda: fejer.project(P, [1, 1j]), TypeError, r"y\[1\] is complex"),
        (lambda: fejer.project(P, [1, 2, 3]), ValueError, r"y must have shape \(2,\) or \(k, 2\)"),
        (lambda: fejer.project(ROW, [1, 2]), TypeError, "P must be a Polyhedron"),
        (lambda: fejer.separate(P, None), TypeError, "N must be a Polyhedron"),
        (lambda: fejer.separate(P, Polyhedron.simplex(3)), ValueError, "different dimensions: 2 and 3"),
        (lambda: fejer.solve(P), TypeError, "lp must be a LinearProgram"),
        (lambda: fejer.models.separation(1), ValueError, "n must be at least 2"),
    ],
)
def test_bad_input_is_named(make, error, words):
    with pytest.raises(error, match=words):
        make()


@pytest.mark.parametrize(
    ("indices", "starts"), [([0, 7], [0, 1, 2]), ([0, -1], [0, 1, 2]), ([0, 1], [0, 5, 2])]
)
def test_a_corrupt_sparse_matrix_is_refused(indices, starts):
    A = sp.csr_array(np.eye(2))
    A.indices[:], A.indptr[:] = indices, starts
    with pytest.raises(ValueError, match="A is not a well-formed sparse matrix"):
        Polyhedron(A, 1)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_nothing_is_shared_with_the_caller(form):
    A, b, c, y = form(ROW), np.array([3.0]), np.ones(2), np.array([5.0, 5.0])
    lp = LinearProgram(c, Polyhedron(A, b))
    first = fejer.project(lp, y)
    assert y.tolist() == [5, 5]
    A *= 7
    b[:] = c[:] = 0
    assert fejer.project(lp, y).x.tolist() == first.x.tolist() and lp.c.tolist() == [1, 1]
    held = lp.polyhedron
    for array in (held.A.data if sp.issparse(A) else held.A, held.lower, held.upper, *held.bounds, lp.c):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    with pytest.raises(AttributeError):
        held.upper = b


def test_replace_shares_what_is_unchanged():
    other = LP.replace(upper=5, c=[0, 1])
    assert np.shares_memory(other.polyhedron.A, P.A) and np.shares_memory(P.translate([1, 1]).A, P.A)
    assert (other.polyhedron.upper, P.upper, other.c.tolist(), LP.c.tolist()) == (5, 3, [0, 1], [1, -1])
    assert (other.maximize, other.offset, other.name, other.row_names) == (True, 2, "plan", ("r",))
    taller = P.replace(A=np.eye(2), upper=1, lower=None)
    assert taller.row_names is None and taller.column_names == ("u", "v")


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_intersection_translation_and_violation(seed):
    rng = np.random.default_rng(seed)
    M, N = (integer_polyhedron(rng, rng.integers(3), 2) for _ in "MN")
    points, d = rng.integers(-4, 5, (40, 2)), rng.integers(-9, 9, 2)
    assert ((M & N).contains(points) == (M.contains(points) & N.contains(points))).all()
    assert (M.translate(d).violation(points + d) == M.violation(points)).all()
    values = np.r_[M.A @ points[0], points[0]]
    excess = np.r_[0, values - np.r_[M.upper, M.bounds[1]], np.r_[M.lower, M.bounds[0]] - values]
    assert M.violation(points[0]) == excess.max() and M.contains(points[0]) == (excess.max() == 0)


def test_a_row_has_an_allowance_and_a_bound_has_none():
    half = Polyhedron([[3e6, 4e6]], 0, bounds=(None, 1e3))
    assert half.contains([[0.9e-8 / 3e6, 0], [1.1e-8 / 3e6, 0]]).tolist() == [True, False]
    assert half.contains([[400 + 7e-11, -300], [400 + 9e-11, -300]]).tolist() == [True, False]
    assert not half.contains([np.nextafter(1e3, INF), -1e9])


def test_from_scipy():
    rows = [scipy.optimize.LinearConstraint(ROW, -1, 3), scipy.optimize.LinearConstraint([[0, 1]], ub=2)]
    expected = Polyhedron([[1, 2], [0, 1]], [3, 2], lower=[-1, None], bounds=(0, [4, None]))
    for bounds in (scipy.optimize.Bounds(0, [4, INF]), [(0, 4), (0, None)]):
        assert contents(Polyhedron.from_scipy(rows, bounds)) == contents(expected)


@pytest.mark.parametrize("clone", [lambda x: pickle.loads(pickle.dumps(x)), copy.deepcopy, copy.copy])
def test_data_and_results_survive_copying(clone):
    for original in (P, P.replace(A=sp.csr_array(ROW))):
        assert contents(clone(original)) == contents(original)
    lp, far = clone(LP), P.translate([9, 9])
    assert (lp.c.tolist(), lp.maximize, lp.offset, lp.name) == ([1, -1], True, 2, "plan")
    assert fejer.check(clone(fejer.solve(LP)), lp)
    assert fejer.check(clone(fejer.project(P, [9, 9])), P, [9, 9])
    assert fejer.check(clone(fejer.separate(P, far)), P, far)


def test_reprs_are_short_and_telling():
    assert repr(Polyhedron(sp.eye_array(3, 2000), 1)) == "<Polyhedron: 3 rows in 2,000 dimensions, 3 entries>"
    assert "'plan'" in repr(LP) and "maximise" in repr(LP)
    assert repr(fejer.solve(LP)).startswith("ProgramResult(status='optimal', x=[3, 0], fun=5,")
    large = repr(fejer.separate(*fejer.models.separation(500)))
    assert "<array 500>" in large and "width=" in large and len(large) < 300


def test_results_are_frozen_and_share_their_fields():
    for result in (fejer.solve(LP), fejer.project(P, [9, 9]), fejer.separate(P, P.translate([9, 9]))):
        assert result.status == "optimal" and result.status is fejer.Status.OPTIMAL and result.success
        assert result.message and result.nit >= 0 and result.seconds > 0
        assert result.method in ("sweep", "newton", "interior", "vertex", "active-set", "presolve")
        assert result.certificate is None and max(result.residuals.values()) <= result.tol == 1e-8
        with pytest.raises(dataclasses.FrozenInstanceError):
            result.x = None
    assert (fejer.solve(LP).row_names, fejer.solve(LP).column_names) == (("r",), ("u", "v"))


def test_scipy_bounds_in_two_dimensions_do_not_pass_in_silence():
    with pytest.warns(UserWarning, match=r"read as lo = \(0, 1\) and hi = \(2, 3\).*from_scipy"):
        P = fejer.Polyhedron([[1, 1]], 9, bounds=[(0, 1), (2, 3)])
    assert np.array_equal(P.bounds, fejer.Polyhedron([[1, 1]], 9, bounds=([0, 1], [2, 3])).bounds)
    with pytest.raises(ValueError, match="from_scipy"):
        fejer.Polyhedron([[1, 1, 1]], 9, bounds=[(0, 1)] * 3)


@pytest.mark.parametrize(("given", "hint"), [(np.eye(2), "fejer.Hull"), ("a.mps", "fejer.read")])
def test_what_is_not_yet_a_set_gets_a_hint(given, hint):
    with pytest.raises(TypeError, match=hint):
        fejer.project(given, [0, 0])
