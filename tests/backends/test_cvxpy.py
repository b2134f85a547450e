"""CVXPY's own tests of a solver, and what they leave out."""

import pickle

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from cvxpy.tests import solver_test_helpers as standard  # noqa: E402
from cvxpy.tests import test_qp_solvers as hosts  # noqa: E402
from fejer.backends.cvxpy import FEJER  # noqa: E402

STANDARD = [
    getattr(group, name)
    for group in (standard.StandardTestLPs, standard.StandardTestQPs, standard.StandardTestInfeasibleProblems)
    for name in dir(group)
    if name.startswith(("test_lp", "test_qp")) and name != "test_lp_7"
]
QUADRATIC = """quad_over_lin power power_matrix square_affine quad_form affine_problem maximize_problem abs
    quad_form_coeff quad_form_bound regression_1 regression_2 rep_quad_form control sparse_system smooth_ridge
    huber_small huber equivalent_forms_1 equivalent_forms_2 equivalent_forms_3""".split()  # noqa: SIM905


@pytest.mark.parametrize("test", STANDARD, ids=lambda test: test.__name__)
def test_the_hosts_standard_tests(test):
    test(solver=FEJER())


def test_the_hosts_ill_posed_program():
    """Its own wrapper, test_lp_7, runs it only beside the solver SDPA."""
    case = standard.lp_7()
    case.solve(FEJER())
    case.verify_objective(places=8)


@pytest.mark.parametrize("name", QUADRATIC)
def test_the_hosts_quadratic_tests(name):
    case = hosts.QPTestBase()
    case.setUp()
    case.solve_QP = lambda problem, solver: problem.solve(solver=solver)
    getattr(case, name)(FEJER())


def portfolio(risk, n=30):
    rng = np.random.default_rng(0)
    w, returns = cp.Variable(n, bounds=[0, 0.3]), cp.Parameter(n, value=rng.normal(size=n))
    factors = rng.normal(size=(n // 2, n))
    rows = [cp.sum(w) == 1, factors @ w <= 0.2, factors[0] @ w >= -0.1]
    gain = returns @ w - risk * cp.quad_form(w, factors.T @ factors + np.eye(n)) if risk else returns @ w
    return cp.Problem(cp.Maximize(gain + 3), rows), returns


@pytest.mark.parametrize("risk", [0, 0.5])
def test_new_parameters_are_solved_warm_and_agree_with_a_peer(risk):
    (ours, returns), (peers, same) = portfolio(risk), portfolio(risk)
    steps = []
    for k in range(4):
        returns.value = same.value = returns.value + 0.01 * np.sin(k + np.arange(30))
        assert ours.solve(solver=FEJER()) == pytest.approx(peers.solve(solver=cp.CLARABEL), abs=1e-6)
        for mine, theirs in zip(ours.constraints, peers.constraints, strict=True):
            assert mine.dual_value == pytest.approx(theirs.dual_value, abs=1e-4)
        assert ours.solver_stats.extra_stats.version == k
        steps.append(ours.solver_stats.num_iters)
    assert max(steps[1:]) < steps[0]
    ours.solve(solver=FEJER(), warm_start=False)
    assert ours.solver_stats.extra_stats.version == 0


def test_a_parameter_in_the_matrices_is_taken_up():
    x, a, q = cp.Variable(), cp.Parameter(), cp.Parameter(nonneg=True)
    problem = cp.Problem(cp.Minimize(q * cp.square(x) - 8 * x), [a * x <= 6])
    for a.value, q.value, best in [(1, 1, 4), (2, 1, 3), (2, 4, 1), (2, 0, 3), (1, 2, 2)]:
        problem.solve(solver=FEJER())
        assert x.value == pytest.approx(best)


def test_integers_and_cones_are_refused():
    x = cp.Variable(2)
    for rows in ([x == cp.Variable(2, integer=True)], [cp.norm(x) <= 1], [cp.exp(x) <= 2], [cp.diag(x) >> 0]):
        with pytest.raises(cp.SolverError):
            cp.Problem(cp.Minimize(cp.sum(x)), rows).solve(solver=FEJER())
    with pytest.raises(cp.SolverError, match="semidefinite"):
        cp.Problem(cp.Minimize(cp.quad_form(x, cp.psd_wrap(np.diag([1, -1]))))).solve(solver=FEJER())


def test_rays_and_infinite_limits():
    x = cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Maximize(x[1]), [x <= [1, np.inf]])
    assert problem.solve(solver=FEJER()) == np.inf
    assert np.sign(problem.solver_stats.extra_stats.certificate).tolist() == [0, 1]
    assert cp.Problem(cp.Maximize(x[1]), [x <= [1, -np.inf]]).solve(solver=FEJER()) == -np.inf


def test_limits_options_and_the_log(capsys):
    problem, _ = portfolio(0.5)
    for solver, options in ((FEJER(max_iter=1), {}), (FEJER(), {"time_limit": 0})):
        with pytest.warns(UserWarning, match="inaccurate"):
            problem.solve(solver=solver, warm_start=False, **options)
        assert problem.status == cp.USER_LIMIT
    with pytest.raises(TypeError, match="did you mean 'max_iter'"):
        problem.solve(solver=FEJER(), max_iters=5)
    assert capsys.readouterr().err == ""
    problem.solve(solver=FEJER(), verbose=True)
    assert "30 columns" in capsys.readouterr().err


def test_a_solved_problem_can_be_pickled():
    problem, _ = portfolio(0)
    best = problem.solve(solver=FEJER())
    assert pickle.loads(pickle.dumps(problem)).solve(solver=FEJER()) == pytest.approx(best)
