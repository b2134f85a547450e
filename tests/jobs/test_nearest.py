"""solve(lp, nearest=y)."""

import fejer
import numpy as np
import pytest
from fejer import LinearProgram, Polyhedron
from oracles import assert_nearest, assert_proven, highs_optimum, integer_program, planted

EDGE = LinearProgram([1, 1], Polyhedron([[1, 1]], 4, bounds=(0, 3)), maximize=True)


@pytest.mark.parametrize(("y", "x"), [([0, 0], [2, 2]), ([2.5, 1.5], [2.5, 1.5]), ([9, 0], [3, 1])])
def test_the_nearest_point_of_an_optimal_edge(y, x):
    result = fejer.solve(EDGE, nearest=y)
    assert_proven(result, EDGE)
    np.testing.assert_allclose(result.x, x, atol=1e-7)
    np.testing.assert_allclose(result.multipliers, [1])


@pytest.mark.parametrize("method", ["auto", "newton", "interior"])
def test_small_programs_against_a_cut_at_the_optimum(method):
    moved = 0
    for seed in range(200):
        lp = integer_program(seed, largest=6)
        y = np.random.default_rng(seed).normal(size=lp.dim) * 3
        status, value = highs_optimum(lp)
        result = fejer.solve(lp, nearest=y, method=method)
        assert_proven(result, lp, status=status)
        if status == "optimal":
            level = value - lp.offset
            face = lp.polyhedron & Polyhedron([lp.c], level, lower=level)
            assert_nearest(face, y, result.x)
            moved += not np.allclose(result.x, fejer.solve(lp).x)
    assert moved > 8


@pytest.mark.parametrize("scale", [1e-7, 1, 1e7])
@pytest.mark.parametrize("sparse", [False, True])
def test_an_optimum_is_its_own_nearest_whatever_the_unit_of_cost(scale, sparse):
    P, x, normal = planted(np.random.default_rng(3), 80, 60, 25, sparse=sparse)
    lp = LinearProgram(-scale * normal, P)
    result = fejer.solve(lp, nearest=x)
    assert_proven(result, lp)
    np.testing.assert_allclose(result.x, x, atol=1e-6)
    assert np.linalg.norm(fejer.solve(lp).x - x) > 1e-2


def test_the_limits_and_the_callback_cover_both_phases():
    P, x, normal = planted(np.random.default_rng(3), 80, 60, 25)
    lp, y, seen = LinearProgram(-normal, P), x + 5, []
    first, whole = fejer.solve(lp, vertex=False), fejer.solve(lp, nearest=y, callback=seen.append)
    assert [result.nit for result in seen] == list(range(1, whole.nit + 1))
    assert all(isinstance(result, fejer.ProgramResult) for result in seen)
    cut = fejer.solve(lp, nearest=y, max_iter=first.nit + 1)
    assert (cut.status, cut.nit) == ("iteration_limit", first.nit + 1)
    assert cut.fun == first.fun and "nearest one was not found" in cut.message


def test_a_bad_point_is_refused():
    with pytest.raises(ValueError, match=r"nearest must have shape \(2,\)"):
        fejer.solve(EDGE, nearest=[1, 2, 3])
    with pytest.raises(ValueError, match=r"nearest\[1\] is NaN"):
        fejer.solve(EDGE, nearest=[1, np.nan])


@pytest.mark.parametrize("name", ["afiro", "adlittle", "recipe", "scagr7", "share2b", "boeing2", "vtp.base"])
def test_netlib_optima_move_towards_the_point(data, name):
    lp = fejer.read(data / "netlib" / f"{name}.mps.gz")
    y = np.random.default_rng(0).uniform(0, 100, lp.dim)
    result = fejer.solve(lp, nearest=y)
    assert_proven(result, lp)
    # x is the nearest optimum if no optimum lies further along y − x.
    direction = (y - result.x) / np.linalg.norm(y - result.x)
    level = result.fun - lp.offset
    optima = lp.polyhedron & Polyhedron([lp.c], level + 1e-12 * abs(level))
    _, furthest = highs_optimum(LinearProgram(direction, optima, maximize=True))
    assert furthest - direction @ result.x < 1e-6 * np.linalg.norm(result.x)
