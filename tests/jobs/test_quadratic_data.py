"""What a QuadraticProgram accepts, refuses and keeps."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from fejer import Polyhedron, QuadraticProgram
from hypothesis import given, settings
from hypothesis import strategies as st

FORMS = [np.asarray, sp.csr_array, sp.coo_matrix]


def program(Q, **keywords):
    return QuadraticProgram(Q, 1, Polyhedron.box(0, 1, dim=np.shape(Q)[0]), **keywords)


def dense(Q):
    return Q.toarray() if sp.issparse(Q) else Q


@pytest.mark.parametrize("form", FORMS)
def test_a_matrix_that_is_not_symmetric_is_refused_with_the_entry(form):
    with pytest.raises(ValueError, match=r"Q\[0, 2\] is 1.0 but Q\[2, 0\] is 0.5; use"):
        program(form([[4.0, 0, 1], [0, 4, 0], [0.5, 0, 4]]))
    with pytest.raises(ValueError, match="not one triangle"):
        program(form([[4.0, 1], [0, 4]]))


@pytest.mark.parametrize("form", FORMS)
def test_rounding_is_cleaned_away(form):
    Q = dense(program(form([[2, 1 + 1e-13, 0], [1, 2, 0], [0, 0, -1e-17]])).Q)
    assert (Q == Q.T).all()
    assert Q[2, 2] == 0
    assert Q[0, 1] == pytest.approx(1)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(2, 150), st.sampled_from([0.03, 1.0]), st.sampled_from(FORMS))
def test_a_gram_matrix_passes_and_a_dent_in_it_is_shown(seed, n, density, form):
    rng = np.random.default_rng(seed)
    B = sp.random_array((max(1, n // 2), n), density=density, rng=rng).toarray()
    units = 10.0 ** rng.uniform(-2, 2, n)
    Q = B.T @ B
    program(form(Q * np.outer(units, units)))
    dented = (Q - 1e-5 * np.eye(n)) * np.outer(units, units)
    with pytest.raises(ValueError, match="not positive semidefinite") as caught:
        program(form(dented))
    assert caught.value.direction @ dented @ caught.value.direction < 0


def test_the_messages_name_the_place():
    with pytest.raises(ValueError, match=r"Q\[1, 1\] is -0.5"):
        program([[1, 0], [0, -0.5]])
    with pytest.raises(
        ValueError, match=r"is -0.6 in the direction v with v\[0\] = -0.894427, v\[1\] = 0.447"
    ):
        program([[1, 2], [2, 1]])
    with pytest.raises(ValueError, match=r"Q\[1\] is -2.0"):
        program([1, -2])
    with pytest.raises(ValueError, match=r"Q\[0, 1\] is NaN"):
        program([[1, np.nan], [0, 1]])
    with pytest.raises(ValueError, match=r"Q must have shape \(3, 3\)"):
        QuadraticProgram(np.eye(2), 0, Polyhedron.simplex(3))


def test_maximising_needs_a_concave_objective():
    qp = program([[-2, 1], [1, -2]], maximize=True)
    assert qp.Q.tolist() == [[-2, 1], [1, -2]]
    with pytest.raises(ValueError, match="not positive semidefinite"):
        qp.replace(maximize=False)
    with pytest.raises(ValueError, match="negative semidefinite, as maximising needs"):
        qp.replace(Q=np.eye(2))


@pytest.mark.parametrize("Q", [np.array([[2.0, 1], [1, 2]]), sp.eye_array(2), [3, 0]])
def test_replace_and_pickles_keep_everything_else(Q):
    qp = program(Q, offset=3, name="plan").replace(column_names=["a", "b"])
    for other in (qp.replace(c=1), pickle.loads(pickle.dumps(qp))):
        assert (dense(other.Q) == dense(qp.Q)).all()
        assert (other.offset, other.name, other.column_names) == (3, "plan", ("a", "b"))
    assert repr(qp) == "<QuadraticProgram 'plan': minimise over 0 rows, 2 variables>"
    with pytest.raises(ValueError, match="Q must have shape"):
        qp.replace(polyhedron=Polyhedron.simplex(3), c=0)


def test_the_matrix_is_a_read_only_copy():
    Q = np.eye(2)
    qp = program(Q)
    Q[0, 0] = -1
    assert qp.Q[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        qp.Q[0, 0] = -1
