"""Puts HiGHS's answers to a presolved program through the postsolve, and judges them in NumPy."""

from dataclasses import dataclass

import highspy
import numpy as np
import scipy.sparse as sp
from fejer._core.presolve import Presolve
from scipy.sparse.linalg import splu

LOWER, BASIC, UPPER, FREE = -1, 0, 1, 2
PLACES = {"kLower": LOWER, "kBasic": BASIC, "kUpper": UPPER, "kZero": FREE}


@dataclass
class Program:
    """The least cost @ x + constant. Unlike a LinearProgram it may have no columns."""

    A: sp.csr_array
    lower: np.ndarray
    upper: np.ndarray
    lo: np.ndarray
    hi: np.ndarray
    cost: np.ndarray
    weight: np.ndarray = None
    target: np.ndarray = None
    constant: float = 0.0


def presolved(P, cost=0.0, weight=0.0, target=0.0, full=True):
    """The original program, its presolve, and the reduced program."""
    cost, weight, target = (np.zeros(P.dim) + part for part in (cost, weight, target))
    presolve = Presolve(P._core_data(), cost, weight, target, full)
    parts = presolve.reduced()
    A = sp.csr_array(parts.pop("A"), shape=(len(parts["lower"]), len(parts["lo"])))
    return Program(sp.csr_array(P.A), P.lower, P.upper, *P.bounds, cost), presolve, Program(A, **parts)


def highs_vertex(p):
    """x, the multipliers and the places of an optimal basis; None if there is no optimum."""
    m, n = p.A.shape
    if n == 0:
        return np.zeros(0), np.zeros(m), np.full(m, BASIC)
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
        highs.setOptionValue(option, value)
    highs.addVars(n, p.lo, p.hi)
    highs.addRows(m, p.lower, p.upper, p.A.nnz, p.A.indptr[:-1], p.A.indices, p.A.data)
    highs.changeColsCost(n, np.arange(n, dtype=np.int32), p.cost)
    highs.run()
    if highs.getModelStatus().name != "kOptimal":
        return None
    basis = highs.getBasis()
    places = np.array([PLACES[status.name] for status in [*basis.col_status, *basis.row_status]])
    return *basic_solution(p, places), places


def basic_solution(p, places):
    """x and the multipliers. Fails unless the places are a basis."""
    m, n = p.A.shape
    low, high = np.r_[p.lo, p.lower], np.r_[p.hi, p.upper]
    values = np.select([places == LOWER, places == UPPER], [low, high], 0.0)
    assert np.isfinite(values).all()
    assert np.isinf(np.r_[low[places == FREE], high[places == FREE]]).all()
    basic, multipliers = np.flatnonzero(places == BASIC), np.zeros(m)
    assert len(basic) == m
    if m:
        whole = sp.hstack([p.A, -sp.eye_array(m)], format="csc")
        factors, cost = splu(whole[:, basic]), np.r_[p.cost, np.zeros(m)]
        assert np.abs(factors.U.diagonal()).min() > 1e-11
        for _ in range(2):
            values[basic] -= factors.solve(whole @ values)
            multipliers -= factors.solve((cost + whole.T @ multipliers)[basic], trans="T")
    return np.clip(values[:n], p.lo, p.hi), np.where(places[n:] == BASIC, 0, multipliers)


def optimality_errors(p, x, multipliers):
    """The worst miss of a limit, and the worst multiplier of a limit that is not tight, in allowances."""
    assert np.all((p.lo <= x) & (x <= p.hi))
    values, allowed = p.A @ x, 1e-8 + 1e-13 * (abs(p.A) @ abs(x))
    primal = np.maximum(values - p.upper, p.lower - values) / allowed
    slack = np.where(multipliers > 0, p.upper - values, values - p.lower)
    multipliers = np.where(slack <= allowed, multipliers, 0)
    left = -p.cost - p.A.T @ multipliers
    left[np.where(left > 0, p.hi - x, x - p.lo) <= 1e-8] = 0
    dual = abs(left) / (1e-7 + 1e-13 * (abs(p.cost) + abs(p.A).T @ abs(multipliers)))
    return primal.max(initial=0), dual.max(initial=0)


def assert_optimal_basis(p, places, x, multipliers, tol=1e-9):
    """The places are an optimal basis, whose solution is x and the multipliers."""
    vertex, prices = basic_solution(p, places)
    assert abs(vertex - x).max() <= tol * max(1, abs(x).max())
    assert abs(prices - multipliers).max(initial=0) <= tol * max(1, abs(prices).max(initial=0))
    pushes = np.r_[-p.cost - p.A.T @ prices, prices]
    movable = np.r_[p.lo < p.hi, p.lower < p.upper]
    wrong = np.where(abs(places) == 1, -places * pushes, abs(pushes))[movable]
    assert wrong.max(initial=0) <= 100 * tol * max(1, abs(p.cost).max())


def highs_farkas(p):
    """The multipliers of the least total violation, or None if that is zero."""
    m, n = p.A.shape
    A = sp.hstack([p.A, sp.eye_array(m), -sp.eye_array(m)], format="csr")
    lo, hi = np.r_[p.lo, np.zeros(2 * m)], np.r_[p.hi, np.full(2 * m, np.inf)]
    x, multipliers, _ = highs_vertex(Program(A, p.lower, p.upper, lo, hi, np.r_[np.zeros(n), np.ones(2 * m)]))
    return multipliers if x[n:].sum() > 1e-7 else None


def proves_empty(p, multipliers):
    pull, used = p.A.T @ multipliers, abs(multipliers) > 1e-12 * abs(multipliers).max()
    felt = abs(pull) > 1e-11 * abs(multipliers).max()
    most = multipliers[used] @ np.where(multipliers > 0, p.upper, p.lower)[used]
    return pull[felt] @ np.where(pull > 0, p.lo, p.hi)[felt] > most + 1e-9


def cone(p, reach):
    lower, upper = (np.where(np.isinf(side), side, 0) for side in (p.lower, p.upper))
    lo, hi = np.where(np.isinf(p.lo), -reach, 0), np.where(np.isinf(p.hi), reach, 0)
    return Program(p.A, lower, upper, lo, hi, p.cost)


def highs_ray(p):
    return highs_vertex(cone(p, 1.0))[0]


def is_improving_ray(p, ray):
    return optimality_errors(cone(p, np.inf), ray, np.zeros(p.A.shape[0]))[0] < 0.01 and p.cost @ ray < -1e-9
