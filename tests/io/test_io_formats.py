"""cdd and lrs files, .npz, JSON and tables of points, through `read` and `write`."""

import csv
import io
import zipfile
from fractions import Fraction

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer.io import FileError, FileWarning
from file_helpers import (
    damaged,
    dense,
    numbers_of,
    programs,
    quadratic_programs,
    read_or_refuse,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

inf = np.inf
INE = """\
a wedge
* linearity 1 1
H-representation
linearity 1 3
begin
 3 3 rational
 1/3 -1 0
 2 0
   -1
 -1 1 1
end
maximize 5 1 1/2
"""
WEDGE = fejer.Polyhedron([[1, 0], [0, 1], [-1, -1]], [1 / 3, 2, -1], lower=[-inf, -inf, -1])
JSON = """{ "format_version": 1, "kind": "quadratic program", "names": { "columns": [ "x" , "y" ] },
 "A": [ [ 1.5 , 1 ] ], "lower": [ "-Infinity" ], "upper": [ 4 ], "lo": [ 0 , 0 ], "hi": [ 3 , 1e3 ],
 "c": [ 3 , 2 ], "maximize": false , "offset": 1 ,
 "Q_data": [ 2 , 1 ], "Q_indices": [ 0 , 1 ], "Q_indptr": [ 0 , 1 , 2 ], "Q_width": 2 }
"""
PLAN = fejer.LinearProgram(
    [3, 2],
    fejer.Polyhedron([[1.5, 1], [1, -1]], [4, inf], lower=[-inf, -2], bounds=([-1, -inf], [3, inf])),
    maximize=True,
    offset=1,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("formats")


@pytest.fixture(scope="module")
def saved(folder):
    def save(name, text):
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    return save


@pytest.mark.parametrize(
    "text",
    [
        INE,
        INE.upper(),
        INE.replace(
            " 2 0", "F#2 B#1 h=0 vertices/rays  4* 6 7 8 : 5 I#4 det= 8 z= 0\nslack ineq: 2  3\n 2 0"
        ),
        INE.replace("linearity 1 3\n", "") + "linearity 1\n 3\n",
        INE.replace(" 3 3 ", "***** 3 ").replace(" 2 0", "* a remark\n 2 0"),
        INE.replace(" 2 0", " 0.2D1\t0"),
        INE.replace("1/3", f"{10**400}/{3 * 10**400}"),
    ],
    ids=range(7),
)
def test_inequalities_are_read(saved, text):
    path = saved("wedge.INE", text)
    assert numbers_of(fejer.read(path)) == numbers_of(WEDGE)
    assert numbers_of(fejer.io.read_program(path)) == numbers_of(
        fejer.LinearProgram([1, 0.5], WEDGE, True, 5)
    )


def test_the_option_nonnegative_adds_bounds(saved):
    assert fejer.read(saved("a.ine", "nonnegative\n" + INE)).bounds[0].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 3 3 ", " 1000000000000 3 ", "line 6: the number of rows .* outside the limits"),
        (
            INE[INE.index(" 3 3 ") : INE.index("end")],
            " 0 99000000 real\n",
            "line 6: 99,000,000 columns and no row",
        ),
        (" 3 3 ", " 4 3 ", "line 6: the header promises 4 rows of 3 numbers, but 9"),
        (" 3 3 ", " 2 3 ", "line 6: the header promises"),
        ("1/3", "1/0", "line 7: '1/0' is not a finite number"),
        ("1/3", "0,3", "line 7: '0,3' is not"),
        ("linearity 1 3", "linearity 1 4", "line 4: a row under linearity is 4"),
        ("linearity 1 3", "linearity 2 3", "line 5: a row under linearity must be a whole number"),
        ("rational", "complex", "integer, rational or real"),
        (" 1/2\n", "", "within the objective"),
        ("H-rep", "V-rep", "line 7: row 1 begins with 0.33"),
    ],
)
def test_a_fault_in_a_cdd_file_is_named(saved, old, new, cause):
    with pytest.raises(FileError, match=cause):
        fejer.read(saved("a.ine", INE.replace(old, new)))


def test_vertices_give_a_hull_and_rays_are_refused(saved):
    text = "begin\n2 3 integer\n1 4 5\n1 6 7\nend\n"
    assert fejer.read(saved("a.ext", text)).points.tolist() == [[4, 5], [6, 7]]
    with pytest.raises(FileError, match="line 4: row 2 is a ray"):
        fejer.read(saved("a.ext", text.replace("1 6", "0 6")))
    with pytest.raises(FileError, match="line 3: row 1 is a line"):
        fejer.read(saved("a.ext", text + "linearity 1 1"))


@pytest.mark.parametrize(
    ("name", "text"), [("a.ine", INE[: INE.index("maximize")]), ("a.json", JSON)], ids=["ine", "json"]
)
def test_a_file_cut_anywhere_is_an_error(saved, name, text):
    for length in range(len(text.rstrip())):
        with pytest.raises(FileError):
            fejer.read(saved(name, text[:length]))


@settings(max_examples=200)
@given(st.tuples(st.just("a.ine"), damaged(INE)) | st.tuples(st.just("a.json"), damaged(JSON)))
def test_a_damaged_text_is_refused_or_reads_back(saved, folder, case):
    if (problem := read_or_refuse(saved(*case))) is not None:
        fejer.write(problem, folder / "copy.npz")
        assert numbers_of(fejer.read(folder / "copy.npz")) == numbers_of(problem)


@given(programs(size=1e100, names=False))
def test_an_ine_file_holds_every_limit_exactly(folder, lp):
    def half_spaces(P):
        rows = np.vstack([dense(P.A), np.eye(P.dim)])
        sides = np.r_[np.c_[rows, np.r_[P.upper, P.bounds[1]]], -np.c_[rows, np.r_[P.lower, P.bounds[0]]]]
        return sorted(side for side in sides.tolist() if side[-1] < inf)

    fejer.write(lp, path := folder / "a.ine")
    back = fejer.io.read_program(path)
    assert half_spaces(back.polyhedron) == half_spaces(lp.polyhedron)
    assert (back.c.tolist(), back.offset, back.maximize) == (lp.c.tolist(), lp.offset, lp.maximize)


@given(
    arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.floats(-1e100, 1e100) | st.just(1.0)),
    st.sampled_from(["a.csv", "a.TSV", "a.ext", "a.npz", "a.json", "a.csv.gz"]),
    st.sampled_from([np.array, sp.csr_array]),
)
def test_a_hull_reads_back_bit_for_bit(folder, points, name, form):
    fejer.write(hull := fejer.Hull(form(points)), folder / name)
    assert numbers_of(fejer.read(folder / name)) == numbers_of(hull)


@settings(max_examples=40)
@given(programs(size=1e100) | quadratic_programs(1e100), st.booleans(), st.sampled_from(["a.npz", "a.json"]))
def test_npz_and_json_hold_everything(folder, lp, whole, name):
    fejer.write(problem := lp if whole else lp.polyhedron, folder / name)
    back = fejer.read(folder / name)
    assert (repr(back), numbers_of(back)) == (repr(problem), numbers_of(problem))
    assert (back.row_names, back.column_names) == (lp.row_names, lp.column_names)


def test_a_typed_json_file_is_read(saved):
    qp = fejer.read(saved("a.json", JSON))
    assert (dense(qp.Q).tolist(), qp.column_names, qp.polyhedron.lower[0]) == (
        [[2, 0], [0, 1]],
        ("x", "y"),
        -inf,
    )
    with pytest.raises(FileError, match="'c' must hold numbers"):
        fejer.read(saved("a.json", JSON.replace("[ 3 , 2 ]", '[3, "2"]')))


def test_a_table_holds_no_cap(folder):
    fejer.write(hull := fejer.Hull([[0], [1]], cap=0.75), folder / "a.npz")
    assert fejer.read(folder / "a.npz").cap == 0.75
    with pytest.raises(FileError, match="cap"):
        fejer.write(hull, folder / "a.csv")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 2}, "format version is '2'"),
        ({"format_version": None}, "no format_version"),
        ({"upper": None}, "'upper' is missing"),
        ({"upper": np.array([print], dtype=object)}, "pickled objects"),
        ({"upper": np.full(3, np.nan)}, "upper.*NaN"),
        ({"A_indices": np.array([0, 1, 0, 99])}, "A_indices must lie"),
        ({"A_indptr": np.array([0, 9, 2, 4])}, "A_indptr must rise"),
        ({"A_width": 10**12}, "limit"),
        ({"A": np.empty((0, 10**12))}, "limit"),
        ({"A": np.empty((0, 99_000_000)), "lo": 0, "hi": 1}, "a limit for each"),
        ({"A_width": 99_000_000, "lo": 0, "hi": 1}, "a limit for each"),
        ({"kind": "cone"}, "kind must be"),
        ({"names": b"[]"}, "a.npz"),
    ],
)
def test_a_spoiled_npz_is_refused(folder, changes, cause):
    fejer.write(WEDGE.replace(A=sp.csr_array(WEDGE.A)), path := folder / "a.npz")
    with np.load(path) as members:
        spoiled = {name: value for name, value in {**members, **changes}.items() if value is not None}
    np.savez(path, **spoiled)
    with pytest.raises(FileError, match=cause):
        fejer.read(path)


def test_an_npz_that_claims_too_much_is_refused(folder):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**12,)})
    for content, cause in [
        (header.getvalue(), "claims the shape"),
        (bytes(2**26 + 1), "more than the limit"),
    ]:
        with zipfile.ZipFile(folder / "a.npz", "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("A.npy", content)
        with pytest.raises(FileError, match=cause):
            fejer.read(folder / "a.npz")


@settings(max_examples=200)
@given(st.data())
def test_a_damaged_npz_is_refused_or_unchanged(folder, data):
    fejer.write(WEDGE, path := folder / "a.npz")
    content = bytearray(path.read_bytes())
    place = data.draw(st.integers(0, len(content) - 1))
    content[place] = data.draw(st.integers(0, 255))
    path.write_bytes(content[:place] if data.draw(st.booleans()) else content)
    back = read_or_refuse(path)
    assert back is None or numbers_of(back) == numbers_of(WEDGE)


def test_a_table_gives_a_hull_without_its_labels(saved):
    with pytest.warns(FileWarning, match="left out: 'town'"):
        assert fejer.read(saved("a.csv", "x;y;town\n1,5;2;Aa\n3;4;Bb\n")).points.tolist() == [
            [1.5, 2],
            [3, 4],
        ]


@pytest.mark.parametrize(
    ("problem", "format"),
    [(PLAN, "mps"), (PLAN, "lp"), (PLAN, "json"), (WEDGE, "ine"), (fejer.Hull([[1, 2]]), "tsv")],
)
def test_without_a_suffix_the_text_decides(folder, problem, format):
    fejer.write(problem, folder / "bare", format=format)
    assert numbers_of(fejer.read(folder / "bare")) == numbers_of(problem)


def test_a_wrong_request_is_named(folder, saved):
    with pytest.raises(FileError, match=r"a Polyhedron is written as one of \.mps"):
        fejer.write(WEDGE, folder / "a.csv")
    with pytest.raises(TypeError, match="problem must be"):
        fejer.write(folder / "a.mps", "a.mps")
    with pytest.raises(TypeError, match="path must be"):
        fejer.read(0)
    with pytest.raises(ValueError, match="format must be one of"):
        fejer.read(folder / "a.mps", format="xls")
    with pytest.raises(FileError, match="not a linear program"):
        fejer.io.read_program(saved("a.csv", "1,2"))
    with pytest.raises(FileError, match=r"limit of .* write \.npz"):
        fejer.write(fejer.models.separation(10_000)[0], folder / "a.ine")


def test_each_public_cdd_file_is_read_or_refused_by_name(data):
    with (data / "ine" / "index.csv").open() as index:
        for row in csv.DictReader(index):
            path, shape = data / "ine" / row["file"], (int(row["rows"]), int(row["dimension"]) + 1)
            words = path.read_text().split("begin")[-1].split()[3:]
            cells = np.reshape([float(Fraction(word)) for word in words[: shape[0] * shape[1]]], shape)
            if row["kind"] == "H":
                P = fejer.read(path)
                assert np.array_equal(np.c_[P.upper, -P.A], cells)
                assert np.isfinite(P.lower).any() == bool(row["linearity"])
            elif cells[:, 0].all():
                assert np.array_equal(fejer.read(path).points, cells[:, 1:])
            else:
                with pytest.raises(FileError, match="ray"):
                    fejer.read(path)
