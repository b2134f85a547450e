"""Tables as people save them."""

import csv

import numpy as np
import pytest
from fejer.io import FileError, FileWarning
from fejer.io._csv import write_csv
from fejer.io._table import read_table
from hypothesis import given
from hypothesis import strategies as st

VALUES = [[1.5, -2], [1000.25, 4], [0, 6]]


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "t.csv"

    def read(text, **options):
        path.write_text(text, encoding="utf-8")
        return read_table(path, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "x,y\n1.5,-2\n1000.25,4\n0,6",
        "x;y\n1,5;-2\n1000,25;4\n0;6\n",
        "x;y\n1,5;-2\n1.000,25;4\n0;6\n",
        "x;y\n1,5;−2\n1\xa0000,25;4\n0;6\n",
        "sep=;\nx;y\n1.5;-2\n1000.25;4\n0;6\n",
        "x\ty\n1,5\t-2\n1000,25\t4\n0\t6\n",
        "  x   y\n 1.5  -2\n 1.00025D3\t4\n 0 6\n",
        "x y\n1,5 -2,0\n1000,25 4,0\n0,0 6,0\n",
        "x|y\n1.5|-2\n1000.25|4\n0|6\n",
        '"x" , "y"\n"1.5" ,"-2"\n"1,000.25",4\n0,6\n',
        'x,y\n"1,5",-2\n"1000,25",4\n0,6\n',
        "Points of 2024\n\nx,y\n1.5,-2\n,\n1000.25,4\n\n0,6\n,\n",
        "Points,\nx,y\n1.5,-2\n1000.25,4\n0,6\n",
        "Measured,2024\nx,y\n1.5,-2\n1000.25,4\n0,6\n",
        "Points, measured, again\nx,y,\n1.5,-2,\n1000.25,4,\n0,6,\n",
        "# made by a script, 2024\nx,y\n1.5,-2\n# more\n1000.25,4\n0,6\n",
        "```csv\nx,y\n１．５,-2\n1000.25,4\n0,6\n```\n",
        "x,y\n1.5,(2)\n1000.25,4\n0,6\n",
        "x;y\n1,5;2,0-\n1000,25;4\n0;6\n",
        "x,y\nkg,[m/s]\n1.5,-2\n1000.25,4\n0,6\n",
        "x,y\n-,%\n1.5,-2\n1000.25,4\n0,6\n",
        ",x,y\n0,1.5,-2\n1,1000.25,4\n2,0,6\n",
        ",x,y\n,1.5,-2\n,1000.25,4\n,0,6\n",
    ],
)
def test_saved_forms_read_like_the_clean_table(table, text):
    found = table(text)
    assert found.names == ("x", "y")
    assert found.numbers().tolist() == VALUES


def test_labels_and_columns_by_name_or_number(table):
    found = table("id,Size,kind\na,1,cat\nb,2,dog\n")
    assert found.text_columns == (0, 2)
    assert [found.column(key) for key in ("size", "3", "-1")] == [1, 2, 2]
    assert found.text(2) == ["cat", "dog"]
    assert table("a,1\nb,2\n").text(0) == ["a", "b"]
    with pytest.raises(FileError, match="no column 'z'; there are 'id'"):
        found.column("z")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n1,2\n3,oops\n", r"line 3: column 2 \('y'\): 'oops' is not a number"),
        ("1,2\n3,\n", "line 2: column 2: the cell is empty"),
        ("1,2\n3,nan\n", "'nan' is not a number"),
        ("1,2\n3,inf\n", "not a finite number"),
        ("1,2\n3,1_0\n", "not a number"),
        ("1,2\n#REF!,3\n4,5\n", "line 2: column 1"),
        ("1,2,3\n4,5,6\n7,8", "line 3: .*cut off"),
        ("1,2,3\n4", "line 2: .*cut off"),
        ("1,2\n3,4,5\n6,7,8\n", "line 1: the row has 2 cells"),
        ('1,2\n3,"4', "cut off"),
        ("1,2.O\n3,4\n", "line 1: column 2"),
        ("1.O\n3\n", "line 1: column 1"),
        ("1,2\n3,4\nx,y\n5,6\n", "line 3: column 1"),
        ("NA,NA\n3,4\n", "line 1: column 1"),
        ("x,2\n3,4\n", "line 1: .*set header"),
        ("1,234\t5\n6\t7\n", "decimals or thousands"),
        ("1,5;2\n3.5;4\n", "line 2: .*decimal mark"),
        ("x,y\n", "no rows"),
        ("id,x\na,1\nb,2\nTotal,3\n", "line 4: the row 'Total' sums up"),
    ],
)
def test_a_fault_names_its_place(table, text, cause):
    with pytest.raises(FileError, match=cause):
        table(text).numbers()


@pytest.mark.parametrize("first", ["a,,", "a,n/a,n/a", "a,1"])
def test_a_damaged_first_row_is_not_taken_for_a_title(table, first):
    with pytest.raises(FileError, match="line 2"):
        table(f"id,x,y\n{first}\nb,1,2\nc,3,4\n").numbers([1, 2])


def test_options_settle_what_is_ambiguous(table):
    assert table("1,234\t5\n", decimal=",").numbers().tolist() == [[1.234, 5]]
    assert table("1,234\t5\n", decimal=".").numbers().tolist() == [[1234, 5]]
    assert table("1,5\n2,5\n", decimal=",").numbers().tolist() == [[1.5], [2.5]]
    assert table("x,2\n3,4\n", header=True).names == ("x", "2")
    with pytest.warns(FileWarning, match="read as data"):
        assert len(table("0,1\n0.5,1.5\n")) == 2


def test_written_text_stays_text(tmp_path):
    labels = ["=1+1", "+x", "-x", "@SUM(A1)", "007", "1e5", "a;=1", "'=x", "plain", "-1"]
    write_csv(
        path := tmp_path / "out.csv", ["=name", "value"], [(label, np.float64(-0.1)) for label in labels]
    )
    with path.open(newline="") as file:
        cells = [row[0] for row in csv.reader(file)]
    assert cells == [
        "'=name",
        "'=1+1",
        "'+x",
        "'-x",
        "'@SUM(A1)",
        "'007",
        "'1e5",
        "a;=1",
        "''=x",
        "plain",
        "-1",
    ]
    assert '"a;=1"' in path.read_text()
    found = read_table(path)
    assert (found.names, found.text(0)) == (("=name", "value"), labels)
    assert found.numbers([1]).tolist() == [[-0.1]] * len(labels)


@given(st.lists(st.sampled_from([*'012,,;\t\n\n\n ."#x-e|', "sep=", "NA"]), max_size=30).map("".join))
def test_any_text_gives_numbers_or_a_file_error(table, text):
    try:
        found = table(text, header=None if len(text) % 3 else bool(len(text) % 2))
        values = found.numbers()
    except (FileError, FileWarning):
        return
    assert values.shape == (len(found), found.width) and np.isfinite(values).all()
