"""Adding and removing rows and columns, and the quick copies of plain input."""

import fejer
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from fejer import LinearProgram, Polyhedron, QuadraticProgram
from hypothesis import given, settings
from hypothesis import strategies as st

INF = np.inf
P = Polyhedron(
    [[5, 20], [10, 15]],
    [400, 450],
    bounds=(0, None),
    row_names=["wood", "labour"],
    column_names=["chairs", "tables"],
)
LP = LinearProgram([45, 80], P, maximize=True, offset=1, name="plan")


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_any_series_of_changes_matches_numpy(seed):
    rng = np.random.default_rng(seed)

    def entries(*shape):
        return rng.integers(-2, 3, shape).astype(float)

    def form(A):
        return rng.choice([np.array, np.asfortranarray, sp.csr_array, sp.coo_matrix])(A)

    A, rows, columns = entries(3, 2), entries(2, 3), entries(3, 2)  # (lower, upper) and (lo, hi, c)
    lp = LinearProgram(columns[2], Polyhedron(form(A), rows[1], lower=rows[0], bounds=tuple(columns[:2])))
    for change in rng.integers(4, size=8):
        (m, n), k = A.shape, rng.integers(4)
        if change == 0:
            new, limits = entries(k, n), entries(2, k)
            lp, A, rows = (
                lp.add_rows(form(new), limits[1], lower=limits[0]),
                np.r_[A, new],
                np.c_[rows, limits],
            )
        elif change == 1:
            new, limits = entries(m, k), entries(3, k)
            lp = lp.add_columns(form(new), limits[2], bounds=tuple(limits[:2]))
            A, columns = np.c_[A, new], np.c_[columns, limits]
        elif change == 2:
            mask = rng.random(m) < 0.4
            lp, A, rows = lp.remove_rows(mask), A[~mask], rows[:, ~mask]
        else:
            gone = rng.permutation(n)[: min(k, n - 1)]
            lp, A, columns = lp.remove_columns(gone), np.delete(A, gone, 1), np.delete(columns, gone, 1)
        found = lp.polyhedron
        assert np.array_equal(sp.csr_array(found.A).toarray(), A)
        assert np.allclose(found._matrix.row_norms(), np.linalg.norm(A, axis=1))
        assert np.array_equal([found.lower, found.upper], rows) and np.array_equal(
            [*found.bounds, lp.c], columns
        )
        assert not any(array.flags.writeable for array in (found.lower, found.upper, *found.bounds, lp.c))


def test_changes_by_name():
    lp = LP.add_columns({"labour": 5}, 30, bounds=(0, 10), names="stools").add_rows(
        {"tables": 1}, 12, names="hall"
    )
    assert lp.polyhedron.A.tolist() == [[5, 20, 0], [10, 15, 5], [0, 1, 0]]
    assert (lp.maximize, lp.offset, lp.name, lp.row_names[2], lp.column_names[2]) == (
        True,
        1,
        "plan",
        "hall",
        "stools",
    )
    assert fejer.solve(lp).fun == pytest.approx(1 + 22 * 45 + 12 * 80 + 10 * 30)
    back = lp.remove_rows("hall").remove_columns(["stools"])
    assert (back.row_names, back.column_names) == (LP.row_names, LP.column_names)
    assert fejer.solve(back).fun == pytest.approx(2201) and LP.polyhedron.A.shape == (2, 2)


def test_frames_are_aligned():
    new = pd.DataFrame({"tables": [1, 2], "chairs": [3, 4]}, index=["paint", "glue"])
    taller = P.add_rows(new, pd.Series({"glue": 8, "paint": 7}))
    assert taller.A[2:].tolist() == [[3, 1], [4, 2]] and taller.upper[2:].tolist() == [7, 8]
    assert taller.row_names == ("wood", "labour", "paint", "glue")
    new = pd.DataFrame({"beds": [1, 2], "desks": [3, 4]}, index=["labour", "wood"])
    wider = LP.add_columns(new, pd.Series({"desks": 6, "beds": 5}), bounds={"desks": (0, 9)})
    assert wider.polyhedron.A[:, 2:].tolist() == [[2, 4], [1, 3]] and wider.c[2:].tolist() == [5, 6]
    assert wider.polyhedron.bounds[1][2:].tolist() == [INF, 9]
    assert P.remove_rows(pd.Series({"labour": True, "wood": False})).row_names == ("wood",)


def test_missing_names_are_made_up_and_distinct():
    assert P.add_rows([1, 1]).remove_rows(0).add_rows([1, 1]).row_names == ("labour", "r2", "r3")
    assert Polyhedron.simplex(2).add_columns([1], names=["x0"]).column_names == ("x1", "x2", "x0")
    assert Polyhedron.simplex(2).add_columns([1]).column_names is None


@pytest.mark.parametrize(
    ("which", "left"),
    [(-1, ("wood",)), (slice(1), ("labour",)), ([], P.row_names), ({"wood", 1}, ()), ([0, 0], ("labour",))],
)
def test_ways_to_choose(which, left):
    assert P.remove_rows(which).row_names == left


def test_a_large_sparse_block_is_not_made_dense():
    assert sp.issparse(Polyhedron.simplex(3000).add_rows(sp.eye_array(3000), 1).A)
    assert not sp.issparse(P.add_rows(sp.eye_array(2), 1).A)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: P.add_rows([1, 2, 3]), "A must have 2 columns, not 3"),
        (lambda: P.add_columns([[1, 2]]), "A must have 2 rows, not 1"),
        (lambda: P.add_rows([1, np.nan]), r"A\[0, 1\] is NaN"),
        (lambda: P.add_rows([1, 1], [1, 2]), r"upper must have shape \(1,\)"),
        (lambda: P.add_rows([1, 1], names=["wood"]), "repeated: 'wood'"),
        (lambda: P.add_rows({"desks": 1}), "unknown name 'desks'"),
        (lambda: P.add_columns([1, 1], names=["a", "b"]), "names must have 1"),
        (lambda: P.add_columns([1.7e308, 1]).add_columns([1.7e308, 1]), "row 0 of A is too large"),
        (lambda: LP.add_columns([1, 1], INF), "c is inf"),
        (lambda: P.remove_rows(2), "there are only 2"),
        (lambda: P.remove_rows(["oak", "ash"]), "unknown names 'oak', 'ash'"),
        (lambda: P.remove_rows([True]), "as a mask, must have 2"),
        (lambda: (P & P).remove_rows("wood"), "more than one"),
        (lambda: LP.remove_columns([0, 1]), "at least one must stay"),
    ],
)
def test_bad_changes_are_named(make, words):
    with pytest.raises(ValueError, match=words):
        make()


@pytest.mark.parametrize(
    "form",
    [
        lambda a: a,
        lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
        lambda a: a[..., ::-1].copy()[..., ::-1],
        lambda a: a.astype(">f8"),
        lambda a: a.astype(np.float32),
        lambda a: np.frombuffer(b"-" + a.tobytes(), offset=1).reshape(a.shape),
        np.ndarray.tolist,
    ],
)
def test_every_layout_is_copied_and_checked_alike(form):
    A, b = np.array([[1.0, 2], [3, 4]]), np.array([5.0, 6])
    made = Polyhedron(form(A), form(b))
    assert (
        made.A.tolist() == A.tolist() and made.upper.tolist() == b.tolist() and not made.upper.flags.writeable
    )
    A[1, 0], b[1] = INF, np.nan
    with pytest.raises(ValueError, match=r"A\[1, 0\] is inf"):
        Polyhedron(form(A))
    with pytest.raises(ValueError, match=r"upper\[1\] is NaN"):
        made.replace(upper=form(b))


def test_quick_copies_pass_over_nothing():
    assert P.replace(upper=[10**30, True]).upper.tolist() == [1e30, 1]
    with pytest.raises(ValueError, match=r"upper\[0\] is masked"):
        P.replace(upper=np.ma.masked_equal([1.0, 2.0], 1))
    with pytest.raises(ValueError, match="upper is NaN"):
        Polyhedron(np.empty((0, 2)), np.nan)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_quadratic_program_changes_shape_too(form):
    qp = QuadraticProgram(form([[2, 1], [1, 3]]), [1, 2], P)
    wider = qp.add_columns([1, 1], 5, names="beds").add_rows([1, 1, 1], 9)
    assert sp.csr_array(wider.Q).toarray().tolist() == [[2, 1, 0], [1, 3, 0], [0, 0, 0]]
    less = wider.remove_columns("chairs").remove_rows([0, 1])
    assert sp.csr_array(less.Q).toarray().tolist() == [[3, 0], [0, 0]] and less.c.tolist() == [2, 5]
    assert less.polyhedron.A.tolist() == [[1, 1]] and sp.issparse(less.Q) == sp.issparse(qp.Q)
