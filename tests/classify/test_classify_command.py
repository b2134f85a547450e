"""fejer classify, as a user runs it."""

import csv
import json
from pathlib import Path

import pytest
from fejer import SlabClassifier
from fejer.cli import main

MAIL = "links,shouts,kind\n0,0,ham\n0,2,ham\n3,1,spam\n5,0,spam\n"


@pytest.fixture
def classify(tmp_path, monkeypatch, capsys):
    """Runs an action on a table, and gives its JSON, or its one line of complaint."""
    monkeypatch.chdir(tmp_path)

    def run(action, table, *flags):
        Path("table.csv").write_text(table, encoding="utf-8")
        status = main(["classify", action, "table.csv", "--model", "model.json", "--json", *flags])
        printed = capsys.readouterr()
        assert status == 0 or (status == 2 and printed.err.count("\n") == 1), printed.err
        run.warnings = printed.err
        return json.loads(printed.out) if status == 0 else printed.err

    return run


def test_train_update_and_predict(classify):
    assert classify("train", MAIL, "--nu", "0")["width"] == pytest.approx([3])
    inbox = "id,Shouts,links\na,9,-1\nb,1,2\nc,0,4\n"
    assert classify("predict", inbox)["predicted"] == ["ham", None, "spam"]
    assert classify("update", "kind,shouts,links\nspam,1,2\n")["width"] == pytest.approx([2])
    assert classify("predict", inbox)["predicted"] == ["ham", "spam", "spam"]
    assert classify("predict", "links,shouts,kind\n0,0,spam\n9,0,\n")["wrong"] == 1
    assert classify("update", "links,shouts,kind\n-4,1,ham\n", "--max-samples", "2")[
        "width"
    ] == pytest.approx([6])


def test_the_summary_has_a_line_for_each_row(classify, capsys):
    classify("train", MAIL, "--nu", "0")
    Path("inbox.csv").write_text("links,shouts\n1,0\n4,0\n")
    assert main(["classify", "predict", "inbox.csv", "--model", "model.json"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[:2] == ["line 2 undecided, leaning to ham", "line 3 spam"]


def test_a_table_without_names_is_matched_by_place(classify):
    classify("train", "0,0,0\n0,0,2\n1,3,1\n1,5,0\n", "--label", "1", "--nu", "0")
    assert classify("predict", "4,0\n-1,0\n")["predicted"] == ["1", "0"]
    assert classify("update", "1.0,2,1\n")["classes"] == {"0": 2, "1": 3}
    assert "there are 4 columns" in classify("predict", "1,2,3,4\n")


def test_the_output_keeps_the_rows_and_text_stays_text(classify):
    classify("train", MAIL.replace("spam", "=spam"), "--nu", "0")
    classify("predict", "who,links,shouts\n@x,4,-1\ny,1,0\n", "--output", "out.csv")
    with open("out.csv", newline="") as file:
        rows = [row[:5] for row in csv.reader(file)]
    assert rows[0] == ["who", "links", "shouts", "predicted", "leaning"]
    assert rows[1:] == [["'@x", "4", "-1", "'=spam", "'=spam"], ["y", "1", "0", "", "ham"]]


def test_python_and_the_command_share_models(classify):
    SlabClassifier(nu=0).fit([[0, 0], [0, 2], [3, 1], [5, 0]], [7, 7, 8, 8]).save("model.json")
    assert classify("predict", "4,0\n")["predicted"] == [8]
    classify("update", "2,1,8\n")
    assert SlabClassifier.load("model.json").predict_or_abstain([[2, 0]]).tolist() == [8]


@pytest.mark.parametrize(
    ("table", "flags", "causes"),
    [
        (MAIL.replace("3,1", "3,"), [], ["line 4", "'shouts'", "empty"]),
        (MAIL.replace("3,1", "3,many"), [], ["line 4", "'shouts'", "'many' is not a number"]),
        (MAIL.replace("1,spam", "1,"), [], ["line 4", "'kind'", "label is missing"]),
        (MAIL.replace("1,spam", "1,NA"), [], ["line 4", "'kind'", "label is missing"]),
        (MAIL.replace("spam", "ham"), [], ["only one class", "'ham'"]),
        (MAIL, ["--label", "sort"], ["no column 'sort'"]),
        (MAIL.replace("0,spam", "0,junk"), ["--label", "links"], ["'kind'", "--text", "--ignore"]),
        (MAIL, ["--text", "kind", "--label", "kind"], ["both --label and --text"]),
        (MAIL, ["--text", "1", "--ignore", "1"], ["both --ignore and --text"]),
        (MAIL, ["--class-weight", "Ham=5"], ["'Ham', which is not among the classes"]),
        (MAIL, ["--class-weight", "ham"], ["neither LABEL=NUMBER"]),
        (MAIL, ["--max-error", "5"], ["0.01 for 1%"]),
        (MAIL, ["--format", "lines"], ["is for predict"]),
        (MAIL.replace("shouts", "links"), [], ["2 columns are named 'links'"]),
        (MAIL + "4,0.5,ham\n", ["--nu", "0"], ["no hard margin"]),
        (MAIL, ["--output", "x.csv"], ["--output does not apply to train"]),
        (MAIL, ["--model", "table.csv"], ["different files"]),
        ("x,y\n" + "".join(f"{k},{k}.5\n" for k in range(30)), [], ["30 different values"]),
    ],
)
def test_bad_training_input(classify, table, flags, causes):
    complaint = classify("train", table, *flags)
    assert all(cause in complaint for cause in causes), complaint
    assert not Path("model.json").exists()


def test_a_refused_update_leaves_the_model(classify):
    classify("train", MAIL, "--nu", "0")
    before = Path("model.json").read_bytes()
    assert "'shouts', which the model needs" in classify("update", "links,kind\n1,ham\n")
    assert "labels is missing" in classify("update", "links,shouts\n1,1\n")
    assert "no header" in classify("update", "1,1,ham\n")
    assert "no hard margin" in classify("update", "links,shouts,kind\n4,0.5,ham\n")
    assert Path("model.json").read_bytes() == before


def test_unicode_forms_of_a_label_or_a_name_are_one(classify):
    composed, parted = "caf\u00e9", "cafe\u0301"
    table = f"{composed},y,kind\n0,0,{parted}\n0,2,{composed}\n3,1,tea\n5,0,tea\n"
    assert classify("train", table)["classes"] == {composed: 2, "tea": 2} and not classify.warnings
    assert classify("update", f"{parted},y,kind\n0,1,{parted}\n")["classes"] == {composed: 3, "tea": 2}
    assert classify("train", table, "--ignore", parted)["features"] == 1


def test_a_model_with_both_forms_of_a_label_keeps_them_apart(classify):
    SlabClassifier(nu=0).fit([[0], [1], [5], [6]], ["\u00e9"] * 2 + ["e\u0301"] * 2).save("model.json")
    assert classify("predict", "0,\u00e9\n6,e\u0301\n")["wrong"] == 0


@pytest.mark.parametrize("twin", ["Not spam", "not spam.", "not  spam", "not\xa0spam", "not spam\u200b"])
def test_labels_that_look_alike_are_named(classify, twin):
    table = MAIL.replace("ham", "not spam")
    assert len(classify("train", table + f"-5,9,{twin}\n")["classes"]) == 3
    assert f"line 6: {twin!r} and 'not spam' are two classes" in classify.warnings
    classify("train", table)
    for action in ("predict", "update"):
        classify(action, f"links,shouts,kind\n-5,9,{twin}\n")
        assert f"{twin!r} and 'not spam'" in classify.warnings


def test_a_last_column_that_looks_like_a_feature(classify):
    measured = "x,y\n0,0.5\n1,2.5\n2,1.25\n3,7\n"
    assert "'y', holds 4 different numbers and looks like a feature" in classify("train", measured)
    assert len(classify("train", measured, "--label", "y")["classes"]) == 4 and not classify.warnings
    assert classify("train", "x,age\n0,31\n1,31\n2,58\n3,58\n")["label"] == "age"
    assert "'age', holds 2 different numbers" in classify.warnings
    for codes in [(0, 0, 1, 1), (-1, -1, 1, 1), (1, 1, 2, 2, 3, 3)]:
        classify("train", "".join(f"{x},{code}\n" for x, code in enumerate(codes)))
        assert not classify.warnings


def test_a_column_that_numbers_the_rows_is_named(classify):
    table = "Mail ID,width,kind\n1,0,ham\n2,1,ham\n3,5,spam\n"
    assert classify("train", table)["features"] == 2 and "'Mail ID' is used as a feature" in classify.warnings
    assert classify("train", table, "--ignore", "1")["features"] == 1 and not classify.warnings
