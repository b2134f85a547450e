"""Pyomo's own tests of a solver, and what they leave out."""

import inspect
import io
import re

import fejer
import pytest

pyo = pytest.importorskip("pyomo.environ")
pytest.importorskip("parameterized")

from fejer.backends.pyomo import Fejer  # noqa: E402
from pyomo.contrib.solver.common.util import IncompatibleModelError, NoOptimalSolutionError  # noqa: E402
from pyomo.contrib.solver.tests.solvers import test_solvers as hosts  # noqa: E402
from pyomo.gdp import Disjunction  # noqa: E402

# The name under which its tests of the classic interface look a solver up.
pyo.SolverFactory.register("fejer_v2")(type(pyo.SolverFactory("fejer")))

WITH_INTEGERS = ("domain_with_integers", "node_limit", "with_gdp")
# Each test that Pyomo runs on HiGHS, from inside the wrapper that hands it that solver.
HOSTS_OWN = [
    pytest.param(
        group,
        match[1],
        inspect.getclosurevars(getattr(group, name)).nonlocals["func"],
        id=f"{group.__name__}-{match[1]}",
    )
    for group in (hosts.TestDualSignConvention, hosts.TestSolvers, hosts.TestLegacySolverInterface)
    for name in dir(group)
    if (match := re.fullmatch(r"test_(\w+)_\d+_highs", name))
]


@pytest.mark.parametrize(("group", "name", "test"), HOSTS_OWN)
def test_the_hosts_own(group, name, test):
    arguments = (group(), "fejer", Fejer, None)[: test.__code__.co_argcount]
    if name in WITH_INTEGERS:
        with pytest.raises(IncompatibleModelError, match="discrete"):
            test(*arguments)
    else:
        test(*arguments)


def workshop():
    m = pyo.ConcreteModel()
    m.stock = pyo.Param(initialize=400, mutable=True)
    m.x = pyo.Var(["chairs", "tables", "beds"], domain=pyo.NonNegativeReals)
    chairs, tables, beds = m.x.values()
    m.profit = pyo.Objective(expr=45 * chairs + 80 * tables + 10 * beds, sense=pyo.maximize)
    m.wood = pyo.Constraint(expr=5 * chairs + 20 * tables + 10 * beds <= m.stock)
    m.labour = pyo.Constraint(expr=(0, 10 * chairs + 15 * tables + 5 * beds + 50, 500))
    m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
    return m


def test_the_classic_interface_solves_again_warm():
    m, solver = workshop(), pyo.SolverFactory("fejer")
    for k in range(3):
        m.stock = 400 + k
        pyo.assert_optimal_termination(solver.solve(m))
        assert pyo.value(m.profit) == pytest.approx(2200 + k) and solver.result.version == k
        assert [m.dual[m.wood], m.dual[m.labour], m.rc[m.x["beds"]]] == pytest.approx([1, 4, -20])


def test_the_basis_is_given_as_sstatus():
    m, solver = workshop(), pyo.SolverFactory("fejer")
    m.sstatus = pyo.Suffix(direction=pyo.Suffix.IMPORT, datatype=pyo.Suffix.INT)
    m.stools = pyo.Var(bounds=(0, 9))
    m.order, m.floor = pyo.Constraint(expr=m.stools == 2), pyo.Constraint(expr=m.x["chairs"] >= 1)
    solver.solve(m)
    assert [m.sstatus[item] for item in (*m.x.values(), m.stools)] == [1, 1, 3, 1]
    assert [m.sstatus[row] for row in (m.wood, m.labour, m.order, m.floor)] == [4, 4, 5, 1]
    solver.solve(m, options={"vertex": False})
    assert len(m.sstatus) == 0 and m.dual[m.wood] == pytest.approx(1)


def test_a_quadratic_objective_with_cross_terms():
    m = workshop()
    chairs, tables, beds = m.x.values()
    m.profit.expr = 5 - (chairs - 2 * tables) ** 2 - (tables - 3) ** 2 - (beds + 1) ** 2
    results = Fejer().solve(m)
    assert [chairs.value, tables.value, beds.value, results.incumbent_objective] == pytest.approx(
        [6, 3, 0, 4]
    )
    assert m.rc[beds] == pytest.approx(-2)


def test_certificates():
    m, solver = workshop(), pyo.SolverFactory("fejer")
    m.stock = -1
    assert solver.solve(m, symbolic_solver_labels=True).solver.termination_condition == "infeasible"
    assert solver.certificate[m.wood] > 0 and "row wood" in str(fejer.explain(solver.program))
    with pytest.raises(NoOptimalSolutionError):
        Fejer().solve(m)
    m.wood.deactivate(), m.labour.deactivate()
    assert solver.solve(m).solver.termination_condition == "unbounded"
    assert min(solver.certificate.values()) >= 0 < max(solver.certificate.values())


@pytest.mark.parametrize(
    ("component", "words"),
    [
        (lambda m, x: pyo.Constraint(expr=x**2 <= 4), "extra is not linear"),
        (lambda m, x: pyo.Objective(expr=x), "2 active objectives"),
        (lambda m, x: pyo.SOSConstraint(var=m.x, sos=1), "SOSConstraint"),
        (lambda m, x: Disjunction(expr=[[x <= 1], [x >= 2]]), "Disjunct"),
        (lambda m, x: setattr(x, "domain", pyo.Binary), r"discrete: 'x\[beds\]'"),
        (lambda m, x: m.profit.set_value(pyo.log(x)), "neither linear nor quadratic"),
        (lambda m, x: m.profit.set_value(x**2), "semidefinite"),
    ],
)
def test_what_is_not_continuous_and_convex_is_refused(component, words):
    m = workshop()
    m.extra = component(m, m.x["beds"])
    with pytest.raises(IncompatibleModelError, match=words):
        pyo.SolverFactory("fejer").solve(m)


def test_limits_options_and_the_log(capsys):
    solver, stream = pyo.SolverFactory("fejer"), io.StringIO()
    assert solver.solve(workshop(), timelimit=0).solver.termination_condition == "maxTimeLimit"
    solver = pyo.SolverFactory("fejer")
    solver.solve(workshop(), tee=True, options={"tol": 1e-9})
    assert solver.result.tol == 1e-9 and "2 rows" in capsys.readouterr().out
    assert "2 rows" in Fejer().solve(workshop(), tee=stream).solver_log == stream.getvalue()


def test_a_model_whose_variables_are_all_fixed():
    m = workshop()
    m.x.fix(1)
    assert Fejer().solve(m).incumbent_objective == 135
