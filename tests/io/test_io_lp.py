"""LP files, in CPLEX's dialects and in lp_solve's."""

import csv
import gzip

import fejer
import numpy as np
import pytest
from fejer.io import FileError, FileWarning, _lp_content, _lp_reader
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

inf = np.inf
LP = """\
\\ a plan
Maximize
 profit: 3 x + 2 y + 1
Subject To
 wood: 1.5 x + y <= 4
 mix: -2 <= x - y <= 6
Bounds
 -1 <= x <= 3
 y free
End
"""
LP_SOLVE = """\
/* a plan */
max: 3x + 2y + 1;
wood: 1.5 x + y <= 4; // of oak
mix: -2 <= x - y <= 6;
-1 <= x <= 3;
y >= -1e30;
"""
PLAN = fejer.LinearProgram(
    [3, 2],
    fejer.Polyhedron([[1.5, 1], [1, -1]], [4, 6], lower=[-inf, -2], bounds=([-1, -inf], [3, inf])),
    maximize=True,
    offset=1,
)
QUADRATIC = LP.replace("+ 1\n", "+ 1 - [ 2 x ^ 2 - 2 x * y + 3 y ^ 2 ] / 2\n")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("lp") / "plan.lp"


@pytest.fixture(scope="module")
def read(file):
    def read(text):
        file.write_text(text, encoding="utf-8")
        return fejer.read(file)

    return read


def test_a_file_is_read_with_its_names(file):
    for text in (LP, LP_SOLVE):
        file.write_bytes(gzip.compress(text.replace("\n", "\r\n").encode("utf-16")))
        lp = fejer.read(file)
        assert (numbers_of(lp), lp.row_names, lp.column_names) == (
            numbers_of(PLAN),
            ("wood", "mix"),
            ("x", "y"),
        )


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("Maximize\n", "MAX "),
        ("Maximize", "maximise:"),
        ("Subject To", "s.t."),
        ("Subject To", "such  that:"),
        (" profit: 3 x + 2 y + 1", "1 + 3x + 2 * y"),
        ("+ 1\n", "+ 4 - 3\n"),
        ("+ 1\n", "\n\\* constant term = 1 *\\\n"),
        ("\n", " \\ why <= 3\n\n"),
        ("Bounds", "\\* two\nlines *\\ bound"),
        (" ", "\t"),
        (" x", "\n x"),
        ("1.5 x + y <= 4", "1.5x+y<4"),
        ("1.5 x + y <= 4", "4 >= 15D-1 x + y"),
        ("1.5 x + y <= 4", "x + y + .5 x =< 0.4d1"),
        ("1.5 x + y <= 4", "1.5 x - - y - 1 ≤ 3"),
        ("1.5 x + y <= 4", "-1e20 <= 1.5 x + y <= +4"),
        ("-2 <= x - y <= 6", "6 >= x − y >= - 2"),
        (" mix:", "Lazy Constraints\n mix:"),
        (" mix:", ""),
        (" mix:", " end:"),
        ("Bounds", "User Cuts\n x + z <= 1\nBounds"),
        (" -1 <= x <= 3", " x >= -1\n 3 >= x"),
        ("y free", "-inf <= y <= +Infinity"),
        ("y free", "-1e20 <= y <= 1e20"),
        ("End", "Generals\nBinaries\nSemi-Continuous\nSOS\nend"),
    ],
)
def test_other_forms_read_the_same(read, old, new):
    assert numbers_of(read(LP.replace(old, new))) == numbers_of(PLAN)


def test_a_file_on_one_line(read):
    assert numbers_of(read(" ".join(LP.split("\n")[1:]))) == numbers_of(PLAN)


@pytest.mark.parametrize(
    "name",
    [
        "x[0]",
        "cap[a,1]",
        "x[New York,-1]",
        "x[a[1]]",
        "x('b_c')",
        "x(1,-2)",
        "~r_4",
        "größe",
        "e1",
        "inflow",
        "bin",
        "end",
        "st",
    ],
)
def test_names_as_modelling_tools_write_them(read, name):
    lp = read(LP.replace(" x", " " + name).replace("wood", name))
    assert (numbers_of(lp), lp.column_names[0], lp.row_names[0]) == (numbers_of(PLAN), name, name)


@pytest.mark.parametrize(
    ("row", "limits"), [("c: >= -3", (-3, inf)), ("c: 0 x = 0", (0, 0)), ("c: 0 <= 5", (-inf, 5))]
)
def test_a_row_without_variables(read, row, limits):
    P = read(f"min\n x\nst\n {row}\n x >= 1\nend").polyhedron
    assert (dense(P.A).tolist(), P.lower[0], P.upper[0], P.row_names) == ([[0], [1]], *limits, ("c", "R1"))


def test_an_objective_may_be_empty_and_no_coefficient_is_too_small(read):
    lp = read("Minimize\n obj:\nSubject To\n 1e-300 x >= 1\nEnd")
    assert (lp.c.tolist(), dense(lp.polyhedron.A).tolist(), lp.row_names) == ([0], [[1e-300]], None)


@pytest.mark.parametrize(
    "terms",
    [
        "- [ 2 x ^ 2 - 2 x * y + 3 y ^ 2 ] / 2",
        "+ [-2x^2+x*y+y*x-3 y * y]/2",
        "+ [ - x ^2 + x * y ] - [ 3 y ^ 2 ] / 2",
        "- x² + x*y - 1.5 y^2",
    ],
)
def test_each_form_of_a_quadratic_objective(read, terms):
    qp = read(LP.replace("+ 1\n", f"{terms} + 1\n"))
    assert (dense(qp.Q).tolist(), numbers_of(qp.linear)) == ([[-2, 1], [1, -3]], numbers_of(PLAN))


@pytest.mark.parametrize(
    ("old", "new", "bounds", "warning"),
    [
        ("End", "General\n x\nBinary\n y\nEnd", [[-1, 0], [3, 1]], "2 integer columns were relaxed"),
        ("y free", "y <= -2", [[-1, 0], [3, -2]], "lower one is still 0"),
        ("2 y", "y/2", [[-1, 0, -inf], [3, inf, inf]], "line 3: 'y/2' was read as one name"),
    ],
)
def test_what_may_not_be_meant_is_said(read, old, new, bounds, warning):
    with pytest.warns(FileWarning, match=warning):
        assert np.array(read(LP.replace(old, new)).polyhedron.bounds).tolist() == bounds


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Maximize", "Maximal", "line 2: expected Minimize or Maximize"),
        ("Maximize", "Maximize multi-objectives", "several objectives"),
        ("+ 2 y", "2 y", r"line 3: expected \+, - or Subject To, but found '2 y"),
        ("+ 1\n", "+ [ x ^ 2 ] / 2\n", "Q .*semidefinite"),
        ("+ 1\n", "- [ x ^ 3 ] / 2\n", "line 3: expected"),
        ("+ 1\n", "- [ x ^ 2 ] / 0\n", "divided by 0"),
        ("1.5", "1,5", "line 5: .*decimals with a point"),
        ("<= 4", "<= 4,5", "line 5: .*decimals with a point"),
        ("1.5 x", "1.5 (x + z)", "line 5: expected"),
        ("1.5", "1e999", "line 5: a coefficient is not finite"),
        ("1.5 x", "nan", "line 5: 'nan' is neither"),
        ("<= 4", "<<= 4", "line 5: expected one number"),
        ("<= 4", "<= z", "line 5: .*variables belong on the left"),
        ("<= 4\n mix: -2 <=", "<= 4 - z\n +", "line 5: .*a limit is one number"),
        (" <= 4", "", r"line 6: expected \+, -, <="),
        ("<= 4", "<= -1e20", "line 5: .*no point"),
        ("<= 6", ">= 6", "line 6: two comparisons"),
        ("1.5 x + y", "[ x ^ 2 ]", "line 5: .*quadratic constraints"),
        ("1.5 x + y", "b = 1 -> x", "line 5: .*indicator"),
        ("y free", "y fre", "line 9: expected"),
        ("End", "Semi-continuous\n x\nEnd", "line 11: .*semi-continuous"),
        ("End", "SOS\n s1: S1:: x:1 y:2\nEnd", "line 11: .*special ordered sets"),
        ("End", "General Constraints\n g: x = ABS ( y )\nEnd", "general constraints"),
        ("End", "End\n" + LP, "nothing after End"),
    ],
    ids=range(24),
)
def test_a_fault_names_its_line_and_cause(read, old, new, cause):
    with pytest.raises(FileError, match=cause):
        read(LP.replace(old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("/* a plan */\n", ""),
        ("1.5 x + y <= 4", "2 x + 1 <= 5 + 0.5 * x - y"),
        ("1.5 x + y <= 4", "4 >= 1.5 x y"),
        ("-2 <= x - y <= 6", "+6 >= +x -y >= -2"),
        ("-2 <= x - y <= 6", "x - y >= -2; mix: <= 6"),
        ("-1 <= x <= 3", "-2 x <= 2; x + 1 <= 4; x <= 9"),
        ("y >= -1e30", "y >= -Inf"),
        ("y >= -1e30", "free y"),
    ],
)
def test_other_forms_of_lp_solve_read_the_same(read, old, new):
    assert numbers_of(read(LP_SOLVE.replace(old, new))) == numbers_of(PLAN)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("max:", "", "line 2: expected max: or min:"),
        ("<= 4;", "<= 4", "line 4: expected a semicolon"),
        ("-1e30;", "-1e3", "cut off"),
        ("<= 6", ">= 6", "line 4: a range"),
        ("y >= -1e30", "sec y", "semi-continuous"),
        ("y >= -1e30", "glue: <= 3", "no row 'glue'"),
    ],
)
def test_a_fault_in_lp_solves_dialect(read, old, new, cause):
    with pytest.raises(FileError, match=cause):
        read(LP_SOLVE.replace(old, new))


def test_a_file_cut_anywhere_is_an_error(read):
    for length in range(len(QUADRATIC.rstrip())):
        with pytest.raises(FileError):
            read(QUADRATIC[:length])


@settings(max_examples=250)
@given(damaged(LP) | damaged(QUADRATIC) | damaged(LP_SOLVE))
def test_a_damaged_file_is_refused_or_reads_back(file, text):
    file.write_text(text, encoding="utf-8")
    if (program := read_or_refuse(file)) is not None:
        fejer.write(program, copy := file.with_suffix(".json"))
        assert numbers_of(fejer.read(copy)) == numbers_of(program)


@given(programs(size=9e19) | quadratic_programs(9e19))
def test_what_is_written_reads_back_bit_for_bit(file, program):
    fejer.write(program, file)
    back = read_quietly(file)
    assert (numbers_of(back), back.name, back.column_names) == (
        numbers_of(program),
        program.name,
        program.column_names,
    )
    assert (back.row_names or None) == (program.row_names or None)


@given(programs(size=1e9) | quadratic_programs(1e9).filter(lambda qp: dense(qp.Q).any()))
def test_highs_reads_what_is_written(file, program):
    A, P = dense(program.polyhedron.A), program.polyhedron
    program = program.replace(A=(A := np.where(abs(A) > 1e-8, A, 0)))  # HiGHS drops smaller entries
    fejer.write(program, file)
    rows = []
    for row, (lower, upper) in enumerate(zip(P.lower, P.upper, strict=True)):
        rows += (
            [(row, lower, inf), (row, -inf, upper)] if -inf < lower != upper < inf else [(row, lower, upper)]
        )
    origins, lower, upper = np.reshape(rows, (-1, 3)).T
    split = fejer.Polyhedron(A[origins.astype(int)], upper, lower=lower, bounds=P.bounds)
    assert numbers_of(by_highs(file)) == numbers_of(program.replace(polyhedron=split))


def test_long_rows_are_wrapped_and_read_in_batches(file, monkeypatch):
    rng = np.random.default_rng(0)
    lp = fejer.LinearProgram(rng.normal(size=5000), fejer.Polyhedron(rng.normal(size=(2, 5000)), 1))
    fejer.write(lp, file)
    monkeypatch.setattr(_lp_content, "_BATCH", 100)
    assert numbers_of(fejer.read(file)) == numbers_of(lp)
    assert max(map(len, file.read_text().splitlines())) < 255


@given(damaged(LP.replace("1.5 x + y", "1.5 x + y" + " + 2e-1 x - y" * 9)))
def test_the_bulk_and_the_careful_reading_agree(file, text):
    file.write_text(text, encoding="utf-8")
    quick = read_or_refuse(file)
    with pytest.MonkeyPatch.context() as patch:
        for way in ("_take_spaced_terms", "_take_plain_bounds"):
            patch.setattr(_lp_reader._Parser, way, lambda _: False)
        careful = read_or_refuse(file)
    assert (quick and numbers_of(quick)) == (careful and numbers_of(careful))


def test_a_range_that_was_edited_stays_two_rows(file, read):
    fejer.write(PLAN, file)
    assert dense(read(file.read_text().replace("R1_upper: + 1", "R1_upper: + 7")).polyhedron.A)[
        :, 0
    ].tolist() == [1.5, 1, 7]


def test_a_limit_that_would_turn_infinite_is_not_written(file):
    with pytest.raises(FileError, match=r"1e\+20 for infinity.*npz"):
        fejer.write(fejer.Polyhedron([[1]], 1e20), file)


def test_public_files_read_as_in_highs(data):
    with (data / "mps_forms" / "index.csv").open() as index:
        for path in (data / "mps_forms" / row["file"] for row in csv.DictReader(index)):
            if path.name == "1451.lp":  # x - 1 >= 2, of which HiGHS drops the constant
                assert read_quietly(path).polyhedron.lower.tolist() == [3]
            elif path.suffix == ".lp":
                assert numbers_of(read_quietly(path)) == numbers_of(by_highs(path))
