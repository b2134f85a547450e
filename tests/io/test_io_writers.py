"""Files that other programs write give the optimum that they find. A program that is absent is skipped."""

import re
import shutil
import subprocess

import fejer
import highspy
import numpy as np
import pytest
from file_helpers import read_quietly

inf = np.inf
ROWS = [("1 x + 1 y", -inf, 7), ("2 x - 1 y + 1 z", -3, 4), ("1 y - 1 z", 1, 1), ("1 x + 3 z", -9, inf)]
OPTIMA = {True: 18.5, False: 8.0}  # of 3 x + y − z + 10 with −5 ≤ x ≤ 8, y free and z ≤ 3

pytestmark = pytest.mark.parametrize("maximize", [True, False])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def optima(*names):
    return [pytest.approx(fejer.solve(read_quietly(name)).fun) for name in names]


def run(program, *words):
    if shutil.which(program) is None:
        pytest.skip(f"{program} is absent")
    return subprocess.run([program, *words], capture_output=True, text=True, check=True).stdout


def save(name, *lines):
    with open(name, "w") as file:
        file.write("\n".join(lines) + "\n")


def relations():
    for index, (terms, lower, upper) in enumerate(ROWS):
        left = f"{lower} <= " if -inf < lower < upper < inf else ""
        right = f"= {upper}" if lower == upper else f"<= {upper}" if upper < inf else f">= {lower}"
        yield f"r{index}: {left}{terms} {right};"


def constraints(x, y, z):
    return [x + y <= 7, 2 * x - y + z <= 4, 2 * x - y + z >= -3, y - z == 1, x + 3 * z >= -9]


def by_lp_solve(maximize, *flags):
    sense = "max" if maximize else "min"
    save("typed.lp", f"{sense}: 3x + y - z + 10;", *relations(), "-5 <= x <= 8; y >= -1e30; -1e30 <= z <= 3;")
    return float(re.search(r"function: *(\S+)", run("lp_solve", "typed.lp", *flags))[1])


def test_lp_solve(maximize):
    found = by_lp_solve(maximize, "-wlp", "a.lp", "-wmps", "fixed.mps", "-wfmps", "free.mps")
    assert optima("typed.lp", "a.lp", "fixed.mps", "free.mps") == [found] * 4 == [OPTIMA[maximize]] * 4


def test_glpk(maximize):
    def by_glpk(*words):
        run("glpsol", *words, "-o", "report")
        with open("report") as report:
            return float(re.search(r"Objective:.*?(\S+) \(M", report.read())[1])

    rows = (re.sub(r"([0-9]) ([xyz])", r"\1*\2", row) for row in relations())
    objective = f"{'maximize' if maximize else 'minimize'} c: 3*x + y - z + 10;"
    save("a.mod", "var x >= -5, <= 8; var y; var z <= 3;", objective, *rows, "end;")
    assert [by_glpk("-m", "a.mod", "--wlp", "a.lp")] == optima("a.lp") == [OPTIMA[maximize]]
    by_lp_solve(maximize, "-wmps", "with-constant.mps")
    found = by_glpk("--mps", "with-constant.mps", "--wmps", "fixed.mps", "--wfreemps", "free.mps")
    assert optima("fixed.mps", "free.mps") == [found] * 2


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pulp(maximize):
    pulp = pytest.importorskip("pulp")
    model = pulp.LpProblem("plan", pulp.LpMaximize if maximize else pulp.LpMinimize)
    x, y, z = pulp.LpVariable("x[0]", -5, 8), pulp.LpVariable("y"), pulp.LpVariable("z", None, 3)
    model += 3 * x + y - z  # PuLP writes no constant
    for constraint in constraints(x, y, z):
        model += constraint
    model.writeLP("a.lp")
    model.writeMPS("a.mps")
    assert optima("a.lp", "a.mps") == [OPTIMA[maximize] - 10] * 2


def test_pyomo_and_highs(maximize):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.v = pyomo.Var(range(3), bounds={0: (-5, 8), 1: (None, None), 2: (None, 3)})
    x, y, z = model.v.values()
    model.c = pyomo.Objective(expr=3 * x + y - z + 10, sense=pyomo.maximize if maximize else pyomo.minimize)
    model.rows = pyomo.Constraint(range(5), rule=dict(enumerate(constraints(x, y, z))))
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for name in ("a.lp", "a.mps"):
        model.write(name, io_options={"symbolic_solver_labels": True})
        highs.readModel(name)
        highs.run()
        highs.writeModel("highs-" + name)
        assert optima(name, "highs-" + name) == [highs.getObjectiveValue()] * 2
        assert highs.getObjectiveValue() == pytest.approx(OPTIMA[maximize])
