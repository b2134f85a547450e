"""The short way through tiny calls gives what the long way does, and loses no check."""

import pickle
from dataclasses import fields

import fejer
import numpy as np
import pytest
from fejer import Hull, Polyhedron
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_proven, integer_polyhedron

SEEDS = st.integers(0, 10**6)


def assert_alike(short, long):
    short = pickle.loads(pickle.dumps(short))
    for field in fields(short):
        if field.name not in ("seconds", "stats", "distance"):
            np.testing.assert_equal(getattr(short, field.name), getattr(long, field.name), field.name)
    assert short.distance == pytest.approx(long.distance, rel=1e-14)
    assert short.stats | {"seconds": 0} == long.stats | {"seconds": 0}


@settings(max_examples=150)
@given(SEEDS, st.integers(0, 12), st.integers(1, 6))
def test_a_tiny_projection(seed, m, n):
    rng = np.random.default_rng(seed)
    P, y = integer_polyhedron(rng, m, n), 3 * rng.normal(size=n)
    result = fejer.project(P, y)
    assert_alike(result, fejer.Projector(P).project(y))
    general = fejer.project(P, y, method="interior")
    assert_proven(result, P, y, status=general.status)
    assert result.distance == pytest.approx(general.distance, abs=1e-7)


@settings(max_examples=150)
@given(
    SEEDS,
    st.sampled_from([2, 3]),
    st.sampled_from([1, 2, 5, 16, 200]),
    st.booleans(),
    st.sampled_from([0, 1e6]),
)
def test_two_tiny_hulls(seed, n, count, on_grid, origin):
    rng = np.random.default_rng(seed)
    clouds = rng.normal(size=(2, count, n)) + 2 * rng.normal(size=(2, 1, n))
    M, N = map(Hull, origin + (clouds.round() if on_grid else clouds))
    result = fejer.separate(M, N)
    assert_alike(result, fejer.Separator(M, N).solve())
    general = fejer.separate(M, N, method="sweep" if count > 100 else "interior")
    assert_proven(result, M, N, status=general.status)
    assert result.distance == pytest.approx(general.distance, abs=1e-7)
    assert on_grid or origin or result.method == "active-set"


def test_no_check_is_lost():
    P, hull = Polyhedron.simplex(2), Hull([[0.0, 0], [1, 1]])
    with pytest.raises(ValueError, match=r"y\[1\] is NaN"):
        fejer.project(P, np.array([0, np.nan]))
    with pytest.raises(ValueError, match="y must have shape"):
        fejer.project(P, np.zeros(3))
    with pytest.raises(ValueError, match="is masked"):
        fejer.project(P, np.ma.array([1.0, 2], mask=[0, 1]))
    for options in ({"tol": 2.0}, {"threads": 0}, {"threads": True}, {"tolerance": 1e-3}):
        with pytest.raises((ValueError, TypeError), match=next(iter(options))):
            fejer.project(P, np.zeros(2), **options)
        with pytest.raises((ValueError, TypeError), match=next(iter(options))):
            fejer.separate(hull, hull, **options)
    with pytest.raises(ValueError, match="different dimensions"):
        fejer.separate(hull, Hull([[0.0, 0, 0]]))
    assert fejer.project(P, np.arange(4.0)[::2]).x.tolist() == [0, 1]
    assert fejer.project(P, np.array([0, 2], ">f8")).x.tolist() == [0, 1]


def test_short_answers_share_nothing_and_keep_names_and_tol():
    P, y = Polyhedron(np.ones((1, 2)), 1.0, row_names=["sum"], column_names=["a", "b"]), np.ones(2)
    first = fejer.project(P, y, tol=1e-6)
    assert_alike(first, fejer.Projector(P).project(y, tol=1e-6))
    first.stats["seconds"].clear(), first.stats.clear(), first.residuals.clear()
    assert_alike(fejer.project(P, y), fejer.Projector(P).project(y))
    M, N = (Hull(np.eye(2) + shift, column_names=["a", "b"]) for shift in (0, 3))
    assert_alike(fejer.separate(M, N, tol=1e-6), fejer.Separator(M, N).solve(tol=1e-6))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"A": np.array([[1, np.nan]])}, r"A\[0, 1\] is NaN"),
        ({"upper": np.array([-np.inf])}, "upper"),
        ({"lower": np.array([np.nan])}, "lower"),
        ({"bounds": (np.zeros(3), None)}, r"bounds\[0\]"),
        ({"bounds": (None, np.array([1, np.nan]))}, r"bounds\[1\]"),
        ({"bounds": (0, 1, 2)}, "must be a pair"),
    ],
)
def test_plain_arrays_are_checked_too(given, words):
    with pytest.raises(ValueError, match=words):
        Polyhedron(**{"A": np.ones((1, 2))} | given)
    with pytest.raises(ValueError, match="at least one point"):
        Hull(np.empty((0, 2)))
