"""--metric."""

import json
from pathlib import Path

import fejer
import numpy as np
import pytest
from fejer.cli import main

W = np.array([[2.0, 1], [1, 5]])


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, limits in (("low", {"upper": 0}), ("high", {"lower": 3})):
        fejer.write(fejer.Polyhedron([[1, 1]], **limits, column_names=["rye", "wheat"]), f"{name}.mps")


def answer(capsys, command):
    assert main([*command.split(), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["checked"]
    return found


@pytest.mark.parametrize(
    ("text", "metric"),
    [
        ("wheat,rye\n3,1\n", np.diag([1, 3])),
        ("name,weight\nwheat,3\nrye,1\n", np.diag([1, 3])),
        ("2,1\n1,5\n", W),
        ("wheat,rye\n5,1\n1,2\n", W),
        ("name,wheat,rye\nrye,1,2\nwheat,5,1\n", W),
    ],
)
def test_a_file_gives_weights_or_a_matrix_by_name(capsys, text, metric):
    Path("w.csv").write_text(text)
    step = np.linalg.solve(metric, [1, 1])
    assert answer(capsys, "project low.mps --point 2,2 --metric w.csv")["x"] == pytest.approx(
        2 - 4 * step / step.sum()
    )
    assert answer(capsys, "separate low.mps high.mps --metric w.csv")["width"] == pytest.approx(
        3 / np.sqrt(step.sum())
    )


def test_weights_on_the_line(capsys):
    assert answer(capsys, "project low.mps --point 2,2 --metric 1,3")["x"] == pytest.approx([-1, 1])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("project low.mps --point 2 --metric 1,-3", "--metric[1] is -3.0"),
        ("project low.mps --point 2 --metric 1,2,3", "--metric has 3 numbers"),
        ("project low.mps --point 2 --metric bad.csv", "not positive semidefinite"),
        ("project low.mps --point 2 --metric 1 --pseudo", "--pseudo takes no --metric"),
        ("separate low.mps high.mps --metric 1 --method fejer", "takes no --metric"),
    ],
)
def test_a_bad_metric_is_bad_input(capsys, command, message):
    Path("bad.csv").write_text("1,2\n2,1\n")
    assert main(command.split()) == 2
    assert message in capsys.readouterr().err
