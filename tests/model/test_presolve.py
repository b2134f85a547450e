"""The presolve on its own: HiGHS solves what is left, and NumPy judges what the postsolve makes of that."""

import warnings

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import INF, assert_proven, highs_optimum
from presolving import (
    assert_optimal_basis,
    highs_farkas,
    highs_ray,
    highs_vertex,
    is_improving_ray,
    optimality_errors,
    presolved,
    proves_empty,
)

# The most rows and columns that may be left, about 10% above the count at the time it was set.
NETLIB = {
    "afiro": 17, "agg": 430, "bandm": 420, "beaconfd": 170, "bore3d": 95, "capri": 410, "ganges": 980,
    "gfrd-pnc": 1340, "lotfi": 430, "recipe": 112, "scorpion": 320, "seba": 10, "shell": 1530,
    "standata": 640, "stocfor1": 135, "vtp.base": 125,
}  # fmt: skip
seeds = st.integers(0, 2**32)


def reducible(seed):
    """A polyhedron and costs, full of short rows, short columns, duplicates and ties."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(1, 11), rng.integers(2, 13)
    A = rng.choice([-3.0, -2, -1, -1, 1, 1, 2, 3], (m, n)) * (rng.random((m, n)) < rng.uniform(1.5, 4) / n)
    A[np.arange(m), rng.integers(n, size=m)] = 1
    cost = rng.integers(-3, 4, n) * (rng.random(n) < 0.7) * 1.0
    for i in np.flatnonzero(rng.random(m) < 0.15):
        A[i] = rng.choice([-2, -1, 0.5, 1]) * A[rng.integers(m)]
    for j in np.flatnonzero(rng.random(n) < 0.2):
        ratio, k = rng.choice([-2, -1, 0.5, 1]), rng.integers(n)
        A[:, j], cost[j] = ratio * A[:, k], ratio * cost[k] + rng.choice([0, 0, -1, 1])
    centre, miss = rng.integers(-2, 3, n) * (rng.random(n) < 0.6), rng.random() < 0.2

    def limits(values, kinds):
        kind = rng.choice(["upper", "lower", "both", "equal", "free"], len(values), p=kinds)
        room = rng.integers(0, 4, (2, len(values))) * (kind != "equal")
        lower = np.where((kind == "upper") | (kind == "free"), -INF, values - room[0])
        return lower, np.where((kind == "lower") | (kind == "free"), INF, values + room[1])

    lower, upper = limits(A @ centre + miss * A.any(1) * rng.integers(-3, 4, m), [0.2, 0.2, 0.15, 0.43, 0.02])
    bounds = limits(centre, [[0.1, 0.35, 0.35, 0.05, 0.15], [0.05, 0.1, 0.8, 0, 0.05]][rng.integers(2)])
    if rng.random() < 0.5:  # the same ties, blurred by rounding
        rows, columns = rng.choice([0.1, 0.7, 1, 3], m), rng.choice([0.3, 1, 1.1, 7], n)
        A, lower, upper = rows[:, None] * A * columns, rows * lower, rows * upper
        cost, bounds = cost * columns, (bounds[0] / columns, bounds[1] / columns)
    return padded(A, lower, upper, bounds), np.r_[cost, np.zeros(PADDING)]


PADDING = 40  # unused fixed columns, which make any small matrix a sparse one


def padded(A, lower, upper, bounds):
    A = sp.hstack([sp.csr_array(np.array(A, float)), sp.csr_array((len(A), PADDING))], format="csr")
    n = A.shape[1] - PADDING
    bounds = tuple(np.r_[np.zeros(n) + side, np.zeros(PADDING)] for side in bounds)
    return fejer.Polyhedron(A, upper, lower=lower, bounds=bounds)


def postsolved_verdict(P, cost, full=True, tol=1e-9):
    """The program's status, once the postsolved proof of it has been checked."""
    original, presolve, reduced = presolved(P, cost, full=full)
    if len(presolve.conflict()):
        assert proves_empty(original, presolve.conflict())
        return "infeasible"
    if vertex := highs_vertex(reduced):
        x, multipliers = presolve.point(*vertex[:2])
        before = max(optimality_errors(reduced, *vertex[:2]))
        assert max(optimality_errors(original, x, multipliers)) <= max(0.1, 10 * before)
        assert cost @ x == pytest.approx(reduced.cost @ vertex[0] + reduced.constant, rel=1e-9, abs=1e-9)
        assert_optimal_basis(original, presolve.basis(*vertex), x, multipliers, tol)
        return "optimal"
    if (farkas := highs_farkas(reduced)) is not None:
        assert proves_empty(original, presolve.farkas(farkas))
        return "infeasible"
    assert is_improving_ray(original, presolve.ray(highs_ray(reduced)))
    reduced.cost[:] = 0
    assert optimality_errors(original, *presolve.point(*highs_vertex(reduced)[:2]))[0] < 0.1
    return "unbounded"


@settings(max_examples=250)
@given(seeds)
def test_every_proof_survives_the_postsolve(seed):
    P, cost = reducible(seed)
    assert postsolved_verdict(P, cost) == postsolved_verdict(P, cost, full=False)


@settings(max_examples=100)
@given(seeds)
def test_a_reduced_start_is_as_good_as_the_original(seed):
    P, cost = reducible(seed)
    _, presolve, reduced = presolved(P, cost)
    if vertex := highs_vertex(reduced):
        x, multipliers = presolve.reduce(*presolve.point(*vertex[:2]))
        assert x == pytest.approx(vertex[0], abs=1e-9)
        assert multipliers == pytest.approx(vertex[1], abs=1e-9)


@settings(max_examples=100)
@given(seeds)
def test_a_projection_keeps_its_distance(seed):
    P, y = reducible(seed)
    nearest = fejer.project(P, y, method="sweep", threads=1)
    _, presolve, reduced = presolved(P, weight=1.0, target=y)
    if nearest.status == "optimal":
        x, multipliers = presolve.reduce(nearest.x, nearest.multipliers)
        half_square = reduced.weight @ (x - reduced.target) ** 2 / 2 + reduced.constant
        assert half_square == pytest.approx(nearest.distance**2 / 2, rel=1e-5, abs=1e-5)
        assert presolve.point(x, multipliers)[0] == pytest.approx(nearest.x, abs=1e-3)


@pytest.mark.parametrize("name", NETLIB)
def test_netlib_bases(data, name):
    with warnings.catch_warnings(action="ignore"):
        lp = fejer.read(data / "netlib" / f"{name}.mps.gz")
    assert postsolved_verdict(lp.polyhedron, lp.c, tol=1e-7) == "optimal"
    assert sum(presolved(lp.polyhedron, lp.c)[2].A.shape) <= NETLIB[name]


CORE = [[1, 2, 3], [3, 1, 2], [2, 3, 1]]  # with limits of 6 and costs of −1, no rule applies to it


def beside_the_core(columns=(), rows=(), lower=(), upper=(), bounds=(), costs=()):
    A = np.c_[CORE, np.reshape(columns, (-1, 3)).T]
    A = np.r_[A, np.reshape(rows, (-1, A.shape[1]))]
    lo, hi = np.transpose([(0, 1.5)] * 3 + list(bounds))
    P = padded(A, np.r_[[-INF] * 3, lower], np.r_[[6] * 3, upper], (lo, hi))
    return P, np.r_[[-1] * 3, costs, np.zeros(PADDING)]


# What is added to the core, and the rows and columns that are left.
RULES = {
    "nothing": (beside_the_core(), (3, 3)),
    "doubleton": (beside_the_core([1, -1, 1], [1, 0, 0, -2], [0], [0], [(0, 0.6)], [0]), (3, 3)),
    "slack": (beside_the_core([0, 0, 0], [1, 1, -1, 1], [1], [1], [(0, 1)], [0]), (4, 3)),
    "slack with a cost": (beside_the_core([0, 0, 0], [1, 1, -1, 1], [1], [1], [(0, 1)], [0.1]), (4, 4)),
    "free singleton": (beside_the_core([0, 0, 0], [1, 1, -1, 1], [1], [1], [(-5, 5)], [0.1]), (3, 3)),
    "epigraph": (beside_the_core([0, 0, 0], [1, 1, -1, 1], [1], [INF], [(-5, INF)], [0.1]), (3, 3)),
    "free column": (beside_the_core([1, 0, 0], [-1, -1, 1, 1], [0], [0], [(-9, 9)], [0]), (3, 3)),
    "dominated": (beside_the_core([1, 5, 1], bounds=[(0, INF)], costs=[1]), (3, 3)),
    "duplicate row": (beside_the_core(rows=[-2, -4, -6], lower=[-11], upper=[INF]), (3, 3)),
    "duplicate column": (beside_the_core([2, 6, 4], bounds=[(0, 0.1)], costs=[-2]), (3, 3)),
    "dearer duplicate": (beside_the_core([4, 4, 1, 4, 4, 1], bounds=[(0, 2)] * 2, costs=[-3, -2]), (3, 4)),
}


@pytest.mark.parametrize(("program", "shape"), RULES.values(), ids=RULES)
def test_each_rule(program, shape):
    P, cost = program
    assert presolved(P, cost)[2].A.shape == shape
    assert presolved(P, cost, full=False)[2].A.shape == (len(P.upper), P.dim - PADDING)
    assert postsolved_verdict(P, cost) == "optimal"


def test_huge_fixed_terms_cancel_exactly():
    fixed = [0.1, 0.1, 1 / 3, 1 / 3]
    P = padded([[1, 1, 3e17, -3e17, 7e15, -7e15]], [-INF], [0.7], ([0, 0, *fixed], [1, 1, *fixed]))
    assert presolved(P, full=False)[2].upper == pytest.approx([0.7], rel=1e-14)


@pytest.mark.parametrize("shift", [0, 1e6, 1e12])
def test_a_row_with_a_little_room_forces_nothing(shift):
    room = max(1e-8, shift * 1e-15)
    P = padded([[1, 1]], [-INF], [2 * shift + room], (shift, shift + 1))
    assert presolved(P, full=False)[2].A.shape == (1, 2)


def test_the_worst_conflict_is_the_one_offered():
    P = padded([[1, 1, 0, 0], [0, 0, 1, 1]], [-INF] * 2, [-2e-9, -1], (0, 1))
    assert presolved(P)[1].conflict().tolist() == [0, 1]


def test_long_chains_and_dense_lines_go_whole():
    """x₀ = x₁ = … under one budget, and ever tighter bounds on x₀."""
    n = 20_000
    chain = sp.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n))
    A = sp.vstack([chain, np.ones((1, n)), sp.eye_array(n, format="csr")[np.zeros(n, int)]], format="csr")
    upper = np.r_[np.zeros(n - 1), n, np.linspace(3, 2, n)]
    P = fejer.Polyhedron(A, upper, lower=np.r_[np.zeros(n - 1), np.full(n + 1, -INF)], bounds=(0, None))
    assert presolved(P, -1.0)[2].A.shape == (0, 0)
    lp = fejer.LinearProgram(-np.ones(n), P)
    result = fejer.solve(lp)
    assert_proven(result, lp)
    assert result.nit == 0 and np.all(result.x == 1)


@settings(max_examples=150)
@given(seeds)
def test_solve_agrees_with_highs(seed):
    P, cost = reducible(seed)
    lp = fejer.LinearProgram(cost, P)
    result, (status, value) = fejer.solve(lp, threads=1), highs_optimum(lp)
    assert_proven(result, lp, status=status)
    assert result.fun == pytest.approx(value, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("seed", [857, 1370])
def test_costs_over_twelve_decades(seed):
    """The interior stage proves these only on its second try, with the plain presolve."""
    P, cost = reducible(seed)
    lp = fejer.LinearProgram(cost * 10.0 ** np.random.default_rng(seed).integers(-3, 10, P.dim), P)
    assert_proven(fejer.solve(lp, threads=1), lp)
