"""fejer solve: the sensitivity report, the solution file, and the choice of a vertex."""

import csv
import json
from pathlib import Path

import fejer
import pytest
from fejer.cli import main

NAMES = {"row_names": ["land", "=labour"], "column_names": ["wheat", "rye"]}
FARM = fejer.LinearProgram(
    [3, 2], fejer.Polyhedron([[1, 1], [2, 1]], [4, 7], bounds=(0, None), **NAMES), True
)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    fejer.write(FARM, "farm.mps")

    def run(line, status=0):
        assert main(["solve", *line.split()]) == status
        return capsys.readouterr()

    return run


def test_the_report_is_printed_and_saved(run):
    printed = run("farm.mps --report --method simplex -o report.csv").out
    assert "land upper 4 0 1 4 3.5 7" in " ".join(printed.split())
    assert list(csv.reader(Path("report.csv").read_text().splitlines())) == [
        ["kind", "name", "basis", "value", "slack", "marginal", "given", "from", "to"],
        ["column", "wheat", "basic", "3", "", "0", "3", "2", "4"],
        ["column", "rye", "basic", "1", "", "0", "2", "1.5", "3"],
        ["row", "land", "upper", "4", "0", "1", "4", "3.5", "7"],
        ["row", "'=labour", "upper", "7", "0", "1", "7", "4", "8"],
    ]
    run("farm.mps --report -o report.json")
    saved = json.loads(Path("report.json").read_text())
    assert saved["sensitivity"]["limit_ranges"] == [[3.5, 7], [4, 8]]
    assert saved["basis"] == {"columns": ["basic", "basic"], "rows": ["upper", "upper"]}


def test_no_vertex(run):
    assert json.loads(run("farm.mps --no-vertex --json").out)["basis"] is None
    report = json.loads(run("farm.mps --no-vertex --report --json").out)["sensitivity"]
    assert report["shadow_prices"] == pytest.approx([1, 1])


def test_the_solution_file_goes_with_the_mps_file(run):
    fejer.write(FARM.replace(column_names=["winter wheat", "rye"]), "farm.mps")
    run("farm.mps --solution farm.sol")
    lines = Path("farm.sol").read_text().splitlines()
    assert lines[0] == "# Objective value = 11" and lines[-2:] == ["winter_wheat 3", "rye 1"]
    assert " winter_wheat " in Path("farm.mps").read_text()


def test_no_solution_and_no_report_without_an_optimum(run):
    fejer.write(FARM.replace(lower=[None, 7], upper=[1, 7]), "empty.mps")
    printed = run("empty.mps --report --solution empty.sol")
    assert "none: there is no proven optimum" in printed.out and "was not written" in printed.err
    assert not Path("empty.sol").exists()
    cut_short = json.loads(run("empty.mps --report --max-iter 0 --json", 1).out)
    assert cut_short["feasible"] is False and cut_short["sensitivity"] is None


def test_mistakes_are_found_before_the_solve(run):
    fejer.write(fejer.QuadraticProgram([1, 1], FARM.c, FARM.polyhedron), "curved.mps")
    assert "this one is quadratic" in run("curved.mps --report", 2).err
    assert "would overwrite the problem" in run("farm.mps --solution farm.mps", 2).err
    assert "both name" in run("farm.mps --solution same -o same", 2).err
    assert "folder does not exist" in run("farm.mps --solution nowhere/farm.sol", 2).err
