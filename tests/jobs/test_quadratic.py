"""Quadratic programs, cold and warm."""

import csv
from dataclasses import replace

import fejer
import numpy as np
import pytest
import scipy.sparse as sp
from fejer import NSLP, Polyhedron, QuadraticProgram
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import assert_proven
from quadratics import KINDS, controller, mean_variance, objective, piqp_point, planted_quadratic
from scipy.io import loadmat

SHAPES = [(0, 4), (3, 2), (8, 6), (40, 12), (10, 45), (90, 170)]


@settings(max_examples=150)
@given(st.integers(0, 10**6), st.sampled_from(SHAPES), st.sampled_from(KINDS), st.booleans(), st.booleans())
def test_a_planted_optimum_is_found(seed, shape, kind, sparse, interior):
    qp, x = planted_quadratic(seed, *shape, kind, sparse)
    result = fejer.solve(qp, method="interior" if interior else "auto", threads=1)
    assert_proven(result, qp)
    assert result.fun == pytest.approx(objective(qp, x), rel=1e-7, abs=1e-7)
    if kind in ("definite", "diagonal"):
        assert result.x == pytest.approx(x, abs=1e-5)


@pytest.mark.parametrize("method", ["sweep", "newton"])
def test_sweeps_and_newton_steps_need_a_diagonal(method):
    qp, x = planted_quadratic(1, 8, 12, "diagonal")
    assert fejer.solve(qp, method=method).x == pytest.approx(x, abs=1e-5)
    with pytest.raises(ValueError, match="needs a diagonal Q"):
        fejer.solve(planted_quadratic(1, 8, 12, "definite")[0], method=method)


def test_maximising_with_an_offset():
    qp = QuadraticProgram([[-2, 1], [1, -2]], [4, 1], Polyhedron([[1, 1]], 2), maximize=True, offset=10)
    result = fejer.solve(qp)
    assert_proven(result, qp)
    assert [*result.x, result.fun, *result.multipliers] == pytest.approx([1.5, 0.5, 14.75, 1.5])


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(2, 30), st.sampled_from([1e-4, 1.0, 1e4]), st.booleans())
def test_an_unbounded_program_comes_with_a_ray(seed, n, size, coupled):
    rng = np.random.default_rng(seed)
    ray = rng.normal(size=n) if coupled else np.eye(n)[0]
    B = rng.normal(size=(n, n)) if coupled else np.eye(n)
    B -= np.outer(B @ ray, ray) / (ray @ ray)
    A, c = rng.normal(size=(2 * n, n)), rng.normal(size=n)
    A *= -np.sign(A @ ray)[:, None]
    qp = QuadraticProgram(size * B.T @ B, -np.sign(c @ ray) * c, Polyhedron(A, 1))
    result = fejer.solve(qp, threads=1)
    assert_proven(result, qp, status="unbounded")
    assert result.fun == -np.inf
    assert objective(qp, result.x + 10 * result.certificate) < objective(qp, result.x)


def test_a_small_cost_on_a_flat_column_is_not_excused():
    qp = QuadraticProgram([1, 0], [-1, -1e-9], Polyhedron.box(0, None, dim=2))
    assert_proven(fejer.solve(qp), qp, status="unbounded")
    bounded = fejer.solve(qp.replace(c=[-1, 0]))
    assert_proven(fejer.solve(qp, start=bounded), qp, status="unbounded")
    assert "no point is better" in fejer.check(bounded, qp).failures


@pytest.mark.parametrize("kind", KINDS)
def test_an_empty_set_is_proven_explained_and_repaired(kind):
    qp = planted_quadratic(2, 6, 5, kind)[0].add_rows([[1, 1, 0, 0, 0]] * 2, [0, None], lower=[None, 1])
    assert_proven(fejer.solve(qp), qp, status="infeasible")
    assert fejer.explain(qp).status == "infeasible"
    repaired = fejer.repair(qp).program
    assert isinstance(repaired, QuadraticProgram)
    assert fejer.solve(repaired).status in ("optimal", "unbounded")


def test_check_sees_a_wrong_answer():
    qp, _ = planted_quadratic(3, 8, 6, "definite")
    result = fejer.solve(qp)
    assert fejer.check(result, qp)
    assert not fejer.check(result, qp.replace(Q=1.001 * qp.Q))
    assert not fejer.check(replace(result, fun=result.fun + 1e-4), qp)
    assert not fejer.check(result, qp.linear)
    free = QuadraticProgram([0, 1], [-1, 0], Polyhedron.box(None, None, dim=2))
    assert (
        "the objective is straight along the ray"
        in fejer.check(fejer.solve(free), free.replace(Q=[1, 1])).failures
    )


def test_the_nearest_of_many_optima():
    qp = QuadraticProgram([[1, 1], [1, 1]], [-2, -2], Polyhedron.box(0, 5, dim=2))
    result = fejer.solve(qp, nearest=[3, 2])
    assert_proven(result, qp)
    assert result.x == pytest.approx([1.5, 0.5])


def test_limits_callbacks_and_starts():
    qp, _ = planted_quadratic(4, 90, 170, "singular")
    assert fejer.solve(qp, max_iter=2).status == "iteration_limit"
    seen = []
    result = fejer.solve(qp, callback=lambda so_far: seen.append(so_far.fun))
    assert len(seen) == result.nit > 3
    assert fejer.solve(qp, start=result).nit == 1


@pytest.mark.parametrize("moving", ["", "Q", "A"])
@pytest.mark.parametrize("n", [30, 200])
def test_a_mean_variance_stream_agrees_with_a_peer_and_keeps_its_work(n, moving):
    programs = list(mean_variance(n, 25 if n < 100 else 12, moving))
    results = list(NSLP(programs[0], threads=1).track(programs))
    for qp, result in zip(programs, results, strict=True):
        assert_proven(result, qp)
        assert result.x == pytest.approx(piqp_point(qp), abs=2e-5)
    assert np.mean([result.nit for result in results[1:]]) < 2.5
    if n > 100 or moving != "Q":
        assert np.median([result.stats["factorisations"] for result in results[2:]]) == 0


@pytest.mark.parametrize("horizon", [8, 40])
def test_a_predictive_controller_agrees_with_a_peer(horizon):
    program, advance = controller(horizon)
    state = np.array([2.0, -1, 1, 0, 0, 0])
    tracker, stages = NSLP(program(state), threads=1), []
    for _ in range(40):
        tracker.update(qp := program(state))
        result = tracker.solve()
        assert_proven(result, qp)
        assert result.x == pytest.approx(piqp_point(qp), abs=2e-5)
        state = advance(state, result.x)
        stages.append(result.method)
    assert np.abs(state).max() < 0.5
    assert stages.count("interior") <= 8


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_a_tracker_takes_any_next_program(seed):
    rng = np.random.default_rng(seed)
    shape = SHAPES[rng.integers(len(SHAPES))]
    tracker = NSLP(planted_quadratic(seed, *shape, "definite")[0], threads=1)
    for step in range(4):
        shape = shape if rng.random() < 0.7 else SHAPES[rng.integers(len(SHAPES))]
        qp, x = planted_quadratic(seed + step // 2, *shape, rng.choice(KINDS), sparse=seed % 2)
        tracker.update(qp)
        assert tracker.solve().fun == pytest.approx(objective(qp, x), rel=1e-7, abs=1e-7)
    tracker.update(fejer.LinearProgram([1, 2], Polyhedron.simplex(2)))
    assert tracker.solve().fun == pytest.approx(1)


@pytest.mark.parametrize("name", ["CVXQP3_S", "DUALC2", "GOULDQP3", "HS268", "PRIMALC1", "QSHIP04S", "YAO"])
def test_maros_and_meszaros(data, name):
    file = loadmat(data / "maros_meszaros" / f"{name}.mat")
    with open(data / "maros_meszaros" / "optima.csv") as table:
        optimum = next(float(row["optimum"]) for row in csv.DictReader(table) if row["name"] == name)
    c, lower, upper = (file[key].ravel().astype(float) for key in "qlu")
    lower[lower < -9e19], upper[upper > 9e19] = -np.inf, np.inf
    m = len(lower) - len(c)
    P = Polyhedron(sp.csr_array(file["A"])[:m], upper[:m], lower=lower[:m], bounds=(lower[m:], upper[m:]))
    qp = QuadraticProgram(file["P"], c, P, offset=float(file["r"].item()))
    result = fejer.solve(qp, threads=1)
    assert_proven(result, qp)
    assert result.fun == pytest.approx(optimum, rel=1e-6, abs=1e-6)
