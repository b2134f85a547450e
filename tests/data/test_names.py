"""Names, pandas objects and mappings, wherever data come in or results go out."""

import pickle
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import fejer
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from fejer import Hull, LinearProgram, Polyhedron, QuadraticProgram
from hypothesis import given, settings
from hypothesis import strategies as st

INF = np.inf
USE = pd.DataFrame([[5, 20], [10, 15]], index=["wood", "labour"], columns=["chairs", "tables"])
STOCK, PROFIT = {"labour": 450, "wood": 400}, {"tables": 80, "chairs": 45}
WORKSHOP = Polyhedron(USE, STOCK, bounds=(0, None))
PLAN = LinearProgram(PROFIT, WORKSHOP, maximize=True)
RYE = Polyhedron([[1, 0]], lower=100, column_names=["rye", "wheat"])
WHEAT = Polyhedron([[1, 0]], 5, column_names=["wheat", "rye"])
FORMS = [dict, pd.Series, lambda values: pd.Series(values).to_frame(), lambda values: pd.DataFrame([values])]


def named(names):
    return Polyhedron.box(0, 1, dim=len(names)).replace(column_names=names)


@pytest.mark.parametrize("form", FORMS)
def test_labelled_vectors_are_matched_by_name(form):
    lp = LinearProgram(form(PROFIT), Polyhedron(USE, form(STOCK), bounds=(0, None)), maximize=True)
    result = fejer.solve(lp)
    assert result.fun == pytest.approx(2200) and fejer.check(result, lp)
    assert result.by_name() == pytest.approx({"chairs": 24, "tables": 14})
    assert result.by_name("multipliers") == pytest.approx({"wood": 1, "labour": 4})
    blank = PLAN.replace(c=0, upper=0)
    assert fejer.solve(blank.replace(c=form(PROFIT), upper=form(STOCK))).fun == pytest.approx(2200)


def test_linprog_aligns_labels_too():
    result = fejer.linprog(
        -pd.Series(PROFIT), USE, pd.Series(STOCK), bounds={"tables": (0, 20), "chairs": (0, 99)}
    )
    assert result.fun == pytest.approx(-2200) and result.x == pytest.approx([14, 24])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Polyhedron(USE, pd.Series({"labor": 1, "wood": 2})), "unknown: 'labor'; missing: 'labour'"),
        (lambda: Polyhedron(USE, pd.Series({"wood": 2})), "labels of upper .* missing: 'labour'"),
        (lambda: Polyhedron(USE, pd.Series([1, 2], ["wood", "wood"])), "repeated: 'wood'"),
        (lambda: Polyhedron(USE, {"labor": 1}), "unknown name 'labor'; the names are 'wood', 'labour'"),
        (lambda: Polyhedron(USE, bounds={"desks": (0, 1)}), "unknown name 'desks'"),
        (lambda: Polyhedron(USE, bounds={"chairs": 3}), "must be a pair"),
        (lambda: Polyhedron(USE, column_names=["tables", "desks"]), "unknown: 'chairs'; missing: 'desks'"),
        (lambda: LinearProgram(pd.Series(STOCK), WORKSHOP), "labels of c .* missing: 'chairs', 'tables'"),
        (lambda: PLAN.replace(A=USE.rename(columns={"chairs": "desks"})), "unknown: 'desks'"),
        (lambda: fejer.project(WORKSHOP, {"chairs": 1}), "labels of y .* missing: 'tables'"),
        (lambda: fejer.project(WORKSHOP, USE.assign(id=1)), "unknown: 'id'"),
        (lambda: fejer.project(Polyhedron.simplex(2), PROFIT), "there are no names to match"),
        (lambda: fejer.separate(RYE, named(["rye", "oats"])), "unknown: 'oats'; missing: 'wheat'"),
        (lambda: fejer.separate(RYE, named(["rye", "oats", "wheat"])), "only one has 'oats'"),
        (lambda: fejer.separate(RYE, Hull(USE)), "unknown: 'chairs', 'tables'"),
        (lambda: RYE & named(["oats", "rye"]), "unknown: 'oats'"),
        (lambda: fejer.check(fejer.solve(PLAN), PLAN.replace(column_names=["tables", "desks"])), "'desks'"),
        (lambda: Polyhedron(USE.set_axis([2020, 2021]), pd.Series([1, 2], [2021, 2022])), "unknown: '2022'"),
        (lambda: LinearProgram(pd.Series(1, [f"y{j}" for j in range(50)]), named(range(50))), "and 42 more"),
    ],
)
def test_labels_that_do_not_match_are_listed(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_a_column_of_text_is_named():
    with pytest.raises(TypeError, match="the column 'index' holds text"):
        Polyhedron(USE.reset_index())


def test_a_mapping_may_leave_names_out():
    P = Polyhedron(USE, {"labour": 450}, lower={"wood": 1}, bounds={"tables": (2, None)})
    assert [side.tolist() for side in (P.lower, P.upper, *P.bounds)] == [
        [1, -INF],
        [INF, 450],
        [-INF, 2],
        [INF, INF],
    ]
    assert LinearProgram({"tables": 80}, P).c.tolist() == [0, 80]
    changed = PLAN.replace(c={"tables": 1}, upper={"labour": None}, bounds=({"tables": 3}, {}))
    assert changed.c.tolist() == [45, 1] and changed.polyhedron.upper.tolist() == [400, INF]
    assert changed.polyhedron.bounds[0].tolist() == [0, 3]
    assert WORKSHOP.translate({"tables": 1}).upper.tolist() == [420, 465]


def test_vectors_name_an_axis_that_has_no_names():
    P = Polyhedron(np.eye(2), pd.Series({"a": 1, "b": 2}), lower=pd.Series({"b": -2, "a": -1}))
    assert P.row_names == ("a", "b") and P.lower.tolist() == [-1, -2]
    assert LinearProgram(pd.Series(PROFIT), P).column_names == ("tables", "chairs")
    box = Polyhedron.box({"u": 0, "v": 1}, {"v": 3, "u": 2})
    assert box.column_names == ("u", "v") and box.bounds[1].tolist() == [2, 3]
    assert fejer.project(P, pd.Series(PROFIT)).by_name() == pytest.approx({"tables": 1, "chairs": 2})


def test_row_numbers_are_not_mistaken_for_names():
    table = pd.DataFrame({"u": [1.0, 2, 3], "v": 1.0, "limit": [30, 10, 20], "name": list("abc")})
    A, shuffled = table[["u", "v"]], table.sort_values("limit")
    assert Polyhedron(A, table.limit).row_names is None
    assert Polyhedron(A, shuffled.limit).upper.tolist() == [30, 10, 20]
    assert Polyhedron(shuffled[["u", "v"]], table.limit).upper.tolist() == [10, 20, 30]
    assert Polyhedron(A, shuffled.limit, row_names=table.name).upper.tolist() == [30, 10, 20]
    assert Polyhedron(np.eye(3), shuffled.limit, row_names=shuffled.name).upper.tolist() == [10, 20, 30]
    assert Polyhedron(USE, pd.Series([1, 2])).upper.tolist() == [1, 2]
    with pytest.warns(UserWarning, match="numbered out of order") as caught:
        Polyhedron(A.to_numpy(), shuffled.limit)
    assert caught[0].filename == __file__


def test_given_names_reorder_or_replace_a_frames_labels():
    turned = Polyhedron(
        USE, pd.Series(STOCK), row_names=["labour", "wood"], column_names=["tables", "chairs"]
    )
    assert turned.A.tolist() == [[15, 10], [20, 5]] and turned.upper.tolist() == [450, 400]
    renamed = Polyhedron(USE, pd.Series(STOCK), row_names=["r", "s"])
    assert renamed.row_names == ("r", "s") and renamed.upper.tolist() == [400, 450]
    assert WORKSHOP.replace(A=USE.iloc[::-1, ::-1]).A.tolist() == USE.to_numpy().tolist()
    assert PLAN.replace(polyhedron=turned).c.tolist() == [80, 45]


def test_other_labelled_forms():
    limits = pd.DataFrame({"min": [1, 2], "max": [3, 4]}, index=["tables", "chairs"])
    assert np.array_equal(Polyhedron(USE, bounds=limits).bounds, [[2, 1], [4, 3]])
    P = Polyhedron([{"u": 1}, {"v": 2, "u": 3}], 1)
    assert P.A.tolist() == [[1, 0], [3, 2]] and P.column_names == ("u", "v")
    assert Hull([pd.Series(PROFIT), USE.loc["wood"]]).points.tolist() == [[80, 45], [20, 5]]
    assert WORKSHOP.violation([{"tables": 21, "chairs": 0}, {"chairs": 21, "tables": 0}]).tolist() == [20, 0]


def test_columns_in_another_order():
    assert fejer.separate(RYE, WHEAT).status == "intersecting"
    assert (RYE & WHEAT).contains([[100, 5], [5, 100]]).tolist() == [True, False]
    assert fejer.separate(RYE, WHEAT.replace(column_names=["Wheat", "RYE"])).status == "intersecting"
    separator = fejer.Separator(RYE, WHEAT.replace(column_names=["rye", "wheat"]))
    assert separator.solve().width == pytest.approx(95)
    separator.update(N=WHEAT)
    assert separator.solve().status == "intersecting"
    separator.update(M=WHEAT.replace(lower=7, upper=None))
    assert separator.solve().by_name("normal") == pytest.approx({"rye": 0, "wheat": -1})
    projector = fejer.Projector(RYE)
    projector.update(WHEAT)
    assert projector.project([9, 9]).x == pytest.approx([9, 5])


def test_sets_with_no_name_in_common_are_matched_by_place_with_a_warning():
    with pytest.warns(UserWarning, match="matched by position"):
        assert fejer.separate(RYE, WHEAT.replace(column_names=["C1", "C2"])).width == pytest.approx(95)


def shuffled(P, rng, sparse):
    rows, columns = rng.permutation(len(P.upper)), rng.permutation(P.dim)
    A = P.A[rows][:, columns]
    return Polyhedron(
        sp.csr_array(A) if sparse else A,
        P.upper[rows],
        bounds=tuple(side[columns] for side in P.bounds),
        row_names=np.array(P.row_names)[rows],
        column_names=np.array(P.column_names)[columns],
    )


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.booleans())
def test_no_answer_depends_on_the_order(seed, sparse):
    rng, names = np.random.default_rng(seed), list("uvwz")
    A = pd.DataFrame(rng.normal(size=(5, 4)), list("abcde"), names)
    P = Polyhedron(A, rng.uniform(1, 2, 5), bounds=(-rng.uniform(1, 2, 4), rng.uniform(1, 2, 4)))
    Q, points = shuffled(P, rng, sparse), pd.DataFrame(rng.normal(size=(3, 4)) + 6, list("pqr"), names)
    mixed = points.iloc[:, rng.permutation(4)]
    plain = fejer.project(P, points.to_numpy())
    found = fejer.project(Q, mixed)
    pd.testing.assert_frame_equal(
        found.to_pandas()[names], pd.DataFrame(plain.x, list("pqr"), names), atol=1e-6
    )
    assert fejer.check(found, P, points) and fejer.check(plain, Q, mixed)
    assert Q.contains(fejer.pseudoproject(Q, mixed.iloc[0]).by_name())
    slab = fejer.separate(Q, Hull(mixed))
    assert slab.width == pytest.approx(fejer.separate(P, Hull(points.to_numpy())).width)
    assert fejer.check(slab, P, Hull(points)) and slab.side(mixed).tolist() == [1, 1, 1]
    first, second = LinearProgram(points.iloc[0], P), LinearProgram(mixed.iloc[0], Q)
    best = fejer.solve(first)
    assert fejer.check(best, second) and not fejer.check(best, second.replace(c=-second.c))
    assert fejer.solve(second, start=best).by_name() == pytest.approx(best.by_name(), abs=1e-6)
    nearest = fejer.solve(second.replace(c=0), nearest=mixed.iloc[0])
    assert nearest.to_pandas()[names].to_numpy() == pytest.approx(plain.x[0], abs=1e-6)


def test_results_keep_the_labels_themselves():
    routes = pd.MultiIndex.from_product([["north"], [2030, 2031]], names=["site", "year"])
    costs = pd.Series([2.0, 1.0], routes)
    result = fejer.solve(LinearProgram(costs, Polyhedron.simplex(2)))
    assert (result.to_pandas() * costs).sum() == pytest.approx(
        1
    ) and result.to_pandas().index.names == routes.names
    assert result.by_name()["north", 2031] == pytest.approx(1)
    assert list(result.by_name("multipliers")) == [0]


def test_certificates_by_name():
    empty = WORKSHOP.replace(upper={"wood": -1, "labour": None})
    far = WORKSHOP.translate([99, 99])
    for result in (
        fejer.solve(PLAN.replace(polyhedron=empty)),
        fejer.project(empty, [0, 0]),
        fejer.separate(far, empty),
    ):
        assert [name for name, value in result.by_name("certificate").items() if value] == ["wood"]
    assert list(fejer.solve(PLAN.replace(upper=None)).to_pandas("certificate").index) == ["chairs", "tables"]
    assert [list(side) for side in fejer.separate(far, Hull(-USE)).by_name("multipliers")] == [
        ["wood", "labour"],
        [],
    ]
    with pytest.raises(ValueError, match="there is no certificate"):
        fejer.solve(PLAN).by_name("certificate")
    with pytest.raises(ValueError, match="field must be one of"):
        fejer.solve(PLAN).by_name("normal")
    with pytest.raises(ValueError, match="repeated"):
        fejer.project(WORKSHOP & WORKSHOP, [0, 0]).by_name("multipliers")


def test_repair_matches_its_weights():
    P = Polyhedron([[1], [1]], [1, None], lower=[None, 2], row_names=["most", "least"])
    assert fejer.repair(P, pd.Series({"least": 1, "most": 5})).x == pytest.approx([1])


def test_tables_and_files_keep_a_hulls_names(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n0,9\n0,8\n")
    (tmp_path / "b.csv").write_text("Y,X\n9,0\n7,0\n")
    first, second = fejer.read(tmp_path / "a.csv"), fejer.read(tmp_path / "b.csv")
    assert fejer.separate(first, second).status == "intersecting"
    fejer.write(second, tmp_path / "b.npz")
    assert (
        fejer.read(tmp_path / "b.npz").column_names
        == pickle.loads(pickle.dumps(second)).column_names
        == ("Y", "X")
    )


def test_pandas_stays_optional():
    script = f"""
import pickle, sys
sys.modules["pandas"] = None
import fejer
result = fejer.solve(pickle.loads({pickle.dumps(PLAN)!r}).replace(upper={{"wood": 200}}))
assert round(result.by_name()["chairs"]) == 40
result.to_pandas()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "ImportError: to_pandas() needs pandas" in done.stderr


@pytest.mark.parametrize(
    "bounds", [((0, 10), (0, 30)), [(0, 10), (0, 30)], [[0, 10], [0, 30]], np.array([[0, 10], [0, 30]])]
)
def test_pairs_of_bounds_in_two_variables_get_a_warning(bounds):
    for make in (lambda: Polyhedron([[1, 1]], 9, bounds=bounds), lambda: PLAN.replace(bounds=bounds)):
        with pytest.warns(UserWarning, match="from_scipy") as caught:
            make()
        assert caught[0].filename == __file__


def test_plain_pairs_of_bounds_get_none():
    expected = [[0, 10], [20, 30]]
    assert np.array_equal(Polyhedron([[1, 1]], bounds=([0, 10], [20, 30])).bounds, expected)
    assert np.array_equal(Polyhedron.box((0, 10), (20, 30)).bounds, expected)


def test_a_quadratic_term_follows_the_names():
    risk = pd.DataFrame([[1, 3], [2, 1]], index=["tables", "chairs"], columns=["chairs", "tables"])
    qp = QuadraticProgram(risk, PROFIT, WORKSHOP)
    assert qp.Q.tolist() == [[2, 1], [1, 3]]
    assert qp.replace(Q=pd.Series(PROFIT)).Q.diagonal().tolist() == [45, 80]
    assert qp.replace(polyhedron=named(["tables", "chairs"])).Q.tolist() == [[3, 1], [1, 2]]
    assert QuadraticProgram(risk, 0, Polyhedron.simplex(2)).column_names == ("chairs", "tables")
    with pytest.raises(ValueError, match="unknown: 'desks'"):
        qp.replace(Q=risk.rename(index={"tables": "desks"}))


def test_a_mapping_of_columns_is_a_table():
    columns = {"tables": [2, 1], "chairs": [5, 10]}
    assert fejer.project(WORKSHOP, columns).x.tolist() == [[5, 2], [10, 1]]
    assert Hull(columns).points.tolist() == [[2, 5], [1, 10]] and Hull(columns).column_names == tuple(columns)
    assert Hull({"u": USE.chairs, "v": USE.tables[::-1]}).points.tolist() == [[5, 20], [10, 15]]
    with pytest.raises(ValueError, match="ragged"):
        Polyhedron({"u": [1, 2], "v": [1]})


def test_a_bad_number_is_named_by_its_label():
    with pytest.raises(ValueError, match=r"upper\['labour'\] is NaN"):
        Polyhedron(USE, pd.Series({"labour": np.nan, "wood": 1}))
    with pytest.raises(ValueError, match=r"c\['tables'\] is inf"):
        PLAN.replace(c={"tables": INF})


def test_names_keep_their_values_through_a_change_of_shape():
    wider = PLAN.replace(A=USE.assign(beds=1).iloc[:, ::-1], c={"beds": 7}, bounds=({"beds": 1}, None))
    assert wider.c.tolist() == [7, 80, 45] and wider.polyhedron.bounds[0].tolist() == [1, 0, 0]
    with pytest.raises(ValueError, match="'desks'"):
        PLAN.replace(polyhedron=named(["tables", "desks"]))
    assert PLAN.replace(polyhedron=named(["chairs", "desks"])).c.tolist() == [45, 80]


@pytest.mark.parametrize("names", [lambda: iter("vu"), lambda: pd.Index(["v", "u"])])
def test_names_of_any_kind_order_rows_of_mappings(names):
    assert Polyhedron([{"u": 1, "v": 2}], column_names=names()).A.tolist() == [[2, 1]]


def test_the_weights_of_fejer_steps_are_matched():
    P = WORKSHOP.replace(bounds=None)
    steps = [
        fejer.pseudoproject(P, [99, 99], weights=weights).x
        for weights in (pd.Series({"labour": 9, "wood": 1}), [1, 9], [9, 1])
    ]
    assert steps[0].tolist() == steps[1].tolist() != steps[2].tolist()


def test_metrics_and_stacks_follow_the_names():
    weights, y, turned = {"tables": 9, "chairs": 1}, {"chairs": 50, "tables": 50}, USE.iloc[:, ::-1]
    plain = fejer.project(WORKSHOP, [50, 50], metric=[1, 9])
    assert fejer.project(Polyhedron(turned, STOCK, bounds=(0, None)), y, metric=weights).x == pytest.approx(
        plain.x[::-1]
    )
    stock = [[400, 450], [40, 45]]
    assert fejer.check(fejer.project(fejer.Polyhedra(USE, stock), y), fejer.Polyhedra(turned, stock), y)


JOINED = """
import fejer, pytest
from mpi4py import MPI
comm = MPI.COMM_WORLD
names = [["rye", "wheat"], ["wheat", "rye"]][comm.rank]
P = fejer.mpi.join_rows(fejer.Polyhedron([[1, 0]], 1 + comm.rank, column_names=names), comm)
assert fejer.project(P, {"wheat": 9, "rye": 9}).by_name() == pytest.approx({"rye": 1, "wheat": 2})
with pytest.raises(ValueError, match="do not match"):
    fejer.mpi.join_rows(fejer.Polyhedron([[1, 0]], 1, column_names=["rye", comm.rank]), comm)
"""


def test_rows_joined_over_ranks_are_matched_by_name():
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    if not (mpiexec and find_spec("mpi4py")):
        pytest.skip("mpiexec or mpi4py is absent")
    subprocess.run([mpiexec, "-n", "2", sys.executable, "-c", JOINED], check=True, timeout=100)
