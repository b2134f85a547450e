"""Tables as points: no column and no row is lost in silence."""

import csv
import datetime
import sys
import zipfile

import fejer
import openpyxl
import pytest
from fejer.io import FileError, FileWarning
from fejer.io._table import read_table
from file_helpers import read_or_refuse
from hypothesis import assume, given, settings
from hypothesis import strategies as st


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("points")


@pytest.fixture(scope="module")
def saved(folder):
    def save(text, name="t.csv"):
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    return save


@pytest.fixture(scope="module")
def points(saved):
    return lambda text, **options: fejer.read(saved(text), **options).points.tolist()


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (("$5", "-$1,200.50"), (5, -1200.5)),
        (("($5)", "$-7"), (-5, -7)),
        (("5,5 €", "1.200,25 €"), (5.5, 1200.25)),
        (("USD 5", "USD 6"), (5, 6)),
        (("5%", "1.1 %"), (0.05, 0.011)),
        (("5 kg", "6.5kg"), (5, 6.5)),
        (("5 m²", "1e3 m²"), (5, 1000)),
        (("-5°C", "6°C"), (-5, 6)),
        (("True", "FALSE"), (1, 0)),
        (("no", "yes"), (0, 1)),
    ],
)
@pytest.mark.parametrize("header", ["", "a\tb\n", "Prices\n\na\tb\n"])
def test_cells_with_one_unit_are_numbers(points, cells, values, header):
    a, b = cells
    for text, expected in [
        (f"{a}\t3\n{b}\t7\n", [[values[0], 3], [values[1], 7]]),
        (f"3\t{a}\n7\t{b}\n", [[3, values[0]], [7, values[1]]]),
        (f"{a}\t{b}\n{b}\t{a}\n", [[*values], [*values[::-1]]]),
    ]:
        with pytest.warns(FileWarning, match="read as numbers"):
            assert points(header + text) == expected


@pytest.mark.parametrize(
    "cells", [("5 kg", "300 g"), ("$5", "€5"), ("5%", "0.3"), ("5", "6%"), ("$5", "free")]
)
def test_cells_with_different_units_are_refused(points, cells):
    text = "a,b\n{},1\n{},2\n".format(*cells)
    with pytest.raises(FileError, match="line 3: column 1"):
        points(text)
    assert points(text, ignore="a") == [[1], [2]]


@pytest.mark.parametrize(
    "cells",
    [("2024-01-01", "2024-01-02"), ("9:30", "9:45"), ("<5", ">9"), ("ca. 1.5", "ca. 2.5"), ("red", "red")],
)
def test_a_first_column_that_may_not_be_names_is_left_out_aloud(points, cells):
    with pytest.warns(FileWarning, match="left out: 'a'"):
        assert points("a,b\n{},1\n{},2\n".format(*cells)) == [[1], [2]]


@pytest.mark.parametrize("header", ["25%,50%", "1 day,2 days", "no,yes"])
def test_headings_may_look_like_quantities(saved, header):
    table = read_table(saved(f"{header}\n4,2\n3,9\n"))
    assert (table.names, len(table)) == (tuple(header.split(",")), 2)


@pytest.mark.parametrize("header", ["id,x\n", "Customer ID,x\n", "storeId,x\n", "case,x\n", ""])
def test_a_column_that_numbers_the_rows_is_pointed_out(points, header):
    text = header + "".join(f"{k},0.5\n" for k in range(1, 8))
    with pytest.warns(FileWarning, match="seems to number the rows.*--ignore"):
        assert len(points(text)[0]) == 2
    assert points(text, ignore=["1"]) == [[0.5]] * 7


def test_other_columns_are_not_taken_for_serial_numbers(points):
    assert len(points("x,grid,acid\n" + "".join(f"{k},{k},{k}\n" for k in range(8)))) == 8
    with pytest.raises(FileError, match="no column 'id' to ignore"):
        points("x,y\n1,2\n", ignore="id")
    with pytest.raises(TypeError, match="ignore"):
        points("x,y\n1,2\n", ignore=[0])


@pytest.mark.parametrize(
    "text", ["0,1\n5,7\n3,4\n", "0\n0.5\n1.5\n", "name,0,1\na,5,7\nb,3,4\n", "2020,2021\n.5,.7\n3,4\n"]
)
def test_a_header_of_numbers_is_pointed_out(points, text):
    with pytest.warns(FileWarning, match="--header"):
        assert len(points(text)) == 3
    assert (len(points(text, header=True)), len(points(text, header=False))) == (2, 3)


def test_a_firm_called_total_is_a_point(points):
    firms = "firm;x;y\nShell;1,25;20\nBP;2,5;30\n"
    assert points(firms + "Total;3;41\n")[-1] == [3, 41]
    for row in ("Total;3,75;50", "TOTAL:;3,76;50", "Sum;3,75;25", "Total;;50"):
        with pytest.raises(FileError, match=r"line 4: .* sums up"):
            points(firms + row)


@pytest.mark.parametrize("text", ['"Big" one', '"Big', 'a 5" nail', '"a" and "b"', '"Big, bad" one'])
@pytest.mark.parametrize("line", ["{}\t1\n", "1\t{}\n"])
def test_a_quote_in_a_tsv_cell_is_text(saved, text, line):
    texts = [text, "plain", 'ends with 5"', text]
    table = read_table(saved("a\tb\n" + "".join(map(line.format, texts)), "t.tsv"))
    assert table.text(table.text_columns[0]) == texts


def test_a_quote_within_a_csv_cell_is_text(saved):
    assert read_table(saved('a,b,c\n"Big" one,"1,5",2\nx,3,4\n')).rows[0] == ['"Big" one', "1,5", "2"]


@given(
    st.lists(st.text('ab", \t\n', max_size=6).map("a{}z".format), min_size=2, max_size=4),
    st.sampled_from(",\t"),
)
def test_what_is_quoted_properly_reads_back(folder, texts, delimiter):
    assume(delimiter == "," or not any("\t" in t and "\n" in t for t in texts))  # those may be two rows
    with (folder / "q.csv").open("w", newline="") as file:
        file.write(f"sep={delimiter}\n")
        csv.writer(file, delimiter=delimiter).writerows([["n", "text", "m"], *([5, t, 7] for t in texts)])
    found = read_table(folder / "q.csv")
    assert found.text(1) == texts


@pytest.mark.parametrize("header", ["", "kind\tmessage\n"])
def test_no_message_is_taken_for_a_title(saved, header):
    messages = [f"Hello, you; {'very ' * k}well" for k in range(8)] + ["645", "#1 offer", '"Free']
    table = read_table(
        saved(header + "".join(f"{'ham' if k % 3 else 'spam'}\t{m}\n" for k, m in enumerate(messages)))
    )
    assert (table.names, table.text(1)) == (tuple(header.split()) or None, messages)


def test_the_public_messages_are_read_line_for_line(data):
    path = data / "labelled" / "sms.tsv"
    assert read_table(path).text(0) == [
        line.split("\t")[0] for line in path.read_text("utf-8").split("\n") if line
    ]


@pytest.fixture
def workbook(folder):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.active.title = "Blank"
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(folder / "t.xlsx")
        return folder / "t.xlsx"

    return save


TOWNS = [
    [None, "Survey"],
    [],
    [None, "town", "x", "y"],
    [None, "Aa", 1.234, 2],
    [],
    [None, "Bb", "3", -4e-20],
]


def test_a_workbook_reads_like_a_table(workbook):
    path = workbook(Towns=TOWNS)
    for decimal in (None, ","):
        assert fejer.read(path, decimal=decimal).points.tolist() == [[1.234, 2], [3, -4e-20]]
    assert read_table(path).names == ("town", "x", "y")


def test_a_sheet_is_chosen_aloud_or_by_the_user(workbook):
    path = workbook(Towns=TOWNS, More=[[7, 5]])
    with pytest.warns(FileWarning, match="'Towns' was read, not 'More'"):
        assert len(fejer.read(path).points) == 2
    for sheet in ("more", "3"):
        assert fejer.read(path, sheet=sheet).points.tolist() == [[7, 5]]
    with pytest.warns(FileWarning, match="'Towns' was read, not 'Notes'"):
        fejer.read(workbook(Notes=[["See overleaf"]], Towns=TOWNS))
    with pytest.raises(FileError, match="no sheet 'Less'; there are 'Blank', 'Notes'"):
        fejer.read(path, sheet="Less")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("=1+1", "the cell is empty"),
        ("#DIV/0!", "'#DIV/0!' is not"),
        (datetime.date(2024, 1, 2), "'2024-01-02' is not"),
    ],
)
def test_a_fault_in_a_sheet_names_its_row(workbook, cell, cause):
    with pytest.raises(FileError, match=f"line 4: column 2 .*{cause}"):
        fejer.read(workbook(Data=[["x", "y"], [1, 2], [], [3, cell]]))


def test_a_small_workbook_cannot_cost_much(workbook):
    with pytest.raises(FileError, match="limit"):
        fejer.read(workbook(Data=[{1: 1, 16_000: 2}] * 500))
    with zipfile.ZipFile(path := workbook(Towns=TOWNS), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/blank.xml", bytes(2**26 + 1))
    with pytest.raises(FileError, match="more than the limit"):
        fejer.read(path)


def test_a_damaged_workbook_is_refused_or_unchanged(workbook):
    content = (path := workbook(Towns=TOWNS)).read_bytes()

    @settings(max_examples=40)
    @given(st.integers(0, len(content) - 1), st.booleans())
    def check(place, cut):
        path.write_bytes(content[:place] + (b"" if cut else b"?" + content[place + 1 :]))
        hull = read_or_refuse(path)
        assert hull is None or hull.points.tolist() == [[1.234, 2], [3, -4e-20]]

    check()


def test_without_openpyxl_the_message_says_what_to_install(workbook, monkeypatch):
    path = workbook(Towns=TOWNS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match='"excel" extra'):
        fejer.read(path)
