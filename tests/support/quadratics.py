"""Quadratic programs with planted optima, streams of them, and answers from a peer."""

import fejer
import numpy as np
import pytest
import scipy.sparse as sp

KINDS = ("definite", "singular", "diagonal", "partly flat", "banded")


def semidefinite(rng, n, kind):
    if kind in ("diagonal", "partly flat"):
        return sp.diags_array(
            10.0 ** rng.uniform(-2, 2, n) * (rng.random(n) < (1 if kind == "diagonal" else 0.6))
        )
    if kind == "banded":
        D = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
        return sp.csr_array(D.T @ sp.diags_array(rng.uniform(0.5, 2, n - 1)) @ D)
    B = rng.normal(size=(n + 3 if kind == "definite" else max(1, n // 3), n))
    return B.T @ B / len(B)


def planted_quadratic(seed, m, n, kind, sparse=False):
    """A program and one of its optima, with equalities, fixed columns and rows of one entry."""
    rng = np.random.default_rng(seed)
    A, x, Q = rng.normal(size=(m, n)), rng.normal(size=n), semidefinite(rng, n, kind)
    if sparse:
        A *= rng.random((m, n)) < 3 / n

    def limits(values):
        kinds = rng.choice(5, len(values), p=[0.15, 0.15, 0.05, 0.45, 0.2])
        lower = np.where((kinds == 0) | (kinds == 2), values, np.where(kinds == 3, values - 1, -np.inf))
        upper = np.where((kinds == 1) | (kinds == 2), values, np.where(kinds == 3, values + 1, np.inf))
        return lower, upper, np.array([-1, 1, 1, 0, 0])[kinds] * rng.uniform(0.1, 2, len(values))

    (lower, upper, pushes), (lo, hi, bound_pushes) = limits(A @ x), limits(x)
    P = fejer.Polyhedron(sp.csr_array(A) if sparse else A, upper, lower=lower, bounds=(lo, hi))
    return fejer.QuadraticProgram(Q, -(Q @ x + A.T @ pushes + bound_pushes), P), x


def objective(qp, x):
    return x @ (qp.Q @ x) / 2 + qp.c @ x + qp.offset


def piqp_point(qp):
    piqp = pytest.importorskip("piqp")
    P, sign, solver = qp.polyhedron, -1 if qp.maximize else 1, piqp.SparseSolver()
    A, equal = sp.csr_matrix(P.A), P.lower == P.upper
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-10
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-11
    rows = A[equal].tocsc(), P.upper[equal], A[~equal].tocsc(), P.lower[~equal], P.upper[~equal]
    solver.setup(sp.csc_matrix(sign * qp.Q), sign * qp.c, *rows, *map(np.array, P.bounds))
    assert solver.solve() == piqp.PIQP_SOLVED
    return solver.result.x.copy()


def mean_variance(n, steps, moving=()):
    """Long-only portfolios as forecasts drift. `moving` may name "Q" and "A", which then drift too."""
    rng = np.random.default_rng(0)
    loadings, own, gains = 0.2 * rng.normal(size=(n, 5)), rng.uniform(0.05, 0.2, n), 0.05 * rng.normal(size=n)
    A = np.vstack([np.ones(n), np.arange(n) % 4 == np.arange(4)[:, None], loadings[:, 0]])
    P = fejer.Polyhedron(A, [1, *[0.3] * 4, 0.01], lower=[1, *[None] * 4, -0.01], bounds=(0, 0.1))
    qp = fejer.QuadraticProgram(-loadings @ loadings.T - np.diag(own), gains, P, maximize=True)
    for _ in range(steps):
        yield qp
        gains, loadings = gains + 2e-4 * rng.normal(size=n), loadings + 1e-5 * rng.normal(size=(n, 5))
        qp = qp.replace(c=gains)
        if "Q" in moving:
            qp = qp.replace(Q=-loadings @ loadings.T - np.diag(own))
        if "A" in moving:
            qp = qp.replace(A=np.vstack([A[:-1], loadings[:, 0]]))


def controller(horizon, masses=3):
    """Brings masses on springs to rest. Gives a program for each state, and the step of the plant."""
    springs = np.eye(masses, k=1) + np.eye(masses, k=-1) - 2 * np.eye(masses)
    F = np.eye(2 * masses) + 0.2 * np.block([[0.2 * springs, np.eye(masses)], [springs, 0 * springs]])
    G = 0.2 * np.vstack([0.2 * np.eye(masses), np.eye(masses)])
    nx = 2 * masses
    states = sp.kron(sp.eye_array(horizon, k=-1), F) - sp.eye_array(horizon * nx)
    A = sp.hstack([states, sp.kron(sp.eye_array(horizon), G)], format="csr")
    Q = sp.block_diag(
        [sp.kron(sp.eye_array(horizon), np.eye(nx) + 0.1), 0.1 * sp.eye_array(horizon * masses)]
    )
    most = np.r_[np.full(horizon * nx, 4.0), np.full(horizon * masses, 0.5)]
    qp = fejer.QuadraticProgram(Q, 0, fejer.Polyhedron(A, bounds=(-most, most)))

    def program(state):
        limits = np.r_[-F @ state, np.zeros((horizon - 1) * nx)]
        return qp.replace(lower=limits, upper=limits)

    return program, lambda state, x: F @ state + G @ x[horizon * nx :][:masses]
