"""Projections and slabs under a metric, beside the same problems in coordinates that make it Euclidean."""

import pickle

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import Hull, Polyhedron
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_proven
from quadratics import KINDS, piqp_point, planted_quadratic, semidefinite

SEEDS = st.integers(0, 10**6)


def dense(W):
    return W.toarray() if sp.issparse(W) else W


def transformed(body, W):
    """The set of z = Lᵀx, for W = L Lᵀ."""
    L = np.linalg.cholesky(dense(W))
    if isinstance(body, Hull):
        return Hull(body.points @ L, body.cap), L
    A = np.vstack([dense(body.A), np.eye(body.dim)]) @ np.linalg.inv(L.T)
    return Polyhedron(A, np.r_[body.upper, body.bounds[1]], lower=np.r_[body.lower, body.bounds[0]]), L


def body_around(rng, centre, kind):
    n = len(centre)
    if kind == "polyhedron":
        A = rng.normal(size=(2 * n, n))
        return Polyhedron(A, A @ centre + 1, bounds=(centre - 1, centre + 1))
    return Hull(centre + rng.uniform(-1, 1, (4 * n, n)), cap=0.3 if kind == "capped" else None)


@settings(max_examples=80)
@given(SEEDS, st.sampled_from([(3, 2), (20, 8), (60, 170)]), st.sampled_from(KINDS), st.booleans())
def test_a_projection_agrees_with_a_peer(seed, shape, kind, sparse):
    qp, inside = planted_quadratic(seed, *shape, kind, sparse)
    P, W, y = qp.polyhedron, qp.Q, inside + 3 * np.random.default_rng(seed).normal(size=qp.dim)
    result = fejer.project(P, y, metric=W, threads=1)
    assert_proven(result, P, y)
    assert (P.bounds[0] <= result.x).all() and (result.x <= P.bounds[1]).all()
    assert W @ (y - result.x) == pytest.approx(
        P.A.T @ result.multipliers + result.bound_multipliers, abs=1e-6
    )
    if shape[1] < 100 and kind in ("definite", "diagonal"):
        assert result.x == pytest.approx(piqp_point(qp.replace(c=-W @ y)), abs=1e-5)


def test_weights_over_many_decades_are_swept():
    rng = np.random.default_rng(0)
    A, old = sp.random_array((40, 3000), density=0.05, rng=rng, format="csr"), rng.lognormal(0, 4, 3000)
    totals = A @ (old * rng.lognormal(0, 0.2, 3000))
    P, root = Polyhedron(A, totals, lower=totals, bounds=(0, None)), np.sqrt(1 / old)
    result = fejer.project(P, old, metric=1 / old)
    assert_proven(result, P, old)
    rescaled = fejer.project(P.replace(A=A @ sp.diags_array(1 / root)), root * old)
    assert result.distance == pytest.approx(rescaled.distance, rel=1e-7)


def test_a_coordinate_without_weight_moves_for_free():
    P = Polyhedron([[1, 1]], 0, bounds=([None, -3], None))
    result = fejer.project(P, [5, 5], metric=[1, 0])
    assert [*result.x, result.distance] == pytest.approx([3, -3, 2])
    assert fejer.project(P, [5, 5], metric=[0, 0]).distance == 0


@settings(max_examples=40)
@given(SEEDS, st.sampled_from(KINDS), st.sampled_from(["polyhedron", "hull", "capped"]))
def test_a_batch_is_its_points(seed, kind, shape):
    rng = np.random.default_rng(seed)
    W, P, Y = semidefinite(rng, 4, kind), body_around(rng, np.zeros(4), shape), 2 * rng.normal(size=(5, 4))
    projector = fejer.Projector(P, metric=W, threads=1)
    batch = projector.project(Y)
    assert_proven(batch, P, Y)
    assert batch.distance == pytest.approx([projector.project(y).distance for y in Y], abs=1e-6)
    if kind in ("definite", "diagonal"):
        image, L = transformed(P, W)
        assert batch.x @ L == pytest.approx(fejer.project(image, Y @ L).x, abs=1e-5)


@settings(max_examples=120)
@given(
    SEEDS,
    st.sampled_from(KINDS),
    st.tuples(*[st.sampled_from(["polyhedron", "hull", "capped"])] * 2),
    st.sampled_from([0.0, 1.0, 4.0]),
)
def test_a_slab_agrees_with_that_of_the_transformed_sets(seed, kind, shapes, apart):
    rng = np.random.default_rng(seed)
    W = semidefinite(rng, 4, kind)
    M, N = body_around(rng, np.zeros(4), shapes[0]), body_around(rng, apart * rng.normal(size=4), shapes[1])
    result = fejer.separate(M, N, metric=W, threads=1)
    assert result.success
    assert_proven(result, M, N, status=result.status)
    if kind in ("definite", "diagonal"):
        plain = fejer.separate(transformed(M, W)[0], transformed(N, W)[0])
        assert (result.status, result.width) == (plain.status, pytest.approx(plain.width, rel=1e-6, abs=1e-7))


@pytest.mark.parametrize("gap", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("size", [1e-12, 1.0, 1e8])
def test_thin_and_wide_slabs_in_any_unit(gap, size):
    M, N = Polyhedron([[1, 1]], 0), Polyhedron([[1, 1]], lower=gap)
    result = fejer.separate(M, N, metric=[size, 4 * size])
    assert_proven(result, M, N)
    assert result.width == pytest.approx(gap * np.sqrt(size / 1.25), rel=1e-6)
    assert result.side([[-1, 0], [gap / 2, 0], [gap, 1]]).tolist() == [-1, 0, 1]


def test_sets_that_only_the_metric_joins_and_an_empty_one():
    M, N = Polyhedron.box([0, 0], [1, 1]), Polyhedron.box([0, 5], [1, 6])
    result = fejer.separate(M, N, metric=[1, 0])
    assert_proven(result, M, N, status="intersecting")
    assert not fejer.check(result, M, N, metric=[1, 1])
    empty = N.add_rows([[1, 1]], 0)
    result = fejer.separate(M, empty, metric=[1, 2])
    assert_proven(result, M, empty, status="infeasible")
    assert result.empty == "N"


def test_classes_follow_updates_and_a_call_may_bring_its_own_metric():
    square = Polyhedron.box([0, 0], [1, 1])
    projector, separator = (
        fejer.Projector(square, metric=[4, 1]),
        fejer.Separator(square, square, metric=[4, 1]),
    )
    for other in (square.translate([3, 0]), Hull([[3, 0], [3, 1]])):
        projector.update(other), separator.update(N=other)
        assert [projector.project([0, 0], metric=w).distance for w in (None, [9, 1], None)] == pytest.approx(
            [6, 9, 6]
        )
        assert [separator.solve(metric=w).width for w in (None, [9, 1], None)] == pytest.approx([4, 6, 4])
        assert separator.solve(start=separator.solve()).width == pytest.approx(4)
    projector.update(Polyhedron.simplex(3))
    with pytest.raises(ValueError, match="metric is for 2 coordinates"):
        projector.project([1, 2, 3])
    assert projector.project([1, 2, 3], metric=1).x == pytest.approx([0, 0, 1])


def test_check_uses_the_metric_of_the_result_unless_told_another():
    P, y = Polyhedron([[1, 1]], 0), [2, 2]
    result = pickle.loads(pickle.dumps(fejer.project(P, y, metric=[1, 3])))
    assert fejer.check(result, P, y) and fejer.check(result, P, y, metric=np.diag([1, 3]))
    assert not fejer.check(result, P, y, metric=[1, 3.01])
    assert not fejer.check(fejer.project(P, y), P, y, metric=[1, 3])


def test_weights_are_matched_by_name():
    P = Polyhedron([[1, 1]], 0, column_names=["rye", "wheat"])
    assert fejer.project(P, [2, 2], metric={"wheat": 3, "rye": 1}).x == pytest.approx([-1, 1])


@pytest.mark.parametrize(
    ("metric", "message"),
    [
        ([1, -1], r"metric\[1\] is -1.0"),
        ([1, np.nan], r"metric\[1\] is NaN"),
        ([1, 2, 3], r"metric must have shape"),
        ([[1, 2], [2, 1]], "metric is not positive semidefinite"),
        ([[1, 1], [0, 1]], "metric is not symmetric"),
    ],
)
def test_a_bad_metric_is_refused(metric, message):
    square = Polyhedron.box([0, 0], [1, 1])
    with pytest.raises(ValueError, match=message):
        fejer.project(square, [2, 2], metric=metric)
    with pytest.raises(ValueError, match=message):
        fejer.separate(square, square, metric=metric)
