"""PuLP's own tests of a solver, and what they leave out."""

import pickle

import fejer
import pytest

pulp = pytest.importorskip("pulp")

from fejer.backends.pulp import FEJER  # noqa: E402
from pulp.tests import test_pulp as hosts  # noqa: E402

WITH_INTEGERS = """export_dict_MIP feasibility_only fixed_value initial_value integer_infeasible
    integer_infeasible_2 mip mip_floats_objective""".split()  # noqa: SIM905


@pytest.mark.filterwarnings("ignore")
class TestTheHostsOwn(hosts.BaseSolverTest.PuLPTest):
    solveInst = FEJER

    @pytest.fixture(autouse=True)
    def in_a_spare_folder(self, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)


def refused(test):
    def run(self):
        with pytest.raises(pulp.PulpSolverError, match="integer variables"):
            test(self)

    return run


for name in WITH_INTEGERS:
    setattr(TestTheHostsOwn, f"test_{name}", refused(getattr(TestTheHostsOwn, f"test_{name}")))


def workshop(sense=pulp.LpMaximize):
    model = pulp.LpProblem("workshop", sense)
    chairs, tables, beds = (model.add_variable(name, 0) for name in ("chairs", "tables", "beds"))
    model += -sense * (45 * chairs + 80 * tables + 10 * beds + 7)
    model += 5 * chairs + 20 * tables + 10 * beds <= 400, "wood"
    model += -10 * chairs - 15 * tables - 5 * beds >= -450, "labour"
    model += chairs <= 30
    return model


@pytest.mark.parametrize("sense", [pulp.LpMaximize, pulp.LpMinimize])
def test_duals_are_the_rates_at_which_the_optimum_changes(sense):
    model = workshop(sense)
    assert model.solve(FEJER(msg=False)) == pulp.LpStatusOptimal
    best, rates = model.objective.value(), [row.pi for row in model.constraints()]
    assert best == pytest.approx(-sense * 2207) == model.solverModel.result.fun
    assert [row.slack for row in model.constraints()] == pytest.approx([0, 0, 6], abs=1e-9)
    beds = model.variablesDict()["beds"]
    assert beds.dj == pytest.approx(sense * 20)
    for k, (row, rate) in enumerate(zip(model.constraints(), rates, strict=True)):
        row.changeRHS(1 - row.constant)
        model.solve(FEJER(msg=False))
        assert model.objective.value() - best == pytest.approx(rate, abs=1e-9)
        assert model.solverModel.result.version == k + 1
        best = model.objective.value()


def test_ties_end_on_a_vertex_that_has_ranges():
    model = pulp.LpProblem("ties", pulp.LpMaximize)
    shares = [model.add_variable(f"x{j}", 0) for j in range(6)]
    model += pulp.lpSum(shares)
    model += pulp.lpSum(shares) <= 5, "all"
    model.solve(FEJER(msg=False))
    assert sorted(share.value() for share in shares) == [0, 0, 0, 0, 0, 5]
    report = fejer.sensitivity(model.solverModel.program, model.solverModel.result)
    assert report.by_name("limit_ranges")["all"] == (0, float("inf"))


def test_an_empty_model_leaves_no_stale_values_and_can_be_explained():
    model = workshop()
    model.solve(FEJER(msg=False))
    model += model.variablesDict()["tables"] >= 21, "order"
    assert model.solve() == pulp.LpStatusInfeasible
    assert {variable.varValue for variable in model.variables()} == {None}
    assert model.solverModel.result.by_name("certificate")["order"] < 0
    assert "row wood" in str(fejer.explain(model.solverModel.program))


def test_discrete_models_are_refused_unless_relaxed():
    model = workshop()
    model.variablesDict()["beds"].cat = pulp.LpInteger
    with pytest.raises(pulp.PulpSolverError, match="'beds'"):
        model.solve(FEJER(msg=False))
    assert model.solve(FEJER(mip=False, msg=False)) == pulp.LpStatusOptimal
    model.sos1["one"] = dict.fromkeys(model.variables(), 1)
    with pytest.raises(pulp.PulpSolverError, match="special ordered sets"):
        model.solve(FEJER(mip=False, msg=False))


def test_limits_and_the_log(tmp_path, capsys):
    assert workshop().solve(FEJER(msg=False, timeLimit=0)) == pulp.LpStatusNotSolved
    workshop().solve(FEJER(msg=False, logPath=tmp_path / "log"))
    assert "3 rows" in (tmp_path / "log").read_text() and capsys.readouterr().err == ""
    workshop().solve(FEJER())
    assert "3 rows" in capsys.readouterr().err


def test_a_solved_model_can_be_pickled():
    model = workshop()
    model.solve(FEJER(msg=False, tol=1e-9).copy())
    clone = pickle.loads(pickle.dumps(model))
    assert clone.solve() == pulp.LpStatusOptimal and clone.solverModel.result.tol == 1e-9
