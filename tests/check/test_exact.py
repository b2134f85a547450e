"""Small problems against rational arithmetic, plain and in disguises that should change nothing."""

from fractions import Fraction

import numpy as np
import pytest
from fejer import LinearProgram, Polyhedron
from harness import exact
from harness.disguises import DISGUISES, faults, plain_case
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import highs_optimum


def test_the_exact_answers_are_right():
    triangle = Polyhedron([[1, 2]], 1, bounds=(0, None))
    assert exact.projection(triangle, [1, 1]) == [Fraction(3, 5), Fraction(1, 5)]
    seen = set()
    for seed in range(60):
        case = plain_case(np.random.default_rng(seed))
        status, value = exact.least_cost(case.polyhedron(), case.c)
        theirs = highs_optimum(LinearProgram(case.c, case.polyhedron()))
        assert status == theirs[0] and (value is None or float(value) == pytest.approx(theirs[1]))
        seen.add(status)
    assert len(seen) == 3


@pytest.mark.parametrize("disguise", DISGUISES)
@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(seed=st.integers(0, 10**6))
def test_verdict_and_answer_are_the_exact_ones(disguise, seed):
    assert [(job, fault) for job, fault in faults(disguise, seed) if fault] == []


def test_a_sum_at_the_edge_of_rounding_may_lean_on_its_bound():
    assert [fault for _, fault in faults("big M", 4679) if fault] == []
