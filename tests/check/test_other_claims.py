"""Explanations, repairs and nearest optima: true ones pass `check`, and each spoiled one fails."""

from dataclasses import replace

import fejer
import numpy as np
import pytest
from fejer import LinearProgram, Polyhedron
from oracles import INF, assert_proven

# x + y ≤ 4 against x ≥ 5 and y ≥ 0; the last row has no part in that.
SHORT = Polyhedron([[1, 1], [1, 0], [0, 1]], [4, INF, 9], lower=[-INF, 5, -INF], bounds=(0, None))


def test_an_explanation_must_conflict_and_have_no_spare_member():
    assert_proven(found := fejer.explain(SHORT), SHORT, status="infeasible")
    spare = fejer.Limit(kind="row", index=2, name=None, side="upper", value=9.0)
    padded = replace(found, members=(*found.members, spare))
    assert "polyhedron has the members alone" in fejer.check(padded, SHORT).failures
    padded = replace(padded, polyhedron=found.polyhedron.replace(upper=SHORT.upper))
    assert fejer.check(padded, SHORT).failures == ["no member is spare"]
    assert fejer.check(replace(padded, irreducible=False), SHORT)
    fewer = replace(
        found, members=found.members[:2], polyhedron=found.polyhedron.replace(bounds=(None, None))
    )
    assert "the rows allow less than the bounds" in fejer.check(fewer, SHORT).failures
    assert not fejer.check(found, SHORT.replace(upper=[6, INF, 9]))


def test_a_repair_must_hold_its_point_and_be_the_cheapest():
    assert_proven(cheap := fejer.repair(SHORT, [1, 3, 1]), SHORT)
    assert fejer.check(replace(cheap, cost=0.5), SHORT).failures == ["cost is the weighted sum of the moves"]
    assert "x keeps the rows" in fejer.check(replace(cheap, x=cheap.x + 1), SHORT).failures
    dear = replace(fejer.repair(SHORT, [3, 1, 1]), weights=cheap.weights, cost=3.0)
    assert fejer.check(dear, SHORT).failures == ["no repair is cheaper"]
    held = fejer.repair(SHORT, fixed=[0, 1])
    assert_proven(held, SHORT, status="infeasible")
    assert not fejer.check(replace(held, weights=cheap.weights), SHORT)


@pytest.mark.parametrize("noise", [0, 1e-16])
def test_an_optimum_that_is_not_the_nearest_is_rejected(noise):
    lp = LinearProgram([-1, -1], Polyhedron([[1, 1], [1, 0]], [2, 1.5], bounds=(0, None)))
    assert_proven(right := fejer.solve(lp, nearest=[1, 1]), lp)
    assert not fejer.check(right, lp, nearest=[0, 3])
    # A multiplier that is only rounding must not pin x to a corner of the optima.
    x, multipliers = np.array([1.5, 0.5]), np.array([1, noise])
    corner = replace(right, x=x, multipliers=multipliers, nearest_multipliers=np.array([0.5, -1, 0, 0]))
    failures = fejer.check(corner, lp).failures
    assert failures and all(name.startswith("among the optima") for name in failures)
