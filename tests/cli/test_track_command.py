import io
import json
import subprocess
import sys

import fejer
import numpy as np
import pytest
from fejer.cli import _track_lines, main

# Maximise 3·apples + 2·pears with apples + pears ≤ 4 and apples ≤ 3: 11, at (3, 1).
NAMES = {"row_names": ["crate", "0"], "column_names": ["äpfel", "pears"]}
FRUIT = fejer.LinearProgram(
    [3, 2], fejer.Polyhedron([[1, 1], [1, 0]], [4, 3], bounds=(0, None), **NAMES), True
)


@pytest.fixture(params=["fruit.mps", "fruit.npz"], ids=["sparse", "dense"])
def file(request, tmp_path):
    fejer.write(FRUIT, tmp_path / request.param)
    return str(tmp_path / request.param)


@pytest.fixture
def track(file, capsys, monkeypatch):
    def run(lines, *flags):
        if not isinstance(lines, bytes):
            lines = "\n".join(line if isinstance(line, str) else json.dumps(line) for line in lines).encode()
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lines)))
        status = main(["track", file, *flags])
        return status, [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return run


def test_each_kind_of_change_builds_on_the_last(track):
    steps = [
        ({}, 11),
        ({"c": {"pears": 4}}, 16),
        ({"upper": {"crate": 5}, "c": [3, 2]}, 13),
        ({"upper": {"0": 1}}, 11),  # the row of that name
        ({"upper": {"#0": 4}}, 9),
        ({"hi": {"1": 2}}, 7),
        ({"hi": None, "A": {"crate": {"pears": 2}}}, 6),
        ({"A": [[1, 1], [0, 1]]}, 12),
        ({"add_rows": [{"name": "new", "entries": {"äpfel": 2}, "upper": 2}]}, 5),
        ({"remove_rows": [1], "upper": {"new": 4}}, 10),
        ({"lower": {"crate": 5}}, None),
        ({"lower": "-inf", "upper": [None, 1e30]}, "Infinity"),
        ({"maximize": False, "offset": 7, "lo": [1, 0]}, 10),
        ({"remove_rows": ["crate", "new"], "add_rows": [{"entries": [0, 1], "lower": 1}]}, 12),
    ]
    status, answers = track([change | {"id": f"#{k}"} for k, (change, _) in enumerate(steps)])
    assert status == 0
    assert [answer["fun"] for answer in answers] == [pytest.approx(fun) for _, fun in steps]
    assert [(a["line"], a["version"], a["id"]) for a in answers] == [
        (k + 1, k + 1, f"#{k}") for k in range(14)
    ]
    assert [answer["status"] for answer in answers[10:12]] == ["infeasible", "unbounded"]


def test_columns_come_and_go(track):
    plums = {"name": "plums", "entries": {"crate": 2}, "c": 9, "lo": 0, "hi": 1}
    steps = [
        ({"add_columns": [plums]}, {"äpfel": 2, "pears": 0, "plums": 1}),
        ({"remove_columns": ["äpfel"], "hi": {"2": 0.5}}, {"pears": 3, "plums": 0.5}),
        (
            {
                "remove_rows": ["0"],
                "remove_columns": ["plums"],
                "add_columns": [plums | {"entries": [1]}, {"entries": {}, "c": 1}],
                "add_rows": [{"entries": {"plums": -2, "2": 1}, "upper": 5}],
            },
            {"pears": 3, "plums": 1, "#2": 7},
        ),
        ({"remove_rows": [0, 1], "remove_columns": [0, "#2"]}, {"plums": 1}),
        ({"add_columns": [{"entries": [], "c": -1, "lo": 2}]}, {"plums": 1, "#1": 2}),
    ]
    status, answers = track([change for change, _ in steps], "--by-name", "--method", "simplex")
    assert status == 0 and [answer["x"] for answer in answers] == [pytest.approx(x) for _, x in steps]


def test_replies_by_name_and_with_shadow_prices(track):
    lines = [{}, {"maximize": False, "lower": {"crate": 1}}, {"hi": 0.25}]
    _, (most, least, empty) = track(lines, "--by-name", "--shadow-prices")
    assert most["shadow_prices"] == pytest.approx({"crate": 2, "0": 1}) and most["feasible"]
    assert least["shadow_prices"] == pytest.approx({"crate": 2, "0": 0})
    assert least["reduced_costs"] == pytest.approx({"äpfel": 1, "pears": 0})
    assert (empty["conflict"], empty["shadow_prices"], empty["feasible"]) == (["crate"], None, False)
    assert track([{}], "--shadow-prices")[1][0]["shadow_prices"] == pytest.approx([2, 1])
    assert track([{}], "--by-name", "--json")[1][0]["multipliers"] == pytest.approx({"crate": 2, "0": 1})


def test_a_reply_at_a_limit_says_whether_its_point_is_feasible(track):
    _, answers = track([{}, {"lower": {"crate": 1}}], "--max-iter", "0")
    assert [(a["status"], a["feasible"]) for a in answers] == [("iteration_limit", k) for k in (True, False)]


BAD_LINES = {
    '{"remove_columns": [0, "pears"]}': "at least one must stay",
    '{"remove_columns": "pears"}': "must be a list of names",
    '{"add_columns": [{"name": "pears", "entries": {}}]}': "already a variable named",
    '{"add_columns": [{"entries": [1]}]}': "must have 2 items, one a row",
    '{"add_columns": [{"entries": {}, "c": null}]}': "add_columns[0].c must be a finite number",
    '{"remove_rows": ["crate"], "add_columns": [{"entries": {"crate": 1}}]}': "there is no row 'crate'",
    '{"c": [1, 2': "cut off",
    "[1, 2]": "must be a JSON object",
    '{"uper": 1}': "did you mean 'upper'",
    '{"c": [9, 9], "upper": {"box": 1}}': "there is no row 'box'",
    '{"c": {"2": 1}}': "there is no variable 2",
    '{"c": [1, 2, 3]}': "c must have 2 items",
    '{"c": [1, NaN]}': "c[1] must be a finite number",
    '{"c": [1, true]}': "c[1] must be a finite number",
    '{"c": [1, 1' + "0" * 400 + "]}": "c[1] must be a finite number",
    '{"c": 1, "c": 2}': "appears twice",
    '{"c": {"pears": 1, "1": 2}}': "variable 1 is given twice",
    '{"upper": "-inf"}': "upper must be a finite number or null",
    '{"A": {"crate": 3}}': "A['crate'] must be a list",
    '{"A": {"crate": [1.7e308, 1.7e308]}}': "too large",
    '{"remove_rows": [0], "add_rows": [{"name": "0", "entries": [1, 1]}]}': "already a row named",
    '{"add_rows": [{"upper": 1}]}': "add_rows[0].entries",
    '{"remove_rows": [-1]}': "there is no row -1",
    '{"maximize": 1}': "true or false",
    "[" * 100_000: "nested too deeply",
}


def test_a_bad_line_is_named_and_changes_nothing(track):
    status, answers = track([*BAD_LINES, "", {"upper": {"crate": 5}}])
    assert status == 2
    for number, (answer, cause) in enumerate(zip(answers[:-1], BAD_LINES.values(), strict=True), 1):
        assert answer["line"] == number and answer["error"].startswith(f"line {number}: ")
        assert cause in answer["error"]
    assert (answers[-1]["line"], answers[-1]["fun"]) == (len(BAD_LINES) + 2, pytest.approx(13))


def test_a_line_past_the_limit_is_passed_over(track, monkeypatch):
    monkeypatch.setattr(_track_lines, "LONGEST_LINE", 1000)
    _, (refusal, answer) = track([" " * 200_000 + "{}", {}])
    assert "longer than the limit" in refusal["error"] and answer["line"] == 2


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_text_as_people_save_it(track, encoding, end):
    _, answers = track(f'{{"c": {{"äpfel": 4}}}} {end}{end}{{}}{end}'.encode(encoding))
    assert [(answer["line"], answer["fun"]) for answer in answers] == [(1, 14), (3, 14)]


def test_latest_applies_every_line_and_answers_the_newest(track):
    status, answers = track([{"c": [4, 2]}, "oops", {"upper": [5, 3]}, {"offset": 1}, ""], "--latest")
    assert status == 2 and [answer["line"] for answer in answers] == [2, 4]
    assert (answers[1]["fun"], answers[1]["skipped"]) == (pytest.approx(17), 2)


def test_the_whole_result_a_picture_and_no_verdict(track, tmp_path):
    pytest.importorskip("matplotlib").use("Agg")
    status, (answer,) = track([{}], "--json", "--plot", str(tmp_path / "optimum.svg"), "--method", "cross")
    assert status == 0 and np.allclose(answer["multipliers"], [2, 1])
    assert "<svg" in (tmp_path / "optimum.svg").read_text()
    assert track([{}], "--max-iter", "0")[0] == 1


@pytest.mark.parametrize("flags", [[], ["--latest"]])
def test_each_answer_comes_before_the_next_line_is_sent(tmp_path, flags):
    fejer.write(FRUIT, tmp_path / "fruit.mps")
    command = [sys.executable, "-m", "fejer", "track", tmp_path / "fruit.mps", *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        for line, fun in (("{}", 11), ('{"upper": [5, 3]}', 13)):
            print(line, file=process.stdin, flush=True)
            assert json.loads(process.stdout.readline())["fun"] == pytest.approx(fun)
    assert process.returncode == 0
