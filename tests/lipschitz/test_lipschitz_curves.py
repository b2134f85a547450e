import itertools

import numpy as np
import pytest
from fejer.lipschitz import Curve
from hypothesis import given
from hypothesis import strategies as st


@st.composite
def places(draw):
    """A curve of any size, and a key on it; often the last of a block, where the curve turns."""
    n = draw(st.integers(1, 32))
    curve = Curve(n, draw(st.integers(2, min(50, 511 // n))), draw(st.integers(0, n * (n - 1))))
    key = draw(st.randoms(use_true_random=True)).getrandbits(n * curve.level)
    return curve, key | (1 << draw(st.integers(0, n * curve.level))) - 1


@pytest.mark.parametrize("n", range(1, 13))
def test_every_cell_is_visited_once_by_steps_that_touch(n):
    level = max(1, 9 // n) if n != 5 else 2
    for rotation in range(n * (n - 1) + 1) if n <= 4 else (0, n * (n - 1)):
        curve = Curve(n, level, rotation)
        cells = [curve.cell(key) for key in range(curve.size)]
        assert sorted(cells) == list(itertools.product(range(2**level), repeat=n))
        assert (np.abs(np.diff(cells, axis=0)).sum(axis=1) == 1).all()


@given(places())
def test_the_inverse_inverts(place):
    curve, key = place
    assert curve.key(curve.cell(key)) == key


@given(places())
def test_consecutive_cells_touch(place):
    curve, key = place
    key = min(key, curve.size - 2)
    assert np.abs(np.subtract(curve.cell(key), curve.cell(key + 1))).sum() == 1


@given(places())
def test_levels_nest(place):
    curve, key = place
    coarser = Curve(curve.dimensions, curve.level - 1, curve.rotation)
    assert coarser.cell(key >> curve.dimensions) == tuple(c // 2 for c in curve.cell(key))


def test_the_copies_are_distinct_quarter_turns():
    def centred(rotation):
        return np.array([Curve(3, 2, rotation).cell(key) for key in range(64)]) - 1.5

    turns = [np.linalg.lstsq(centred(0), centred(rotation), rcond=None)[0] for rotation in range(1, 7)]
    for turn in turns:
        np.testing.assert_allclose(turn @ turn.T, np.eye(3), atol=1e-12)
        assert (np.linalg.det(turn), np.trace(turn)) == pytest.approx((1, 1))
    assert len({tuple(np.rint(turn).ravel()) for turn in turns}) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Curve(33, 1), "dimensions"),
        (lambda: Curve(12, 43), "level must be at most 42"),
        (lambda: Curve(2, 2, 3), "rotation"),
        (lambda: Curve(2, 2).cell(16), "key"),
        (lambda: Curve(2, 2).key([0, 4]), r"cell\[1\]"),
        (lambda: Curve(2, 2).key([0]), "2 coordinates"),
    ],
)
def test_limits(call, message):
    with pytest.raises(ValueError, match=message):
        call()
