"""Round numbers: the grid that they lie on, and the sums that a row of them can reach."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from fejer._data.validation import Floats

Whole = NDArray[np.int64]

_EPSILON = float(np.finfo(float).eps)
_POWERS = 10.0 ** np.arange(7)[:, None]  # decimals of up to six places count as round
_LARGEST_WHOLE = 2.0**40  # beyond it, being near a whole number says little
_LISTING_WORK = 50_000  # shifts of a short bit set, for all the rows of a problem: some milliseconds
_SHORT_BITS = 2000


def _as_whole(numbers: Floats) -> tuple[Whole, int] | None:
    """Whole numbers and a power of ten, whose quotients are `numbers` but for rounding."""
    scaled = _POWERS * numbers
    whole, size = np.rint(scaled), np.abs(scaled).max(axis=1)
    fits = (np.abs(scaled - whole).max(axis=1) <= 4 * _EPSILON * size) & (size < _LARGEST_WHOLE)
    if not fits.any():
        return None
    places = int(fits.argmax())
    return whole[places].astype(np.int64), 10**places


def _spacing(whole: list[int]) -> int:
    return math.gcd(*(number - whole[0] for number in whole))


def grid_of(numbers: Floats) -> float:
    """The greatest short decimal that divides all the differences, or zero if there is none."""
    found = _as_whole(numbers)
    return 0.0 if found is None else _spacing(found[0].tolist()) / found[1]


class _Sums:
    """The sums that rows of whole numbers can reach, over the permutations of rising whole values."""

    def __init__(self, values: list[int]) -> None:
        self._values = values
        self._work_left = _LISTING_WORK
        self._listed: dict[tuple[int, ...], tuple[int, int] | None] = {}

    def least_from(self, limit: int, if_positive: list[int], if_negative: list[int]) -> int:
        """No sum is at least `limit` and less than this."""
        values = self._values
        if values[0] < 0 < values[-1] and if_positive != if_negative:
            parts = [(if_positive, [max(v, 0) for v in values]), (if_negative, [min(v, 0) for v in values])]
        else:
            parts = [(if_positive if values[-1] > 0 else if_negative, values)]
        # A swap changes a sum by a difference of coefficients times a difference of values.
        grid = math.gcd(*(_spacing(row) * _spacing(part) for row, part in parts))
        if grid == 0:
            return limit
        one_sum = sum(a * v for row, part in parts for a, v in zip(row, part, strict=True))
        limit += (one_sum - limit) % grid
        if len(parts) > 1:
            return limit
        if (pattern := tuple(sorted(parts[0][0]))) not in self._listed:
            self._listed[pattern] = self._list(pattern)
        if (listed := self._listed[pattern]) is None:
            return limit
        origin, bits = listed
        if limit < origin or not (higher := bits >> (limit - origin) // grid):
            return limit
        return limit + grid * ((higher & -higher).bit_length() - 1)

    def _list(self, row: tuple[int, ...]) -> tuple[int, int] | None:
        """An origin, and a bit for each point of the grid from there on; None if that is too much work.

        Each value in turn goes to one kind of place. A state counts the places of each kind that are filled,
        but for the commonest kind, which takes the rest. So caps and precedences have few states.
        """
        values = self._values
        (common, _), *kinds = Counter(row).most_common()
        row_unit, value_unit = _spacing(list(row)), _spacing(values)
        heights = [(value - values[0]) // value_unit for value in values]
        kinds = [((coefficient - common) // row_unit, count) for coefficient, count in kinds]
        states = math.prod(count + 1 for _, count in kinds)
        width = heights[-1] * sum(abs(weight) * count for weight, count in kinds)
        if (work := len(values) * states * len(kinds) * (1 + width // _SHORT_BITS)) > self._work_left:
            return None
        self._work_left -= work

        moves, stride = [], 1
        for weight, count in kinds:
            filled = (state for state in range(states) if state // stride % (count + 1))
            moves += [(state, state - stride, weight) for state in filled]
            stride *= count + 1
        moves.sort(reverse=True)  # so that no value is used twice
        zero = -heights[-1] * sum(weight * count for weight, count in kinds if weight < 0)
        reached = [1 << zero] + [0] * (states - 1)
        for height in heights:
            for state, before, weight in moves:
                shift = weight * height
                reached[state] |= reached[before] << shift if shift > 0 else reached[before] >> -shift
        at_zero = common * sum(values) + values[0] * (sum(row) - common * len(row))
        return at_zero - zero * row_unit * value_unit, reached[-1]


def rounded_limits(
    values: Floats, if_positive: Floats, if_negative: Floats, limits: Floats, noise: Floats
) -> Floats:
    """Each limit, raised to just below the next sum that its row can reach.

    The same permutations meet the rows as before, since the margins exceed all rounding. But the linear
    programs no longer count on room that no permutation can use.
    """
    if not len(limits) or (whole_values := _as_whole(values)) is None:
        return limits
    n, sums, rounded = len(values), _Sums(whole_values[0].tolist()), limits.copy()
    for i, (limit, margin) in enumerate(zip(limits.tolist(), noise.tolist(), strict=True)):
        if not math.isfinite(limit) or not (whole := _as_whole(np.r_[if_positive[i], if_negative[i]])):
            continue
        row, denominator = whole[0].tolist(), whole[1] * whole_values[1]
        lowest = math.ceil(Fraction(limit - 4 * margin) * denominator)
        rounded[i] = max(limit, sums.least_from(lowest, row[:n], row[n:]) / denominator - 4 * margin)
    return rounded
