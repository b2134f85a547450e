import json
import sys

import fejer
import numpy as np
import pytest
from fejer.cli import main

MODEL = """
def cost(x):
    print("meshing")
    return (x[0] - 0.25) ** 2 + (x[-1] + 0.5) ** 2

def limit(x):
    return 0.5 - x[0]

def broken(x):
    return 1 / 0 if x[0] > 0.9 else -x[0]

def hole(x):
    return float("nan")
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "plant.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("plant", None)


@pytest.mark.parametrize(
    "bounds", ["-1:1 -2:2", "-1,1 -2,2", "-1 1 -2 2", "-1:1 --bounds -2:2", "[(-1, 1), (-2, 2)]"]
)
def test_json_holds_the_answer(bounds, capsys):
    assert main(f"minimize plant:cost --constraint plant.py:limit --bounds {bounds} --json".split()) == 0
    answer = json.loads(capsys.readouterr().out)
    assert answer["status"] == "feasible" and answer["bounds"] == [[-1, 1], [-2, 2]]
    assert answer["x"] == pytest.approx([0.5, -0.5], abs=1e-4)
    assert answer["constraint_nfev"] == [len(answer["trials"]["x"])]


def test_limits_checkpoints_and_pictures(tmp_path, capsys):
    pytest.importorskip("matplotlib").use("Agg")
    words = ["minimize", "plant:cost", "--bounds", "-1:1", "--checkpoint", "s.json"]
    assert main([*words, "--max-evals", "10"]) == 1
    assert main([*words, "--max-evals", "15", "--plot", "t.png"]) == 1
    assert capsys.readouterr().err.count("meshing") == 15
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert main(["minimize", "plant:hole", "--bounds", "0:1"]) == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("plant --bounds 0:1", "module:function"),
        ("absent:f --bounds 0:1", "absent cannot be imported"),
        ("absent.py:f --bounds 0:1", "absent.py"),
        ("plant:mass --bounds 0:1", "no function mass"),
        ("plant:cost --bounds 0:1 2", "LOW:HIGH"),
        ("plant:cost --bounds 0:1:2:3", "LOW:HIGH"),
        ("plant:cost --bounds 0,5:1,5", "not a number"),
        ("plant:cost --bounds 1:0", "reversed"),
        ("plant:cost --bounds 0:inf", "finite"),
        ("plant:broken --bounds 0:1", "ZeroDivisionError: division by zero (plant.py, line 10)"),
    ],
)
def test_mistakes_get_one_line(words, message, capsys):
    assert main(["minimize", *words.split()]) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("bounds", [[(0, 1)], [(0, 1), (3, 3), (0, 1)], [(0, 1)] * 3])
def test_the_picture_shows_every_trial(bounds, tmp_path):
    pytest.importorskip("matplotlib").use("Agg")
    result = fejer.lipschitz.minimize(
        lambda x: np.nan if x[0] > 0.8 else x @ x, bounds, lambda x: 0.3 - x[0], max_evals=60
    )
    ax = fejer.plot.trials(result)
    drawn = {
        dots.get_label(): len(np.ma.compress_rows(np.ma.masked_invalid(dots.get_offsets())))
        for dots in ax.collections
    }
    holes, infeasible, feasible = np.bincount(result.trials.index)
    assert drawn == {"not computable": holes, "infeasible": infeasible, "feasible": feasible, "best": 1}
    fejer.plot.save(ax, tmp_path / "trials.svg")
