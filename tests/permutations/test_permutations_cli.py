"""`fejer permute`, its file and its picture."""

import csv
import json
from pathlib import Path

import fejer
import numpy as np
import pytest
from fejer.cli import main
from fejer.permutations import Interval, Risk, Scenarios, pareto, solve

PLAN = {
    "values": [10, 20, 20, 40.5],
    "places": ["Nörth", "=South", "East", "West"],
    "C": [
        {"name": "profit", "coefficients": [3, 1, 2, 5]},
        {"coefficients": [2, 1, 4, 3], "maximize": False},
    ],
    "A": {"low": [[1, 0, 1, 2]], "high": [[1.5, 0.5, 1, 2]]},
    "b": [115],
}
ARGUMENTS = PLAN["values"], [[3, 1, 2, 5], [2, 1, 4, 3]], Interval(**PLAN["A"]), PLAN["b"]


@pytest.fixture
def permute(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*flags, status=0, encoding="utf-8", **members):
        Path("plan.json").write_text(json.dumps(PLAN | members, ensure_ascii=False), encoding=encoding)
        code, printed = main(["permute", "plan.json", *flags]), capsys.readouterr()
        assert code == status, printed.err
        return printed.err if status == 2 else json.loads(printed.out) if "--json" in flags else printed.out

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_front_is_that_of_the_library(permute, encoding):
    printed = permute("--json", encoding=encoding)
    assert printed["points"] == pareto(*ARGUMENTS, maximize=[True, False]).points.tolist()
    assert printed["objective_names"] == ["profit", "criterion 2"] and printed["places"] == PLAN["places"]


def test_the_summary_is_a_table(permute):
    rows = [line.split() for line in permute().splitlines()]
    front = pareto(*ARGUMENTS, maximize=[True, False])
    first = rows.index(["profit", "criterion", "2", *PLAN["places"]]) + 1
    assert np.array(rows[first:-1], float).tolist() == np.hstack([front.objectives, front.points]).tolist()


def test_both_strategies_are_saved_and_drawn(permute):
    pytest.importorskip("matplotlib")
    printed = permute("--strategy", "both", "--json", "--output", "front.csv", "--plot", "front.png")
    with open("front.csv", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header[4:6] == ["Nörth", "'=South"]
    for strategy in ("pessimistic", "optimistic"):
        assert [list(map(float, row[4:])) for row in rows if row[0] == strategy] == printed[strategy][
            "points"
        ]
    assert printed["pessimistic"]["points"] != printed["optimistic"]["points"]
    assert Path("front.png").read_bytes().startswith(b"\x89PNG")


def test_weights_risk_and_scenarios(permute):
    samples, scenarios = [[3, 1, 2, 5], [1, 1, 2, 9], [2, 2, 2, 0]], [[[1, 0, 1, 2]], [[3, 0, 1, 1]]]
    members = dict(
        C=[{"samples": samples}], A={"scenarios": scenarios}, weights=[1, 0.01], strategy="optimistic"
    )
    best = solve(
        PLAN["values"], Risk(samples), Scenarios(scenarios), [115], weights=[1, 0.01], strategy="optimistic"
    )
    assert permute("--json", "-o", "best.json", **members)["fun"] == best.fun
    assert json.loads(Path("best.json").read_text())["format_version"] == 1
    assert permute("--json", "--weights", "1,0", **members)["fun"] > best.fun
    assert "points" in permute("--json", "--front", **members)


def test_exit_statuses(permute):
    assert "infeasible" in permute(b=[0])
    assert "may be incomplete" in permute("--max-iter", "0", status=1)
    assert "would overwrite the problem" in permute("-o", "plan.json", status=2)
    assert "must end in" in permute("-o", "front.xlsx", status=2)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"wieghts": [1, 1]}, "did you mean 'weights'?"),
        ({"format_version": 2}, "format_version must be 1"),
        ({"format_version": "1"}, "without quotes"),
        ({"values": None}, "no member 'values'"),
        ({"values": [1, "2,5", 3, 4]}, "values[1] must be a number, not the text '2,5'"),
        ({"values": [1, True, 3, 4]}, "values[1] must be a number, not true"),
        ({"values": [[[[1]]]]}, "nested too deeply"),
        ({"places": ["a"]}, "places must be a list of 4 names"),
        ({"C": [[1, 2, 3, 4], [1, 2]]}, "C[1] has 2 coefficients"),
        ({"C": [{"coefficients": [1, 2, 3, 4], "maximise": False}]}, "did you mean 'maximize'?"),
        ({"C": [{"samples": [[1, 2, 3, 4]]}]}, "C[0]: samples must have at least two rows"),
        ({"A": {"low": [[1, 2, 3, 4]]}}, "A must have either low and high, or scenarios"),
        ({"A": {"scenarios": [[[1, 2, 3, 4]], [[1]]]}}, "A.scenarios[1] has shape"),
        ({"b": [float("nan")]}, "b[0] is NaN"),
        ({"strategy": "bold"}, "strategy must be one of"),
    ],
)
def test_a_bad_file_gets_one_line(permute, members, words):
    (line,) = permute(status=2, **members).splitlines()
    assert "plan.json" in line and words in line


@pytest.mark.parametrize("count", [2, 3, 5])
def test_the_picture_shows_every_point(count):
    figures = pytest.importorskip("matplotlib.figure")
    front = pareto(np.arange(5), np.random.default_rng(0).normal(size=(count, 5)))
    ax = fejer.plot.front(front, ax=figures.Figure().add_subplot())
    if count <= 3:
        assert np.array_equal(ax.collections[0].get_offsets(), front.objectives[:, :2])
    else:
        assert len(ax.collections[0].get_segments()) == len(front.points)
    with pytest.raises(ValueError, match="names must have"):
        fejer.plot.front(front, names=["one"], ax=ax)
