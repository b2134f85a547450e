"""The sample problems of qpsolvers, judged by its own residuals."""

import numpy as np
import pytest
import scipy.sparse as sp

qpsolvers = pytest.importorskip("qpsolvers")

import fejer.backends.qpsolvers  # noqa: E402
from qpsolvers import problems  # noqa: E402

SAMPLES = [name for name in dir(problems) if name.startswith("get_qp")]
EYE = np.eye(2)


@pytest.mark.parametrize("form", [np.asarray, sp.csc_matrix])
@pytest.mark.parametrize("name", SAMPLES)
def test_the_hosts_sample_problems(name, form):
    problem, known = getattr(problems, name)()
    for part in "PGA":
        if (matrix := getattr(problem, part)) is not None:
            setattr(problem, part, form(sp.csc_matrix(matrix).toarray()))
    solution = qpsolvers.solve_problem(problem, solver="fejer")
    assert solution.found and solution.is_optimal(1e-6)
    assert fejer.check(solution.extras["result"], solution.extras["program"])
    if known is not None and known.x is not None:
        assert solution.x == pytest.approx(known.x, abs=1e-5)


def test_least_squares():
    R, s, G, h, A, b, lb, ub = problems.get_sparse_least_squares(300)
    ours, peers = (qpsolvers.solve_ls(R, s, G, h, A, b, lb, ub, solver=name) for name in ("fejer", "piqp"))
    assert np.sum((R @ ours - s) ** 2) == pytest.approx(np.sum((R @ peers - s) ** 2), rel=1e-7)
    assert (G @ ours - h).max() <= 1e-8


def test_no_solution_comes_with_its_certificate():
    problem = qpsolvers.Problem(EYE, np.zeros(2), G=np.array([[1.0, 1]]), h=np.array([-1.0]), lb=np.zeros(2))
    solution = qpsolvers.solve_problem(problem, solver="fejer")
    assert not solution.found and solution.extras["result"].certificate[0] > 0
    assert qpsolvers.solve_qp(np.diag([1.0, 0]), np.ones(2), solver="fejer") is None
    with pytest.raises(qpsolvers.ProblemError, match="semidefinite"):
        qpsolvers.solve_qp(-EYE, np.ones(2), solver="fejer")


def test_warm_solves_starts_limits_and_the_log(capsys):
    warm, G, h = {}, np.array([[1.0, 1]]), np.ones(1)
    for k in range(3):
        solution = qpsolvers.solve_problem(
            qpsolvers.Problem(EYE, -np.array([2.0, 2 + k]), G, h), "fejer", warm=warm
        )
        assert (
            solution.x == pytest.approx([(1 - k) / 2, (1 + k) / 2]) and solution.extras["result"].version == k
        )
    x = qpsolvers.solve_qp(EYE, -np.ones(2), G, h, solver="fejer", initvals=np.ones(2), verbose=True)
    assert x == pytest.approx([0.5, 0.5]) and "2 columns" in capsys.readouterr().err
    assert qpsolvers.solve_ls(*problems.get_sparse_least_squares(300), solver="fejer", max_iter=1) is None
