"""MPS, read and written."""

import csv

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer.io import FileError, FileWarning, _mps_layout
from file_helpers import (
    by_highs,
    damaged,
    dense,
    numbers_of,
    programs,
    quadratic_programs,
    read_or_refuse,
    read_quietly,
)
from hypothesis import given, settings
from scipy.optimize import LinearConstraint, milp

inf = np.inf
PLAN = """\
* A plan with a little of everything
NAME          PLAN
OBJSENSE
    MAX
ROWS
 N  PROFIT
 L  WOOD
 G  LABOUR
 E  MIX
 E  BLEND
 N  NOTE
COLUMNS
    DESK      PROFIT    3.5            WOOD      2
    DESK      MIX       1
    CHAIR     LABOUR    -1.5e1         NOTE      9
    SHELF     BLEND     4
    DESK      LABOUR    .25
RHS
    B         WOOD      5.4            LABOUR    1
    B         MIX       2              PROFIT    -7
RANGES
    R         WOOD      4.2            LABOUR    -3
    R         MIX       -1             BLEND     6
BOUNDS
 UP BND       DESK      8
 LO BND       DESK      -1
 MI BND       CHAIR
 FX BND       SHELF     0.5
ENDATA
"""
PLANNED = fejer.LinearProgram(
    [3.5, 0, 0],
    fejer.Polyhedron(
        [[2, 0, 0], [0.25, -15, 0], [1, 0, 0], [0, 0, 4]],
        [5.4, 4, 2, 6],
        lower=[1.2, 1, 1, 0],
        bounds=([-1, -inf, 0.5], [8, inf, 0.5]),
    ),
    maximize=True,
    offset=7,
)


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("mps") / "plan.mps"


@pytest.fixture(scope="module")
def read(file):
    def read(text):
        file.write_text(text, encoding="utf-8")
        return fejer.read(file)

    return read


def assert_alike(ours, theirs):
    """Equal but for the last digit of a range's end, which HiGHS adds in doubles."""
    P, Q = ours.polyhedron, theirs.polyhedron
    np.testing.assert_allclose([P.lower, P.upper], [Q.lower, Q.upper], rtol=1e-14)
    assert numbers_of(theirs.replace(lower=P.lower, upper=P.upper)) == numbers_of(ours)


def optimum(lp):
    P, sign = lp.polyhedron, -1 if lp.maximize else 1
    rows = [LinearConstraint(dense(P.A), P.lower, P.upper)] if len(P.upper) else []
    found = milp(sign * lp.c, constraints=rows, bounds=P.bounds)
    return sign * found.fun + lp.offset if found.success else None


def test_every_section_and_name_is_read(read):
    lp = read(PLAN)
    assert numbers_of(lp) == numbers_of(PLANNED)
    assert lp.name == "PLAN"
    assert (lp.row_names, lp.column_names) == (("WOOD", "LABOUR", "MIX", "BLEND"), ("DESK", "CHAIR", "SHELF"))


FORMS = {
    "tabs": lambda text: "\n".join("\t".join(line.split(" ")) for line in text.split("\n")),
    "flush left": lambda text: "\n".join(" ".join(line.split()) for line in text.split("\n")),
    "indented": lambda text: text.replace("\n", "\n  "),
    "lower case": str.lower,
    "blank lines": lambda text: text.replace("\n", "\n\n \n"),
    "comments": lambda text: text.replace("\n", " $ why 1\n* ROWS\n"),
    "fortran": lambda text: text.replace("1.5e1", "1.5D+01").replace("5.4", ".54d1"),
    "sense on one line": lambda text: text.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"),
    "sense at the end": lambda text: text.replace("OBJSENSE\n    MAX\n", "").replace(
        "ENDATA", "OBJSENSE MAX\nENDATA"
    ),
    "no set names": lambda text: text.replace(" B  ", "    ").replace(" R  ", "    ").replace("BND", "   "),
    "blanks in names": lambda text: text.replace("DESK", "D SK").replace("WOOD", "W  D"),
    "blank in a set's name": lambda text: text.replace(" B  ", " B 1").replace("BND", "B D"),
    "names of sections": lambda text: (
        text.replace("DESK", "RHS").replace("SHELF", "NAME").replace("MIX", "ROWS")
    ),
    "names like comments": lambda text: text.replace("WOOD", "$W").replace("DESK", "*D"),
    "objective by name": lambda text: text.replace("ROWS\n", "OBJNAME PROFIT\nROWS\n N  OTHER\n"),
    "short sense": lambda text: text.replace("OBJSENSE", "OBJSEN"),
    "reference row": lambda text: text.replace("ROWS\n", "REFROW\n    WOOD\nROWS\n"),
    "empty sections": lambda text: text.replace("ENDATA", "SOS\n* none\nQUADOBJ\n\nINDICATORS\nENDATA"),
    "PuLP's sense": lambda text: "*SENSE:Maximize\n" + text.replace("OBJSENSE\n    MAX\n", ""),
    "a section outranks a comment": lambda text: "*SENSE:Minimize\n" + text,
    "no last line end": str.rstrip,
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_read_the_same(read, form):
    assert numbers_of(read(FORMS[form](PLAN))) == numbers_of(PLANNED)


@pytest.mark.parametrize(
    "ending",
    [
        "QUADOBJ\n DESK DESK -2\n DESK CHAIR 1\n CHAIR CHAIR -3\nENDATA",
        "QUADOBJ\n DESK DESK -2 CHAIR 1\n CHAIR DESK 1\n CHAIR CHAIR -3\nENDATA",
        "QSECTION PROFIT\n DESK DESK -2\n CHAIR DESK 1\n CHAIR CHAIR -3\nENDATA",
        "QMATRIX\n DESK DESK -2\n DESK CHAIR 1\n CHAIR DESK 1\n CHAIR CHAIR -3\nENDATA",
        "ENDATA\nNAME PLAN\nQMATRIX\n DESK DESK -2 CHAIR 1\n CHAIR DESK 1 CHAIR -3\nENDATA",
    ],
    ids=range(5),
)
def test_each_form_of_a_quadratic_objective(read, ending):
    qp = read(PLAN.replace("ENDATA", ending))
    assert dense(qp.Q).tolist() == [[-2, 1, 0], [1, -3, 0], [0, 0, 0]]
    assert numbers_of(qp.linear) == numbers_of(PLANNED)


GLPK = "* Problem:    t\n* Class:      LP\n* Rows:       1\n* Non-zeros:  1\n* Format:     Free MPS\n*\n"
LP_SOLVE = "*<meta creator='lp_solve v5.5'>\n*<meta origsense='{}'>\n*\n"


@pytest.mark.parametrize(
    ("head", "cost", "rhs", "maximize"),
    [
        ("", 1, -10, False),
        ("* Source:     Pyomo MPS Writer\n* Format:     Free MPS\n", 1, -10, False),
        (GLPK, 1, 10, False),
        (LP_SOLVE.format("MIN"), 1, 10, False),
        (LP_SOLVE.format("MAX") + "OBJSENSE\n MAX\n", 1, -10, True),
        (LP_SOLVE.format("MAX"), -1, -10, True),
    ],
    ids=range(6),
)
def test_the_constant_is_read_as_its_writer_meant(read, head, cost, rhs, maximize):
    lp = read(f"{head}NAME\nROWS\n N c\nCOLUMNS\n x c {cost}\nRHS\n b c {rhs}\nBOUNDS\n FX b x 2\nENDATA")
    assert (optimum(lp), lp.maximize) == (12, maximize)


def test_the_bulk_and_the_careful_reading_agree(file, monkeypatch):
    rng = np.random.default_rng(0)
    A = sp.random_array((40, 60), density=0.1, random_state=rng)
    lp = fejer.LinearProgram(
        rng.normal(size=60), fejer.Polyhedron(A, 1, bounds=np.sort(rng.normal(size=(2, 60)), 0))
    )
    fejer.write(lp, file)
    monkeypatch.setattr(_mps_layout, "_CHUNK", 100)
    assert numbers_of(fejer.read(file)) == numbers_of(lp)
    lines = file.read_text().splitlines()
    file.write_text("\n".join(line + " $ note" * (index % 9 == 8) for index, line in enumerate(lines)))
    assert numbers_of(fejer.read(file)) == numbers_of(lp)
    file.write_text("\n".join([*lines[:200], "    C1 R99 1", *lines[200:]]))
    with pytest.raises(FileError, match="line 201: the row 'R99'"):
        fejer.read(file)


def one_column(bounds):
    return f"NAME\nOBJSENSE MAX\nROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n{bounds}\nENDATA"


@pytest.mark.parametrize(
    ("bounds", "expected", "warning"),
    [
        (" UP b x -2", (-inf, -2), "negative upper bound"),
        (" UP b x -2\n LO b x 0", (0, -2), None),
        (" UP b x 1e30", (0, inf), None),
        (" UP b x 1e20", (0, 1e20), "read as finite"),
        (" LO b x -Infinity", (-inf, inf), None),
        (" FR b x", (-inf, inf), None),
        (" FR x 0", (-inf, inf), None),
        (" UP b x 3\n PL b x", (0, inf), None),
        (" BV b x 1", (0, 1), "relaxed"),
        (" LI b x 2\n UI b x 5", (2, 5), "relaxed"),
        (" UP b x 3\n UP other x 4", (0, 3), "only the first BOUNDS set"),
    ],
)
def test_types_of_bound(read, recwarn, bounds, expected, warning):
    assert np.ravel(read(one_column(bounds)).polyhedron.bounds).tolist() == list(expected)
    assert [warning in str(caught.message) for caught in recwarn] == ([True] if warning else [])


def test_integer_markers_are_relaxed_aloud(read):
    text = one_column(" LO b y 2").replace(
        " x c 1", " m 'MARKER' 'INTORG'\n x c 1\n y c 1\n m 'MARKER' 'INTEND'\n z c 1"
    )
    with pytest.warns(FileWarning, match="2 integer columns were relaxed"):
        assert np.array(read(text).polyhedron.bounds).tolist() == [[0, 2, 0], [1, inf, inf]]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("    SHELF     B", "    DESK      MIX       1\n    SHELF     B", "line 16: .*counted once"),
        ("RANGES", "    B2        WOOD      9\nRANGES", "line 21: only the first RHS set"),
        ("* A plan", "A plan", "line 1: .*title"),
    ],
)
def test_what_is_passed_over_is_said(read, old, new, warning):
    with pytest.warns(FileWarning, match=warning):
        assert numbers_of(read(PLAN.replace(old, new))) == numbers_of(PLANNED)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ENDATA", "QUADOBJ\n DESK DESK 1\nENDATA", "Q .*semidefinite"),
        ("ENDATA", "QMATRIX\n DESK DESK -2\n DESK CHAIR 1\n CHAIR CHAIR -2\nENDATA", "symmetric"),
        ("ENDATA", "QUADOBJ\n DESK CHAIR 1\n CHAIR DESK 2\nENDATA", "line 31: .*given twice"),
        ("ENDATA", "QUADOBJ\n DESK STOOL 1\nENDATA", "line 30: the column 'STOOL'"),
        ("ENDATA", "QSECTION WOOD\n DESK DESK 1\nENDATA", "line 29: .*quadratic constraints"),
        ("ENDATA", "QCMATRIX WOOD\n DESK DESK 1\nENDATA", "quadratic constraints"),
        ("ENDATA", "SOS\n S1 SOS s\n DESK 1\nENDATA", "special ordered sets"),
        ("ENDATA", "ENDATA\n" + PLAN, "one problem"),
        (" UP BND", " SC BND", "line 25: SC marks a semi-continuous"),
        (" UP BND", " XX BND", "line 25: 'XX' is not a type of bound"),
        ("DESK      8", "DESK", "line 25: the UP bound of 'DESK' has no value"),
        ("DESK      8", "DISK      8", "line 25: the column 'DISK' is not listed"),
        ("RANGES", "RANGERS", "line 21: 'RANGERS' is not a known section"),
        ("    MAX", "    MOST", "line 4: OBJSENSE must be"),
        (" G  LABOUR", " X  LABOUR", "line 8: a row's type"),
        (" E  BLEND", " E  MIX", "line 10: the row 'MIX' is listed twice"),
        ("BLEND     4", "BLAND     4", "line 16: the row 'BLAND' is not listed"),
        ("BLEND     4", "BLEND", "line 16: expected a column"),
        ("3.5", "3,5", "line 13: '3,5' is not a number; MPS marks decimals with a point"),
        ("3.5", "nan", "line 13: 'nan' is not a number"),
        ("3.5", "inf", "line 13: .*not finite"),
        ("3.5", "3_5", "line 13: '3_5' is not a number"),
        ("LABOUR    .25", "WOOD      .25", "line 17: .*given twice, with different values"),
        ("B         MIX ", "B         WOOD", "line 20: the row 'WOOD' has two values"),
        ("5.4  ", "-1e30", "line 19: .*no point"),
        ("DESK      -1", "DESK      1e30", "line 26: .*no point"),
    ],
    ids=range(26),
)
def test_a_fault_names_its_line_and_cause(read, old, new, cause):
    with pytest.raises(FileError, match=cause):
        read(PLAN.replace(old, new))


def test_a_fault_in_a_fixed_file_is_not_blamed_on_its_blanks(read):
    with pytest.raises(FileError, match="line 17: 'x25' is not a number"):
        read(PLAN.replace("WOOD", "W  D").replace(".25", "x25"))


def test_a_file_cut_anywhere_is_an_error(read):
    for length in range(len(PLAN.rstrip())):
        with pytest.raises(FileError, match=r"cut off|empty|no ROWS"):
            read(PLAN[:length])


@settings(max_examples=200)
@given(damaged(PLAN))
def test_a_damaged_file_is_refused_or_reads_back(file, text):
    file.write_text(text, encoding="utf-8")
    if (lp := read_or_refuse(file)) is not None:
        fejer.write(lp, file)
        assert numbers_of(read_quietly(file)) == numbers_of(lp)


@given(programs() | quadratic_programs(1e29))
def test_what_is_written_reads_back_bit_for_bit(file, lp):
    fejer.write(lp, file)
    back = read_quietly(file)
    assert numbers_of(back) == numbers_of(lp)
    assert (back.name, back.row_names, back.column_names) == (lp.name, lp.row_names, lp.column_names)


@given(programs(size=1e9) | quadratic_programs(1e9).filter(lambda qp: dense(qp.Q).any()))
def test_highs_reads_what_is_written(file, lp):
    A = dense(lp.polyhedron.A)
    lp = lp.replace(A=np.where(abs(A) > 1e-8, A, 0))  # HiGHS drops smaller entries
    fejer.write(lp, file)
    assert_alike(lp, by_highs(file))


@pytest.mark.parametrize(
    ("P", "cause"),
    [(fejer.Polyhedron([[1]], 1, lower=2), "limits cross"), (fejer.Polyhedron([[1]], 1e35), "for infinity")],
)
def test_what_mps_cannot_hold_is_refused_and_the_old_file_kept(file, P, cause):
    file.write_text("old")
    with pytest.raises(FileError, match=f"{cause}.*npz"):
        fejer.write(P, file)
    assert file.read_text() == "old"


@pytest.mark.parametrize("name", ["afiro", "forplan", "boeing2", "e226", "standgub", "blend", "capri"])
def test_netlib_reads_as_in_highs_and_writes_back(data, file, name):
    lp = fejer.read(path := data / "netlib" / f"{name}.mps.gz")
    assert_alike(lp, by_highs(path))
    fejer.write(lp, file)
    assert (numbers_of(back := fejer.read(file)), back.row_names) == (numbers_of(lp), lp.row_names)


def test_typed_files_give_their_listed_optima(data):
    with (data / "typed_mps" / "optima.csv").open() as index:
        for row in csv.DictReader(index):
            lp = fejer.read(data / "typed_mps" / row["file"])
            assert lp.polyhedron.A.shape == (int(row["rows"]), int(row["cols"]))
            assert optimum(lp) == pytest.approx(float(row["optimum"]))


def test_each_public_form_is_read_or_refused_by_name(data):
    refused = {"semi-continuous.mps": "semi-continuous"}
    for path in (data / "mps_forms").glob("*.mps"):
        if path.name in refused:
            with pytest.raises(FileError, match=refused[path.name]):
                fejer.read(path)
        elif path.name == "comment.mps":
            assert optimum(fejer.read(path)) == -4
        elif path.name == "silly-names.mps":
            assert fejer.read(path).column_names == ("C0", "OBJSENSE", "RANGES", "RHS", "C1")
        else:
            theirs = by_highs(path)
            if path.name == "milp.mps":  # HiGHS keeps the lower bound 0 under a negative upper one
                lo, hi = theirs.polyhedron.bounds
                theirs = theirs.replace(bounds=(np.where(hi < 0, -inf, lo), hi))
            assert_alike(read_quietly(path), theirs)
