"""Stacks of polyhedra, beside a call for each member."""

import pickle
from dataclasses import replace

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import Polyhedra, Polyhedron
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_proven


@settings(max_examples=60)
@given(
    st.integers(0, 10**6),
    st.sampled_from([(0, 2), (5, 3), (20, 10), (170, 165)]),
    st.tuples(*[st.booleans()] * 5),
    st.sampled_from([None, "weights", "matrix"]),
)
def test_each_member_gets_the_answer_that_it_would_alone(seed, shape, own, metric):
    rng, (m, n) = np.random.default_rng(seed), shape
    k = 7 if n < 100 else 2
    data = [
        rng.normal(size=(k, m, n)),
        *(sign * rng.uniform(0.1, 2, (k, size)) for size in (m, n) for sign in (-1, 1)),
    ]
    A, lower, upper, lo, hi = (part if is_own else part[0] for part, is_own in zip(data, own, strict=True))
    W = {None: None, "weights": rng.uniform(0.1, 10, n), "matrix": np.eye(n) + 0.5}[metric]
    stack, Y = Polyhedra(A, upper, lower=lower, bounds=(lo, hi)), 3 * rng.normal(size=(k, n))
    result = fejer.project(stack, Y, metric=W)
    assert_proven(result, stack, Y)
    for i in (0, k - 1):
        A, lower, upper, lo, hi = (part[i * is_own] for part, is_own in zip(data, own, strict=True))
        alone = fejer.project(
            Polyhedron(A, upper, lower=lower, bounds=(lo, hi)), Y[i], metric=W, method="interior"
        )
        assert result.x[i] == pytest.approx(alone.x, abs=1e-5)


def test_an_empty_member_does_not_spoil_the_rest():
    upper, hi = [[1, 0], [-2, 1], [3, None], [1, 0]], [[9], [9], [9], [-1]]
    stack = Polyhedra([[1, 1], [-1, -1]], upper, bounds=(0, hi))
    result = fejer.project(stack, [2, 2])
    assert result.statuses == ("optimal", "infeasible", "optimal", "infeasible")
    assert (result.status, result.message[:20]) == ("infeasible", "2 of the 4 members a")
    assert result.x[[0, 2]] == pytest.approx(np.array([[0.5, 0.5], [1.5, 1.5]]))
    assert np.isnan(result.x[[1, 3]]).all() and np.isinf(result.distance[[1, 3]]).all()
    assert result.certificate[1].any() and not result.certificate[[0, 2]].any()
    assert fejer.check(result, stack, [2, 2])
    assert not fejer.check(replace(result, certificate=0 * result.certificate), stack, [2, 2])
    assert not fejer.check(replace(result, x=result.x[::-1]), stack, [2, 2])


def test_threads_change_nothing():
    rng = np.random.default_rng(0)
    stack, Y = Polyhedra(rng.normal(size=(500, 8, 4)), rng.normal(size=(500, 8))), rng.normal(size=(500, 4))
    one, two = (fejer.project(stack, Y, threads=threads) for threads in (1, 2))
    assert one.statuses == two.statuses and {"optimal", "infeasible"} == set(one.statuses)
    assert np.array_equal(one.x, two.x, equal_nan=True)


def test_sparse_members_updates_and_starts():
    stack = Polyhedra([sp.csr_array([[1.0, 0]]), sp.csr_array([[0, 2.0]])], 1)
    projector, Y = fejer.Projector(stack), np.full((2, 2), 3.0)
    first = projector.project(Y)
    assert first.x.tolist() == [[1, 3], [3, 0.5]]
    projector.update(pickle.loads(pickle.dumps(stack)).replace(upper=[[2], [4]]))
    assert projector.project(Y, start=first).x.tolist() == [[2, 3], [3, 2]]


def test_it_is_a_read_only_sequence_of_polyhedra():
    upper = np.array([[1.0], [2], [3]])
    stack = Polyhedra([[1, 1]], upper, column_names=["a", "b"])
    upper[:] = 0
    assert [member.upper[0] for member in stack] == [1, 2, 3]
    assert stack[-1].column_names == ("a", "b")
    assert repr(stack) == "<Polyhedra: 3 of 1 rows in 2 dimensions, own upper>"
    assert not stack.upper.flags.writeable
    with pytest.raises(IndexError, match="3 members"):
        stack[3]
    assert fejer.project(Polyhedra(np.zeros((0, 1, 2)), 1), np.zeros((0, 2))).x.shape == (0, 2)


def test_bad_stacks_are_refused():
    with pytest.raises(ValueError, match="A has 4, upper has 3"):
        Polyhedra(np.ones((4, 1, 2)), np.ones((3, 1)))
    with pytest.raises(ValueError, match=r"upper\[1, 0\] is NaN"):
        Polyhedra(np.eye(2), [[1, 1], [np.nan, 1]])
    with pytest.raises(ValueError, match=r"A\[1, 0, 1\] is inf"):
        Polyhedra([[[1, 1]], [[1, np.inf]]], 1)
    with pytest.raises(ValueError, match=r"lower must have shape \(2,\) or \(k, 2\)"):
        Polyhedra(np.eye(2), lower=np.ones((2, 3)))
    stack = Polyhedra(np.eye(2), np.ones((3, 2)))
    with pytest.raises(ValueError, match="y has 2 rows, but the stack has 3"):
        fejer.project(stack, np.eye(2))
    with pytest.raises(TypeError, match="only project takes a stack"):
        fejer.separate(stack, stack[0])
