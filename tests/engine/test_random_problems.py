"""Thousands of small, degenerate problems in whole numbers, against HiGHS and in awkward disguises."""

from collections import Counter
from functools import cache

import fejer
import numpy as np
import pytest
from oracles import (
    assert_nearest,
    enlarged,
    highs_finds_point,
    highs_optimum,
    integer_polyhedron,
    integer_program,
    with_columns_scaled,
    with_huge_limits,
    with_rows_scaled,
)

# Each gives the set in disguise, and the factor and the shift that take points there.
DISGUISES = {
    "plain": lambda P, rng: (P, 1, 0),
    "rows by powers of two": lambda P, rng: (
        with_rows_scaled(P, 2.0 ** rng.integers(-25, 26, len(P.upper))),
        1,
        0,
    ),
    "rows with rounding": lambda P, rng: (with_rows_scaled(P, 10 ** rng.uniform(-4, 4, len(P.upper))), 1, 0),
    "limits of 1e9": lambda P, rng: (with_huge_limits(P, 1e9), 1, 0),
    "limits of 1e30": lambda P, rng: (with_huge_limits(P, 1e30), 1, 0),
    "far away": lambda P, rng: (P.translate(d := rng.integers(-(10**5), 10**5, P.dim)), 1, d),
    "huge": lambda P, rng: (enlarged(P, 2.0**30), 2.0**30, 0),
    "tiny": lambda P, rng: (enlarged(P, 2.0**-12), 2.0**-12, 0),
}
VARIANTS = [(disguise, "auto") for disguise in DISGUISES] + [("plain", "newton"), ("plain", "interior")]
each_variant = pytest.mark.parametrize(("disguise", "method"), VARIANTS)


def disguised(name, P, seed):
    return DISGUISES[name](P, np.random.default_rng(seed + 10**6))


class Tally:
    """Runs every seed before it fails, so that the message shows how common a fault is."""

    def __init__(self):
        self.statuses, self.faults = Counter(), {}

    def add(self, seed, result, problem, status, value=None, allowed=0.0):
        self.statuses[status] += 1
        found = result.fun if isinstance(result, fejer.ProgramResult) else result.distance
        if result.status != status:
            self.faults[seed] = f"{result.status}, not {status}"
        elif not (report := fejer.check(result, *problem)):
            self.faults[seed] = report.failures
        elif status == "optimal" and value is not None and not abs(found - value) <= allowed:
            self.faults[seed] = f"{found}, not {value}"

    def conclude(self, *statuses):
        assert not self.faults, (
            f"{len(self.faults)} of {self.statuses.total()}: {list(self.faults.items())[:8]}"
        )
        assert min(self.statuses[status] for status in statuses) >= 5, self.statuses


@cache
def program(seed, largest=8):
    lp = integer_program(seed, largest)
    return lp, *highs_optimum(lp)


@cache
def projection(seed):
    """P, y, the status, and the distance as HiGHS confirms it."""
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 9)
    P, y = integer_polyhedron(rng, rng.integers(0, 9), n), rng.integers(-6, 7, n)
    if not highs_finds_point(P):
        return P, y, "infeasible", 0
    x = fejer.project(P, y).x
    assert_nearest(P, y, x)
    return P, y, "optimal", np.linalg.norm(x - y)


@cache
def pair(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 9)
    M, N = (integer_polyhedron(rng, rng.integers(0, 9), n, nonempty=rng.random() < 0.9) for _ in "MN")
    if highs_finds_point(M & N):
        return M, N, "intersecting", 0
    if not (highs_finds_point(M) and highs_finds_point(N)):
        return M, N, "infeasible", 0
    slab = fejer.separate(M, N)
    assert_nearest(M, slab.y, slab.x)
    assert_nearest(N, slab.x, slab.y)
    return M, N, "optimal", np.linalg.norm(slab.x - slab.y)


@pytest.mark.parametrize(("largest", "count"), [(3, 500), (8, 1500), (25, 200)])
def test_programs_against_highs(largest, count):
    tally = Tally()
    for seed in range(count):
        lp, status, value = program(seed, largest)
        tally.add(seed, fejer.solve(lp), [lp], status, value, 1e-6 * max(1, abs(value)))
    tally.conclude("optimal", "infeasible", "unbounded")


@pytest.mark.parametrize(("disguise", "method"), VARIANTS[1:])
def test_programs_in_disguise(disguise, method):
    tally = Tally()
    for seed in range(250):
        lp, status, value = program(seed, 8)
        P, factor, shift = disguised(disguise, lp.polyhedron, seed)
        moved = np.sum(lp.c * shift)
        if status == "unbounded" and disguise.startswith("limits"):
            status, value = "optimal", np.nan
        lp = lp.replace(polyhedron=P, c=lp.c / factor)
        allowed = 1e-6 * max(1, abs(value)) + 1e-7 * np.abs(lp.c * shift).sum()
        expected = None if np.isnan(value) else value + moved
        result = fejer.solve(lp, method=method)
        # A known limit: an optimum that lies on a limit of 1e30 may get no verdict, though never a wrong one.
        on_far_limit = disguise == "limits of 1e30" and status == "optimal" and expected is None
        if not (on_far_limit and result.status == "stalled"):
            tally.add(seed, result, [lp], status, expected, allowed)
    tally.conclude("optimal", "infeasible")


def test_programs_with_columns_of_very_different_size():
    tally = Tally()
    for seed in range(250):
        lp, status, value = program(seed, 8)
        scales = 2.0 ** np.random.default_rng(seed + 10**6).integers(-12, 13, lp.dim)
        lp = lp.replace(polyhedron=with_columns_scaled(lp.polyhedron, scales), c=lp.c * scales)
        tally.add(seed, fejer.solve(lp), [lp], status, value, 1e-6 * max(1, abs(value)))
    tally.conclude("optimal", "infeasible", "unbounded")


@each_variant
def test_projections(disguise, method):
    tally = Tally()
    for seed in range(200):
        P, y, status, distance = projection(seed)
        P, factor, shift = disguised(disguise, P, seed)
        y = factor * y + shift
        allowed = 1e-6 * max(1, factor, factor * distance) + 1e-7 * np.linalg.norm(shift)
        tally.add(seed, fejer.project(P, y, method=method), [P, y], status, factor * distance, allowed)
    tally.conclude("optimal", "infeasible")


@each_variant
def test_pairs(disguise, method):
    tally = Tally()
    for seed in range(200):
        *sets, status, distance = pair(seed)
        (M, factor, shift), (N, _, _) = (disguised(disguise, P, seed) for P in sets)
        allowed = 1e-6 * max(1, factor, factor * distance) + 1e-7 * np.linalg.norm(shift)
        tally.add(seed, fejer.separate(M, N, method=method), [M, N], status, factor * distance, allowed)
    tally.conclude("optimal", "infeasible", "intersecting")
